"""The text of an Antimony file, told apart into code, comments and strings: to redirect its imports, and find slips."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from burstgen.base.errors import ModelError

_STRING = r""""(?:\\"|[^"\n])*+"|```.*?```"""
_BLOCK_COMMENT = r"/\*.*?(?:\*/|\Z)"
_TOKEN = re.compile(
    rf"""(?P<prose>{_STRING}|{_BLOCK_COMMENT}|(?:\#|//)[^\n]*)
    |(?<![A-Za-z0-9_])import(?![A-Za-z0-9_])(?:(?P<gap>(?:[\s\\]|{_BLOCK_COMMENT})*+)(?P<name>{_STRING}))?
    |(?P<typeset>[\N{{NO-BREAK SPACE}}\N{{MINUS SIGN}}])""",
    re.DOTALL | re.VERBOSE,
)
_PLAIN = {"\N{NO-BREAK SPACE}": " ", "\N{MINUS SIGN}": "-"}
"""Word processors and PDF files have spaces and minus signs of their own."""
_MASK = "impZqXort"
"""Stands for the word in comments and strings. So the package meets no import but those that were redirected,
even in a version that ends a string elsewhere than we do."""


def redirected(text: str, path: Path, copy_of: Callable[[str, str], str]) -> str:
    """The text, line for line, with each import naming `copy_of(its file, its place)`."""

    def place(token: re.Match[str]) -> str:
        return f"{path}:{text.count(chr(10), 0, token.start()) + 1}"

    def rewritten(token: re.Match[str]) -> str:
        if token["typeset"]:
            return _PLAIN[token[0]]
        if token["prose"]:
            if token[0].startswith("/*") and not token[0][2:].endswith("*/"):
                raise ModelError(
                    f"{place(token)}: this comment never ends, and hides the rest. Close it with */"
                )
            return token[0].replace("import", _MASK)
        if not token["name"]:
            raise ModelError(
                f'{place(token)}: import is a word of Antimony. Write import "file", or choose another name.'
            )
        name = copy_of(token["name"].strip(token["name"][0]), place(token))
        return f'import{_TOKEN.sub(rewritten, token["gap"])}"{name}"'

    return _TOKEN.sub(rewritten, text)


def unmasked(text: str) -> str:
    """What the package gives back, with names and notes as they were written."""
    return text.replace(_MASK, "import")


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each with its line, and without comments or the content of strings."""
    code = _TOKEN.sub(lambda token: '""' * (token[0][0] in '"`') + " " + "\n" * token[0].count("\n"), text)
    for number, line in enumerate(code.split("\n"), 1):
        yield from ((number, statement.strip()) for statement in line.split(";"))


def slips(text: str, path: Path) -> Iterator[str]:
    """What is valid Antimony, and yet drops a part of the model without a word."""
    inside = ""
    models: dict[str, bool] = {}  # and whether each has a star
    reactions: dict[tuple[str, str], int] = {}
    outside: list[tuple[int, str]] = []
    for line, statement in _statements(text):
        if opening := re.fullmatch(r"(model|module|function)\b\s*(\*?)\s*(\w+)\s*(\(.*)?", statement):
            inside = "" if statement.endswith(" end") else opening[3]
            if opening[1] != "function":
                models[opening[3]] = bool(opening[2])
        elif re.search(r"(^|\s)end$", statement):
            inside = ""
        elif (
            not inside and re.search("[=:]|->", statement) and not re.match(r"unit\b|\w+\.sboTerm", statement)
        ):
            outside.append((line, statement))
        if label := re.match(r"(\w+)(?:\s+in\s+\w+)?\s*:(?!=).*[-=]>", statement):
            if first := reactions.get((inside, label[1])):
                yield f"{path}:{line}: reaction '{label[1]}' replaces that of line {first}. To keep both, rename one."
            reactions[inside, label[1]] = line
    called = {name for _, statement in outside for name in re.findall(r"\b(\w+)\s*\(", statement)}
    if outside and models and (any(models.values()) or called.isdisjoint(models)):
        lost = (
            "it is not used"
            if any(models.values())
            else f"only such lines are run, and not '{[*models][-1]}'"
        )
        yield f"{path}:{outside[0][0]}: this stands outside the file's models, so {lost}. Move it before an `end`."
