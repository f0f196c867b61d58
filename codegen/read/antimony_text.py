"""The text of an Antimony file, told apart into code, comments and strings so that its imports can be redirected."""

import re
from collections.abc import Callable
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
