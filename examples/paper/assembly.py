"""The page: a section for each module, with its findings, and all disagreements at the top."""

import importlib
import sys
import time
import warnings
from collections.abc import Sequence
from importlib.metadata import version

import pandas as pd

from burstgen.analysis.reports.page import Page
from burstgen.base.errors import BurstgenWarning

from .lab import FULL, Finding, Lab

SECTIONS = (
    "fig1_bursts",
    "fig2_noise",
    "fig3_score",
    "fig4a_order",
    "fig4b_doses",
    "table1_blocks",
    "fig5_best_fit",
    "fig6_prediction",
    "fig7_restimulation",
    "s1_autocorrelation",
    "s2_species",
    "s3_ou",
    "s5_aic",
    "s6_knockout",
    "s8_rivals",
    "s12_ligand",
)
LEFT_OUT = {
    "Fig. 1G": "The public files hold no positions of cells.",
    "S9 Fig": "They hold the ratio, but not the nuclear and cytoplasmic signals.",
    "S6 Fig's data": "They hold no SMAD7 knockout.",
    "Figs 1A, 2A, 2C, 3A": "These are diagrams.",
    "Tables 2 to 5": "These define the model and the scheme, and hold no results.",
}


def _verdict(finding: Finding) -> str:
    return "–" if finding.agrees is None else "yes" if finding.agrees else "NO"


def assemble(lab: Lab, sections: Sequence[str] = SECTIONS) -> Page:
    """A module's docstring is its heading, and its `show` fills the section and returns the findings."""
    page = Page("Kolbe et al. 2022, made again with burstgen")
    page.text(
        "The tables and data figures of doi:10.1371/journal.pcbi.1010266, computed by burstgen "
        f"{version('burstgen')} from the authors' public data and parameter values. Each section ends with "
        "the paper's statements beside our results."
    )
    page.text(
        "Each dose pools the files of 2013 and 2014, as in the paper. They are no replicates: from 2.5 pM up both "
        "hold the same cells, and at 1 pM that of 2013 holds the cells of the control. docs/paper.md has the counts."
    )
    if lab.sizes != FULL:
        page.warnings(["This is a trial with very few cells. Do not use its numbers or its verdicts."])
    page.section("Where we disagree")
    disagreements = page.warnings()
    for name in sections:
        module, start = importlib.import_module(f"{__package__}.{name}"), time.monotonic()
        heading = str(module.__doc__)
        print(f"{heading} ...", end=" ", file=sys.stderr, flush=True)
        page.section(heading)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BurstgenWarning)
            findings = module.show(page, lab)
        if findings:
            rows = [(finding.paper, finding.ours, _verdict(finding)) for finding in findings]
            page.table(pd.DataFrame(rows, columns=["the paper", "ours", "agrees"]))
        if notes := dict.fromkeys(str(warning.message) for warning in caught):
            page.code("\n".join(["Warnings from these runs:", *notes]))
        disagreements += [
            f"{heading.partition(':')[0]}. The paper: {finding.paper.rstrip('.')}. Ours: {finding.ours}."
            for finding in findings
            if _verdict(finding) == "NO"
        ]
        print(f"{time.monotonic() - start:.0f} s", file=sys.stderr)
    page.section("Not reproduced")
    page.facts(LEFT_OUT)
    return page
