"""`codegen inspect`"""

import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from burstgen.base.files import protect_inputs
from burstgen.cli.data_options import By, DataFiles, reads_data

if TYPE_CHECKING:
    from burstgen.analysis.data.inspection import Inspection, Window

_MOST_LISTED = 60


def _line(title: str, text: str) -> None:
    lead = f"  {title:<10}"
    indent = " " * len(lead)
    print(
        textwrap.fill(
            text,
            110,
            initial_indent=lead,
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
    )


def _some(entries: list[str], most: int = _MOST_LISTED) -> str:
    return ", ".join(entries[:most]) + (f" and {len(entries) - most} more" if len(entries) > most else "")


def _contents(found: "Inspection") -> None:
    from burstgen.analysis.data.advice import flags

    width, contents = max(map(len, found.contents), default=0), list(found.contents.items())
    if len(contents) > 12:
        _line("holds", _some([f"{name} ({size.replace(' × ', '×')})" for name, size in contents], 200))
    else:
        for k, (name, size) in enumerate(contents):
            print(f"  {'' if k else 'holds':<10}{name:<{width}}  {size}")
    for question in found.questions:
        advice = question.advice[0]
        flag = f"--{advice.option.replace('_', '-')}"
        if advice.option == "every":
            _line(
                "needs",
                "--every DT, the interval between samples, as in --every '5 min'. Times below count frames.",
            )
        elif advice.option in ("variable", "member", "sheet"):
            listed = set(advice.values) <= set(found.contents)
            choices = "those above" if listed else _some(list(advice.values), 24)
            _line("needs", f"{flag}, one of {choices}. What follows is for {advice.values[0]}.")
        else:
            problem = question.worded("flag").removeprefix(str(found.path)).lstrip(":, ")
            guess = shlex.join(flags(advice.option, advice.values[0]))
            _line("needs", f"{problem} What follows is only a guess: {guess}.")


def _roles(found: "Inspection") -> None:
    """A line for each role, however many columns have it."""
    for k, (role, headings) in enumerate(found.roles.items()):
        names = [name[:30] for name in headings]
        some = names if len(", ".join(names)) < 150 else [*names[:3], "...", names[-1]]
        count = f" ({len(names):,})" if len(names) > 3 else ""
        _line("" if k else "roles", f"{role}{count}: {', '.join(some)}")


def _cells(found: "Inspection", window: "Window | None") -> None:
    import numpy as np
    import pandas as pd

    from burstgen.analysis.data.labels import conditions, labels_of, shown

    cells, times = found.cells, found.cells["time"].values
    unit, names = cells["time"].attrs.get("units", "(no unit stated)"), cells["cell"].values
    seen = np.isfinite(cells.values)
    _line("layout", found.form + (f"; the signal is {cells.name}" if cells.name else ""))
    _roles(found)
    _line("cells", f"{len(cells):,}: {', '.join(map(str, names[:4]))}{', ...' * (len(names) > 4)}")
    _line("times", f"{len(times):,}, from {times[0]:g} to {times[-1]:g} every {times[1] - times[0]:g} {unit}")
    if seen.any():
        low, middle, high = np.quantile(cells.values[seen], [0, 0.5, 1])
        _line(
            "values", f"{low:.4g} to {high:.4g}, median {middle:.4g}; {100 * (1 - seen.mean()):.0f} % missing"
        )
    labels = labels_of(cells)
    grouping = conditions(labels)
    for name, label in labels.items():
        counts = pd.Series([shown(entry) for entry in label]).value_counts(sort=False)
        if name in grouping or (len(counts) == 1 and name != "file"):
            _line(
                "label", f"{name}: {_some([f'{value} ({count} cells)' for value, count in counts.items()])}"
            )
        elif name != "file":
            _line("label", f"{name}: {len(counts)} different values")
    if window:
        _line(
            "window",
            f"{window.start:g} to {window.until:g} {unit} is covered by {window.tracks:,} of the tracks",
        )
    for note in found.notes:
        _line("note", note.removeprefix(str(found.path)).lstrip(":, "))


def _how_to_read(found: "Inspection", window: "Window | None", by: list[str]) -> None:
    from burstgen.analysis.data.advice import flags
    from burstgen.base.yaml_files import yaml_text

    options, unit = dict(found.options), found.cells["time"].attrs.get("units")
    if found.counts_frames:
        options["every"], window = "DT", None
    span = {"start": window.start, "until": window.until} if window else {}
    arguments = [part for name, value in (options | span | {"by": by}).items() for part in flags(name, value)]
    keywords = "".join(
        f", {name}={'DT' if value == 'DT' else repr(value)}" for name, value in options.items()
    )
    print(f"\nOn the command line:\n  codegen bursts {shlex.join([str(found.path), *arguments])}")
    print(f"In Python:\n  read_cells({str(found.path)!r}{keywords})")
    # A study counts time in its model's unit, so the data's unit is spelled out.
    for name in ("every", "resample"):
        if isinstance(options.get(name), float):
            options[name] = f"{options[name]:g} {unit or 'min'}"
    if any(question.advice[0].option == "resample" for question in found.questions):
        del options["resample"]  # a study takes uneven times as they are
    study: dict[str, Any] = {"data": [str(found.path)], **({"reading": options} if options else {})}
    if span:
        study["window"] = {name: f"{time:g} {unit or 'min'}" for name, time in span.items()}
    print(f"In a study file:\n{textwrap.indent(yaml_text(study), '  ')}", end="")


@reads_data
def inspect(
    data: DataFiles,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the tracks, as .png, .svg or .pdf.")
    ] = None,
    by: By = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Show what a data file holds, and how to read it.

    Example: codegen inspect cells.csv --plot tracks.png
    """
    from burstgen.analysis.data.inspection import common_window, inspect_file
    from burstgen.analysis.data.labels import conditions, labels_of
    from burstgen.analysis.reports.conditions import label_names, split, tracks_figure
    from burstgen.analysis.reports.figures import MAX_PANELS, check_figure_path, save_figure

    protect_inputs(data, plot)
    if plot:
        check_figure_path(plot)
    groups, window = {}, None
    for number, path in enumerate(data):
        found = inspect_file(path, reading, tuple(by or ()))
        names, window = label_names(found.cells, by or ()), common_window(found.cells)
        whole = tuple(found.cells["time"].values[[0, -1]])
        if window and (window[:2] == whole or 10 * window.tracks <= len(found.cells)):
            window = None
        few = {
            name: values
            for name, values in conditions(labels_of(found.cells)).items()
            if len(values) <= MAX_PANELS
        }
        names = names or sorted(few, key=lambda name: not isinstance(few[name][0], str))[:1]
        print("\n" * bool(number) + str(path))
        _contents(found)
        _cells(found, window)
        _how_to_read(found, window, names)
        for title, cells in split(found.cells, names).items():
            groups[f"{path} {title}" if len(data) > 1 else title] = cells
    if plot:
        span = window[:2] if window and len(data) == 1 else None
        save_figure(tracks_figure(groups, span, alike=len(data) == 1), plot)
