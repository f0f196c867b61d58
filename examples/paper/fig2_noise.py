"""Fig. 2: how noise passes through the pathway"""

from burstgen.analysis.reports.axes import COLOURS, legend
from burstgen.analysis.reports.page import Page

from .drawing import TIME, panels, title
from .lab import BEST, Finding, Lab

RECORDED = ["k_in_1", "active_complex_surface", "active_complex_endosome", "ratio"]
FACTORS = {"published σ and θ": (1, 1), "σ / 4": (0.25, 1), "θ × 10": (1, 10)}


def show(page: Page, lab: Lab) -> list[Finding]:
    page.text(
        "Panels B and D illustrate the method, and the paper's text gives no values for them. These are the "
        "internalization block's, and two variations on the same Brownian paths."
    )
    figure, axes = panels(len(RECORDED), height=2.4)
    for (label, (on_sigma, on_theta)), colour in zip(FACTORS.items(), COLOURS, strict=False):
        block = lab.simulator.spec.blocks[BEST].model_dump()
        for noise in block["noise"].values():
            noise.update(sigma=noise["sigma"] * on_sigma, theta=noise["theta"] * on_theta)
        run = lab.run(lab.sizes.cells, block=block, record=RECORDED)
        for ax, name in zip(axes, RECORDED, strict=True):
            ax.plot(run["time"], run[name][0], color=colour, linewidth=1, label=label)
    for ax, name in zip(axes, RECORDED, strict=True):
        ax.set_xlabel(TIME)
        title(ax, name)
    legend(axes[-1])
    page.figure(figure, "B and D: the first cell of a population at 100 pM, without measurement noise.")
    return []
