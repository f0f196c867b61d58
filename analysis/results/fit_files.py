"""The files in the folder of a fit or a comparison.

fit.json or comparison.json       the result (fit.py)
best.yaml                         the fitted blocks, as a spec file
samples/EXPERIMENT/data.nc        the measured cells, as they were compared
samples/EXPERIMENT/block-NAME.nc  the block's cells on the first fresh seed, as the score saw them
checkpoint.json                   see jobs/store.py

With several observables, each has its samples in samples/EXPERIMENT/OBSERVABLE/.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import xarray as xr

from burstgen.analysis.jobs.records import read_json
from burstgen.analysis.jobs.store import CHECKPOINT_FILE
from burstgen.analysis.reports.wording.fit import spec_heading
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.study.paths import located, portable
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike, is_device, write_text
from burstgen.base.yaml_files import write_yaml
from burstgen.runtime.output.results import RUN_FORMAT, read_run, save_run

Result = TypeVar("Result", bound=Fit | Comparison)

FIT_FILE, COMPARISON_FILE, BEST_FILE = "fit.json", "comparison.json", "best.yaml"


def read_result(path: PathLike) -> Fit | Comparison:
    """The fit or the comparison in an output folder."""
    path = Path(path)
    folder = path.parent if path.name in (FIT_FILE, COMPARISON_FILE) else path
    if (folder / COMPARISON_FILE).is_file():
        return _with_study(read_json(folder / COMPARISON_FILE, Comparison), located, folder)
    if (folder / FIT_FILE).is_file():
        return _with_study(read_json(folder / FIT_FILE, Fit), located, folder)
    if (folder / "screen.json").is_file():
        raise DataError(f"{path}: holds a screen. Open its report.html, or use read_screen.")
    raise DataError(
        f"{path}: holds no finished fit or comparison. "
        "Check the path, or run an interrupted command again to finish it."
    )


def _with_study(
    result: Result, change: Callable[[dict[str, Any], Path], dict[str, Any]], folder: Path
) -> Result:
    """With the paths of its study changed."""
    try:
        study = change(result.provenance.study, folder)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise DataError(f"{folder}: the stored study is damaged. Run again in a new folder.") from error
    update: dict[str, Any] = {"provenance": result.provenance.model_copy(update={"study": study})}
    if isinstance(result, Comparison):
        update["fits"] = tuple(_with_study(fit, change, folder) for fit in result.fits)
    return cast(Result, result.model_copy(update=update))


def outputs_in(folder: Path) -> list[Path]:
    """The files there that a fit or a comparison may replace."""
    found = [folder / name for name in (FIT_FILE, COMPARISON_FILE, BEST_FILE, CHECKPOINT_FILE)]
    return [*found, *sorted(folder.glob("samples/**/*.nc"))]


def is_finished(folder: Path) -> bool:
    return any((folder / name).exists() for name in (FIT_FILE, COMPARISON_FILE))


def fits_of(result: Fit | Comparison) -> tuple[Fit, ...]:
    return (result,) if isinstance(result, Fit) else result.fits


def write_result(folder: Path, result: Fit | Comparison) -> None:
    """The JSON file comes last, and marks the folder as finished."""
    if fits := fits_of(result):
        write_best(folder / BEST_FILE, fits)
    name = FIT_FILE if isinstance(result, Fit) else COMPARISON_FILE
    write_text(folder / name, _with_study(result, portable, folder).model_dump_json(indent=1) + "\n")


def write_best(path: Path, fits: Sequence[Fit]) -> None:
    """Defaults are written out too, so that nothing shows through from the block that it is laid over."""
    blocks = {
        fit.name: {
            key: value
            for key, value in fit.block.model_dump(exclude_none=True).items()
            if value not in ("", {})
        }
        for fit in fits
    }
    write_yaml(path, {"format": 1, "blocks": blocks}, spec_heading(fits))


def write_sample(
    folder: Path, block: str | None, experiment: str, cells: xr.DataArray, observable: str | None = None
) -> None:
    """Store a block's cells or, without a block, the measured ones. Single precision serves for plots."""
    dataset = cells.astype("float32").to_dataset(name="values").assign_attrs(burstgen_format=RUN_FORMAT)
    dataset["values"].attrs = {}
    save_run(dataset, _sample_path(folder, block, experiment, observable))


def read_sample(
    folder: PathLike, block: str, experiment: str, observable: str | None = None
) -> tuple[xr.DataArray, xr.DataArray]:
    """(simulated, measured) cells, each (cell, time). The simulated ones are as the score saw them.

    `observable` chooses one, where the study has several.
    """
    simulated, measured = (_read_cells(Path(folder), one, experiment, observable) for one in (block, None))
    return simulated, measured


def _read_cells(folder: Path, block: str | None, experiment: str, observable: str | None) -> xr.DataArray:
    path = _sample_path(folder, block, experiment, observable)
    if not path.exists() and any(_sample_path(folder, None, experiment, None).parent.glob("*/data.nc")):
        raise DataError(f"{folder}: the study has several observables. Name one of them with observable=.")
    if not path.exists() and is_device(experiment) and experiment.isalnum():
        path = path.parent.with_name(experiment) / path.name  # as format 1 named it
    try:
        # Their gaps were told on reading.
        return read_run(path)["values"].astype(float).assign_attrs(max_gap=0)
    except (DataError, KeyError) as error:
        raise DataError(f"{path}: missing or damaged. Run again in a new folder.") from error


def _sample_path(folder: Path, block: str | None, experiment: str, observable: str | None) -> Path:
    name = "data" if block is None else f"block-{file_name(block, devices=False)}"
    return (
        folder
        / "samples"
        / file_name(experiment)
        / (file_name(observable) if observable else "")
        / f"{name}.nc"
    )


def file_name(name: str, *, devices: bool = True) -> str:
    """Safe on any file system, and different for different names even where letter case is ignored.

    Windows keeps some names for `devices`, which do no harm after a prefix.
    """
    plain = re.sub(r"[^a-z0-9_]", "_", name.lower())[:40]
    safe = plain == name and name and not (devices and is_device(name))
    return plain if safe else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
