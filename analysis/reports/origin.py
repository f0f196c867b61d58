"""What a page names as its origin: the data, the study, the model and the version."""

from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

import xarray as xr

from burstgen.analysis.reports.wording.quantities import by_amount
from burstgen.analysis.results.provenance import Provenance
from burstgen.analysis.study.paths import with_paths


def file_names(paths: Iterable[Any]) -> str:
    """Without their folders, which are the user's own. Either kind of slash ends one."""
    return ", ".join(by_amount(PureWindowsPath(str(path)).name for path in dict.fromkeys(paths)))


def files_of(cells: xr.DataArray) -> list[str]:
    return [str(name) for name in dict.fromkeys(cells["file"].values)] if "file" in cells.coords else []


def origin_of(
    study: dict[str, Any], file: str | None, model: str, versions: Mapping[str, str]
) -> dict[str, str]:
    """`study` is the content of one, and `file` where it was read from."""
    paths: list[str] = []

    def note(path: str) -> str:
        paths.append(path)
        return path

    with_paths(study | {"detector": None}, note, is_name=lambda _: True)
    return {
        "Data": file_names(paths),
        "Study": file_names([file]) if file else "in full at the end of this page",
        "Model": model,
        "Made with": f"burstgen {versions.get('source') or versions.get('burstgen', '')}",
    }


def origin_in(provenance: Provenance) -> dict[str, str]:
    return origin_of(provenance.study, None, provenance.model, provenance.versions)
