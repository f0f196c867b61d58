"""From files to the frozen model, noting every problem on the way."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from burstgen.base.errors import ModelError
from burstgen.base.files import PathLike
from burstgen.base.spec import Spec, in_time_unit
from burstgen.base.yaml_files import validate
from burstgen.base.yaml_parsing import Document
from burstgen.codegen.model import Model, Parameter
from burstgen.codegen.read import (
    comp,
    dependencies,
    infix,
    missing_values,
    overlay,
    sources,
    units,
    xml_files,
)
from burstgen.codegen.read.containers import Contents, contents_of
from burstgen.codegen.read.documents import parse_document
from burstgen.codegen.read.problems import Problems, TooMuch
from burstgen.codegen.read.sbml import SbmlReader
from burstgen.codegen.read.spec_checks import SpecChecker
from burstgen.codegen.read.yaml_model import SbmlWriter
from burstgen.codegen.read.yaml_schema import ModelFile, Network


@dataclass
class Reading:
    path: Path
    problems: Problems = field(default_factory=Problems)
    model: Model | None = None
    """As much as could be read. To be simulated only if there are no problems."""
    specs: list[str] = field(default_factory=list)
    """The files that the spec came from."""
    sbml: str | None = None
    """The model as one SBML text, where its file is not that already."""
    declared_time_unit: str | None = None
    spec_is_read: bool = False
    contents: Contents | None = None
    """None for a YAML model."""

    def sbml_text(self) -> str:
        if self.sbml or self.contents is None:
            return self.sbml or ""
        return self.contents.read_xml(self.contents.main)

    def checked(self) -> Model:
        self.problems.raise_any(most=10)
        assert self.model is not None
        return self.model


def read_model(model: PathLike, specs: Sequence[PathLike] = ()) -> Model:
    """Read a model's file or a shipped model, with each of `specs` laid over its own spec."""
    return examine(model, specs).checked()


def examine(model: PathLike, specs: PathLike | Sequence[PathLike] | None = None) -> Reading:
    model, specs = sources.with_shipped_spec(model, sources.as_paths(specs))
    reading = Reading(sources.locate(model))
    with suppress(TooMuch), reading.problems.at():
        if not sources.is_yaml(reading.path):
            reading.contents = contents_of(reading.path, sources.split_choice(model)[1])
            reading.contents.warn()
        _read(reading, specs)
    return reading


def _read(reading: Reading, specs: Sequence[PathLike]) -> None:
    path, problems, contents = reading.path, reading.problems, reading.contents
    files = contents.screen_all() if contents else {}
    layers: list[sources.Layer] = []
    with problems.at():
        annotation = next(iter(files.values())).spec if files else None
        layers = sources.spec_layers(path, annotation, specs, contents.specs if contents else ())
    reading.specs = [document.place(()) for document, _ in layers]
    if not files and not layers:
        return
    own = None if files else _take_network(layers[0][0], path)
    merged = None
    with problems.at():
        merged = overlay.merge(layers, str(path))
    time = merged.data.get("time") if merged else None
    unit = time["unit"] if isinstance(time, dict) and isinstance(time.get("unit"), str) else None

    before, places, document, spec = len(problems.messages), None, None, None
    with problems.at():
        if own:
            reading.sbml, places = SbmlWriter(validate(own, ModelFile), own, problems).write(unit)
        if len(problems.messages) == before and (document := _document(reading, files)):
            reading.declared_time_unit = units.time_unit(document.getModel())
    if merged is not None:
        with problems.at(), in_time_unit(unit or reading.declared_time_unit):
            spec = validate(merged, Spec)
    if document is None:
        return
    if contents and (reading.sbml or not contents.has_users_lines):
        places = {}  # The lines of a flattened, changed or translated model are not the user's.
    main = contents.main if contents else path
    reader = SbmlReader(
        document.getModel(),
        lambda line: f"{main}:{line}" if places is None else places.get(line, str(main)),
        problems,
    )
    model = reading.model = reader.read(sources.model_name(path))
    if merged is not None and spec is not None:
        model = replace(model, time_unit=unit or reading.declared_time_unit)
        model = _with_parameters(model, spec, merged, problems)
        checker = SpecChecker(model, spec, merged, problems)
        checker.check()
        reading.spec_is_read = True
        model = reading.model = _with_spec(
            replace(model, observables=checker.observables(reader.translator)), spec
        )
    dependencies.check_cycles(model, reader.places, problems)
    if spec is not None and not problems.unsupported:
        missing_values.check(model, reader.places, path, problems)


def _document(reading: Reading, files: Mapping[Path, xml_files.SbmlFile]) -> Any:
    """The flat libsbml document of `reading.sbml` or else of the files; None if there are problems."""
    path, problems, before = reading.path, reading.problems, len(reading.problems.messages)
    if reading.sbml:
        files = {path: xml_files.screen(reading.sbml, path, path.parent)}
    documents = {key: parse_document(file, problems) for key, file in files.items()}
    document = next(iter(documents.values()))
    if len(problems.messages) > before:
        return None
    if reading.sbml or not comp.submodels(document.getModel()):
        return document
    reading.sbml = comp.flatten(files, documents, problems)
    return _document(reading, {}) if reading.sbml else None


def _take_network(document: Document, path: Path) -> Document:
    """Split off all but the spec's keys, so that a misspelt key is compared with those of both parts."""
    if sources.is_study(document.data):
        raise ModelError(f"{path}: this is a study, where a model is needed. Name the model's own file.")
    if not sources.is_whole_model(document.data):
        raise ModelError(
            f"{path}: this lists no species or parameters, so it is not a whole model. If it is a spec file, "
            f"name the model instead, as in `{path.stem}.xml --spec {path.name}`."
        )
    keys = [key for key in document.data if key in Network.model_fields or key not in Spec.model_fields]
    return Document({key: document.data.pop(key) for key in keys}, document.origins)


def _with_parameters(model: Model, spec: Spec, document: Document, problems: Problems) -> Model:
    taken = {part.id for parts in (model.parameters, model.species, model.reactions) for part in parts}
    added = []
    for id_, value in spec.parameters.items():
        place = document.place(("parameters", id_))
        if id_ in taken:
            problems.add(place, f"the model already has '{id_}'. To change its value, list it under 'set'.")
        elif not re.fullmatch(infix.ID, id_):
            problems.add(place, "a name has only letters, digits and _, and no digit first. Rename it.")
        else:
            added.append(Parameter(id_, id_, "parameter", value))
    return replace(model, parameters=(*model.parameters, *added))


def _with_spec(model: Model, spec: Spec) -> Model:
    """The spec's `set` also supplies the values that the model lacks."""
    parameters = (replace(p, value=spec.set.get(p.id)) if p.value is None else p for p in model.parameters)
    species = (replace(s, value=spec.set.get(s.id)) if s.value is None else s for s in model.species)
    return replace(model, spec=spec, parameters=tuple(parameters), species=tuple(species))
