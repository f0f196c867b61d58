"""One HTML file for a run, a fit or a comparison."""

import math
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from burstgen.analysis.bursts.tables import DetectorLike, as_detector
from burstgen.analysis.reading.arrays import checked_run
from burstgen.analysis.reading.tracks import check_size
from burstgen.analysis.scoring.distance import Weights
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import BurstgenWarning, DataError, OutputError
from burstgen.base.files import PathLike
from burstgen.base.yaml_files import to_record

_MOST_VALUES = 30_000_000


def _target(source: Path | None, out: PathLike | None) -> Path:
    if out is not None:
        if Path(out).suffix.lower() not in (".html", ".htm"):
            raise OutputError(f"{out}: a report's file name must end in .html.")
        return Path(out)
    if source is None:
        raise OutputError("A run in memory has no place for its report. Give out='report.html'.")
    return source / "report.html" if source.is_dir() else source.with_suffix(".html")


def _load_run(path: Path) -> xr.Dataset:
    """The whole run, or an even sample of its cells if it is large."""
    with checked_run(path) as run:
        values = sum(variable.size for variable in run.data_vars.values())
        if (stride := math.ceil(values / _MOST_VALUES)) > 1 and "cell" in run.dims:
            warn(f"The run is large: the report rests on one in {stride} of its {run.sizes['cell']:,} cells.")
            run = run.isel(cell=slice(None, None, stride))
        check_size(path, sum(variable.size for variable in run.data_vars.values()))
        return run.load()


def report(
    result: xr.Dataset | PathLike,
    out: PathLike | None = None,
    *,
    data: xr.DataArray | None = None,
    control: xr.DataArray | None = None,
    observable: str | None = None,
    detector: DetectorLike = None,
    weights: Weights | dict[str, Any] | None = None,
) -> Path:
    """Write a self-contained page, and return its path: by default beside the run, or in the folder.

    `result` is a run, its .nc file, or the output folder of a fit or a comparison. The other arguments set a
    run beside measured cells; a folder holds its own data and settings.
    """
    from burstgen.analysis.calibration.results import Fit
    from burstgen.analysis.calibration.storage import read_result
    from burstgen.analysis.reports.fit_pages import fill_comparison_page, fill_fit_page
    from burstgen.analysis.reports.page import Page
    from burstgen.analysis.reports.run_page import fill_run_page

    if not isinstance(result, xr.Dataset | str) and not hasattr(result, "__fspath__"):
        raise DataError("report needs a run, its .nc file, or the output folder of a fit or a comparison.")
    source = None if isinstance(result, xr.Dataset) else Path(result)
    if source and not source.exists():
        raise DataError(f"{source}: no such file or folder. Check the path.")
    if source and source.suffix == ".json":
        source = source.parent
    target, page = _target(source, out), Page("")
    shown = page.warnings()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BurstgenWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if source and source.is_dir():
            stored = read_result(source)
            if any(given is not None for given in (data, control, observable, detector, weights)):
                warn(f"{source} holds the data and settings of its study; those given were not used.")
            if isinstance(stored, Fit):
                fill_fit_page(page, stored, source)
            else:
                fill_comparison_page(page, stored, source)
        else:
            run = result if isinstance(result, xr.Dataset) else _load_run(Path(result))
            settings = as_detector(detector), to_record(weights or {}, Weights, "weights")
            fill_run_page(page, run, data, control, observable, *settings)
    for role, cells in (("Data", data), ("Controls", control)):
        if cells is not None and cells.attrs.get("gaps"):
            shown.append(f"{role}: {cells.attrs['gaps']}")
    for text, warning in {str(warning.message): warning for warning in caught}.items():
        if issubclass(warning.category, BurstgenWarning):
            shown.append(text)
        warnings.warn(text, warning.category, stacklevel=2)
    page.save(target)
    return target
