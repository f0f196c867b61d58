"""`codegen bursts`"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.base.errors import DataError
from burstgen.base.files import protect_inputs, write_text
from burstgen.cli.data_options import (
    By,
    DataFiles,
    DetectorOption,
    Start,
    Until,
    chosen_detector,
    read_data,
    reads_data,
)


def _print_table(text: str) -> None:
    """As UTF-8, like the files, whatever the console's code page."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(text)


def _counted(bursts: Any, cells: Any) -> str:
    return f"{len(bursts)} bursts in {len(cells)} cells, {len(bursts) / len(cells):.2f} a cell"


@reads_data
def bursts(
    data: DataFiles,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="CSV", help="Default: standard output.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="One cell and violins, or the conditions: .png, .svg or .pdf."),
    ] = None,
    cell: Annotated[
        str | None, typer.Option(metavar="NAME", help="The cell to plot. Default: a typical one.")
    ] = None,
    per_cell: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write each cell's statistics.")
    ] = None,
    summary: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the population's statistics.")
    ] = None,
    detector: DetectorOption = None,
    until: Until = None,
    start: Start = None,
    by: By = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Detect the bursts of single cells.

    The table has a row for each burst.

    Example: codegen bursts cells.csv --detector auto --by dose --summary doses.csv --plot doses.pdf
    """
    from burstgen.analysis import cell_statistics, detect_bursts, population_statistics
    from burstgen.analysis.data.formats.saved_runs import repeat_warnings
    from burstgen.analysis.reports import conditions, figures
    from burstgen.analysis.reports.csv_tables import check_table_path, csv_text

    protect_inputs([*data, *(detector or ())], output, plot, per_cell, summary)
    for path in filter(None, (output, per_cell, summary)):
        check_table_path(path)
    if plot:
        figures.check_figure_path(plot)
    if by and cell:
        raise DataError("With --by the plot shows conditions, not one cell. Leave out --cell or --by.")
    cells = read_data(data, reading, until, start, apart=by or ())
    for path in data:
        repeat_warnings(path)
    chosen, names = chosen_detector(detector, cells), conditions.label_names(cells, by or ())
    groups, found = conditions.split(cells, names), detect_bursts(cells, detector=chosen)

    def bursts_of(group: Any) -> Any:
        return found[found["cell"].isin(group["cell"].values)].copy()

    tables = {output: conditions.by_condition(groups, names, bursts_of)}
    for target, statistics in ((per_cell, cell_statistics), (summary, population_statistics)):
        if target:
            tables[target] = conditions.by_condition(
                groups,
                names,
                lambda group, of=statistics: of(group, detector=chosen).reset_index(),  # type: ignore[misc]
            )
    if plot:
        figure = (
            conditions.conditions_figure(groups, chosen)
            if by
            else figures.bursts_figure(cells, found, chosen, cell)
        )
        figures.save_figure(figure, plot)
    for target, table in tables.items():
        if target:
            write_text(target, csv_text(table))
        else:
            _print_table(csv_text(table))
    for title, group in groups.items() if by else ():
        own = bursts_of(group)
        sizes = f"; median height {own['height'].median():.3g}, duration {own['duration'].median():.3g}"
        print(f"{title}: {_counted(own, group)}{sizes if len(own) else ''}", file=sys.stderr)
    times, unit = cells["time"].values, cells["time"].attrs.get("units", chosen.time_unit)
    print(
        f"{_counted(found, cells)}; times {times[0]:g} to {times[-1]:g} {unit}, every {times[1] - times[0]:g}.",
        file=sys.stderr,
    )
