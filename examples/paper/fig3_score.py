"""Fig. 3: the parts of the score"""

from burstgen.analysis import plot_score, score
from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend
from burstgen.analysis.reports.page import Page

from .drawing import TIME, panels
from .lab import Finding, Lab


def show(page: Page, lab: Lab) -> list[Finding]:
    data, ratio = lab.measured["100pM"], lab.ratio(lab.sizes.cells, block="degradation")
    figure, axes = panels(2)
    for ax, statistic in zip(axes, ("mean", "std"), strict=True):
        measured, simulated = (getattr(cells, statistic)("cell") for cells in (data, lab.as_measured(ratio)))
        ax.plot(data["time"], measured, color=MEASURED, label="measured")
        ax.plot(data["time"], simulated, color=COLOURS[0], label="degradation")
        ax.fill_between(data["time"], measured, simulated, color="0.85")
        ax.set(xlabel=TIME, ylabel=f"{statistic} of the ratio over cells")
        legend(ax)
    page.figure(figure, "B: the grey areas give the score's two population components.")
    figure, (ax,) = panels(1)
    plot_score(score(ratio, data, control=lab.measured["control"]), ax=ax)
    page.figure(figure, "C: all 21 components of that run, weighted and squared.")
    return []
