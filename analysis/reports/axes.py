"""What all plots share. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING

import xarray as xr

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MEASURED = "#444444"


def prepared(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(name: object) -> str:
    """A name that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    text = " ".join(str(name).split())
    text = (text if len(text) <= 60 else f"{text[:57]}...").replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def with_unit(label: str, coordinate: xr.DataArray) -> str:
    unit = coordinate.attrs.get("units")
    return plain(f"{label} ({unit})" if unit else label)


def legend(ax: "Axes") -> None:
    """Beside the axes, where it covers no data."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2)
