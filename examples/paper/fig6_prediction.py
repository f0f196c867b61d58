"""Fig. 6: doses that were not fitted"""

import pandas as pd

from burstgen.analysis.reports.page import Page

from .drawing import listed, show_bursts, show_scores, single_cells
from .lab import Finding, Lab
from .material import DOSES

SHOWN = ("5pM", "25pM")


def show(page: Page, lab: Lab) -> list[Finding]:
    populations = {}
    for dose in SHOWN:
        populations[f"{dose}, measured"] = lab.measured[dose]
        populations[f"{dose}, predicted"] = lab.observed(experiment=dose)
    data = {f"{dose}, predicted": lab.measured[dose] for dose in SHOWN}
    page.figure(single_cells(populations, data, columns=2), "A: the internalization block, fitted at 100 pM.")
    counts = show_bursts(page, populations)["count"]

    scores = pd.DataFrame({dose: lab.mean_score(lab.sizes.cells, dose) for dose in DOSES[:-1]}).T
    scores["no noise"] = [
        lab.score(lab.ratio(lab.sizes.cells, block=None, experiment=dose), dose)["total"]
        for dose in scores.index
    ]
    show_scores(
        page,
        scores,
        f"Means over {lab.sizes.seeds} seeds. The last column is the deterministic model's total.",
    )
    shown = scores.loc[list(SHOWN)]
    return [
        Finding(
            "The predictions are realistic; no score is given (our test: better than without noise).",
            f"Totals {listed(shown['total'])}; without noise {listed(shown['no noise'])}",
            (shown["total"] < shown["no noise"]).all(),
        ),
        Finding(
            "The model has fewer bursts at the lower dose, like the data.",
            f"Mean count: {listed(counts)}",
            counts["5pM, predicted"] < counts["25pM, predicted"],
        ),
    ]
