"""Options that the commands which read data have in common."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.base.errors import DataError

_READING: dict[str, tuple[Any, str, str]] = {
    "every": (float, "DT", "The interval between samples, for files without times."),
    "time_unit": (str, "UNIT", "s, min, h or d: of --every, of times that name no unit, and of the results."),
    "variable": (str, "NAME", "The matrix, variable or value column, where a file has several."),
    "layout": (str, "LAYOUT", "columns or rows (one for each cell), or long (cell, time, value)."),
    "cell_column": (list[str], "NAME", "The heading that identifies a cell; repeat if several do together."),
    "time_column": (str, "NAME", "The heading of the times."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "decimal": (str, "MARK", "The decimal mark, where the numbers do not show it."),
    "encoding": (str, "NAME", "The encoding of a text file that is not Unicode."),
    "max_gap": (int, "N", "Interpolate up to this many missing samples in a row.  [default: 6]"),
    "resample": (float, "DT", "Interpolate onto an even grid with this interval."),
}


def _settings_option(text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar="YAML|NAME=VALUE", help=f"{text}; repeatable.")]


DetectorOption = _settings_option("A file of detector settings, or one setting")
WeightsOption = _settings_option("A file of weights, or one weight")
Controls = Annotated[
    list[Path] | None,
    typer.Option("--control", metavar="FILE", help="Unstimulated cells, added to the simulation as noise."),
]
Observable = Annotated[
    str | None, typer.Option(metavar="NAME", help="The simulated variable, where several were recorded.")
]
Until = Annotated[float | None, typer.Option(metavar="T", help="Use the data only up to this time.")]


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter, the keywords of `read_cells`, by an option for each."""

    @functools.wraps(command)
    def collecting(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _READING}
        command(
            **arguments, reading={name: value for name, value in given.items() if value not in (None, [])}
        )

    own = [
        parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"
    ]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(metavar=metavar, help=text)],
        )
        for name, (kind, metavar, text) in _READING.items()
    ]
    collecting.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return collecting


def settings(entries: Sequence[str] | None, kind: Any, flag: str) -> Any:
    """A record from YAML files and NAME=VALUE entries, each laid over those before."""
    from burstgen.base.yaml_files import to_record, validate
    from burstgen.base.yaml_parsing import parse_yaml, read_yaml

    merged: dict[str, Any] = {}
    for entry in entries or ():
        name, equals, value = entry.partition("=")
        inline = equals and not Path(entry).is_file()
        document = parse_yaml(f"{name.strip()}: {value}", flag) if inline else read_yaml(entry)
        if not inline:
            validate(document, kind)
        merged |= document.data
    return to_record(merged, kind, flag)


def read_data(paths: Sequence[Path] | None, reading: dict[str, Any], until: float | None = None) -> Any:
    """The pooled cells; None without paths."""
    from burstgen.analysis import read_cells

    if not paths:
        return None
    cells = read_cells(*paths, **reading)
    if until is None:
        return cells
    kept = cells["time"].values <= until + 1e-9 * abs(until)
    if kept.sum() < 2:
        raise DataError(
            f"--until {until:g} leaves no time course; the data start at {cells['time'].values[0]:g}."
        )
    return cells[:, kept]
