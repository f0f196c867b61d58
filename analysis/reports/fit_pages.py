"""The reports of a fit and of a comparison of blocks."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.inference.blocks.migration import with_verdicts
from burstgen.analysis.reports.figures import panels
from burstgen.analysis.reports.fit_tables import (
    estimates_table,
    experiments_table,
    features_table,
    label,
    rivals_table,
    sources_table,
)
from burstgen.analysis.reports.origin import origin_in
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.score_plots import plot_convergence, plot_ranking, plot_squares
from burstgen.analysis.reports.sections import add_bursts, add_overlay, add_repeat, on_common_times, spaced
from burstgen.analysis.reports.wording.fit import reading_lines, warnings_of
from burstgen.analysis.reports.wording.quantities import CV, by_amount
from burstgen.analysis.results.assessment import Assessment, Scores
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.results.fit_files import read_sample
from burstgen.analysis.results.provenance import Provenance
from burstgen.analysis.trajectories import warn
from burstgen.base.yaml_files import to_record

_SAMPLE = "The simulation is that of the first fresh seed, seen as the measured cells were."
_YARDSTICK = (
    "Scores with their standard errors. The yardstick is what two samples of the measured cells score against "
    "each other: on average, and at most in 99 of 100 cases."
)
_COMPONENTS = "The weighted components, squared and averaged over the seeds."


def _mean_squares(scores: Scores) -> pd.Series:
    return (pd.DataFrame(scores.components) ** 2).mean()


def _by_dose(scores: Sequence[Scores]) -> list[Scores]:
    order = by_amount(one.experiment for one in scores)
    return sorted(scores, key=lambda one: order.index(one.experiment))


def _add_scores(page: Page, assessed: Assessment) -> None:
    page.table(experiments_table(assessed).rename_axis("experiment"), _YARDSTICK)
    if assessed.verdict:
        caption = (
            "Each feature's part of the score in the fitted experiments, beside what chance alone gives."
        )
        page.table(features_table(assessed.verdict), caption, decimals=3)
    rows = {label(scores): {**scores.columns, "error": scores.error} for scores in assessed.scores}
    caption = (
        f"Squared components, as means over {len(assessed.seeds)} seeds; error is the total's standard error."
    )
    page.table(spaced(pd.DataFrame(rows).T.rename_axis("experiment")), caption, decimals=2)


def _add_sources(page: Page, assessed: Assessment, provenance: Provenance) -> None:
    if assessed.sources:
        caption = (
            f"{CV} It holds once the noise has run for a few τ. "
            "τ is how long a cell takes to forget a fluctuation."
        )
        page.table(sources_table(assessed, provenance).rename(columns={"tau": "τ"}), caption)
    if lines := reading_lines(assessed, provenance):
        page.text(" ".join(lines))


def _add_search(page: Page, fit: Fit) -> None:
    doubt = "A single start does not show whether the data determine them."
    if len(fit.start_totals) > 1:
        doubt = "A value is determined if the starts that score alike agree on it."
    page.table(estimates_table(fit).rename_axis("name"), f"Fitted values and their bounds. {doubt}")
    figure, (ax,) = panels()
    plot_convergence(fit, ax=ax)
    page.figure(figure, "The search keeps its luckiest draws, so its own scores flatter the fit.")


def _sample(folder: Path, block: str, scores: Scores, provenance: Provenance) -> list[xr.DataArray]:
    samples = read_sample(folder, block, scores.experiment, scores.observable)
    return [cells.rename(scores.observable or provenance.observable) for cells in samples]


def _detector(provenance: Provenance, scores: Scores) -> Detector:
    if scores.observable:
        return provenance.detectors[scores.observable]
    return provenance.detector or to_record(
        provenance.study.get("detector") or {}, Detector, "the study's detector"
    )


def fill_fit_page(page: Page, fit: Fit, folder: Path) -> None:
    page.title = f"Fit of {fit.name} in {fit.provenance.model}"
    page.origin = {"Result": folder.resolve().name} | origin_in(fit.provenance)
    fit = with_verdicts(fit, folder)
    page.verdict(fit.conclusion)
    for message in warnings_of(fit):
        warn(message)
    page.facts(
        {
            "score": f"{fit.total:.2f} ± {fit.error:.2f} (standard error over {len(fit.seeds)} fresh seeds)",
            "observable": fit.provenance.observable,
            "evaluations": f"{fit.evaluations:,}, of which {fit.penalized:,} failed",
        }
    )
    page.section("Fitted values")
    _add_sources(page, fit, fit.provenance)
    _add_search(page, fit)
    page.section("Score")
    if fit.rivals:
        page.table(
            rivals_table([fit], fit.rivals).rename_axis("block"),
            "The fit beside its rivals, on the same seeds.",
        )
    _add_scores(page, fit)
    figure, (ax,) = panels()
    plot_squares({label(scores): _mean_squares(scores) for scores in fit.scores}, ax)
    page.figure(figure, _COMPONENTS)
    for scores in _by_dose(fit.scores):
        page.section(label(scores))
        simulated, measured = _sample(folder, fit.name, scores, fit.provenance)
        add_overlay(page, simulated, measured, _SAMPLE)
        add_bursts(page, on_common_times(simulated, measured), _detector(fit.provenance, scores))
    add_repeat(page, fit.provenance, f"fit study.yaml --block {shlex.quote(fit.name)} -o FOLDER", folder)


def _add_ranking(page: Page, comparison: Comparison) -> None:
    page.section("Ranking")
    figure, (ax,) = panels(height=1 + 0.45 * len(comparison.ranking))
    plot_ranking(comparison, ax=ax)
    page.figure(figure, "Mean scores with their standard errors. Each dot is a seed.")
    page.table(
        rivals_table(comparison.ranking, comparison.rivals, comparison.fits).rename_axis("block"), _YARDSTICK
    )
    table = comparison.table
    split = list(table.columns).index("parameters")
    page.table(spaced(table.iloc[:, :split]), "Mean squared components, and the total's error.", decimals=2)
    page.table(spaced(table.iloc[:, split:]), "Rescaled log-likelihood and AIC.", decimals=1)
    if comparison.differences:
        pairs = pd.DataFrame(
            [pair.model_dump() | {"told apart": pair.clear} for pair in comparison.differences]
        )
        page.table(pairs, "The margin is half the difference's 95 % confidence interval.", decimals=2)
    figure, (ax,) = panels()
    plot_squares({row.name: sum(map(_mean_squares, row.fitted)) for row in comparison.ranking}, ax)
    page.figure(figure, _COMPONENTS)


def fill_comparison_page(page: Page, comparison: Comparison, folder: Path) -> None:
    comparison = with_verdicts(comparison, folder)
    provenance, fits = comparison.provenance, {fit.name: fit for fit in comparison.fits}
    page.title = f"Comparison of noise blocks in {provenance.model}"
    page.origin = {"Result": folder.resolve().name} | origin_in(provenance)
    for message in warnings_of(comparison):
        warn(message)
    origin = "Each block was fitted to these data." if fits else "The blocks' values were not refitted."
    page.verdict(comparison.conclusion)
    page.text(origin)
    _add_ranking(page, comparison)
    for row in comparison.ranking:
        page.section(row.name)
        _add_sources(page, row, provenance)
        _add_scores(page, row)
        if row.name in fits:
            _add_search(page, fits[row.name])
        for scores in _by_dose(row.scores):
            page.subsection(label(scores))
            simulated, measured = _sample(folder, row.name, scores, provenance)
            add_overlay(page, simulated, measured, _SAMPLE)
            if scores.experiment == row.scores[0].experiment:
                add_bursts(page, on_common_times(simulated, measured), _detector(provenance, scores))
    add_repeat(page, provenance, f"compare study.yaml{' --refit' * bool(fits)} -o FOLDER", folder)
