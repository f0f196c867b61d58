"""What a study file may say."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from burstgen.analysis.bursts.detector import Detector
from burstgen.analysis.reading.tracks import Options
from burstgen.analysis.scoring.distance import Weights
from burstgen.base.errors import ModelError
from burstgen.base.files import PathLike
from burstgen.base.spec import NonNegative, Number, Positive, Record
from burstgen.base.yaml_files import to_record, validate
from burstgen.base.yaml_parsing import Document, Keys, read_yaml

AS_WRITTEN = "default"
"""Stands for the model as written, unless its spec has an experiment of this name."""


def _listed(value: Any) -> Any:
    entries = [value] if isinstance(value, str | Path) else value
    if isinstance(entries, list | tuple):
        return [str(entry) if isinstance(entry, Path) else entry for entry in entries]
    return entries


def _by_experiment(value: Any) -> Any:
    return {AS_WRITTEN: value} if isinstance(value, str | Path | list | tuple) else value


def _pair(pair: Any) -> Any:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError("bounds are written [low, high]")
    return pair


Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Files = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)]
Experiments = Annotated[dict[str, Files], BeforeValidator(_by_experiment)]
Bounds = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Cells = Annotated[int, Field(ge=2, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]


class Window(Record):
    """The stretch of the data that is compared, in the model's time unit."""

    start: NonNegative = 0.0
    until: Positive | None = None

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if self.until is not None and self.until <= self.start:
            raise ValueError("'until' must be later than 'start'")
        return self


class Search(Record):
    """How the values are searched for."""

    optimizer: Literal["cma", "scatter"] = "cma"
    max_evaluations: Count | None = None
    """For all starts together. Default: 300 for each fitted value and start."""
    starts: Count = 1
    population: Annotated[int, Field(ge=4, strict=True)] | None = None
    """Candidates in a generation of CMA-ES, or the size of scatter search's reference set."""
    cells: Cells | None = None
    """Fewer than the study's make the search faster and noisier. Finalists always get the study's."""
    start_from: Literal["model", "block"] = "model"


class Study(Record):
    """A model, measured cells, and what to fit to them."""

    format: Literal[1] = 1
    model: Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
    spec: Names = ()
    observable: str | None = None
    cells: Cells = 375
    data: Experiments
    held_out: Experiments = Field(default_factory=dict)
    control: Names = ()
    every: Positive | None = None
    reading: Options = Options()
    control_reading: Options | None = None
    window: Window = Window()
    blocks: Names = ()
    process: Literal["cir", "cir_exact", "ou"] | None = None
    fit_noise: bool = True
    parameters: Names = ()
    hold: Names = ()
    bounds: dict[str, Bounds] = Field(default_factory=dict)
    weights: Weights = Weights()
    detector: Detector = Detector()
    method: str | None = None
    step: Positive | None = None
    implicitness: Annotated[Number, Field(ge=0.5, le=1)] = 0.5
    search: Search = Search()
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    repeats: Annotated[int, Field(ge=3, le=1000, strict=True)] = 12

    _document: Document | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.data:
            raise ValueError("'data' is empty. List the files under the name of their experiment")
        for name, (low, high) in self.bounds.items():
            if low >= high:
                raise ValueError(
                    f"the bounds of {name} must rise. To keep a value fixed, list it under 'hold'"
                )
        for key in ("blocks", "parameters"):
            if len(set(getattr(self, key))) < len(getattr(self, key)):
                raise ValueError(f"'{key}' lists a name twice. Remove one")
        fitted = {file for files in self.data.values() for file in files}
        for file in (file for files in self.held_out.values() for file in files if file in fitted):
            raise ValueError(f"{file} is under both 'data' and 'held_out'. Remove it from one")
        return self


def read_study(path: PathLike) -> Study:
    """Read a study file. The paths in it, which are relative to the file, come back absolute."""
    document = read_yaml(path)
    study = validate(document, Study)
    folder = Path(path).absolute().parent

    def located(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(str(folder / Path(name).expanduser()) for name in names)

    (model,) = located((study.model,))
    shipped = study.model == Path(study.model).stem and not (Path(model) / "__init__.py").exists()
    study = study.model_copy(
        update={
            "model": study.model if shipped else model,
            "spec": tuple(
                name if name == Path(name).stem and not Path(file).is_file() else file
                for name, file in zip(study.spec, located(study.spec), strict=True)
            ),
            "control": located(study.control),
            "data": {name: located(files) for name, files in study.data.items()},
            "held_out": {name: located(files) for name, files in study.held_out.items()},
        }
    )
    study._document = document
    return study


def as_study(
    given: Study | PathLike | dict[str, Any],
    *,
    seed: int | None = None,
    max_evaluations: int | None = None,
    block: str | None = None,
) -> Study:
    """The study, with the options of a call in place of its own settings."""
    study = read_study(given) if isinstance(given, str | os.PathLike) else to_record(given, Study, "study")
    content = study.model_dump()
    if seed is not None:
        content["seed"] = seed
    if max_evaluations is not None:
        content["search"]["max_evaluations"] = max_evaluations
    if block is not None:
        content["blocks"] = [block]
    changed = to_record(content, Study, "options")
    changed._document = study._document
    return changed


def complaint(study: Study, keys: Keys, message: str) -> ModelError:
    """An error that opens with the file and line of these keys."""
    document = study._document or Document({}, {(): "study"})
    return ModelError(f"{document.place(keys)}: {message}")
