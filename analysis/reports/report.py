"""One HTML file for measured cells, a run, an average, a fit or a comparison."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from burstgen.analysis.data.advice import listed
from burstgen.analysis.data.cells import read_pooled
from burstgen.analysis.data.formats.saved_runs import checked_run, is_saved_run
from burstgen.analysis.data.limits import check_size
from burstgen.analysis.data.options import Options
from burstgen.analysis.features.bursts.tables import DetectorLike, as_detector
from burstgen.analysis.features.distance.components import Weights
from burstgen.analysis.results.average import Average
from burstgen.analysis.trajectories import mended, warn
from burstgen.base.errors import BurstgenWarning, DataError, OutputError
from burstgen.base.files import PathLike, protect_inputs
from burstgen.base.yaml_files import to_record

_MOST_VALUES = 30_000_000


def is_data_file(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() not in (".nc", ".json") and not is_saved_run(path)


def target_of(source: Path | None, out: PathLike | None) -> Path:
    if source and source.suffix == ".json":
        source = source.parent
    if out is not None:
        if Path(out).suffix.lower() not in (".html", ".htm"):
            raise OutputError(f"{out}: a report's file name must end in .html.")
        return Path(out)
    if source is None:
        raise OutputError("A result in memory has no place for its report. Give out='report.html'.")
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
    result: xr.Dataset | xr.DataArray | Average | PathLike,
    out: PathLike | None = None,
    *,
    data: xr.DataArray | None = None,
    control: xr.DataArray | None = None,
    observable: str | None = None,
    detector: DetectorLike = None,
    weights: Weights | dict[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
) -> Path:
    """Write a self-contained page, and return its path: by default beside the run, or in the folder.

    `result` is measured cells or a file of them, a run or its .nc file, what `fit_average` returns, or the output
    folder of a fit or a comparison. `by` names the labels whose conditions measured cells are shown by. The other
    arguments set a run beside measured cells; an average and a folder hold their own data and settings.
    """
    from burstgen.analysis.reports.average_page import fill_average_page
    from burstgen.analysis.reports.data_page import fill_data_page
    from burstgen.analysis.reports.fit_pages import fill_comparison_page, fill_fit_page
    from burstgen.analysis.reports.page import Page
    from burstgen.analysis.reports.run_page import fill_run_page
    from burstgen.analysis.results.fit import Fit
    from burstgen.analysis.results.fit_files import read_result
    from burstgen.analysis.results.screen_files import REPORT_FILE, SCREEN_FILE

    if not isinstance(result, xr.Dataset | xr.DataArray | Average | str) and not hasattr(
        result, "__fspath__"
    ):
        raise DataError(
            "report needs measured cells, a run, its .nc file, or the output folder of a fit or a comparison."
        )
    source = None if isinstance(result, xr.Dataset | xr.DataArray | Average) else Path(result)
    if source and not source.exists():
        raise DataError(f"{source}: no such file or folder. Check the path.")
    if source and source.suffix == ".json":
        source = source.parent
    target, page = target_of(source, out), Page("")
    read = (
        [path for path in source.iterdir() if path.suffix != ".html"]
        if source and source.is_dir()
        else [source]
    )
    protect_inputs([path for path in (*read, detector) if isinstance(path, str | os.PathLike)], target)
    alone = isinstance(result, xr.DataArray) or bool(source and is_data_file(source))
    if by and not alone:
        raise DataError(
            "Only measured cells alone are shown by condition. Beside a run, select one with `where`."
        )
    if alone and any(given is not None for given in (data, control, observable, weights)):
        raise DataError(
            "Data, controls, an observable and weights belong to a run's report. Name the run's .nc file."
        )
    if source and (source / SCREEN_FILE).is_file():
        raise DataError(f"{source}: a screen writes its own report. Open {source / REPORT_FILE}.")
    unused = any(given is not None for given in (data, control, observable, detector, weights))
    shown = page.warnings()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BurstgenWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if alone:
            if source:
                result = read_pooled([source], Options(), apart=listed(by)).cells
            data = mended(result)
            fill_data_page(page, data, listed(by), as_detector(detector, data))
        elif isinstance(result, Average):
            if unused:
                warn("An average holds the data and settings of its study; those given were not used.")
            fill_average_page(page, result, target.parent)
        elif source and source.is_dir():
            stored = read_result(source)
            if unused:
                warn(f"{source} holds the data and settings of its study; those given were not used.")
            if isinstance(stored, Fit):
                fill_fit_page(page, stored, source)
            else:
                fill_comparison_page(page, stored, source)
        else:
            run = result if isinstance(result, xr.Dataset) else _load_run(Path(str(source)))
            page.origin = {"Run": source.name if source else ""}
            fill_run_page(
                page, run, data, control, observable, detector, to_record(weights or {}, Weights, "weights")
            )
    for role, cells in (("Data", data), ("Controls", control)):
        if cells is not None and not (alone and source):  # warnings from before this call
            notes = cells.attrs.get("notes") or cells.attrs.get("gaps", "")
            shown += [f"{role}: {note}" for note in notes.splitlines()]
    for text, warning in {str(warning.message): warning for warning in caught}.items():
        if issubclass(warning.category, BurstgenWarning):
            shown.append(text)
        warnings.warn(text, warning.category, stacklevel=2)
    page.save(target)
    return target
