"""What a page names as its origin: the data, the study, the model and the version."""

from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import xarray as xr

from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.study.paths import with_paths


def file_names(paths: Iterable[Any]) -> str:
    """Without their folders, which are the user's own. Either kind of slash ends one."""
    return listing([PureWindowsPath(str(path)).name for path in dict.fromkeys(paths)])


def files_of(cells: xr.DataArray) -> list[str]:
    return [str(name) for name in dict.fromkeys(cells["file"].values)] if "file" in cells.coords else []


def origin_of(
    study: dict[str, Any], file: str | None, model: str, versions: Mapping[str, str]
) -> dict[str, str]:
    """`study` is the content of one, and `file` where it was read from."""
    paths: list[str] = []
    only_data = study | {"control": [], "detector": None, "spec": []}
    with_paths(only_data, lambda path: paths.append(path) or path, lambda _: True)  # type: ignore[func-returns-value]
    return {
        "Data": file_names(paths),
        "Study": file_names([file]) if file else "as given at the end of this page",
        "Model": model,
        "Made with": f"burstgen {versions.get('source') or versions.get('burstgen', '')}",
    }
