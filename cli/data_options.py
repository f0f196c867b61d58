"""Options that the commands which read data have in common."""

import csv
import functools
import inspect
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.base.errors import DataError
from burstgen.base.time_units import as_time, split_time

_READING: dict[str, tuple[Any, str, str]] = {
    "every": (str, "DT", "The interval between samples, for files without times: 5, or '90 s'."),
    "time_unit": (str, "UNIT", "s, min, h or d: of --every, of times that name no unit, and of the results."),
    "variable": (str, "NAME", "The signal, where a file has several: a column, a stem or a variable."),
    "layout": (str, "LAYOUT", "columns or rows (one for each cell), or long (cell, time, value)."),
    "cell_column": (list[str], "NAME", "The heading that identifies a cell; repeat if several do together."),
    "time_column": (str, "NAME", "The heading of the times."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "decimal": (str, "MARK", "The decimal mark, where the numbers do not show it."),
    "encoding": (str, "NAME", "The encoding of a text file that is not Unicode."),
    "max_gap": (int, "N", "Interpolate up to this many missing samples in a row.  [default: 6]"),
    "resample": (str, "DT", "Interpolate onto an even grid with this interval."),
    "member": (str, "NAME", "The file within a zip archive."),
    "where": (list[str], "LABEL=VALUE", "Read only these cells: a value, a list as 0,5, or a range as 1:10."),
    "columns": (list[str], "FIRST:LAST", "The columns that hold values, by number from 1 or by heading."),
    "keep": (list[str], "NAME", "A cell that was taken for a constant or a summary; repeatable."),
    "drop": (list[str], "NAME", "A column or row that is no cell; repeatable."),
    "clock": (str, "FORMAT", "h:mm or m:ss, for times such as 01:30; or frames, if they only count."),
}


def _settings_option(text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar="YAML|NAME=VALUE", help=f"{text}; repeatable.")]


DetectorOption = _settings_option("auto, a file of detector settings, or one setting")
WeightsOption = _settings_option("A file of weights, or one weight")
Controls = Annotated[
    list[Path] | None,
    typer.Option("--control", metavar="FILE", help="Unstimulated cells, added to the simulation as noise."),
]
Observable = Annotated[
    str | None, typer.Option(metavar="NAME", help="The simulated variable, where several were recorded.")
]
ControlWhere = Annotated[
    list[str] | None, typer.Option(metavar="LABEL=VALUE", help="As --where, for the control files.")
]
Start = Annotated[str | None, typer.Option(metavar="T", help="Use the data only from this time on.")]
Until = Annotated[
    str | None, typer.Option(metavar="T", help="Use the data only up to this time: 600, or '10 h'.")
]
By = Annotated[
    list[str] | None,
    typer.Option(metavar="LABEL", help="Keep the conditions of this label apart; repeatable."),
]
DataFiles = Annotated[
    list[Path],
    typer.Argument(metavar="DATA", help="Tables, workbooks, or files of MATLAB, NumPy or R; also packed."),
]


def _time(text: str, flag: str) -> float | str:
    """A number, or the text itself if it has a unit."""
    try:
        number, unit = split_time(text)
    except ValueError as error:
        raise DataError(f"{flag}: {error}.") from None
    return text if unit else number


def selection(entries: Sequence[str], flag: str) -> dict[str, list[Any]]:
    """LABEL=VALUE entries as the option `where`. A value with a comma in it stands in double quotes."""
    wanted: dict[str, list[Any]] = {}
    for entry in entries:
        label, equals, values = entry.partition("=")
        if not equals or not label.strip() or "\n" in values:
            raise DataError(f"{flag} {entry}: write a label and a value, as in {flag} dose=10.")
        for value in next(csv.reader([values], skipinitialspace=True)) or [""]:
            whole = value.isascii() and value.isdigit() and len(value) < 16 and value == str(int(value))
            wanted.setdefault(label.strip(), []).append(int(value) if whole else value)
    return wanted


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter, the keywords of `read_cells`, by an option for each."""

    @functools.wraps(command)
    def collecting(**arguments: Any) -> None:
        from burstgen.analysis.data.advice import ReadingError

        given = {name: value for name in _READING if (value := arguments.pop(name)) not in (None, [])}
        given |= {name: _time(given[name], f"--{name}") for name in ("every", "resample") if name in given}
        if "where" in given:
            given["where"] = selection(given["where"], "--where")
        try:
            command(**arguments, reading=given)
        except ReadingError as error:
            raise DataError(error.worded("flag")) from None

    own = [
        parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"
    ]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
            ],
        )
        for name, (kind, metavar, text) in _READING.items()
    ]
    collecting.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return collecting


def settings(entries: Sequence[str] | None, kind: Any, flag: str, base: dict[str, Any] | None = None) -> Any:
    """A record from YAML files and NAME=VALUE entries, each laid over those before."""
    from burstgen.base.yaml_files import to_record, validate
    from burstgen.base.yaml_parsing import parse_yaml, read_yaml

    merged = dict(base or {})
    for entry in entries or ():
        name, equals, value = entry.partition("=")
        inline = equals and not Path(entry).is_file()
        document = parse_yaml(f"{name.strip()}: {value}", flag) if inline else read_yaml(entry)
        if not inline:
            validate(document, kind)
        merged |= document.data
    return to_record(merged, kind, flag)


def chosen_detector(entries: Sequence[str] | None, cells: Any) -> Any:
    """`auto` takes its settings from the cells, and prints them. Other entries are laid over those."""
    from burstgen.analysis.features.bursts.auto import AUTO
    from burstgen.analysis.features.bursts.detector import Detector
    from burstgen.analysis.features.bursts.tables import as_detector

    if AUTO not in (entries or ()):
        return settings(entries, Detector, "--detector")
    others = [entry for entry in entries or () if entry != AUTO]
    chosen = settings(others, Detector, "--detector", as_detector(AUTO, cells).model_dump())
    shown = (f"{name}: {value if isinstance(value, str) else f'{value:.4g}'}" for name, value in chosen)
    print(f"detector: {{{', '.join(shown)}}}", file=sys.stderr)
    return chosen


def chosen_weights(entries: Sequence[str] | None, detector: Sequence[str] | None) -> Any:
    """With the detector `auto`, rare bursts are damped unless the entries say otherwise, as in `score`."""
    from burstgen.analysis import Weights
    from burstgen.analysis.features.bursts.auto import AUTO

    return settings(entries, Weights, "--weights", {"damped": True} if AUTO in (detector or ()) else {})


def _within(cells: Any, start: str | None, until: str | None) -> Any:
    times, unit = cells["time"].values, cells["time"].attrs.get("units", "min")
    low, high, given = -float("inf"), float("inf"), []
    try:
        if start is not None:
            low = as_time(_time(start, "--start"), unit)
            given.append(f"--start {start}")
        if until is not None:
            high = as_time(_time(until, "--until"), unit)
            given.append(f"--until {until}")
    except ValueError:
        raise DataError(
            f"The data's times are in '{unit}'. Give --start and --until as plain numbers."
        ) from None
    slack = 1e-3 * (times[1] - times[0])
    kept = (times >= low - slack) & (times <= high + slack)
    if kept.sum() < 2:
        raise DataError(
            f"{' '.join(given)} leaves no time course; the data span {times[0]:g} to {times[-1]:g} {unit}."
        )
    return cells[:, kept]


def read_data(
    paths: Sequence[Path] | None,
    reading: dict[str, Any],
    until: str | None = None,
    start: str | None = None,
    *,
    apart: Sequence[str] = (),
) -> Any:
    """The pooled cells; None without paths. A report finds the options and the warnings in their attributes."""
    from burstgen.analysis.data.advice import ReadingWarning
    from burstgen.analysis.data.cells import read_pooled
    from burstgen.analysis.data.options import Options
    from burstgen.base.errors import BurstgenWarning
    from burstgen.base.yaml_files import to_record, yaml_text

    if not paths:
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BurstgenWarning)
        cells = read_pooled(paths, to_record(reading, Options, "options"), apart=apart).cells
    said = (warning.message for warning in caught if issubclass(warning.category, BurstgenWarning))
    notes = dict.fromkeys(
        note.worded("flag") if isinstance(note, ReadingWarning) else str(note) for note in said
    )
    for note in notes:
        warnings.warn(note, BurstgenWarning, stacklevel=2)
    used = {
        name: value for name, value in {"reading": reading, "start": start, "until": until}.items() if value
    }
    cells.attrs |= {"notes": "\n".join(notes), "reading": yaml_text(used) if used else ""}
    return _within(cells, start, until)


def read_control(paths: Sequence[Path] | None, reading: dict[str, Any], where: Sequence[str] | None) -> Any:
    """Controls are laid out like the data, but are never the same selection of cells."""
    from burstgen.analysis.data.advice import ReadingError

    if where and not paths:
        raise DataError("--control-where selects among controls. Name their file with --control FILE.")
    own = {name: value for name, value in reading.items() if name != "where"}
    try:
        return read_data(paths, own | ({"where": selection(where, "--control-where")} if where else {}))
    except ReadingError as error:
        raise error.renamed(where="control_where") from None
