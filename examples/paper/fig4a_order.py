"""Fig. 4A: the scheme's strong order"""

import numpy as np

from burstgen.analysis.reports.axes import COLOURS, MEASURED, legend
from burstgen.analysis.reports.page import Page

from .drawing import panels
from .lab import Finding, Lab

LONGEST = 1.25
STEPS = LONGEST / 2 ** np.arange(5)
REFERENCE_HALVINGS = 7


def order(steps: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The log-log slope of the mean of (step, cell) errors, and its jackknife standard error over cells."""
    cells = errors.shape[1]
    means = np.column_stack([errors.mean(axis=1), (errors.sum(axis=1, keepdims=True) - errors) / (cells - 1)])
    slopes = np.polyfit(np.log(steps), np.log(means), 1)[0]
    return float(slopes[0]), float(np.sqrt(cells - 1) * slopes[1:].std())


def show(page: Page, lab: Lab) -> list[Finding]:
    cells = lab.sizes.path_cells
    *runs, reference = (
        lab.ratio(cells, step=LONGEST, halvings=halvings, rtol=1e-9).values
        for halvings in (*range(len(STEPS)), REFERENCE_HALVINGS)
    )
    errors = np.abs(np.array(runs) - reference).max(axis=2)
    means = errors.mean(axis=1)
    page.text(
        f"{cells} cells of the internalization block at 100 pM are run at each step on the same Brownian "
        "paths. The error is the mean over cells of the ratio's largest distance over time from a run at "
        f"step {LONGEST / 2**REFERENCE_HALVINGS:.2g} (the paper: 0.03). The finer steps during the stimulus "
        "shrink in proportion, and Newton's tolerance is 1e-9."
    )
    figure, (ax,) = panels(1, height=3.4)
    sampling = errors.std(axis=1, ddof=1) / np.sqrt(cells)
    ax.errorbar(STEPS, means, sampling, fmt="o-", color=COLOURS[0], label="error, ± standard error")
    for slope, style in ((1, ":"), (1.5, "--")):
        ax.loglog(
            STEPS, means[-1] * (STEPS / STEPS[-1]) ** slope, style, color=MEASURED, label=f"order {slope}"
        )
    ax.set_xticks(STEPS, [f"{step:.3g}" for step in STEPS])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="step (min)", ylabel="strong error of the ratio")
    legend(ax)
    page.figure(figure, f"Errors from the longest step down: {', '.join(f'{e:.2g}' for e in means)}.")

    findings = []
    for statement, part, expected in (
        ("The order is about 1.5 at small steps", slice(2, None), 1.5),
        ("It is only slightly above 1 at large steps", slice(3), 1.1),
    ):
        slope, error = order(STEPS[part], errors[part])
        findings.append(
            Finding(
                f"{statement} (our test: {expected} ± 0.2).",
                f"{slope:.2f} ± {error:.2f}, at steps {STEPS[part][-1]:.3g} to {STEPS[part][0]:.3g}",
                abs(slope - expected) <= 0.2,
            )
        )
    return findings
