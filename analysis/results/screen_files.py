"""The files in the folder of a screen.

screen.json         the result (screen.py). It is written last, and marks the folder as finished
ranking.csv         `Screen.table`
budget.csv          `Screen.budget_table`
cells.csv           each cell's own values, and how well its track is matched
tracks.csv          the measured and the fitted tracks
simulated.csv       fresh cells of the fitted population
best.yaml           the fitted constants, the population and the leading candidates, as a spec file
report.html         see reports/screen/
checkpoint.json     which study the folder belongs to
simulations.sqlite  see jobs/store.py; only until the screen is finished
"""

from collections.abc import Mapping
from pathlib import Path

from burstgen.analysis.jobs.records import read_json
from burstgen.analysis.reports.wording.screen import screen_heading
from burstgen.analysis.results.fit_files import BEST_FILE
from burstgen.analysis.results.screen import Screen
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike, write_text
from burstgen.base.yaml_files import write_yaml

SCREEN_FILE, RANKING_FILE, REPORT_FILE = "screen.json", "ranking.csv", "report.html"
RESULT_FILES = (SCREEN_FILE, RANKING_FILE, BEST_FILE, REPORT_FILE)
"""What every finished folder holds, also of formats 1 and 2."""
OUTPUT_FILES = (*RESULT_FILES, "budget.csv", "cells.csv", "tracks.csv", "simulated.csv")
"""What a screen writes, and so must not be among its inputs."""


def read_screen(path: PathLike) -> Screen:
    """The result in the output folder of a screen."""
    file = Path(path) if Path(path).name == SCREEN_FILE else Path(path) / SCREEN_FILE
    if not file.is_file():
        raise DataError(
            f"{path}: holds no finished screen. Check the path, or run the command again to finish it."
        )

    return read_json(file, Screen)


def write_screen(folder: Path, result: Screen, tables: Mapping[str, str], report: str) -> None:
    """`tables` holds the text of each CSV file, under its name."""
    for name, text in tables.items():
        write_text(folder / name, text)
    spec = {
        "format": 1,
        "set": {id_: constant.fitted for id_, constant in result.kinetics.constants.items()},
        "blocks": {name: block.model_dump(exclude_defaults=True) for name, block in result.blocks.items()},
    }

    write_yaml(folder / BEST_FILE, {key: part for key, part in spec.items() if part}, screen_heading(result))
    write_text(folder / REPORT_FILE, report)
    write_text(folder / SCREEN_FILE, result.model_dump_json(indent=1) + "\n")
