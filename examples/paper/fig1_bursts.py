"""Fig. 1: bursts in the measured cells"""

from burstgen.analysis import plot_bursts
from burstgen.analysis.reports.page import Page

from .drawing import burst_features, burst_table, listed, panels, single_cells
from .lab import Finding, Lab
from .material import DOSES


def show(page: Page, lab: Lab) -> list[Finding]:
    page.text(
        "The control is Centered_Controls.mat. The paper's "
        "caption names 5 and 25 pM and its text 2.5 and 100 pM, so all doses are shown."
    )
    populations = {name: lab.measured[name] for name in ("control", *DOSES)}
    page.figure(single_cells({"100 pM": populations["100pM"]}, {}), "B: four cells and the mean.")
    figure, (ax,) = panels(1)
    plot_bursts(populations["100pM"], ax=ax)
    page.figure(figure, "C: detection in a cell with the median number of bursts.")
    page.figure(burst_features(populations, first=5), "D to F: bursts by dose. Bars are medians.")
    table = burst_table(populations)
    page.table(table, "The mean count, and median heights and durations (min).", decimals=2)

    named = table.loc[["control", "5pM", "25pM"]]
    durations = table.drop("1pM").filter(like="duration").mean(axis=1)
    return [
        Finding(
            "The count rises from the control to 5 and 25 pM.",
            listed(named["count"]),
            named["count"].is_monotonic_increasing,
        ),
        Finding(
            "The height of bursts rises likewise.",
            f"First burst {listed(named['height 1'])}; second {listed(named['height 2'])}",
            all(heights.is_monotonic_increasing for _, heights in named.filter(like="height").items()),
        ),
        Finding(
            "Duration does not depend on the dose (our test: within 25 %).",
            f"Mean of the four medians, in min: {listed(durations, 0)}",
            durations.max() < 1.25 * durations.min(),
        ),
    ]
