"""A screen's result in sentences, for the terminal and the report alike."""

import math
import textwrap

from burstgen.analysis.reports.wording.budget import alike, alternatives, described, phrase, strength
from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.reports.wording.quantities import capitalized, counted, duration, percent
from burstgen.analysis.reports.wording.screen_checks import clause, evidence_of_variation, failures
from burstgen.analysis.results.screen import Reason, Reliability, Screen, Share

CLEARLY_APART = 4.0
"""Standard errors between two candidates at which a further recording counts as telling them apart."""
REASONS: dict[Reason, str] = {
    "no_effect": "no visible effect on the observable",
    "zero": "its value is 0",
    "shared": "all cells share it",
    "few_cells": "too few cells to tell a fluctuation",
    "fails": "the model cannot be solved when it varies",
}
POPULATION_BLOCK = "All sources in the pathway that a screen fitted, with the background"
_ROUGH = 2.0
_WORTH_TELLING, _MOST_TOLD = 0.1, 3
"""The least share of what is told beside the named sources, and how many of those are."""


def answer(result: Screen) -> str:
    if result.verdict == "no_variation":
        return "These cells differ no more than the measurement and the experiment account for, so no source is named."
    reason = next(iter(failures(result)), None)
    off = f" {capitalized(clause(result.mismatches[0], result))}." if result.mismatches else ""
    if result.verdict == "unexplained":
        if not reason and not result.ranking:
            reason = "no candidate has a visible effect on the observable"
        return f"No source is named, because {reason or 'the model does not explain these cells'}.{off}"
    text = " ".join(filter(None, [_steps(result), _rest(result)]))
    if result.verdict == "partly_explained":
        return f"The model explains these cells only in part{f': {reason}' if reason else ''}. {text}"
    return text


def _whole(result: Screen) -> str:
    """What the shares are of."""
    beyond = " beyond what the experiments themselves state" * result.stated_variation
    return f"the variance between the cells{beyond}"


def _steps(result: Screen) -> str:
    rows, even_so = [row for row in result.budget if row.named], result.verdict == "partly_explained"
    if not rows:
        return f"No step of the pathway stands out{' from that misfit' * even_so}."
    number = {2: "two", 3: "three", 4: "four"}.get(len(rows), len(rows))
    count = "one step stands" if len(rows) == 1 else f"{number} steps stand"
    sentences = [capitalized(f"{'even so, ' * even_so}{count} out.")]
    for row in rows:
        size = strength(row.cv, row.tau, result.time_unit)
        text = (
            f"{phrase(result, row.source, row.kind)}{f', with {size},' if size else ''} make {percent(row.share)}"
            f"{f' of {_whole(result)}' * (row is rows[0])}"
        )
        if others := alike(result, row):
            text += f"; {alternatives(result, others)} would look the same in these data"
        sentences.append(f"{capitalized(text)}.")
    return " ".join(sentences)


def _rest(result: Screen) -> str:
    """The largest of the rows that are not named. A constant is told only where it acts as another row does."""
    groups: dict[int | None, list[Share]] = {}
    with_others = {row.group for row in result.budget if row.kind == "other"}
    for row in (row for row in result.budget if not row.named):
        groups.setdefault(row.group if row.group in with_others else None, []).append(row)
    parts = []
    for group, rows in groups.items():
        share = sum(row.share for row in rows)
        if group is None:
            parts.append((share, f"steps that these data do not single out ({percent(share)})"))
        else:
            first = next(row for row in rows if row.kind == "other")
            members = [(first.source, first.kind), *alike(result, first)]
            doubt = "; these data cannot tell which" * (len(members) > 1)
            parts.append((share, f"{alternatives(result, members)} ({percent(share)}{doubt})"))
    told = [text for share, text in sorted(parts, reverse=True)[:_MOST_TOLD] if share >= _WORTH_TELLING]
    if not told:
        return ""
    if named := [row.share for row in result.budget if row.named]:
        return f"{'More still comes' if max(parts)[0] > sum(named) else 'Further shares come'} from {listing(told)}."
    shares, come = ("shares", "come") if len(told) > 1 else ("share", "comes")
    return f"The largest {shares} of {_whole(result)} {come} from {listing(told)}."


def _planted(found: Reliability) -> str:
    def of(share: float) -> int:
        return round(share * found.planted)

    text = (
        f"The whole screen was tried on {counted(found.planted, 'simulated recording')} like this one, with known "
        f"sources. It put the largest true source first in {of(found.first)} of them, and in its first group in "
        f"{of(found.group_first)} (mean size {found.mean_group_size:.1f})."
    )
    if found.claims:
        text += f" It named {counted(found.claims, 'source')} in all, {found.false_claims or 'none'} of them wrongly."
    elif found.claims == 0:
        text += " It named no source in any, so these data may be too few to single out a step."
    return text


def reliability(result: Screen) -> str | None:
    """None for a refusal, since planted recordings come from the model that was refused."""
    if result.verdict in ("unexplained", "no_variation"):
        return None
    if found := result.reliability:
        misfit = " Those recordings lack this one's misfit, so errors may be more common here."
        return _planted(found) + misfit * (result.verdict == "partly_explained")
    why = "The study says 'planted: 0'" if result.study.get("planted") == 0 else "No source could be planted"
    return f"{why}, so the error rate of this screen is not known."


def nearest(result: Screen) -> str | None:
    if result.verdict != "unexplained" or not result.nearest:
        return None
    names = "; together with ".join(described(finding, result.time_unit) for finding in result.nearest)
    return f"Nearest came {names}. This is a lead for mending the model, not a finding."


def advice(result: Screen) -> str | None:
    if not result.suggestions:
        return None
    best = result.suggestions[0]
    observed = result.population.measurements if result.population else [result.observable]
    design = f"{best.observable} in the experiment {best.experiment}"
    if result.population and best.observable not in observed:
        design = f"{best.observable} as a further reporter, in the experiment {best.experiment}"
    if best.separation >= CLEARLY_APART:
        gap = f"{best.separation:.0f} standard errors"
        return f"To tell the leading candidates apart, record {design}: it separates them by {gap}."
    return (
        "None of the other experiments and observables that were tried tells the leading candidates clearly apart. "
        f"The best is {design}, with {best.separation:.1f} standard errors."
    )


def cautions(result: Screen) -> list[str]:
    notes = [
        f"The signal of {name} fades, and the screen allowed for that as bleaching with a half-life of "
        f"{duration(math.log(2) / one.bleaching, result.time_unit)}. If the decline is the cells' own, "
        "the model lacks a step."
        for name, one in (result.population.measurements if result.population else {}).items()
        if one.bleaching > 0
    ]
    if result.no_molecules:
        notes.append(
            f"The noise of single molecules took no part, and is not ruled out: {result.no_molecules}"
        )
    if result.reporter_like and not result.budget:
        notes.append(
            "These cells differ mostly by a factor on their whole time course, or by a constant. Differences in the "
            "reporter's level or background would look the same, and the screen cannot rule them out."
        )
    bent = any(check.name == "constants" and not check.passed for check in result.checks)
    if bent or [mismatch.aspect for mismatch in result.mismatches][:1] == ["constants"]:
        notes.append(
            "If you have reason to trust the fitted constants, screen again into a new folder, with `--spec` "
            "and this folder's best.yaml."
        )
    if result.sources and result.reliability and not result.budget:
        factors = {"cv": result.reliability.cv_factor}
        if result.sources[0].tau:
            factors["correlation time"] = result.reliability.tau_factor
        notes += [
            f"Such data fix the {name} only roughly: for planted sources it was off by up to {factor:.1f}-fold."
            for name, factor in factors.items()
            if factor and factor > _ROUGH
        ]
    if result.verdict not in ("unexplained", "no_variation") and result.mismatches:
        notes.append(f"The match is not perfect: {clause(result.mismatches[0], result)}.")
    return notes


def paragraphs(result: Screen) -> list[str]:
    """What follows the answer."""
    if result.verdict == "no_variation":
        return list(filter(None, [evidence_of_variation(result)] if result.format > 2 else []))
    return list(filter(None, [nearest(result), reliability(result), advice(result)]))


def screen_heading(result: Screen) -> str:
    """Of its spec file."""
    return textwrap.fill(
        f"From a screen of the model {result.model}. Use it with --spec. {result.answer}", 108
    )


def block_description(explained: bool) -> str:
    return "A leading candidate of a screen" if explained else "Came near in a screen, but explains nothing"
