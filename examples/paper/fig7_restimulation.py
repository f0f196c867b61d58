"""Fig. 7: a second stimulus"""

import pandas as pd
import xarray as xr
from scipy.stats import pearsonr

from burstgen.analysis import plot_trajectories
from burstgen.analysis.reports.axes import COLOURS, MEASURED
from burstgen.analysis.reports.page import Page

from .drawing import RATIO, listed, panels, title
from .lab import Finding, Lab
from .material import VARIANTS

PEAKS = [55, 480]
PUBLISHED = {"measured": 0.34, "best fit": -0.19, "feedback at 30 %": -0.12, "mix of SMAD4 levels": 0.08}
PUBLISHED_VARIANCE_SHARES = (0.48, 0.62)


def peak_statistics(cells: xr.DataArray) -> dict[str, float]:
    first, second = cells.sel(time=PEAKS).transpose("time", "cell").values
    correlation = pearsonr(first, second)
    low, high = correlation.confidence_interval(0.95)
    return {
        "r": correlation.statistic,
        "95 % from": low,
        "to": high,
        "second / first": second.mean() / first.mean(),
        "std, first": first.std(ddof=1),
        "std, second": second.std(ddof=1),
    }


def _plots(page: Page, data: xr.DataArray, variants: dict[str, xr.DataArray]) -> None:
    figure, axes = panels(2 * len(variants), height=2.5)
    for number, (name, cells) in enumerate(variants.items()):
        course, scatter = axes[2 * number : 2 * number + 2]
        plot_trajectories(cells, data=data, examples=0, label=name, color=COLOURS[number], ax=course)
        course.set_ylabel(RATIO, fontsize="small")
        for population, colour in (
            (data, MEASURED),
            (cells[:: max(len(cells) // len(data), 1)], COLOURS[number]),
        ):
            scatter.scatter(*population.sel(time=PEAKS).values.T, s=6, color=colour, alpha=0.4, linewidths=0)
        scatter.set(xlabel=f"ratio at {PEAKS[0]} min", ylabel=f"ratio at {PEAKS[1]} min")
        title(scatter, name)
    page.figure(
        figure, "Left: the median, with 25–75 % and 5–95 % of cells. Right: single cells. The data are grey."
    )


def show(page: Page, lab: Lab) -> list[Finding]:
    batch = lab.simulator.spec.experiments["2x5pM"].set
    page.text(
        "5 pM at the start, and the ligand raised to 5 pM again at 360 min. The authors refitted three "
        "values for this batch of ligand, and did not publish them. Ours are fitted to the first 360 min: "
        f"{', '.join(f'{name} = {value:g}' for name, value in batch.items())}. Simulated cells carry the "
        "control cells' noise. The mix shares one dish, where the paper merges two."
    )
    data = lab.measured["2x5pM"]
    variants = {label: lab.observed(experiment=name) for name, label in VARIANTS.items()}
    _plots(page, data, variants)
    table = pd.DataFrame(
        {name: peak_statistics(cells) for name, cells in {"measured": data, **variants}.items()}
    ).T
    table.insert(0, "paper's r", pd.Series(PUBLISHED))
    unfitted = {name: lab.simulator.parameters[name] for name in batch} | {"dose": 5}
    table["r without the refit"] = pd.Series(
        {
            label: peak_statistics(
                lab.as_measured(lab.ratio(lab.sizes.many_cells, experiment=name, set=unfitted))
            )["r"]
            for name, label in VARIANTS.items()
        }
    )
    page.table(
        table,
        f"Pearson's r between a cell's ratio at {PEAKS[0]} and at {PEAKS[1]} min, in {len(data)} measured "
        f"and {lab.sizes.many_cells} simulated cells. A correlation agrees if the paper's is within 0.05.",
        decimals=2,
    )

    findings = [
        Finding(
            f"r = {r:+.2f} ({name})", f"{table.loc[name, 'r']:+.2f}", abs(table.loc[name, "r"] - r) <= 0.05
        )
        for name, r in PUBLISHED.items()
    ]
    best, measured = table.loc["best fit"], table.loc["measured"]
    rising = table["r"][sorted(PUBLISHED, key=PUBLISHED.__getitem__)]
    shares = ((best / measured).filter(like="std") ** 2).to_numpy()
    return [
        *findings,
        Finding(
            "The correlation rises from the best fit to weaker feedback, to the mix, to the data.",
            listed(rising),
            rising.is_monotonic_increasing,
        ),
        Finding(
            "Only stable differences between cells make the correlation positive.",
            f"{best['r']:+.2f} without them, {table.loc['mix of SMAD4 levels', 'r']:+.2f} with them",
            best["to"] < 0 < table.loc["mix of SMAD4 levels", "95 % from"],
        ),
        Finding(
            "The second peak is about 80 % of the first (our test: ± 10 points).",
            f"{best['second / first']:.0%} in the best fit, {measured['second / first']:.0%} in the data",
            abs(best["second / first"] - 0.8) <= 0.1,
        ),
        Finding(
            "The best fit has 48 % and 62 % of the two peaks' measured variance (our test: ± 10 points).",
            f"{shares[0]:.0%} and {shares[1]:.0%}",
            abs(shares - PUBLISHED_VARIANCE_SHARES).max() <= 0.1,
        ),
    ]
