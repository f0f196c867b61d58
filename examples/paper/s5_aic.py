"""S5 Table: log-likelihood and AIC"""

from burstgen.analysis.reports.page import Page

from .drawing import listed
from .lab import BEST, Finding, Lab

COLUMNS = {
    "parameters": "fitted values",
    "log_likelihood": "log-likelihood",
    "aic": "AIC",
    "aic_error": "its error",
    "delta_aic": "AIC over the lowest",
}


def show(page: Page, lab: Lab) -> list[Finding]:
    table = lab.comparison().table.sort_values("aic")
    exact = lab.comparison("cir_exact").table["delta_aic"]
    page.table(
        table[list(COLUMNS)].rename(columns=COLUMNS).assign(**{"the same with cir_exact": exact}),
        "From the runs of Table 1. The components count as normal residuals with fitted scales: one for all "
        "heights, one for all durations, and one for each other component.",
        decimals=1,
    )
    return [
        Finding(
            "Internalization has the lowest AIC.",
            f"AIC over the lowest: {listed(table['delta_aic'], 1)}",
            table.index[0] == BEST,
        ),
        Finding("The values stand only in the supplement, which we lack.", "See the table", None),
    ]
