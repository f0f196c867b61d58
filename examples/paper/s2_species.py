"""S2 Fig: autocorrelation of the species"""

import pandas as pd

from burstgen.analysis import autocorrelation
from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend
from burstgen.analysis.reports.page import Page

from .drawing import panels
from .lab import Finding, Lab

LAG = 120
CLAIMS = {
    "Noise speeds the decay for unphosphorylated SMAD2.": (["SMAD2_nucleus", "SMAD2_cytoplasm"], -1),
    "Noise slows it for nuclear pSMAD2 and the heterotrimer.": (
        ["pSMAD2_nucleus", "heterotrimer_nucleus"],
        1,
    ),
}


def show(page: Page, lab: Lab) -> list[Finding]:
    names = [*lab.simulator.species, "ratio"]
    runs = {
        "with noise": lab.run(lab.sizes.cells, record=names),
        "without": lab.run(1, block=None, record=names),
    }
    figure, axes = panels(len(names), columns=4, height=1.55)
    at_lag = pd.DataFrame(index=names, columns=list(runs), dtype=float)
    for ax, name in zip(axes, names, strict=True):
        ax.axhline(0, color="0.6", linewidth=0.6)
        for (label, run), colour in zip(runs.items(), (COLOURS[0], MEASURED), strict=True):
            curve = autocorrelation(run[name], subtract="mean", max_lag=480).mean("cell")
            at_lag.loc[name, label] = float(curve.sel(lag=LAG))
            ax.plot(curve["lag"], curve, color=colour, label=label)
        ax.set_ylim(-0.3, 1)
        ax.set_title(name, loc="left", fontsize="small")
    legend(axes[-1])
    figure.supxlabel("lag (min)", fontsize="medium")
    page.figure(figure, "The internalization block at 100 pM: the mean over cells, each less its own mean.")
    findings = []
    for claim, (species, sign) in CLAIMS.items():
        part = at_lag.loc[species]
        changes = "; ".join(f"{name} from {b:.2f} to {a:.2f}" for name, a, b in part.itertuples())
        agrees = (sign * (part["with noise"] - part["without"]) > 0).all()
        findings.append(Finding(claim, f"At {LAG} min: {changes}", agrees))
    return findings
