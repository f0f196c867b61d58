"""ImageJ's Results table, whose rows run through the regions, channels, planes, frames and images measured."""

from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import caution
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.headings import is_measurement, signal_and_cell
from burstgen.analysis.data.tables.numbers import is_number
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.base.errors import DataError

_IN_LABEL = {"movie": r"^([^:]+):", "Ch": r"\bc:(\d+)", "Slice": r"\bz:(\d+)", "Frame": r"\bt:(\d+)"}
"""`Label` is image:region:slice, or image:region:c:1/2 z:1/5 t:1/30."""
_REGION = r"^[^:]*:(?![czt]:)([^:]+)"


def measurements(header: np.ndarray) -> list[str]:
    """What each column holds, in lower case, if ImageJ wrote the table and `Mean` is in it; else nothing.

    Users add columns of their own. Beside one `Mean`, those may name the cells, so the table is then read as any other.
    """
    stems = [signal_and_cell(name)[0].casefold() for name in header]
    known = np.mean([is_measurement(stem) or stem in ("", "label") for stem in stems])
    return stems if known >= (0.75 if stems.count("mean") > 1 else 1) and "mean" in stems else []


def _axes(body: pd.DataFrame, stems: list[str], label: pd.Series) -> pd.DataFrame:
    """The movie, channel, plane and frame of each row, as far as they vary."""
    axes = pd.DataFrame(
        {
            name: body[stems.index(name.lower())] if name.lower() in stems else label.str.extract(pattern)[0]
            for name, pattern in _IN_LABEL.items()
        }
    )
    values = axes.nunique()
    parting = (values <= len(body) / 2) | (axes.columns == "Frame")
    parting["Slice"] |= values["Frame"] < 2
    axes = axes.loc[:, (values > 1) & parting].fillna("")
    return axes.rename(columns={"Slice": "Plane" if "Frame" in axes else "Frame"})


def _regions(where: str, axes: pd.DataFrame, label: pd.Series) -> pd.Series:
    names = label.str.extract(_REGION)[0]
    in_step = "Frame" in axes and np.array_equal(pd.factorize(names)[0], pd.factorize(axes["Frame"])[0])
    if names.notna().all() and names.nunique() <= len(names) / 2 and not in_step:
        return names
    if "Frame" not in axes:
        return pd.Series("1", axes.index)
    order = axes.groupby(list(axes))
    if order["Frame"].transform("size").groupby(axes.get("movie", label.str[:0])).nunique().max() > 1:
        raise DataError(
            f"{where}: the slices have different numbers of objects, and nothing says which belong together. "
            "Track them first, for instance with TrackMate."
        )
    caution(f"{where}: nothing names the regions, so the n-th row of each slice was taken as cell n.")
    return (order.cumcount() + 1).astype(str)


def with_axes(sheet: Sheet, options: Options) -> Sheet:
    """With one column for each thing that the rows run through, in place of `Label`, `Ch1`, `Frame1` and so on.

    A table in which each row is simply the next frame stays as it is.
    """
    if options.cell_column or (options.time_column or "frame").casefold() not in ("frame", "slice"):
        return sheet
    data = [any(map(is_number, row)) for row in sheet.entries[1:]]  # not notes or repeated headers
    stems, sheet = measurements(sheet.entries[0]), sheet.take(np.array([True, *data]))
    body = pd.DataFrame(sheet.entries[1:], dtype=object)
    label = body[stems.index("label")] if "label" in stems else pd.Series("", body.index, object)
    axes = _axes(body, stems, label)
    in_rows = stems.count("mean") == 1 and ("label" in stems or ("Frame" in axes and axes.duplicated().any()))
    if in_rows:
        axes["ImageJ region"] = _regions(sheet.path, axes, label)
    parts = axes.drop(columns="Frame", errors="ignore")
    if not (parts.nunique() > 1).any() and not (in_rows and {"frame", "slice"} & set(stems)):
        return sheet
    if "Frame" not in axes:
        axes["Frame"] = parts.groupby(list(parts)).cumcount().astype(str)
    axes = axes.rename(columns={"Frame": options.time_column or "Frame"})
    rest = sheet.take(columns=~np.isin(stems, ("label", "ch", "slice", "frame")))
    entries = np.hstack([rest.entries, np.vstack([axes.columns, axes.to_numpy(object)])])
    numbers = np.r_[rest.columns, sheet.columns[-1] + 1 + np.arange(axes.shape[1])]
    return replace(rest, entries=entries, columns=numbers, above=None)
