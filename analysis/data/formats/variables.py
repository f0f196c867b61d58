"""The variables of a file with nested contents, each under its path as MATLAB writes it: `a.b{2}`, `s(3).x`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class CellArray:
    """MATLAB's cell array, or R's list without names."""

    entries: np.ndarray


@dataclass(frozen=True)
class StructArray:
    records: list[dict[str, Any]]
    shape: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Variable:
    path: str
    value: Any
    """An array of numbers, a data frame, a grid of entries, or a list with a vector for each cell."""
    beside: tuple[Mapping[str, Any], ...] = field(repr=False)
    """The structs that it lies in, the innermost first: they may hold its times and its labels."""
    part: bool = False
    """Whether another variable holds this one with its like."""

    @property
    def name(self) -> str:
        return re.sub(r"[({].*", "", self.path.rsplit(".", 1)[-1])

    @property
    def is_vector(self) -> bool:
        return is_vector(self.value)

    @property
    def is_table(self) -> bool:
        return not isinstance(self.value, list) and not is_numbers(self.value)

    def described(self) -> str:
        if isinstance(self.value, list):
            return f"{len(self.value)} tracks"
        kind = "table" if self.is_table else "numbers"
        return f"{' × '.join(map(str, self.value.shape))} {kind}"


def is_numbers(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def is_vector(value: Any) -> bool:
    return is_numbers(value) and value.size == max(value.shape, default=1)


def entries_of(value: Any) -> Any:
    """A cell array's entries as a list, and anything else as it is."""
    return list(value.entries.ravel("F")) if isinstance(value, CellArray) else value


def single(value: Any) -> Any:
    """The one number or text that a value holds, else None."""
    if isinstance(value, np.ndarray):
        return value.ravel()[0] if value.size == 1 else None
    return value if isinstance(value, str) else None


def _are_tracks(values: list[Any]) -> bool:
    """Whether each is a vector or empty, and some are longer than one."""
    empty = [value is None or getattr(value, "size", 1) == 0 for value in values]
    vectors = all(none or is_vector(value) for value, none in zip(values, empty, strict=True))
    return len(values) > 1 and vectors and any(getattr(value, "size", 0) > 1 for value in values)


def _walk(path: str, value: Any, beside: tuple[Mapping[str, Any], ...], part: bool) -> Iterator[Variable]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _walk(f"{path}.{name}" if path else name, inner, (value, *beside), part)
    elif isinstance(value, StructArray):
        names = value.records[0] if value.records else {}
        fields = {name: [record[name] for record in value.records] for name in names}
        gathered = [name for name, values in fields.items() if _are_tracks(values)]
        for name in gathered:
            yield Variable(f"{path}.{name}", fields[name], (fields, *beside), part)
        for k, record in enumerate(value.records, 1):
            for name, inner in record.items():
                yield from _walk(f"{path}({k}).{name}", inner, (record, *beside), part or name in gathered)
    elif isinstance(value, CellArray):
        entries = entries_of(value)
        singles = [single(entry) for entry in entries]
        if gathered_all := _are_tracks(entries):
            yield Variable(path, entries, beside, part)
        elif value.entries.ndim == 2 and min(value.entries.shape) > 1 and not any(map(_is_large, entries)):
            yield Variable(
                path, np.array(singles, object).reshape(value.entries.shape, order="F"), beside, part
            )
        for k, inner in enumerate(entries, 1):
            yield from _walk(f"{path}{{{k}}}", inner, beside, part or gathered_all)
    elif isinstance(value, pd.DataFrame) or (is_numbers(value) and value.size > 1):
        yield Variable(path, value, beside, part)


def _is_large(entry: Any) -> bool:
    return isinstance(entry, dict | CellArray | StructArray | pd.DataFrame) or getattr(entry, "size", 1) > 1


def variables(contents: dict[str, Any]) -> list[Variable]:
    return list(_walk("", contents, (), False))


def canonical(path: str) -> str:
    """R's `a$b[[2]]` and spaces are allowed too."""
    return re.sub(
        r"\[\[(\d+)\]\]",
        r"{\1}",
        re.sub(r"(?<=\d) +(?=[\d ]*\d\])", ",", path).replace("$", ".").replace(" ", ""),
    )


def with_single_subscripts(contents: dict[str, Any], path: str) -> str:
    """`X{1,2}` as the `X{k}` under which it is listed, and a lone struct's `S(1)` as `S`."""
    value: Any = contents
    written = ""
    for step in re.findall(r"\.?[^.({]+|\{[^}]*\}|\([^)]*\)|.", path):
        numbers = [int(number) - 1 for number in re.findall(r"\d{1,9}", step)]
        if isinstance(value, dict) and step in ("(1)", "(1,1)"):
            continue
        if re.fullmatch(r"[({]\d+(,\d+)*[)}]", step) and isinstance(value, CellArray | StructArray):
            entries, shape = (
                (entries_of(value), value.entries.shape)
                if isinstance(value, CellArray)
                else (value.records, value.shape)
            )
            try:
                k = numbers[0] if len(numbers) == 1 else int(np.ravel_multi_index(numbers, shape, order="F"))
                step, value = f"{step[0]}{k + 1}{step[-1]}", entries[k]
            except (ValueError, IndexError):
                return path
        else:
            value = value.get(step.lstrip(".")) if isinstance(value, dict) else None
        written += step
    return written


def matches(pattern: str, path: str) -> str | None:
    """What the stars of a pattern stand for in a path, or None. `{:}` and `(:)` are stars too."""
    parts = canonical(pattern).replace("{:}", "{*}").replace("(:)", "(*)").split("*")
    match = (
        re.fullmatch("([^.]*)".join(map(re.escape, parts)), canonical(path)) if 1 < len(parts) < 6 else None
    )
    return ":".join(match.groups()) if match else None
