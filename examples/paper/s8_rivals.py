"""S7, S8, S10 and S11: rival noise models"""

from typing import Any

import pandas as pd
import xarray as xr

from burstgen.analysis.reports.page import Page

from .drawing import listed, show_bursts, show_scores, single_cells
from .lab import Finding, Lab

RIVALS: dict[str, dict[str, Any]] = {
    "CIR": {},
    "tau": {"block": None, "method": "tau"},
    "hybrid": {"block": None, "method": "hybrid"},
    "hybrid × 10": {"block": None, "method": "hybrid", "molecules_per_unit": 10},
    "vesicle": {"block": "vesicle"},
}
PUBLISHED_SECONDS = {"CIR": 2.2, "tau": 210}


def _timed(lab: Lab, options: dict[str, Any]) -> xr.Dataset:
    """A short run comes first, so that compiling is not counted."""
    lab.run(2, until=10, threads=1, **options)
    return lab.run(lab.sizes.costly_cells, **options)


def show(page: Page, lab: Lab) -> list[Finding]:
    cells, data = lab.sizes.costly_cells, lab.measured["100pM"]
    page.text(
        f"One run of {cells} cells each, at 100 pM; the paper ran 375. Tau-leaping and the hybrid method "
        "have no noise but that of molecule numbers. These depend on molecules_per_unit, which the paper "
        f"does not state. It is {lab.simulator.spec.particles.molecules_per_unit:g} here, and 10 in the row "
        "'hybrid × 10'. At 1, a cell seldom has the two or three free pSMAD2 molecules that a trimer needs, "
        "and the mean ratio is far from that of the differential equations."
    )
    page.text(
        "The paper gives no values for its vesicle model. Ours are not fitted: they keep the mean "
        "internalization rate of each receptor species, with the largest vesicles that can."
    )
    runs = {name: _timed(lab, options) for name, options in RIVALS.items()}
    scores = pd.DataFrame({name: lab.score(run["ratio"]) for name, run in runs.items()}).T
    repeated = lab.mean_score(cells)
    show_scores(
        page,
        pd.concat([scores, lab.table1().loc[["deterministic"], scores.columns]]),
        f"S8 and S11. Few cells score worse than many, and vary more: over {lab.sizes.seeds} seeds of this "
        f"size, CIR's total is {repeated['total']:.2f}, and one run varies by "
        f"{repeated['error'] * lab.sizes.seeds**0.5:.2f}.",
    )
    seconds = pd.Series({name: run.attrs["seconds"] / cells for name, run in runs.items()})
    published = pd.Series(PUBLISHED_SECONDS)
    costs = {
        "ms a cell": 1000 * seconds,
        "times CIR's": seconds / seconds["CIR"],
        "paper: ms a cell": 1000 * published,
        "paper: times CIR's": published / published["CIR"],
        "failed cells": pd.Series({name: int(run["failed"].sum()) for name, run in runs.items()}),
    }
    page.table(
        pd.DataFrame(costs).loc[list(RIVALS)],
        "Process time, summed over threads, in this run. The paper's is for other programs on other "
        "hardware.",
        decimals=1,
    )
    populations = {name: lab.as_measured(run["ratio"]) for name, run in runs.items()}
    page.figure(
        single_cells(populations, dict.fromkeys(populations, data)),
        "S7 and S10: four cells and the mean.",
    )
    counts = show_bursts(page, {"measured": data, **populations})["count"]
    return _findings(scores, counts, seconds / seconds["CIR"])


def _findings(scores: pd.DataFrame, counts: pd.Series, cost: pd.Series) -> list[Finding]:
    bursts = scores.drop(columns=["mean", "std", "total"]).sum(axis=1)
    cir, vesicle = scores.loc["CIR"], scores.loc["vesicle"]
    return [
        Finding(
            "Tau-leaping and the hybrid method match the bursts less well than CIR.",
            f"The burst columns add up to {listed(bursts[['CIR', 'tau', 'hybrid']])}",
            bursts[["tau", "hybrid"]].min() > bursts["CIR"],
        ),
        Finding(
            "Tau-leaping reproduces the data relatively accurately (our test: better than the vesicle "
            "model).",
            f"Total {listed(scores['total'])}",
            scores.loc["tau", "total"] < vesicle["total"],
        ),
        Finding(
            "The hybrid method misses the population's mean, and has too few bursts.",
            f"Column 'mean' {listed(scores['mean'][['CIR', 'hybrid']])}; "
            f"count {listed(counts[['measured', 'hybrid']])}",
            scores.loc["hybrid", "mean"] > cir["mean"] and counts["hybrid"] < counts["measured"],
        ),
        Finding(
            "Tau-leaping costs 95 times as much as CIR, in other programs.", f"{cost['tau']:.0f} times", None
        ),
        Finding(
            "The vesicle model matches the number of bursts (our test: within 15 %).",
            listed(counts[["measured", "vesicle"]]),
            abs(counts["vesicle"] / counts["measured"] - 1) <= 0.15,
        ),
        Finding(
            "The vesicle model fits the population's mean and std less well than CIR.",
            f"Column 'mean' {listed(scores['mean'][['CIR', 'vesicle']])}; "
            f"'std' {listed(scores['std'][['CIR', 'vesicle']])}",
            (vesicle > cir)[["mean", "std"]].all(),
        ),
        Finding("The scores stand only in the supplements, which we lack.", "See the table", None),
    ]
