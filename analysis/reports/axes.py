"""What all plots share. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import xarray as xr

from burstgen.analysis.reports.wording.quantities import suitable_unit
from burstgen.analysis.trajectories import in_unit, times_of, unit_of
from burstgen.base.time_units import conversion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MEASURED = "#444444"


class Clock(NamedTuple):
    """How an axis shows times: multiplied by `factor`, they are in `unit`."""

    factor: float
    unit: str | None

    @classmethod
    def suiting(cls, span: float, unit: str | None, preferred: str | None = None) -> Self:
        """For times in `unit` that cover `span`. It keeps to the `preferred` unit where that suits them."""
        shown = suitable_unit(span * conversion(unit, preferred), preferred or unit)
        return cls(conversion(unit or preferred, shown), shown)

    @property
    def label(self) -> str:
        return plain(f"time ({self.unit})" if self.unit else "time")


def in_suitable_unit(cells: xr.DataArray) -> xr.DataArray:
    unit = suitable_unit(float(np.ptp(times_of(cells))), unit_of(cells))
    return cells if unit == unit_of(cells) else in_unit(cells, unit)


def prepared(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(name: object, longest: int = 60) -> str:
    """A name that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    text = " ".join(str(name).split())
    text = (text if len(text) <= longest else f"{text[: longest - 3]}...").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def column_names(cells: xr.DataArray) -> list[str]:
    """Labels for the cells' lines, which name them in a figure's numbers and stay out of its legend."""
    return [f"_cell {name}" for name in cells["cell"].values]


def with_unit(label: str, coordinate: xr.DataArray) -> str:
    unit = coordinate.attrs.get("units")
    return plain(f"{label} ({unit})" if unit else label)


def legend(ax: "Axes") -> None:
    """Beside the axes, where it covers no data."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2)
