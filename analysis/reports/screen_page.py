"""report.html: the answer for a reader."""

from collections.abc import Sequence

import pandas as pd

from burstgen.analysis.inference.screening.measured import Measured
from burstgen.analysis.inference.screening.resemblance import Prediction
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.screen_figures import comparison_figure, ranking_figure
from burstgen.analysis.reports.wording import budget, quantities, screen_checks
from burstgen.analysis.reports.wording import screen as wording
from burstgen.analysis.results.screen import Screen
from burstgen.base.time_units import conversion

_ROWS, _WITH_REACTIONS, _SUGGESTIONS, _MISMATCHES, _CONSTANTS = 15, 5, 6, 8, 12


def screen_page(
    result: Screen, measured: Sequence[Measured], predictions: Sequence[Prediction], data_unit: str | None
) -> Page:
    page = Page(f"What makes these cells differ? {result.observable} in {result.model}")
    page.verdict(result.answer)
    page.warnings([*result.warnings, *wording.cautions(result)])
    for paragraph in wording.paragraphs(result):
        page.text(paragraph)
    if result.verdict == "unexplained" and result.mismatches:
        page.section("What is off")
        for mismatch in result.mismatches[:_MISMATCHES]:
            clause = screen_checks.clause(mismatch, result)
            page.text(f"{clause[0].upper()}{clause[1:]}.")
        page.text(
            "The model may lack a step, the cells may differ in more than two ways, or the measurement's errors may "
            "last longer than one sample. Unstimulated cells, given as the study's `control`, account for the last."
        )
    if result.verdict != "no_variation" and result.ranking:
        _ranking(page, result)
    _cells(page, result, measured, predictions, data_unit)
    if result.verdict != "no_variation" and result.ranking:
        _reactions(page, result)
    if result.suggestions:
        page.section("What to record next")
        rows = [suggestion.model_dump() for suggestion in result.suggestions[:_SUGGESTIONS]]
        caption = (
            "The separation is between the first candidate and its closest rival, in standard errors, with as many "
            f"cells as now. From about {wording.CLEARLY_APART:.0f} on, the recording tells them apart."
        )
        page.table(pd.DataFrame(rows), caption, decimals=1)
    _untestable(page, result)
    _methods(page, result)
    return page


def _ranking(page: Page, result: Screen) -> None:
    named = result.verdict == "explained"
    page.section("Ranking" if named else "What came nearest")
    page.figure(
        ranking_figure(result),
        "The first group is blue."
        if named
        else "None of these is a finding. Members of a pair that was tried show the pair's distance.",
    )
    page.table(
        budget.ranking_table(result, _ROWS),
        f"The first of {len(result.ranking)} candidates; ranking.csv has all. A fluctuating constant changes within "
        "each cell, and forgets its value over the correlation time tau. A stable one differs between cells and stays. "
        "cv is its standard deviation over its mean. Candidates of one group look alike in such data. "
        "The distance from the data is about 1 for a source that explains them.",
        decimals=2,
    )


def _cells(
    page: Page,
    result: Screen,
    measured: Sequence[Measured],
    predictions: Sequence[Prediction],
    unit: str | None,
) -> None:
    page.section("The data beside the simulations" if predictions else "The data")
    for number, one in enumerate(measured):
        populations = [(f"measured, {len(one.values)} cells", one.values)]
        populations += [
            ("\n".join(f"{source.parameter} ({source.candidate.kind})" for source in sources), cells[number])
            for sources, cells, _ in predictions
            if cells
        ]
        times, label = one.times * conversion(result.time_unit, unit), f"time ({unit})" if unit else "time"
        page.figure(
            comparison_figure(times, populations, label, result.observable),
            f"Experiment {one.name}. Top: some single cells, and the mean of all. Middle: how much cells differ at "
            "each time. The dashed lines repeat the data. Bottom: whether a cell that is high at one time is high "
            "(red) or low (blue) at another. Simulated cells have the data's measurement noise and gaps.",
        )


def _reactions(page: Page, result: Screen) -> None:
    page.section("The reactions they govern")
    rows = [
        {"candidate": one.parameter, "name": one.label, "reaction": reaction, "equation": equation}
        for one in {one.parameter: one for one in result.ranking[:_WITH_REACTIONS]}.values()
        for reaction, equation in (one.reactions or {"none": "it acts through the initial state"}).items()
    ]
    table = pd.DataFrame(rows)
    table.loc[table["candidate"].duplicated(), ["candidate", "name"]] = ""
    page.table(table if table["name"].any() else table.drop(columns="name"))


def _untestable(page: Page, result: Screen) -> None:
    if result.not_testable:
        page.section("Not testable")
        page.text("These data can say nothing about the following. They are not ruled out.")
    for reason, words in wording.REASONS.items():
        kinds: dict[str, list[str]] = {}
        for one in result.not_testable:
            if one.reason == reason:
                kinds.setdefault(one.parameter, []).append(one.kind)
        tested = {one.parameter for one in result.ranking}
        names = [f"{id_} (as {own[0]})" if id_ in tested else id_ for id_, own in kinds.items()]
        if names:
            page.facts({words.capitalize(): ", ".join(names)})


def _methods(page: Page, result: Screen) -> None:
    kinetics, found = result.kinetics, result.reliability
    page.section("How it was done")
    facts = {
        "Cells": ", ".join(f"{count} ({name})" for name, count in result.cells.items()),
        "The model's constants": "fitted to the average" if kinetics.refitted else "kept as they are",
        "Misfit of the average": f"{quantities.percent(kinetics.misfit)} of the response, beyond sampling error",
        "Reporter": f"gain {kinetics.gain:.3g}, offset {kinetics.offset:.3g}, noise {kinetics.noise:.3g}",
        "Spread between cells": f"{result.spread:.3g}, without the measurement noise",
    }
    facts |= {
        f"Shift of {name}": f"{shift:.4g} {result.time_unit or ''}"
        for name, shift in kinetics.shifts.items()
        if shift
    }
    if found:
        facts["Planted: fluctuating told from stable"] = quantities.percent(found.kind)
        facts["Planted: no source named"] = quantities.percent(found.unnamed)
        for name, factor in (("cv", found.cv_factor), ("tau", found.tau_factor)):
            if factor:
                facts[f"Planted: error of {name}"] = f"within a factor of {factor:.2f} in nine of ten"
    facts |= {"Seed": str(result.study.get("seed")), "Version": f"burstgen {result.versions['burstgen']}"}
    page.facts(facts)
    if kinetics.constants:
        table = pd.DataFrame({id_: dict(values) for id_, values in kinetics.constants.items()}).T
        table["factor"] = table["fitted"] / table["published"]
        page.table(
            table.head(_CONSTANTS).rename_axis("constant"),
            "The constants that moved most. best.yaml has all.",
        )
