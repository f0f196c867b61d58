"""Several specs as one: each is laid over the one before, key by key, and tables are read in."""

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from burstgen.base.errors import ModelError, suggest
from burstgen.base.yaml_parsing import Document, Keys, decode, read_bytes
from burstgen.codegen.read.sources import Layer, is_study, tables

MAX_TABLE_BYTES = 32 * 2**20
_SAME_THING = {"sigma": "cv", "cv": "sigma", "theta": "tau", "tau": "theta"}


def merge(layers: Sequence[Layer], source: str) -> Document:
    """Mappings are merged. A list, a single value or a `vary` entry replaces the one below it.

    So does `cv` a `sigma`, `tau` a `theta`, and the reverse.
    """
    data: Any = {}
    origins: dict[Keys, str] = {(): source}
    for layer in layers:
        document = layer[0]
        if not isinstance(document.data, dict):
            raise ModelError(
                f"{document.place(())}: a spec file holds 'key: value' pairs. Check that this is one."
            )
        if is_study(document.data):
            raise ModelError(
                f"{document.place(())}: this is a study, where a spec file is needed. Name the spec."
            )
        for keys, entry, file in tables(layer):
            column = entry.pop("column", None)
            entry["values"] = _column(file, None if column is None else str(column), document.place(keys))
            del entry["table"]
        data = _lay(data, document.data, ())
        origins |= document.origins
    return Document(data, origins)


def _lay(below: Any, above: Any, keys: Keys) -> Any:
    if above is None and isinstance(below, dict | list):
        return below
    if isinstance(below, dict) and isinstance(above, dict) and not (len(keys) == 4 and keys[2] == "vary"):
        restated = {_SAME_THING.get(key) for key in above} if len(keys) == 4 and keys[2] == "noise" else set()
        below = {key: value for key, value in below.items() if key not in restated}
        return below | {key: _lay(below.get(key), value, (*keys, key)) for key, value in above.items()}
    return above


def _column(path: Path, name: str | None, place: str) -> list[float]:
    """A column of a text table with a header. Its name may be left out where there is only one."""
    try:
        text = decode(read_bytes(path, MAX_TABLE_BYTES))
        header = re.match(r"\s*(.*)", text)[1]  # type: ignore[index]
        delimiter = next((mark for mark in "\t;" if mark in header), ",")
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
        rows = ((reader.line_num, row) for row in reader if "".join(row).strip())
        columns = [cell.strip() for cell in next(rows, (0, []))[1]]
        if name is None and len(columns) == 1 and _number(columns[0]) is None:
            name = columns[0]
        if columns.count(name or "") != 1:
            raise ModelError(
                f"{path}: 'column' must name one column of the header. {suggest(name or '', columns)}"
            )
        index, values = columns.index(name or ""), []
        for line, row in rows:
            cell = row[index] if len(row) == len(columns) else delimiter.join(row)
            value = _number(cell.replace(",", ".") if delimiter == ";" else cell)
            if value is None or len(row) != len(columns):
                raise ModelError(
                    f"{path}:{line}: '{cell[:40]}' is not one number a column. Write it like 1.5."
                )
            values.append(value)
    except (ModelError, csv.Error) as error:
        raise ModelError(f"{place}: {error}") from error
    return values


def _number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None
