"""A figure as a file: a picture, or the numbers that it draws."""

import io
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import FillBetweenPolyCollection, LineCollection, PathCollection, QuadMesh
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from burstgen.analysis.reports.csv_tables import csv_text

_SETTINGS: Any = {"svg.hashsalt": "burstgen", "svg.fonttype": "none", "pdf.fonttype": 42}
"""Text stays text. 42 is TrueType: journals refuse matplotlib's default, Type 3."""
_WITHOUT_STAMPS = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_DPI = 150

_Series = tuple[str, Any, Any]
"""A name, and the values along the two axes."""


def rendered(figure: Figure, suffix: str, numbers: pd.DataFrame | None = None) -> bytes:
    """The content of a file with this ending. A CSV file holds `numbers`, by default those that are drawn."""
    if suffix == "csv":
        return csv_text(numbers_of(figure) if numbers is None else numbers, digits=7).encode()
    file = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        figure.savefig(file, format=suffix, dpi=_DPI, metadata=_WITHOUT_STAMPS.get(suffix))
    return file.getvalue()


def _words(text: str) -> str:
    return " ".join(text.replace(r"\$", "$").split())


def _name(artist: Artist | BarContainer, otherwise: str) -> str:
    """A label that starts with an underscore stays out of the legend, but names a column here."""
    label = str(artist.get_label() or "")
    unnamed = not label or label.startswith(("_child", "_container", "_nolegend_"))
    return otherwise if unnamed else _words(label.removeprefix("_"))


def _categories(axis: Axis, places: Any) -> Any:
    """Where the ticks are names, the name nearest to each place."""
    ticks = np.asarray(axis.get_majorticklocs())
    if not isinstance(axis.get_major_locator(), FixedLocator) or not len(ticks):
        return places
    names = np.array([_words(label.get_text()) for label in axis.get_majorticklabels()])
    if not any(character.isalpha() for name in names for character in name):
        return places
    return names[abs(np.asarray(places, float)[:, None] - ticks).argmin(axis=1)]


def _series(ax: Axes) -> Iterator[_Series]:
    for line in ax.lines:
        x, y = np.asarray(line.get_xydata()).T
        if line.get_transform() == ax.transData:
            yield _name(line, "line"), x, y
        elif line.get_transform() == ax.get_xaxis_transform():
            yield _name(line, "mark"), x[:1], [np.nan]
        elif line.get_transform() == ax.get_yaxis_transform():
            yield _name(line, "mark"), [np.nan], y[:1]
    for bars in (one for one in ax.containers if isinstance(one, BarContainer)):
        x, y = np.array([bar.get_center() for bar in bars]).reshape(-1, 2).T
        name, values = _name(bars, "bar"), bars.datavalues
        yield (name, values, y) if bars.orientation == "horizontal" else (name, x, values)
    for drawn in ax.collections:
        if isinstance(drawn, FillBetweenPolyCollection) and drawn.get_paths():
            along = "xy".index(drawn.t_direction)  # type: ignore[attr-defined]
            corners = np.vstack([path.vertices for path in drawn.get_paths()])
            edges = pd.Series(corners[:, 1 - along]).groupby(corners[:, along])
            for side, edge in (("low", edges.min()), ("high", edges.max())):
                yield f"{_name(drawn, 'band')}, {side}", *(edge.index, edge.to_numpy())[:: 1 - 2 * along]
        elif isinstance(drawn, LineCollection) and drawn.get_segments():
            yield _name(drawn, "ends of bars"), *np.vstack(drawn.get_segments()).T
        elif isinstance(drawn, PathCollection):
            yield _name(drawn, "points"), *np.asarray(drawn.get_offsets()).T
        elif isinstance(drawn, QuadMesh):
            corners = np.asarray(drawn.get_coordinates())
            for centres, row in zip(
                (corners[1:, 1:] + corners[:-1, :-1]) / 2, np.ma.asarray(drawn.get_array()), strict=True
            ):
                yield f"{_name(drawn, 'value')} at {centres[0, 1]:.4g}", centres[:, 0], row.filled(np.nan)


def _shared_label(ax: Axes, which: str) -> str:
    siblings = getattr(ax, f"get_shared_{which}_axes")().get_siblings(ax)
    labels = (getattr(one, f"get_{which}label")() for one in (ax, *siblings))
    return _words(next(filter(None, labels), ""))


def numbers_of(figure: Figure) -> pd.DataFrame:
    """A column for each series that is drawn. Those that follow one column of the horizontal axis belong to it."""
    columns, drawn = [], [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    for number, ax in enumerate(drawn, 1):
        title = _words(ax.get_title("left") or ax.get_title()) or f"panel {number}" * (len(drawn) > 1)
        start, across, up = f"{title}: " * bool(title), _shared_label(ax, "x"), _shared_label(ax, "y")
        last = None
        for name, x, y in _series(ax):
            if not len(x):
                continue
            x, y = pd.Series(_categories(ax.xaxis, x)), pd.Series(_categories(ax.yaxis, y))
            if last is None or not x.equals(last):
                columns.append(x.rename(start + (across or "x")))
            columns.append(y.rename(start + ", ".join(filter(None, [up, name]))))
            last = x
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()
