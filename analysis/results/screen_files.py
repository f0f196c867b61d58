"""The files in the folder of a screen.

screen.json         the result (results.py). It is written last, and marks the folder as finished
ranking.csv         `Screen.table`
best.yaml           the fitted constants and the leading candidates, as a spec file
report.html         see page.py
checkpoint.json     which study the folder belongs to
simulations.sqlite  see store.py; only until the screen is finished
"""

import json
import textwrap
from contextlib import suppress
from pathlib import Path

from burstgen.analysis.jobs.store import STORE_FILE
from burstgen.analysis.results.fit_files import read_json
from burstgen.analysis.results.screen import FORMAT, Screen
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike, as_text, write_text
from burstgen.base.yaml_files import write_yaml

SCREEN_FILE, RANKING_FILE, BEST_FILE, REPORT_FILE = RESULT_FILES = (
    "screen.json",
    "ranking.csv",
    "best.yaml",
    "report.html",
)


def read_screen(path: PathLike) -> Screen:
    """The result in the output folder of a screen."""
    file = Path(path) if Path(path).name == SCREEN_FILE else Path(path) / SCREEN_FILE
    if not file.is_file():
        raise DataError(
            f"{path}: holds no finished screen. Check the path, or run the command again to finish it."
        )
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):  # `read_json` reports these.
        if (version := json.loads(file.read_bytes())["format"]) > FORMAT:
            raise DataError(f"{file}: format {version} is newer than this burstgen reads. Upgrade burstgen.")
    return read_json(file, Screen)


def write_screen(folder: Path, result: Screen, report: str) -> None:
    table = result.table.assign(parameter=lambda rows: rows["parameter"].map(as_text))
    write_text(folder / RANKING_FILE, table.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
    spec = {
        "format": 1,
        "set": {id_: constant.fitted for id_, constant in result.kinetics.constants.items()},
        "blocks": {name: block.model_dump(exclude_defaults=True) for name, block in result.blocks.items()},
    }
    heading = f"From a screen of the model {result.model}. Use it with --spec. {result.answer}"
    write_yaml(
        folder / BEST_FILE, {key: part for key, part in spec.items() if part}, textwrap.fill(heading, 108)
    )
    write_text(folder / REPORT_FILE, report)
    write_text(folder / SCREEN_FILE, result.model_dump_json(indent=1) + "\n")
    with suppress(OSError):
        (folder / STORE_FILE).unlink()
