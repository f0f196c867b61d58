"""report.html: the answer for a reader, what it rests on, and what a paper needs of it."""

from collections.abc import Sequence

import pandas as pd

from burstgen.analysis.reports.origin import origin_of
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.screen.budget import add_budget, add_ranking
from burstgen.analysis.reports.screen.cells import add_correlations, add_gallery
from burstgen.analysis.reports.screen.pathway import add_pathway
from burstgen.analysis.reports.screen.populations import add_populations, clock_of
from burstgen.analysis.reports.wording import screen as wording
from burstgen.analysis.reports.wording import screen_checks, screen_methods
from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.reports.wording.quantities import by_amount, capitalized, duration, percent, with_name
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.problem import Problem
from burstgen.base.yaml_files import yaml_text
from burstgen.runtime.simulator import Simulator

_SUGGESTIONS, _MISMATCHES, _CONSTANTS = 6, 8, 12


def screen_page(
    result: Screen, problem: Problem, simulated: pd.DataFrame, cells: pd.DataFrame, tracks: pd.DataFrame
) -> Page:
    """The tables are those of simulated.csv, cells.csv and tracks.csv. Each may be empty."""
    observables = [signal.observable for signal in problem.fitted[0].signals]
    page = Page(f"What makes these cells differ? {listing(observables)} in {result.model}")
    page.origin = origin_of(result.study, problem.study._file, result.model, result.versions)
    page.verdict(result.answer)
    page.warnings([*result.warnings, *wording.cautions(result)])
    fitted = len(cells) > 0 and len(tracks) > 0 and bool(cells["misfit"].notna().any())
    if result.verdict == "unexplained":
        _refusal(page, result)
    elif result.verdict == "no_variation":
        for paragraph in wording.paragraphs(result):
            page.text(paragraph)
    else:
        _findings(page, result, problem.simulator, observables)
    page.section("The data beside the model" if len(simulated) else "The data")
    add_populations(page, problem, simulated)
    if fitted:
        page.section("Single cells")
        add_gallery(page, cells, tracks, observables, clock_of(problem))
        add_correlations(page, result, cells)
    if result.verdict == "unexplained" and result.budget:
        page.section("What came nearest")
        page.warnings([wording.nearest(result) or "This is a lead for mending the model, not a finding."])
        add_budget(page, result)
    page.section("What it assumes")
    page.items(screen_methods.assumptions(result))
    _candidates(page, result, problem.simulator)
    page.section("For a paper's methods")
    page.quotation(screen_methods.methods(result, observables, single_cells=fitted))
    _settings(page, result, problem)
    return page


def _checks(page: Page, result: Screen) -> None:
    if len(table := screen_checks.checks_table(result)):
        page.table(table, screen_checks.HOW_TO_READ)
    if result.mismatches:
        page.text("In what way the measured cells differ from the simulated ones:")
        page.items(
            f"{capitalized(screen_checks.clause(one, result))}." for one in result.mismatches[:_MISMATCHES]
        )


def _refusal(page: Page, result: Screen) -> None:
    page.section("What is off")
    _checks(page, result)
    page.text(
        "First look below whether the model follows the data at all: the observable, the doses and the time of the "
        "stimulus (the study's 'shift') are the usual mistakes. Otherwise the model may lack a step, or the "
        "measurement's errors may last longer than one sample. Unstimulated cells, given as the study's 'control', "
        "account for the last."
    )


def _findings(page: Page, result: Screen, simulator: Simulator, observables: Sequence[str]) -> None:
    if result.budget:
        page.section("The budget")
        add_budget(page, result)
        page.section("In the pathway")
        add_pathway(page, result, simulator, observables)
    page.section("How far to believe it")
    page.text(wording.reliability(result) or "")
    _checks(page, result)
    if advice := wording.advice(result):
        page.section("What to record next")
        page.text(advice)
        caption = (
            "The separation is between the first candidate and its closest rival, in standard errors, with as many "
            f"cells as now. From about {wording.CLEARLY_APART:.0f} on, the recording tells them apart."
        )
        page.table(
            pd.DataFrame([dict(one) for one in result.suggestions[:_SUGGESTIONS]]), caption, decimals=1
        )


def _candidates(page: Page, result: Screen, simulator: Simulator) -> None:
    def listed(ids: Sequence[str]) -> str:
        return "; ".join(with_name(id_, simulator.label_of(id_)[0]) for id_ in ids)

    if tried := sorted({one.parameter for one in result.ranking}, key=str.casefold):
        page.folded(f"Tried: {len(tried)}", listed(tried))
    for reason, words in wording.REASONS.items():
        kinds: dict[str, list[str]] = {}
        for one in (one for one in result.not_testable if one.reason == reason):
            kinds.setdefault(one.parameter, []).append(one.kind)
        if kinds:
            names = (listed([id_]) + f" as {own[0]}" * (id_ in tried) for id_, own in kinds.items())
            page.folded(f"Not testable, and so not ruled out ({words}): {len(kinds)}", "; ".join(names))
    if result.ranking and result.verdict not in ("unexplained", "no_variation"):
        page.subsection("The leading candidates")
        add_ranking(page, result)


def _settings(page: Page, result: Screen, problem: Problem) -> None:
    kinetics, found = result.kinetics, result.reliability
    page.section("Repeating it")
    facts = {
        "Cells": ", ".join(f"{result.cells[name]} ({name})" for name in by_amount(result.cells)),
        "The model's constants": "fitted" if kinetics.refitted else "kept as they are",
        "Misfit of the average": f"{percent(kinetics.misfit)} of the response, beyond sampling error",
    }
    for name, one in (result.population.measurements if result.population else {}).items():
        facts[f"Reporter of {name}"] = f"gain {one.gain:.3g}, offset {one.offset:.3g}"
    for name, shift in kinetics.shifts.items():
        if shift:
            facts[f"Shift of {name}"] = duration(shift, result.time_unit, 3)
    if found and found.covered is not None and wording.reliability(result):
        facts["Intervals that held the truth"] = (
            f"{percent(found.covered)}, in the {found.planted} planted recordings"
        )
    page.facts(facts | {"Model hash": result.model_hash, "Data hash": result.data_hash} | result.versions)
    if kinetics.constants:
        table = pd.DataFrame([dict(values) for values in kinetics.constants.values()])
        table.insert(
            0, "constant", [with_name(id_, problem.simulator.label_of(id_)[0]) for id_ in kinetics.constants]
        )
        table["factor"] = table["fitted"] / table["published"]
        table = table.sort_values(
            "factor", key=lambda factor: factor.clip(upper=1 / factor), ignore_index=True
        )
        page.table(table.head(_CONSTANTS), "The constants that moved most. best.yaml has all.")
    page.folded("The study, with every default filled in", yaml_text(result.study), code=True)
