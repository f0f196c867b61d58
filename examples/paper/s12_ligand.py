"""S12 Fig: the ligand and the population's size"""

import numpy as np
import pandas as pd

from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend
from burstgen.analysis.reports.page import Page

from .drawing import TIME, listed, panels
from .lab import Finding, Lab

SIZES = (1, 4, 16, 64, 256)
REFERENCE = 750


def show(page: Page, lab: Lab) -> list[Finding]:
    def ligand(cells: int, seed: int) -> np.ndarray:
        return lab.run(cells, seed=seed, record="TGFb")["TGFb"].values[0]

    # The reference has a seed of its own, or the smaller dishes would hold some of its cells.
    reference = lab.run(REFERENCE, seed=lab.sizes.seeds, record="TGFb")["TGFb"][0]
    dishes = {cells: np.array([ligand(cells, seed) for seed in range(lab.sizes.seeds)]) for cells in SIZES}
    figure, (level, difference) = panels(2)
    for (cells, courses), colour in zip(dishes.items(), COLOURS, strict=False):
        level.plot(reference["time"], courses[0], color=colour, label=f"n = {cells}")
        difference.plot(reference["time"], courses[0] - reference, color=colour)
    level.plot(reference["time"], reference, "--", color=MEASURED, label=f"n = {REFERENCE}")
    level.set(xlabel=TIME, ylabel="free TGF-β (pM)")
    difference.set(xlabel=TIME, ylabel=f"difference from n = {REFERENCE} (pM)")
    legend(level)
    page.figure(figure, "One dish of each size, with the internalization block at 100 pM.")

    spread = pd.Series({f"n = {cells}": courses[:, -1].std(ddof=1) for cells, courses in dishes.items()})
    exponent = np.polyfit(np.log(SIZES), np.log(spread), 1)[0]
    return [
        Finding(
            "The ligand's fluctuations average out in large populations.",
            f"Std over {lab.sizes.seeds} dishes at 24 h, in pM: {listed(spread)}. It goes as n to the power "
            f"{exponent:.2f}; averaging independent cells gives −0.5",
            spread.iloc[-1] < spread.iloc[0] / 4,
        )
    ]
