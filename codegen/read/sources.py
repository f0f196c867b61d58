"""Which files a model is read from. Light enough for a warm build: it imports neither sympy nor libsbml."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from burstgen.base.errors import ModelError, suggest
from burstgen.base.files import PathLike
from burstgen.base.yaml_parsing import MAX_BYTES, Document, Keys, decode, parse_yaml, read_bytes, read_yaml
from burstgen.codegen.read import antimony_files, xml_files
from burstgen.codegen.read.zip_files import is_zip

SHIPPED = Path(__file__).resolve().parents[2] / "models"
YAML_SUFFIXES = (".yaml", ".yml")

Layer = tuple[Document, Path]
"""A spec, and the folder that its tables lie in."""


def shipped_models() -> dict[str, Path]:
    """The file of each model that comes with burstgen, by the name that `build` takes."""
    whole = [path for path in SHIPPED.glob("*.yaml") if re.search(rb"(?m)^species:", path.read_bytes())]
    return {path.stem: path for path in sorted([*whole, *SHIPPED.glob("*.xml")])}


def is_shipped(name: PathLike) -> bool:
    return any(os.fspath(name) == path.stem for path in SHIPPED.glob("*.*"))


def split_choice(model: PathLike) -> tuple[PathLike, str | None]:
    """`models.omex#figure2` is an archive, and the name of a task or a file in it. A file of that name wins."""
    name = os.path.expanduser(model)  # noqa: PTH111
    for mark in () if os.path.lexists(name) else re.finditer("#", name):
        if os.path.isfile(archive := name[: mark.start()]) and is_zip(Path(archive)):  # noqa: PTH113
            return archive, name[mark.end() :]
    return model, None


def locate(model: PathLike) -> Path:
    """The file that a path or a shipped model's name stands for. A file of that name wins."""
    model = split_choice(model)[0]
    path = Path(os.path.expanduser(model))  # noqa: PTH111  pathlib's versions of these two raise on odd names.
    if os.path.isfile(path):  # noqa: PTH113
        return path
    shipped = shipped_models()
    if os.fspath(model) in shipped:
        return shipped[os.fspath(model)]
    try:
        problem = "this is not a model file" if path.exists() else "no such file"
        near = [str(other) for other in path.parent.iterdir() if other.stem == path.stem and other != path]
    except (OSError, ValueError):
        problem, near = "no such file", []
    hint = f" {suggest(near[0], near)}" if near else ""
    raise ModelError(
        f"{model}: {problem}.{hint} Name an SBML, YAML, .omex or Antimony file, or one of {', '.join(shipped)}."
    )


def _locate_spec(spec: PathLike) -> PathLike:
    """The file that a path or a shipped spec's name stands for. A file of that name wins."""
    if os.path.isfile(spec) or os.fspath(spec) in shipped_models():  # noqa: PTH113
        return spec
    return {path.stem: path for path in SHIPPED.glob("*.yaml")}.get(os.fspath(spec), spec)


def as_paths(spec: PathLike | Sequence[PathLike] | None) -> Sequence[PathLike]:
    return list(map(_locate_spec, [spec] if isinstance(spec, str | os.PathLike) else spec or ()))


def model_name(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in YAML_SUFFIXES


def is_whole_model(data: Any) -> bool:
    return isinstance(data, dict) and not {"species", "reactions", "parameters"}.isdisjoint(data)


def is_study(data: Any) -> bool:
    """A study needs both of these keys, and neither a spec nor a model may have them."""
    return isinstance(data, dict) and {"model", "data"} <= data.keys()


def _holds_study(path: Path) -> bool:
    """Parses only what may be one. A file that cannot be read is left for its reader to report."""
    try:
        text = decode(read_bytes(path, MAX_BYTES))
        return bool(re.search(r"""\bdata["']?\s*:""", text)) and is_study(parse_yaml(text, str(path)).data)
    except ModelError:
        return False


def sibling(path: Path) -> Path | None:
    """The YAML file of the same name beside an SBML file, unless that is a study."""
    candidates = [] if is_yaml(path) else [path.with_name(model_name(path) + end) for end in YAML_SUFFIXES]
    found = [
        candidate for candidate in candidates if os.path.lexists(candidate) and not _holds_study(candidate)
    ]
    if len(found) > 1:
        raise ModelError(f"{path}: both {found[0].name} and {found[1].name} lie beside it. Keep only one.")
    return found[0] if found else None


def spec_layers(
    path: Path, annotation: tuple[str, int] | None, specs: Sequence[PathLike], packed: Sequence[Document] = ()
) -> list[Layer]:
    """The specs that apply to a model, weakest first. A YAML model is its own first spec.

    `packed` are those in an archive, which counts as their folder, so that they reach no table outside it.
    """
    layers = []
    if annotation:
        layers.append(
            (parse_yaml(annotation[0], str(path), annotation[1]), path if is_zip(path) else path.parent)
        )
    layers += [(document, path) for document in packed]
    if is_yaml(path):
        layers.append((read_yaml(path), path.parent))
    elif beside := sibling(path):
        document = read_yaml(beside)
        # A YAML model beside its own export is another model, not a spec.
        if not (is_whole_model(document.data) and "species" in document.data):
            layers.append((document, path.parent))
    return layers + [(read_yaml(spec), Path(spec).parent) for spec in specs]


def tables(layer: Layer) -> Iterator[tuple[Keys, dict[str, Any], Path]]:
    """Each `vary` entry that names a table: its keys, the entry and the file."""
    document, folder = layer

    def entries(data: Any, key: str) -> list[tuple[str, Any]]:
        return list(data[key].items()) if isinstance(data, dict) and isinstance(data.get(key), dict) else []

    holders = [(key, *item) for key in ("blocks", "experiments") for item in entries(document.data, key)]
    for section, name, holder in holders:
        for id_, entry in entries(holder, "vary"):
            if isinstance(entry, dict) and "table" in entry:
                keys = (section, name, "vary", id_)
                yield (
                    keys,
                    entry,
                    xml_files.confined(str(entry["table"]), folder, folder, document.place(keys)),
                )


def with_shipped_spec(model: PathLike, specs: Sequence[PathLike]) -> tuple[PathLike, Sequence[PathLike]]:
    """A shipped spec such as `tgfb_refit` also names a model: `tgfb` with that spec."""
    name = os.fspath(model)
    base, spec = name.partition("_")[0], _locate_spec(name)
    return (shipped_models()[base], [spec, *specs]) if spec != name else (model, specs)


def input_files(model: PathLike, specs: Sequence[PathLike] = ()) -> list[Path]:
    """Every file that reading the model opens: itself, its specs, their tables, and the models that it imports."""
    path = locate(model)
    beside = sibling(path)
    named = [path, *([beside] if beside else []), *map(Path, specs)]
    is_sbml = not (is_yaml(path) or is_zip(path) or antimony_files.is_antimony(path))
    texts = [decode(read_bytes(file, xml_files.MAX_BYTES)) for file in named[not is_yaml(path) :]]
    texts += [xml_files.read_xml(path)] if is_sbml else []
    if not is_sbml and antimony_files.is_antimony(path):
        named += list(antimony_files.copies_of(path).texts)[1:]
    # Parse only where a file may name another one, in plain or escaped letters.
    naming = rf"externalModelDefinition|\btable[\"']?\s*:|\\[xuU\r\n]|\? |{re.escape(xml_files.NAMESPACE)}"
    if not any(re.search(naming, text) for text in texts):
        return named
    files = list(xml_files.screen_all(path).values()) if is_sbml else []
    layers = spec_layers(path, files[0].spec if files else None, specs)
    return (
        named + [file.path for file in files[1:]] + [file for layer in layers for *_, file in tables(layer)]
    )


def fingerprint(model: PathLike, specs: Sequence[PathLike] = ()) -> str:
    """A hash of the model's name and of every byte that reading it depends on."""
    path = locate(model)
    contents = [read_bytes(file, xml_files.MAX_BYTES) for file in input_files(model, specs)]
    kind = (is_yaml(path), antimony_files.is_antimony(path), split_choice(model)[1])
    header = repr((model_name(path), kind, sibling(path) is not None, len(specs))).encode()
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in [header, *contents])).hexdigest()
