"""The files in the folder of a fit or a comparison.

fit.json or comparison.json       the result (results.py)
best.yaml                         the fitted blocks, as a spec file
samples/EXPERIMENT/data.nc        the measured cells, as they were compared
samples/EXPERIMENT/block-NAME.nc  the block's cells on the first fresh seed, with the control noise added
checkpoint.json                   see checkpoint.py
"""

import hashlib
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import xarray as xr
from pydantic import ValidationError

from burstgen.analysis.calibration.results import FORMAT, Comparison, Fit
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike, write_text
from burstgen.base.spec import Record
from burstgen.base.yaml_files import write_yaml
from burstgen.runtime.output.results import RUN_FORMAT, read_run, save_run

R = TypeVar("R", bound=Record)

FIT_FILE, COMPARISON_FILE, BEST_FILE = "fit.json", "comparison.json", "best.yaml"


def read_result(path: PathLike) -> Fit | Comparison:
    """The fit or the comparison in an output folder."""
    path = Path(path)
    folder = path.parent if path.name in (FIT_FILE, COMPARISON_FILE) else path
    if (folder / COMPARISON_FILE).is_file():
        return read_json(folder / COMPARISON_FILE, Comparison)
    if (folder / FIT_FILE).is_file():
        return read_json(folder / FIT_FILE, Fit)
    raise DataError(
        f"{path}: holds no finished fit or comparison. "
        "Check the path, or run an interrupted command again to finish it."
    )


def finished_fits(folder: Path) -> tuple[Fit, ...]:
    if not any((folder / name).exists() for name in (FIT_FILE, COMPARISON_FILE)):
        return ()
    return _fits(read_result(folder))


def _fits(result: Fit | Comparison) -> tuple[Fit, ...]:
    return (result,) if isinstance(result, Fit) else result.fits


def read_json(path: Path, kind: type[R]) -> R:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise DataError(
                f"{path}: format {content['format']} is newer than this burstgen reads. Upgrade burstgen."
            )
        return kind.model_validate(content)
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    except (ValueError, ValidationError, KeyError, TypeError, RecursionError) as error:
        raise DataError(f"{path}: damaged, or not written by burstgen. Run again in a new folder.") from error


def write_result(folder: Path, result: Fit | Comparison) -> None:
    """The JSON file comes last, and marks the folder as finished."""
    if fits := _fits(result):
        write_best(folder / BEST_FILE, fits)
    name = FIT_FILE if isinstance(result, Fit) else COMPARISON_FILE
    write_text(folder / name, result.model_dump_json(indent=1) + "\n")


def write_best(path: Path, fits: Sequence[Fit]) -> None:
    """Defaults are written out too, so that nothing shows through from the block that it is laid over."""
    lines = [f"Fitted by burstgen to the model {fits[0].provenance.model}. Use it with --spec."]
    blocks = {}
    for fit in fits:
        lines.append(
            f"{fit.name}: {fit.total:.3f} +/- {fit.error:.3f} over {len(fit.seeds)} fresh seeds, "
            f"after {fit.evaluations} evaluations."
        )
        content = fit.block.model_dump(exclude_none=True)
        blocks[fit.name] = {key: value for key, value in content.items() if value not in ("", {})}
    write_yaml(path, {"format": 1, "blocks": blocks}, "\n".join(lines))


def write_sample(folder: Path, block: str | None, experiment: str, cells: xr.DataArray) -> None:
    """Store a block's cells or, without a block, the measured ones. Single precision serves for plots."""
    dataset = cells.astype("float32").to_dataset(name="values").assign_attrs(burstgen_format=RUN_FORMAT)
    dataset["values"].attrs = {}
    save_run(dataset, _sample_path(folder, block, experiment))


def read_sample(folder: PathLike, block: str, experiment: str) -> tuple[xr.DataArray, xr.DataArray]:
    """(simulated, measured) cells, each (cell, time). The simulated ones carry the control noise already."""
    return _read_cells(Path(folder), block, experiment), _read_cells(Path(folder), None, experiment)


def _read_cells(folder: Path, block: str | None, experiment: str) -> xr.DataArray:
    path = _sample_path(folder, block, experiment)
    try:
        return read_run(path)["values"].astype(float)
    except (DataError, KeyError) as error:
        raise DataError(f"{path}: missing or damaged. Run again in a new folder.") from error


def _sample_path(folder: Path, block: str | None, experiment: str) -> Path:
    name = "data" if block is None else f"block-{_file_name(block)}"
    return folder / "samples" / _file_name(experiment) / f"{name}.nc"


def _file_name(name: str) -> str:
    """Safe on any file system, and different for different names even where letter case is ignored."""
    plain = re.sub(r"[^a-z0-9_]", "_", name.lower())[:40]
    return plain if plain == name and name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
