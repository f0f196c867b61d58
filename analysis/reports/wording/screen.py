"""A screen's result in sentences, for the terminal and the report alike."""

import textwrap

import pandas as pd

from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.results.screen import CONFIDENT, Aspect, Finding, Mismatch, Reason, Screen
from burstgen.base.time_units import conversion, known_unit

CLEARLY_APART = 4.0
"""Standard errors between two candidates at which a further recording counts as telling them apart."""
REASONS: dict[Reason, str] = {
    "no_effect": "no visible effect on the observable",
    "zero": "its value is 0",
    "shared": "all cells share it",
    "fails": "the model cannot be solved when it varies",
}
_ROUGH = 2.0
_CLAUSES: dict[Aspect, tuple[str, str, str]] = {
    "average": (
        "even with its constants fitted, the model misses the average by {shares[0]} of the response{worst}",
        "",
        "",
    ),
    "constants": (
        "the average is only matched by moving the constants so far, up to {own:.1f}-fold, that it is another model",
        "",
        "",
    ),
    "strength": (
        "no single source resembles them, and two do only at a cv of {own:.0f}, the greatest that is tried",
        "",
        "",
    ),
    "spread": (
        "the cells{where} differ {how} than simulated ones (standard deviation {own:.2g} against {other:.2g})",
        "more",
        "less",
    ),
    "timing": (
        "the cells{where} differ most at {how} times than simulated ones "
        "(centred at {shares[0]} of the recording against {shares[1]})",
        "later",
        "earlier",
    ),
    "skew": (
        "the cells{where} reach further {how} their mean than simulated ones (skewness {own:.2f} against {other:.2f})",
        "above",
        "below",
    ),
    "memory": (
        "a cell{where} that is high stays high for a {how} time than a simulated one "
        "(correlation {own:.2f} against {other:.2f}, a quarter of the recording apart)",
        "longer",
        "shorter",
    ),
    "pace": (
        "single cells{where} change {how} than simulated ones "
        "(by {own:.2g} standard deviations against {other:.2g}, from one stretch of time to the next)",
        "faster",
        "more slowly",
    ),
    "shape": (
        "the cells' average, spread and memory are about right, but the time courses by which they differ have "
        "another shape",
        "",
        "",
    ),
    "waveform": (
        "single tracks rise and fall in another way than simulated ones, even with the constants adjusted "
        "({own:.1f} standard deviations apart, where up to {other:g} is allowed)",
        "",
        "",
    ),
}
"""For each aspect a template, and its words for a measured value above and below the simulated one."""


def percent(share: float) -> str:
    return "over 99 %" if 0.995 <= share < 1 else f"{100 * share:.0f} %"


def duration(time: float, unit: str | None) -> str:
    """In the largest unit in which it is at least 2."""
    if not known_unit(unit):
        return f"{float(f'{time:.2g}'):g}{f' {unit}' if unit else ''}"
    shown = next((other for other in ("d", "h", "min") if time * conversion(unit, other) >= 2), "s")
    return f"{float(f'{time * conversion(unit, shown):.2g}'):g} {shown}"


def short(finding: Finding) -> str:
    return f"{finding.parameter} ({finding.kind})"


def described(finding: Finding, unit: str | None) -> str:
    name = finding.parameter + (f" ({finding.label})" if finding.label not in ("", finding.parameter) else "")
    if finding.tau is None:
        return f"stable differences in {name}, with a cv of {finding.cv:.2g}"
    tau = duration(finding.tau, unit)
    return f"fluctuations of {name}, with a cv of {finding.cv:.2g} and a correlation time of {tau}"


def answer(result: Screen) -> str:
    if result.verdict == "no_variation":
        return "These cells differ no more than the measurement and the experiment account for, so no source is named."
    if result.verdict == "unexplained":
        if not result.ranking:
            return "No source is named: no candidate has a visible effect on the observable."
        if not result.mismatches:
            return "No source is named: too few sources could be simulated to tell how far to believe one."
        reason = clause(result.mismatches[0], result)
        return f"No source is named, because the model does not explain these cells: {reason}."
    if len(result.sources) > 1:
        parts = [
            f"{described(one, result.time_unit)} ({percent(one.share or 0.0)} of the variance)"
            for one in result.sources
        ]
        sure = sum(one.probability for one in result.sources) >= (1 + CONFIDENT) / 2
        both = "; and ".join(parts) + ("" if sure else ", though other pairs do about as well")
        return f"No single source explains how these cells differ, but two together do: {both}."
    first, *others = (finding for finding in result.ranking if finding.group == 1)
    text = (
        f"These cells {'most likely' if first.probability >= 0.5 else 'possibly'} differ through "
        f"{described(first, result.time_unit)} (probability {percent(first.probability)})"
    )
    if others:
        together = percent(sum(finding.probability for finding in (first, *others)))
        names = listing(list(map(short, others)), "or")
        return f"{text}, but {names} would look much the same in such data (together {together})."
    if first.probability < CONFIDENT and len(result.ranking) > 1:
        return (
            f"{text}; next comes {short(result.ranking[1])}, with {percent(result.ranking[1].probability)}."
        )
    return f"{text}."


def clause(mismatch: Mismatch, result: Screen) -> str:
    template, more, less = _CLAUSES[mismatch.aspect]
    own, other = mismatch.measured or 0.0, mismatch.simulated or 0.0
    where = f" in {mismatch.experiment}" if len(result.cells) > 1 else ""
    worst = where and f", most of all{where}"
    how = more if own > other else less
    return template.format(
        where=where, worst=worst, how=how, own=own, other=other, shares=(percent(own), percent(other))
    )


def reliability(result: Screen) -> str:
    if not (found := result.reliability):
        return "No sources could be planted, so the error rate of this screen is not known."
    size = (
        "half as large as the measurement noise"
        if result.verdict == "no_variation"
        else "as large as these cells show"
    )
    text = (
        f"This screen was tried on {found.planted} simulated recordings like this one, each with one planted source "
        f"whose effect is {size}. It put the true source first in {percent(found.first)} of them, in its first group "
        f"in {percent(found.group_first)} (mean size {found.mean_group_size:.1f}), and among the first three in "
        f"{percent(found.first_three)}."
    )
    if found.confident_right is not None:
        right = percent(found.confident_right)
        text += f" Of its {found.confident} answers with a probability of 80 % or more, {right} were right."
    if len(result.sources) > 1:
        text += " These rates are for single sources. For pairs they were not measured, and are lower."
    return text


def nearest(result: Screen) -> str | None:
    if not result.nearest or result.distance is None or result.distance_limit is None:
        return None
    names = "; together with ".join(described(finding, result.time_unit) for finding in result.nearest)
    return (
        f"Nearest came {names}. Its distance from the data is {result.distance:.2f}, where planted sources keep "
        f"below {result.distance_limit:.2f}. This is a lead for mending the model, not a finding."
    )


def advice(result: Screen) -> str | None:
    if not result.suggestions:
        return None
    best = result.suggestions[0]
    design = f"{best.observable} in the experiment {best.experiment}"
    if best.separation >= CLEARLY_APART:
        gap = f"{best.separation:.0f} standard errors"
        return f"To tell the leading candidates apart, record {design}: it separates them by {gap}."
    return (
        "None of the other experiments and observables that were tried tells the leading candidates clearly apart. "
        f"The best is {design}, with {best.separation:.1f} standard errors."
    )


def cautions(result: Screen) -> list[str]:
    notes = []
    if result.reporter_like:
        notes.append(
            "These cells differ mostly by a factor on their whole time course, or by a constant. Differences in the "
            "reporter's level or background would look the same, and the screen cannot rule them out."
        )
    if [mismatch.aspect for mismatch in result.mismatches][:1] == ["constants"]:
        notes.append(
            "If you have reason to trust the fitted constants, screen again with `--spec` and this folder's best.yaml."
        )
    if result.verdict == "explained" and result.reliability:
        factors = {"cv": result.reliability.cv_factor}
        if result.sources[0].tau:
            factors["correlation time"] = result.reliability.tau_factor
        notes += [
            f"Such data fix the {name} only roughly: for planted sources it was off by up to {factor:.1f}-fold."
            for name, factor in factors.items()
            if factor and factor > _ROUGH
        ]
    if result.verdict == "explained" and result.mismatches:
        notes.append(f"The match is not perfect: {clause(result.mismatches[0], result)}.")
    return notes


def paragraphs(result: Screen) -> list[str]:
    """What follows the answer."""
    return list(filter(None, [nearest(result), reliability(result), advice(result)]))


def screen_heading(result: Screen) -> str:
    """Of its spec file."""
    return textwrap.fill(
        f"From a screen of the model {result.model}. Use it with --spec. {result.answer}", 108
    )


def block_description(explained: bool) -> str:
    return "A leading candidate of a screen" if explained else "Came near in a screen, but explains nothing"


def ranking_table(result: Screen, rows: int) -> pd.DataFrame:
    """As people read it, with units."""
    table = result.table.head(rows)
    table["tau"] = [duration(one.tau, result.time_unit) if one.tau else "" for one in result.ranking[:rows]]
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    return table if result.verdict == "explained" else table.drop(columns="probability")
