"""`codegen bursts`"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.base.files import protect_inputs
from burstgen.cli.data_options import DetectorOption, Until, read_data, reads_data, settings


@reads_data
def bursts(
    data: Annotated[list[Path], typer.Argument(metavar="DATA", help=".mat, .csv, .tsv, .xlsx or .nc files.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="CSV", help="Default: standard output.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="One cell, and violins by burst.")] = None,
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
    *,
    reading: dict[str, Any],
) -> None:
    """Detect the bursts of single cells, and write a table with a row for each."""
    from burstgen.analysis import Detector, cell_statistics, detect_bursts, population_statistics
    from burstgen.analysis.reports.csv_tables import check_table_path, csv_text
    from burstgen.base.files import write_text

    protect_inputs([*data, *(detector or ())], output, plot, per_cell, summary)
    for path in filter(None, (output, per_cell, summary)):
        check_table_path(path)
    chosen = settings(detector, Detector, "--detector")
    cells = read_data(data, reading, until)
    table = detect_bursts(cells, detector=chosen)
    if plot:
        from burstgen.analysis.reports.figures import bursts_figure, save_figure

        save_figure(bursts_figure(cells, table, chosen, cell), plot)
    for target, statistics in ((per_cell, cell_statistics), (summary, population_statistics)):
        if target:
            write_text(target, csv_text(statistics(cells, detector=chosen).reset_index()))
    if output:
        write_text(output, csv_text(table))
    else:
        sys.stdout.write(csv_text(table))
    times, unit = cells["time"].values, cells["time"].attrs.get("units", chosen.time_unit)
    print(
        f"{len(table)} bursts in {len(cells)} cells, {len(table) / len(cells):.2f} a cell; "
        f"times {times[0]:g} to {times[-1]:g} {unit}, every {times[1] - times[0]:g}.",
        file=sys.stderr,
    )
