"""The parts of a study file: its data entries, the reporter, and the settings of the two kinds of fit."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from burstgen.analysis.data.options import Options
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.base.errors import suggest
from burstgen.base.spec import Experiment, Number, Positive, Record
from burstgen.base.time_units import conversion, split_time

AS_WRITTEN = "default"
"""Stands for the model as written, unless its spec has an experiment of this name."""
FIT = "fit"
OTHER_SOURCES = ("background", "gain", "offset", "onset", "non_responders", "molecules")
"""The rows of a screen's budget, beside the model's ids, that a study may leave out."""
_ALWAYS_IN_BUDGET = ("measurement", "unexplained")


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _listed(value: Any) -> Any:
    entries = [value] if isinstance(value, str | Path) else value
    return list(map(_as_text, entries)) if isinstance(entries, list | tuple) else entries


def _by_experiment(value: Any) -> Any:
    one_entry = isinstance(value, dict) and "files" in value and value.keys() <= DataEntry.model_fields.keys()
    if isinstance(value, str | Path | list | tuple | DataEntry) or (one_entry and len(value) > 1):
        return {AS_WRITTEN: value}
    return value


def _pair(pair: Any) -> Any:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError("bounds are written [low, high]")
    return pair


def _time(value: Any) -> Any:
    """A number, or a text with a unit, which stays a text until the model's unit is known."""
    if isinstance(value, str):
        number, unit = split_time(value)
        return value if unit else number
    return value


def _rough(time: float | str) -> float:
    """Enough to tell a time's sign, and the order of two that both have a unit or both lack one."""
    number, unit = split_time(time) if isinstance(time, str) else (time, None)
    return number * conversion(unit, "s")


def rising(early: float | str, late: float | str) -> bool:
    """False if the two are out of order whatever the model's unit of time is."""
    return isinstance(early, str) != isinstance(late, str) or _rough(early) < _rough(late)


def _positive(time: float | str) -> float | str:
    if _rough(time) <= 0:
        raise ValueError("this time must be greater than 0")
    return time


def _number_or_fit(value: Any) -> Any:
    if isinstance(value, str) and value != FIT:
        raise ValueError(f"write a number or 'fit', not '{value:.40}'")
    return value


def _kind(value: Any) -> str:
    """Chooses a union's member, so that an error is only about the one that was meant."""
    return "<text>" if isinstance(value, str | Path) else "<other>"


def _written_out(value: Any) -> Any:
    """An experiment is checked only once the model's unit of time is known."""
    return value.model_dump(mode="json", exclude_defaults=True) if isinstance(value, Experiment) else value


def _entry_kind(value: Any) -> str:
    return "<entry>" if isinstance(value, dict | DataEntry) else "<files>"


def _files_kind(value: Any) -> str:
    return "<each>" if isinstance(value, dict) else "<all>"


def _reporter_kind(value: Any) -> str:
    nested = isinstance(value, dict) and any(
        isinstance(one, dict | ReporterSettings) for one in value.values()
    )
    return "<each>" if nested else "<all>"


def _paired(value: Any) -> Any:
    """In a list, the data call each observable as the model does. A number names a channel."""
    if isinstance(value, list | tuple):
        return {str(name): str(name) for name in value}
    if isinstance(value, dict):
        return {id_: str(name) if type(name) is int else name or id_ for id_, name in value.items()}
    return value


def _other_sources(names: tuple[str, ...]) -> tuple[str, ...]:
    """In the order of `OTHER_SOURCES`, so that two lists that mean the same are equal."""
    for name in names:
        if name not in (known := OTHER_SOURCES + _ALWAYS_IN_BUDGET):
            raise ValueError(f"there is no source '{name}'. {suggest(name, known)}")
    return tuple(name for name in OTHER_SOURCES if name in names)


Text = Annotated[str, BeforeValidator(_as_text)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
OtherSources = Annotated[Names, AfterValidator(_other_sources)]
Files = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)]
Cells = Annotated[int, Field(ge=2, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
_Text = Annotated[Text, Tag("<text>")]
_NumberOrText = Annotated[_Text | Annotated[Number, Tag("<other>")], Discriminator(_kind)]
Time = Annotated[_NumberOrText, BeforeValidator(_time)]
Duration = Annotated[Time, AfterValidator(_positive)]
Bounds = Annotated[tuple[Time, Time], BeforeValidator(_pair)]
Fittable = Annotated[_NumberOrText, BeforeValidator(_number_or_fit)]
DetectorChoice = Annotated[_Text | Annotated[Detector, Tag("<other>")], Discriminator(_kind)]
FilesOfEach = Annotated[dict[str, Files], Tag("<each>")]
Controls = Annotated[Annotated[Names, Tag("<all>")] | FilesOfEach, Discriminator(_files_kind)]
_InData = Annotated[_Text | Annotated[Options, Tag("<other>")], Discriminator(_kind)]
Observables = Annotated[
    Annotated[
        _Text | Annotated[dict[str, _InData], Field(min_length=1), Tag("<other>")], Discriminator(_kind)
    ],
    BeforeValidator(_paired),
]


class DataEntry(Options):
    """The cells of one experiment. Reading options that stand here replace those under `reading`."""

    _LATER = (*Options._LATER, "match")

    files: Annotated[Annotated[Files, Tag("<all>")] | FilesOfEach, Discriminator(_files_kind)]
    """Those of all observables, or each one's under its name."""
    max_gap: Annotated[int, Field(ge=0)] | None = None  # type: ignore[assignment]
    shift: Annotated[
        _NumberOrText, BeforeValidator(lambda value: value if value == FIT else _time(value))
    ] = 0.0
    """The data's time at the model's time 0, or `fit`."""
    experiment: (
        Annotated[
            _Text | Annotated[dict[str, Any], BeforeValidator(_written_out), Tag("<other>")],
            Discriminator(_kind),
        ]
        | None
    ) = None
    """One of the spec's, or one written out. Default: that of the entry's name."""
    replicates: str | None = None
    """The label that tells repeats of the experiment apart. Default: each file is one."""
    match: Literal["order"] | None = None
    """The observables list the same cells in the same order, whatever they call them."""


Experiments = Annotated[
    dict[
        str,
        Annotated[
            Annotated[Files, Tag("<files>")] | Annotated[DataEntry, Tag("<entry>")],
            Discriminator(_entry_kind),
        ],
    ],
    BeforeValidator(_by_experiment),
]


class ReporterSettings(Record):
    """measured = offset + gain * observable + noise. Each is a number, or `fit`."""

    gain: Fittable = 1.0
    offset: Fittable = 0.0
    noise: Fittable = 0.0
    """The standard deviation of independent, normal errors of measurement, in the unit of the data."""

    @property
    def known(self) -> tuple[Any, ...]:
        """The gain, the offset and the noise, each None if it is to be fitted."""
        return tuple(None if value == FIT else value for _, value in self)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.gain == 0:
            raise ValueError("with a 'gain' of 0 nothing of the model is seen. Give another, or 'fit'")
        if not isinstance(self.noise, str) and self.noise < 0:
            raise ValueError("'noise' is a standard deviation, and cannot be negative")
        return self


Reporters = Annotated[
    Annotated[ReporterSettings, Tag("<all>")] | Annotated[dict[str, ReporterSettings], Tag("<each>")],
    Discriminator(_reporter_kind),
]


class TimeWindow(Record):
    """The stretch of the data that is compared, on the data's clock."""

    start: Time = 0.0
    until: Time | None = None

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if self.until is not None and not rising(self.start, self.until):
            raise ValueError("'until' must be later than 'start'")
        return self


class Search(Record):
    """How a block's values are searched for."""

    optimizer: Literal["cma", "scatter"] = "cma"
    max_evaluations: Count | None = None
    """For all starts together. Default: 300 for each fitted value and start."""
    starts: Count = 1
    population: Annotated[int, Field(ge=4, strict=True)] | None = None
    """Candidates in a generation of CMA-ES, or the size of scatter search's reference set."""
    cells: Cells | None = None
    """Default: as many as it takes to rank the candidates. Finalists always get the study's."""
    step: Duration | None = None
    """Default: the longest that leaves the statistics as they are. Finalists always get the study's."""
    start_from: Literal["model", "block"] = "model"


class Averaging(Record):
    """How the model's constants are fitted to the population means."""

    parameters: Names | None = None
    """Default: the study's `parameters`, or else every constant that moves the observable."""
    hold: Names = ()
    """Constants that stay as the model has them."""
    pull: Positive = 1.0
    """Moving a constant by a factor of e costs as much as a misfit of this many standard errors."""
    limit: Annotated[Number, Field(gt=1)] = 10.0
    """The largest factor by which a constant moves, unless it has `bounds`."""
