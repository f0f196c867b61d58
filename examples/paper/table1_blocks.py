"""Table 1: the five noise blocks"""

import math

import pandas as pd

from burstgen.analysis.reports.page import Page

from .drawing import listed, show_scores
from .lab import BEST, BLOCKS, Finding, Lab

PUBLISHED = {
    "deterministic": (0.12, 0.20, 0.50, 0.57, 0.10, 0.03, 0.33, 0.44, 0.87, 2.75, 5.73, 11.64),
    "internalization": (0.01, 0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 0.01, 0.02, 1.19, 0.14, 1.39),
    "degradation": (0.09, 0.05, 0.14, 0.30, 0.00, 0.03, 0.09, 0.30, 0.38, 0.41, 0.43, 2.21),
    "endosomal": (0.10, 0.09, 0.17, 0.28, 0.03, 0.02, 0.04, 0.16, 0.17, 4.62, 3.76, 9.44),
    "receptor_ligand": (0.09, 0.10, 0.23, 0.33, 0.04, 0.02, 0.06, 0.22, 0.26, 3.66, 3.79, 8.80),
    "synthesis": (0.12, 0.19, 0.47, 0.54, 0.12, 0.03, 0.26, 0.40, 0.76, 1.33, 5.67, 9.90),
}


def show(page: Page, lab: Lab) -> list[Finding]:
    ours, exact, seeds = lab.table1(), lab.table1("cir_exact"), lab.sizes.table_seeds
    page.text(
        f"The authors' values, not refitted: {lab.sizes.cells} cells at 100 pM against the "
        f"{len(lab.measured['100pM'])} measured tracks. Our rows are means over {seeds} seeds, and 'error' is "
        "the total's standard error. The paper gives no errors, so a total counts as agreeing if it is "
        "within two standard deviations of one of our runs."
    )
    rows = {}
    for name, published in PUBLISHED.items():
        rows[f"{name}: paper"] = pd.Series(published, index=ours.columns.drop("error"))
        rows[f"{name}: ours"] = ours.loc[name]
    show_scores(page, rows, "Squared components of the score. Lower is better.")
    page.text(
        "Where Feller's condition fails, the published scheme clips the parameter at 0 again and again, "
        "which raises its mean. Process cir_exact draws the true CIR transition instead."
    )
    show_scores(
        page, exact.loc[list(BLOCKS)], f"The same values with cir_exact, over {lab.sizes.seeds} seeds."
    )

    gap = (ours.loc["deterministic"].drop("error") - PUBLISHED["deterministic"]).abs().max()
    findings = [
        Finding(
            f"deterministic scores {PUBLISHED['deterministic'][-1]}",
            f"{ours.loc['deterministic', 'total']:.2f}; the twelve figures differ by at most {gap:.3f}",
            gap <= 0.005,
        )
    ]
    for name in BLOCKS:
        total, error, published = ours.loc[name, "total"], ours.loc[name, "error"], PUBLISHED[name][-1]
        spread = error * math.sqrt(seeds)
        findings.append(
            Finding(
                f"{name} scores {published:.2f}",
                f"{total:.2f} ± {error:.2f}; one run varies by {spread:.2f}",
                abs(total - published) <= 2 * spread + 0.005,
            )
        )
    ranking, exact_ranking = (table.loc[list(BLOCKS), "total"].sort_values() for table in (ours, exact))
    return [
        *findings,
        Finding("Internalization fits best.", listed(ranking), ranking.index[0] == BEST),
        Finding(
            "Degradation noise also fits well (our test: below twice the best total, without bias).",
            f"{ranking['degradation']:.2f} as published, but {exact_ranking['degradation']:.2f} with "
            "cir_exact",
            exact_ranking["degradation"] < 2 * exact_ranking[BEST],
        ),
    ]
