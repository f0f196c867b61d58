"""YAML files as checked records. Every complaint names the file, the line, the key and the remedy."""

import io
import typing
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from burstgen.base.errors import ModelError, suggest
from burstgen.base.files import PathLike, write_text
from burstgen.base.yaml_parsing import Document, Keys, read_yaml

R = TypeVar("R", bound=BaseModel)

_MAPPING, _LIST = ("dict_type", "model_type"), ("tuple_type", "list_type")
_NEEDS = {
    **dict.fromkeys(_MAPPING, "'key: value' pairs are needed here"),
    **dict.fromkeys(_LIST, "a list such as [a, b] is needed here"),
    **dict.fromkeys(("float_type", "float_parsing"), "a number such as 0.5 or 1e-3 is needed here"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "a whole number is needed here"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false is needed here"),
    "string_type": "text is needed here (put it in quotes)",
}


def read_record(path: PathLike, kind: type[R]) -> R:
    """Read a YAML file as a record of this kind."""
    return validate(read_yaml(path), kind)


def to_record(data: Any, kind: type[R], where: str) -> R:
    """Check a dict that was passed from Python. `where` opens each complaint."""
    return data if isinstance(data, kind) else validate(Document(data, {(): where}), kind)


def validate(document: Document, kind: type[R]) -> R:
    """The record, or a ModelError with one line for each problem. A section left blank is an empty one."""
    data = document.data
    while True:
        try:
            return kind.model_validate(data)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        blanks = [error for error in errors if error["input"] is None and error["type"] in _MAPPING + _LIST]
        filled = data
        for error in blanks:
            filled = _filled(filled, _keys(data, error["loc"]), {} if error["type"] in _MAPPING else [])
        if not blanks or filled is data:
            raise ModelError("\n".join(_complaints(document, kind, errors)))
        data = filled


def write_yaml(path: PathLike, data: Mapping[str, Any], comment: str = "") -> None:
    """Write plain data, whole or not at all, under a comment."""
    write_text(path, "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines()) + yaml_text(data))


def yaml_text(data: Mapping[str, Any]) -> str:
    from ruamel.yaml import YAML

    writer: Any = YAML(typ="safe", pure=True)
    writer.sort_base_mapping_type_on_output = False
    writer.width = 110
    text = io.StringIO()
    writer.dump(_plain(data), text)
    return text.getvalue()


def _plain(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return data.tolist() if hasattr(data, "tolist") else data


def _filled(data: Any, keys: Keys, blank: Any) -> Any:
    """A copy of `data` with `blank` in place of the None at `keys`; `data` itself if there is none."""
    if not keys:
        return blank if data is None else data
    inner = _filled(data[keys[0]], keys[1:], blank)
    if inner is data[keys[0]]:
        return data
    changed: Any = dict(data) if isinstance(data, Mapping) else list(data)
    changed[keys[0]] = inner
    return changed


def _keys(data: Any, location: Keys) -> Keys:
    """The parts of pydantic's location that are in the data, without its labels for a union's members."""
    keys = []
    for key in location:
        in_list = isinstance(data, list | tuple) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, Mapping) and key in data):
            keys.append(key)
            data = data[key]
    return tuple(keys)


def _allowed(annotation: Any, keys: Keys) -> Iterator[str]:
    """The keys that a record may have at `keys` below this type."""
    arguments = typing.get_args(annotation)
    origin = typing.get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not keys:
            yield from fields
        elif keys[0] in fields:
            yield from _allowed(fields[str(keys[0])].annotation, keys[1:])
    elif origin in (dict, Mapping, list, tuple):
        if keys:
            yield from _allowed(arguments[1 if origin in (dict, Mapping) else 0], keys[1:])
    else:
        for argument in arguments:
            yield from _allowed(argument, keys)


def _complaints(document: Document, kind: type[BaseModel], errors: list[Any]) -> list[str]:
    found: dict[tuple[Keys, str], str] = {}
    located = [(_keys(document.data, error["loc"]), error) for error in errors[:200]]
    for keys, error in located:
        wrong_type = error["type"] in _NEEDS or error["type"] == "too_short"
        if wrong_type and any(len(other) > len(keys) and other[: len(keys)] == keys for other, _ in located):
            continue  # Another member of the union fits better, and has its own complaint.
        missing = str(error["loc"][-1]) if error["type"] == "missing" else ""
        found.setdefault((keys, missing), f"{document.place(keys)}: {_explain(error, kind, keys)}")
    return list(found.values())


def _explain(error: Any, kind: type[BaseModel], keys: Keys) -> str:
    value = error["input"]
    if error["type"] == "extra_forbidden":
        if value is None and not str(keys[-1]).isidentifier():
            return "a comma ends a value. Write decimals with a point, not a comma, and formulas in quotes."
        return f"unknown key '{keys[-1]}'. {suggest(str(keys[-1]), _allowed(kind, keys[:-1]))}"
    if error["type"] == "missing":
        return f"'{error['loc'][-1]}' is missing. Add it."
    if error["type"] == "value_error":
        text = str(error["ctx"]["error"])
        return text if text.endswith("?") else text.rstrip(".") + "."
    if keys == ("format",) and isinstance(value, int) and value > 1:
        return f"format {value} is newer than this burstgen reads. Upgrade burstgen."
    need = _NEEDS.get(error["type"]) or error["msg"].replace("Input should", "this must", 1)
    shown = "nothing" if value is None else repr(value)
    return f"{need}, but found {shown if len(shown) <= 60 else shown[:57] + '...'}."
