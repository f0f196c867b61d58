"""Fig. 5: the blocks beside the data"""

import pandas as pd

from burstgen.analysis.reports.page import Page

from .drawing import listed, show_bursts, single_cells
from .lab import BEST, BLOCKS, Finding, Lab

QUIET = ["endosomal", "receptor_ligand", "synthesis"]


def show(page: Page, lab: Lab) -> list[Finding]:
    data = lab.measured["100pM"]
    populations = {"measured": data, **{block: lab.observed(block) for block in BLOCKS}}
    populations["deterministic"] = lab.observed(None)
    shown = {name: populations[name] for name in ("measured", BEST, "synthesis")}
    page.figure(
        single_cells(shown, {BEST: data, "synthesis": data}),
        "A: four cells and the mean at 100 pM. Simulated cells carry the control cells' noise.",
    )
    counts = show_bursts(page, populations)["count"]
    spread = pd.Series({name: float(cells.std("cell").mean()) for name, cells in populations.items()})
    gaps = (counts - counts["measured"]).abs()
    return [
        Finding(
            f"{', '.join(QUIET)} hardly vary the ratio (our test: below half the data's std).",
            f"Mean std over cells: {listed(spread)}",
            spread[QUIET].max() < spread["measured"] / 2,
        ),
        Finding(
            "Internalization and degradation come closer to the measured count than the other blocks.",
            f"Mean count: {listed(counts)}",
            gaps[[BEST, "degradation"]].max() < gaps[QUIET].min(),
        ),
    ]
