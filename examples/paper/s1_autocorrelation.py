"""S1 Fig: autocorrelation of the ratio"""

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis import autocorrelation
from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend
from burstgen.analysis.reports.page import Page

from .drawing import listed, panels, title
from .lab import Finding, Lab
from .material import DOSES


def first_zero(curve: xr.DataArray) -> float:
    """The lag at which a curve that starts above 0 first reaches it; NaN if it never does."""
    below = np.flatnonzero(curve.values <= 0)
    if not len(below):
        return np.nan
    around = curve[[below[0], below[0] - 1]]
    return float(np.interp(0, around, around["lag"]))


def show(page: Page, lab: Lab) -> list[Finding]:
    figure, axes = panels(len(DOSES), columns=3, height=2.5)
    zeros = pd.DataFrame(index=list(DOSES), columns=["measured", "simulated"], dtype=float)
    for ax, dose in zip(axes, DOSES, strict=True):
        ax.axvspan(100, 300, color="0.92")
        ax.axhline(0, color="0.6", linewidth=0.6)
        for name, cells, colour in (
            ("measured", lab.measured[dose], MEASURED),
            ("simulated", lab.observed(experiment=dose), COLOURS[0]),
        ):
            curve = autocorrelation(cells, max_lag=480).mean("cell")
            zeros.loc[dose, name] = first_zero(curve)
            ax.plot(curve["lag"], curve, color=colour, label=name)
        ax.set(xlabel="lag (min)", ylim=(-0.4, 1))
        title(ax, dose)
    legend(axes[0])
    page.figure(
        figure, "The mean over cells, each less its trend. Grey: the time scale of bursts, 100 to 300 min."
    )
    return [
        Finding(
            "Model and data reach 0 at similar lags (our test: within 25 %).",
            f"In min, measured {listed(zeros['measured'], 0)}; simulated {listed(zeros['simulated'], 0)}",
            (zeros["simulated"] / zeros["measured"]).between(0.75, 1.25).all(),
        ),
        Finding(
            "The autocorrelations reach 0 within the time scale of bursts, 100 to 300 min.",
            f"{zeros.min().min():.0f} to {zeros.max().max():.0f} min",
            zeros.stack().between(100, 300).all(),
        ),
    ]
