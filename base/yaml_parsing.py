"""YAML 1.2 text as plain data that remembers its lines.

The data is built from the parser's events, so no tag can construct an object, keys are always text, and the
limits hold before anything is expanded.
"""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from burstgen.base.errors import ModelError
from burstgen.base.files import PathLike

MAX_BYTES = 2 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000
"""Counted with every alias expanded."""

Keys = tuple[str | int, ...]

_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_SPECIAL = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")


@dataclass(frozen=True)
class Document:
    data: Any
    origins: dict[Keys, str]
    """'file:line' of each value, by the keys that lead to it. The empty path gives the file."""

    def place(self, keys: Keys) -> str:
        """Such as 'model.yaml:7: blocks.fast.noise'."""
        origin = next(self.origins[keys[:n]] for n in range(len(keys), -1, -1) if keys[:n] in self.origins)
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        return f"{origin}: {path.removeprefix('.')}" if keys else origin


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    if not os.path.isfile(path):  # noqa: PTH113  Path.is_file raises on overlong names.
        problem = "this is not a regular file" if os.path.exists(path) else "no such file"  # noqa: PTH110
        raise ModelError(f"{path}: {problem}. Check the path.")
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    if len(content) > limit:
        raise ModelError(
            f"{path}: larger than the limit of {limit >> 20} MB. Check that it is the right file."
        )
    return content


def decode(content: bytes) -> str:
    """Text in any Unicode encoding, told apart as in JSON. Bytes of other encodings become U+FFFD."""
    return content.decode(json.detect_encoding(content), errors="replace")


def read_yaml(path: PathLike) -> Document:
    return parse_yaml(decode(read_bytes(path, MAX_BYTES)), str(path))


def parse_yaml(text: str, source: str, first_line: int = 1) -> Document:
    """An empty text gives an empty mapping."""
    from ruamel.yaml import YAML, YAMLError

    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ")
    builder = _Builder(YAML(typ="safe", pure=True).parse(text), source, first_line)
    try:
        data = builder.stream()
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        remedy = (
            "Indent with spaces, not tabs" if "'\\t'" in problem else "Check indents, brackets and quotes"
        )
        raise ModelError(f"{source}:{line + first_line}: not valid YAML ({problem}). {remedy}.") from error
    return Document({} if data is None else data, {**builder.origins, (): source})


def _scalar(text: str) -> Any:
    """An unquoted value by YAML 1.2's core schema, in decimal only."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _SPECIAL.fullmatch(text) else _WORDS.get(text, text)


class _Builder:
    def __init__(self, events: Iterator[Any], source: str, first_line: int) -> None:
        self.events, self.source, self.first_line = events, source, first_line
        self.origins: dict[Keys, str] = {}
        self.anchors: dict[str, Any] = {}
        self.values = self.characters = 0

    def stream(self) -> Any:
        data = None
        for event in self.events:
            if _kind(event) == "DocumentStart":
                if data is not None and (extra := next(self.events)) and getattr(extra, "value", 1) != "":
                    self.refuse(extra, "a second document starts here. Remove the '---' above it")
                data = self.value(next(self.events), ()) if data is None else data
        return data

    def line(self, event: Any) -> str:
        return f"{self.source}:{event.start_mark.line + self.first_line}"

    def refuse(self, event: Any, problem: str) -> NoReturn:
        raise ModelError(f"{self.line(event)}: {problem}.")

    def count(self, event: Any, depth: int, value: Any = None) -> None:
        self.values += 1
        self.characters += len(value) if isinstance(value, str) else 0
        if depth > MAX_DEPTH:
            self.refuse(event, f"nested deeper than the limit of {MAX_DEPTH} levels. Flatten it")
        if self.values > MAX_VALUES or self.characters > 4 * MAX_BYTES:
            self.refuse(event, f"past the limit of {MAX_VALUES:,} values, aliases expanded. Use fewer")

    def value(self, event: Any, keys: Keys) -> Any:
        self.count(event, len(keys))
        self.origins.setdefault(keys, self.line(event))
        if _kind(event) == "Alias":
            if event.anchor not in self.anchors:
                self.refuse(event, f"*{event.anchor} names no complete value above it. Define it first")
            return self.copy(self.anchors[event.anchor], event, len(keys))
        if event.tag is not None:
            self.refuse(event, f"the tag {event.tag} is not read. Write a plain value")
        data: Any
        if _kind(event) == "Scalar":
            data = self.text(event) if event.style else _scalar(self.text(event))
        elif _kind(event) == "SequenceStart":
            data = [self.value(item, (*keys, index)) for index, item in enumerate(self.members())]
        else:
            data = self.mapping(keys)
        if event.anchor:
            self.anchors[event.anchor] = data
        return data

    def text(self, event: Any) -> str:
        if re.search("[\ufffd\ud800-\udfff]", event.value):
            self.refuse(event, "this line is in an unknown encoding. Save the file as UTF-8")
        return str(event.value)

    def members(self) -> Iterator[Any]:
        while not _kind(event := next(self.events)).endswith("End"):
            yield event

    def mapping(self, keys: Keys) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for event in self.members():
            if _kind(event) != "Scalar":
                self.refuse(event, "a key must be plain text. Put it in quotes")
            key = self.text(event)
            if key in data:
                self.refuse(event, f"the key '{key}' is also at {self.origins[*keys, key]}. Keep only one")
            self.origins[*keys, key] = self.line(event)
            data[key] = self.value(next(self.events), (*keys, key))
        merged = data.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise ModelError(f"{self.origins[*keys, '<<']}: '<<' takes the alias of a mapping.")
            data = {**data, **{key: value for key, value in other.items() if key not in data}}
        return data

    def copy(self, data: Any, event: Any, depth: int) -> Any:
        self.count(event, depth, data)
        if isinstance(data, dict):
            return {key: self.copy(value, event, depth + 1) for key, value in data.items()}
        return [self.copy(value, event, depth + 1) for value in data] if isinstance(data, list) else data


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")
