"""What a study file may say."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from burstgen.analysis.data.advice import listed
from burstgen.analysis.data.options import Options
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.distance.components import Weights
from burstgen.analysis.study.keys import (
    FIT,
    Averaging,
    Bounds,
    Cells,
    Controls,
    DataEntry,
    DetectorChoice,
    Duration,
    Experiments,
    Names,
    Observables,
    OtherSources,
    Reporters,
    Search,
    Text,
    TimeWindow,
    rising,
)
from burstgen.analysis.study.paths import with_paths
from burstgen.base.errors import BurstgenError, ModelError, suggest
from burstgen.base.files import PathLike
from burstgen.base.spec import Number, Process, Record
from burstgen.base.yaml_files import to_record, validate
from burstgen.base.yaml_parsing import Document, Keys, read_yaml
from burstgen.runtime.simulator import Simulator, load


class Study(Record):
    """A model, measured cells, and what to fit to them."""

    format: Literal[1] = 1
    model: Text
    spec: Names = ()
    observable: Observables | None = None
    """One, or for each of several the model's name and the data's, or its reading options."""
    reporter: Reporters | None = None
    cells: Cells = 375
    data: Experiments
    held_out: Experiments = Field(default_factory=dict)
    control: Controls = ()
    every: Duration | None = None
    reading: Options = Options()
    control_reading: Options | None = None
    window: TimeWindow = TimeWindow()
    blocks: Names = ()
    candidates: Names = ()
    other_sources: OtherSources | None = None
    """Which of `OTHER_SOURCES` may take part in a screen. Default: all that apply."""
    planted: Annotated[int, Field(ge=0, strict=True)] | None = None
    """How many recordings a screen plants to measure its error rate. Default: its own choice."""
    process: Process | None = None
    fit_noise: bool = True
    hold_means: bool = False
    parameters: Names = ()
    hold: Names = ()
    bounds: dict[str, Bounds] = Field(default_factory=dict)
    weights: Weights = Weights()
    detector: DetectorChoice = Detector()
    method: str | None = None
    step: Duration | None = None
    implicitness: Annotated[Number, Field(ge=0.5, le=1)] = 0.5
    search: Search = Search()
    average: Averaging = Averaging()
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    repeats: Annotated[int, Field(ge=3, le=1000, strict=True)] = 12

    _document: Document | None = PrivateAttr(default=None)
    _file: str | None = PrivateAttr(default=None)

    @property
    def inputs(self) -> list[str]:
        """The files that it names and that exist, and its own."""
        return inputs_of(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.data:
            raise ValueError("'data' is empty. List the files under the name of their experiment")
        for name, (low, high) in self.bounds.items():
            if not rising(low, high):
                raise ValueError(
                    f"the bounds of {name} must rise. To keep a value fixed, list it under 'hold'"
                )
        for key in ("blocks", "parameters", "candidates"):
            if len(set(getattr(self, key))) < len(getattr(self, key)):
                raise ValueError(f"'{key}' lists a name twice. Remove one")
        fitted = {part for entry in entries(self, "data").values() for part in _selections(entry)}
        for entry in entries(self, "held_out").values():
            for file, _ in sorted(_selections(entry) & fitted):
                raise ValueError(f"{file} is under both 'data' and 'held_out'. Remove it from one")
        for name, entry in entries(self, "held_out").items():
            if entry.shift == FIT:
                raise ValueError(f"nothing is fitted to held-out data. Give the shift of {name} as a time")
        return self

    @model_validator(mode="after")
    def _observables_known(self) -> Self:
        ids = list(self.observable) if isinstance(self.observable, dict) else listed(self.observable)
        files = {
            f"files of {name}": entry.files
            for key in ("data", "held_out")
            for name, entry in entries(self, key).items()
        }
        for key, given in {"reporter": self.reporter, "control": self.control, **files}.items():
            if not isinstance(given, dict):
                continue
            for name in (name for name in given if name not in ids):
                advice = suggest(name, ids) if ids else "List the observables under 'observable'"
                raise ValueError(f"'{name}', under {key}, is not the model's name of an observable. {advice}")
            for id_ in (id_ for id_ in ids if key in files and id_ not in given):
                raise ValueError(f"the {key} lack those of the observable '{id_}'. Add them")
        return self


def entries(study: Study, key: str) -> dict[str, DataEntry]:
    """Those under `data` or `held_out`, where a plain list of files is an entry without options."""
    given = getattr(study, key)
    return {
        name: entry if isinstance(entry, DataEntry) else DataEntry(files=entry)
        for name, entry in given.items()
    }


def _selections(entry: DataEntry) -> set[tuple[str, str]]:
    options = entry.model_dump_json(include=set(Options.model_fields))
    groups = entry.files.values() if isinstance(entry.files, dict) else [entry.files]
    return {(file, options) for files in groups for file in files}


def inputs_of(study: Study) -> list[str]:
    """Every file that the study reads, which nothing may write over."""
    found = [study._file] if study._file else []

    def note(path: str) -> str:
        found.append(path)
        return path

    with_paths(study.model_dump(), note, lambda name: False)
    beside = [Path(study.model).with_suffix(suffix) for suffix in (".yaml", ".yml") if Path(study.model).name]
    return [str(path) for path in (*map(Path, found), *beside) if path.is_file()]


def _content(study: Study) -> dict[str, Any]:
    """The reporter stays a record, which knows what was stated of it."""
    return study.model_dump() | {"reporter": study.reporter}


def read_study(path: PathLike) -> Study:
    """Read a study file. The paths in it, which are relative to the file, come back absolute."""
    document = read_yaml(path)
    given, folder = validate(document, Study), Path(path).absolute().parent

    def is_name(name: str) -> bool:
        own = folder / name / "__init__.py" if name == given.model else folder / name
        return name == Path(name).stem and not own.is_file()

    content = with_paths(_content(given), lambda name: str(folder / Path(name).expanduser()), is_name)
    study = to_record(content, Study, str(path))
    study._document, study._file = document, str(Path(path).absolute())
    return study


def as_study(
    given: Study | PathLike | dict[str, Any],
    *,
    seed: int | None = None,
    max_evaluations: int | None = None,
    block: str | None = None,
    spec: Sequence[PathLike] = (),
    hold_means: bool = False,
    average: Sequence[str] | None = None,
) -> Study:
    """The study, with the options of a call in place of its own settings."""
    study = read_study(given) if isinstance(given, str | os.PathLike) else to_record(given, Study, "study")
    content = _content(study)
    if seed is not None:
        content["seed"] = seed
    if max_evaluations is not None:
        content["search"]["max_evaluations"] = max_evaluations
    if block is not None:
        content["blocks"] = [block]
    content["spec"] = [*study.spec, *(os.fspath(name) for name in spec)]
    if average is not None:
        content["average"]["parameters"] = average
    content["hold_means"] |= hold_means
    changed = to_record(content, Study, "options")
    changed._document, changed._file = study._document, study._file
    return changed


def simulator_of(study: Study, simulator: Simulator | None) -> Simulator:
    if simulator is not None:
        return simulator
    if study.spec or not Path(study.model).is_dir():
        advice = "Pass simulator=burstgen.codegen.build(study.model, spec=study.spec)."
        raise study_error(study, ("model",), f"'{study.model}' has to be built first. {advice}")
    return load(study.model)


def study_error(
    study: Study, keys: Keys, message: str, kind: type[BurstgenError] = ModelError
) -> BurstgenError:
    """An error that opens with the file and line of these keys."""
    document = study._document or Document({}, {(): "study"})
    return kind(f"{document.place(keys)}: {message}")
