"""S6 Fig: SMAD7 knockout"""

from burstgen.analysis import population_statistics
from burstgen.analysis.reports.page import Page

from .drawing import show_bursts, single_cells
from .lab import Finding, Lab


def show(page: Page, lab: Lab) -> list[Finding]:
    page.text(
        "The prediction only: the knockout's measurements are not among the public files. The "
        "internalization block runs at 100 pM, with SMAD7 induction at 30 %."
    )
    populations = {"wild type": lab.observed(), "knockout": lab.observed(experiment="smad7_ko")}
    page.figure(single_cells(populations, {}, columns=2), "Four simulated cells and the mean.")
    show_bursts(page, populations)
    before, after = (population_statistics(cells) for cells in populations.values())
    return [
        Finding(
            f"The knockout raises the {statistic} of the bursts' {feature}.",
            f"From {before.loc[feature, statistic]:.3g} to {after.loc[feature, statistic]:.3g}",
            after.loc[feature, statistic] > before.loc[feature, statistic],
        )
        for statistic, features in (
            ("mean", ("count", "height", "duration")),
            ("std", ("height", "duration")),
        )
        for feature in features
    ]
