"""SED-ML's changes of values, made in the text of an SBML file as SED-ML defines them."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from defusedxml import minidom

from burstgen.base.errors import ModelError, UnsupportedError

_STEP = re.compile(
    r"""(?P<deep>//|/descendant::)?(?(deep)|/)(?:[\w.-]+:)?(?P<tag>\w+|\*)"""
    r"""(?:\[\s*(?:@(?P<key>id|name|metaid|species)\s*=\s*(?:'(?P<a>[^']*)'|"(?P<b>[^"]*)")|(?P<n>\d{1,9}))\s*\])?"""
)
_VALUES = {
    "parameter": ("value",),
    "localParameter": ("value",),
    "compartment": ("size", "volume"),
    "species": ("initialConcentration", "initialAmount"),
    "speciesReference": ("stoichiometry",),
}
"""The attributes that hold an element's value. It has one of them at most."""


def _selected(document: Any, path: str) -> list[Any] | None:
    """The elements that an XPath leads to. None unless each step is a name with at most one simple condition."""
    found, position = [document], 0
    while position < len(path):
        if not (step := _STEP.match(path, position)):
            return None
        found = list(dict.fromkeys(child for parent in found for child in _step(parent, step)))
        position = step.end()
    return found


def _step(parent: Any, step: re.Match[str]) -> list[Any]:
    below = parent.getElementsByTagName("*") if step["deep"] else parent.childNodes
    named = [node for node in below if node.localName and step["tag"] in ("*", node.localName)]
    if step["n"]:
        return named[int(step["n"]) - 1 : int(step["n"])]
    return [
        node
        for node in named
        if not step["key"] or node.getAttribute(step["key"]) == (step["a"] or step["b"])
    ]


def _computed(document: Any) -> Iterator[str]:
    for tag, key in (("initialAssignment", "symbol"), ("assignmentRule", "variable")):
        yield from (formula.getAttribute(key) for formula in document.getElementsByTagNameNS("*", tag))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.eE]+", text, re.ASCII)) and math.isfinite(float(text))


def changed(sbml: str, changes: Sequence[tuple[str, str]], place: str) -> tuple[str, list[str]]:
    """The new text, and a note on each change that a formula of the model overrides."""
    document = minidom.parseString(sbml)
    computed, notes = set(_computed(document)), []
    for target, value in changes:
        path, _, attribute = target.strip().rpartition("/@")
        found = _selected(document, path) if path else None
        if found is not None and len(found) != 1:
            raise ModelError(
                f"{place} changes {target:.300}, which fits {len(found)} parts of the model, not one."
            )
        if not found or attribute not in (alternatives := _VALUES.get(found[0].localName, ())):
            raise UnsupportedError(
                f"{place} changes {target:.300}, and only changes of one value are supported."
            )
        try:
            valid = _is_number(value.strip())
        except ValueError:
            valid = False
        if not valid:
            raise ModelError(
                f"{place} sets {target:.300} to '{value:.40}', which is not a number such as 1.5."
            )
        (element,) = found
        for old in filter(element.hasAttribute, alternatives):
            element.removeAttribute(old)
        element.setAttribute(attribute, value.strip())
        is_local = element.parentNode.parentNode.localName == "kineticLaw"
        if element.getAttribute("id") in computed and not is_local:
            notes.append(
                f"{place} changes '{element.getAttribute('id')}' to no effect, since the model computes it."
            )
    return document.documentElement.toxml(), notes
