"""SED-ML's changes of values, made in the text of an SBML file as SED-ML defines them.

A change that names an attribute edits only that, so a formula of the model still overrides it. One that names an
element sets what its id means in formulas, in place of any initial assignment.
"""

import math
import re
from collections.abc import Sequence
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


def _beside(element: Any, tag: str, key: str, id_: str) -> list[Any]:
    """The elements of the same model that have this id as their `key`."""
    model = element
    while model.localName not in ("model", "modelDefinition", None):
        model = model.parentNode
    return [one for one in model.getElementsByTagNameNS("*", tag) if id_ and one.getAttribute(key) == id_]


def _formulas(element: Any, tag: str, key: str) -> list[Any]:
    is_local = element.parentNode.parentNode.localName == "kineticLaw"
    return [] if is_local else _beside(element, tag, key, element.getAttribute("id"))


def _own_attribute(element: Any) -> tuple[str, bool]:
    """The attribute that holds what the element's id means, and whether the other one would give another result."""
    if element.localName != "species":
        return ("volume" if element.hasAttribute("volume") else _VALUES[element.localName][0]), False
    homes = _beside(element, "compartment", "id", element.getAttribute("compartment"))
    is_point = any(re.fullmatch(r"0\.?0*", home.getAttribute("spatialDimensions")) for home in homes)
    is_unit = all(re.fullmatch(r"1\.?0*|", home.getAttribute("size")) for home in homes)
    is_amount = is_point or element.getAttribute("hasOnlySubstanceUnits") in ("true", "1")
    own, other = _VALUES["species"][:: -1 if is_amount else 1]
    return own, element.hasAttribute(other) and not is_unit


def _remove(element: Any) -> None:
    """With its list, if that is then empty, which older SBML forbids."""
    listing = element.parentNode
    listing.removeChild(element)
    if not listing.getElementsByTagNameNS("*", element.localName):
        listing.parentNode.removeChild(listing)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text, re.ASCII)) and math.isfinite(
        float(text)
    )


def _target(document: Any, target: str, place: str) -> tuple[Any, str | None]:
    """The element, and its attribute if one is named. Some tools call any element's value `value`."""
    path, _, attribute = target.strip().partition("/@")
    found = _selected(document, path) if path else None
    if found is not None and len(found) != 1:
        raise ModelError(
            f"{place} changes {target:.300}, which fits {len(found)} parts of the model, not one."
        )
    if not found or not (own := _VALUES.get(found[0].localName)) or attribute not in (*own, "", "value"):
        raise UnsupportedError(f"{place} changes {target:.300}, and only changes of one value are supported.")
    return found[0], attribute if attribute in own else None


def changed(sbml: str, changes: Sequence[tuple[str, str]], place: str) -> tuple[str, list[str]]:
    """The new text, and a note on each change that a formula overrides or that can be read in two ways."""
    document, notes = minidom.parseString(sbml), []
    for target, value in changes:
        element, attribute = _target(document, target, place)
        if not _is_number(value.strip()):
            raise ModelError(
                f"{place} sets {target:.300} to '{value:.40}', which is not a number such as 1.5."
            )
        id_ = element.getAttribute("id")
        if attribute is None:
            attribute, ambiguous = _own_attribute(element)
            if ambiguous:
                notes.append(
                    f"{place} sets '{id_}' without naming an attribute. The value is taken as its {attribute}, "
                    "as in the model's formulas, though the model states the other."
                )
            for assignment in _formulas(element, "initialAssignment", "symbol"):
                _remove(assignment)
        for old in filter(element.hasAttribute, _VALUES[element.localName]):
            element.removeAttribute(old)
        element.setAttribute(attribute, value.strip())
        if (
            _formulas(element, "initialAssignment", "symbol")
            or _formulas(element, "assignmentRule", "variable")
            or element.getElementsByTagNameNS("*", "stoichiometryMath")
        ):
            name = id_ or element.getAttribute("species")
            notes.append(f"{place} changes '{name}' to no effect, since the model computes it.")
    return document.documentElement.toxml(), notes
