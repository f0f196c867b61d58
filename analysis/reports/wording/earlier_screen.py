"""The sentence of a screen without a budget."""

from burstgen.analysis.reports.wording.budget import described, short
from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.reports.wording.quantities import percent
from burstgen.analysis.reports.wording.screen_checks import clause
from burstgen.analysis.results.screen import CONFIDENT, Screen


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
