"""What a fit and a comparison have shown, in plain words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from burstgen.analysis.reports.wording.average import readings

if TYPE_CHECKING:
    from burstgen.analysis.results.assessment import Assessment
    from burstgen.analysis.results.fit import Comparison, Difference, Fit
    from burstgen.analysis.results.provenance import Provenance

NO_NOISE, STARTING_VALUES = "no noise", "its starting values"
"""The names of a fit's rivals."""
_ENOUGH_A_VALUE = 100
_FELL_SHORT = "Its starting values are within sampling error, so the search fell short, and not the block."
_NO_YARDSTICK = "This result was stored without a yardstick; `codegen report` works one out."


def _short_searches(fits: Sequence["Fit"]) -> list[str]:
    short = [
        fit.name
        for fit in fits
        if fit.max_evaluations < _ENOUGH_A_VALUE * len(fit.estimates) * len(fit.start_totals)
    ]
    return [f"The search was short for {', '.join(short)}: more evaluations may do better."] if short else []


def _quiet_is_enough(rivals: Sequence["Assessment"]) -> bool:
    return any(rival.name == NO_NOISE and rival.adequate for rival in rivals)


def _behind(assessed: "Assessment", rivals: Sequence["Assessment"], subject: str) -> list[str]:
    return [
        f"{subject} ends worse than {rival.name}, with {assessed.total:.3g} against {rival.total:.3g}."
        if assessed.total > 1.01 * rival.total
        else f"{subject} does no better than {rival.name}."
        for rival in rivals
        if rival.total <= assessed.total
    ]


def of_fit(fit: "Fit") -> str:
    if fit.verdict is None:
        return _NO_YARDSTICK
    sentences = [fit.verdict.about(f"The fit of {fit.name}")]
    sentences += _behind(fit, fit.rivals, "The fit")
    if _quiet_is_enough(fit.rivals):
        sentences.append(
            "The model without noise is within sampling error, so these data do not call for this block."
        )
    elif not fit.can_fit:
        sentences += [
            "Do not take this block for the source of the noise.",
            *_short_searches([fit]),
            *_mean_advice(fit),
        ]
    elif not fit.verdict.adequate:
        sentences.append(_FELL_SHORT)
    return " ".join(sentences)


def of_comparison(comparison: "Comparison") -> str:
    names, rows = comparison.contenders, {row.name: row for row in comparison.ranking}
    best = rows[names[0]] if names else comparison.ranking[0]
    if best.verdict is None:
        return _NO_YARDSTICK
    if _quiet_is_enough(comparison.rivals):
        sentences = [
            "The model without noise is within the sampling error of the data, so no block is called the source.",
            best.verdict.about(f"The block with the lowest score, {best.name},"),
        ]
    elif not names:
        sentences = [
            "Nothing fits: no block is within the sampling error of the data, so none is called the source.",
            best.verdict.about(f"The closest, {best.name},"),
            *_short_searches(comparison.fits),
            *_mean_advice(best),
        ]
    elif len(names) > 1:
        sentences = [best.verdict.about(best.name), f"It cannot be told apart from {', '.join(names[1:])}."]
    else:
        alone = (
            "Of these blocks, it is the source of the noise."
            if len(rows) > 1
            else "No other block was tried."
        )
        sentences = [best.verdict.about(best.name), alone]
    if names and not best.verdict.adequate:
        sentences.insert(1, _FELL_SHORT)
    sentences += _behind(best, [rival for rival in comparison.rivals if rival.name == NO_NOISE], best.name)
    for fit in comparison.fits:
        sentences += _behind(
            fit, [rival for rival in fit.rivals if rival.name != NO_NOISE], f"The fit of {fit.name}"
        )
    return " ".join([*sentences, *([] if names else _mended_by_means(comparison))])


def _mean_advice(assessed: "Assessment") -> list[str]:
    verdict = assessed.verdict
    if verdict and verdict.off[:1] == ["population_mean"]:
        share = verdict.features["population_mean"].score / verdict.total.score
        return [
            f"The mean response makes {share:.0%} of the score. If you have not fitted the average, do that first."
        ]
    return []


def _mended_by_means(comparison: "Comparison") -> list[str]:
    """A block whose means have left the model's can lead by mending the average, which says nothing of noise."""
    if len(comparison.ranking) < 2:
        return []
    best, second = comparison.ranking[:2]
    moved = any(source.mean != source.model_value for row in (best, second) for source in row.sources)
    if moved and 0 < (lead := second.total - best.total) < 2 * (
        second.columns["mean"] - best.columns["mean"]
    ):
        return [
            f"Most of the lead of {lead:.2g} over {second.name} is in the mean response, which a block's own means "
            "can mend. Compare with --hold-means, so that only the noise competes."
        ]
    return []


def score_line(assessed: "Assessment") -> str:
    flags = f" ({', '.join(assessed.flags)})" if assessed.flags else ""
    seeds = f"over {len(assessed.seeds)} fresh seeds"
    return f"{assessed.name}: {assessed.total:.2f} +/- {assessed.error:.2f} {seeds}{flags}"


def of_difference(pair: "Difference") -> str:
    gap = f"{pair.difference:.2f} +/- {pair.margin:.2f} (95 %)"
    if pair.clear:
        return f"{pair.better} is {gap} ahead of {pair.worse}."
    return f"{pair.better} and {pair.worse} cannot be told apart: they differ by {gap}."


def spec_heading(fits: Sequence["Fit"]) -> str:
    lines = [f"Fitted by burstgen to the model {fits[0].provenance.model}. Use it with --spec."]
    for fit in fits:
        lines.append(f"{score_line(fit)}, after {fit.evaluations} evaluations.")
        if fit.verdict:
            lines.append(f"  It is {'' if fit.adequate else 'not '}within the sampling error of the data.")
        lines += [f"  {line}" for line in reading_lines(fit, fit.provenance)]
    return "\n".join(lines)


def reading_lines(assessed: "Assessment", provenance: "Provenance") -> list[str]:
    shifts = {one.experiment: one.shift for one in assessed.scores}
    observables = (one.observable or "" for one in assessed.scores)
    reporters = {id_: assessed.reporters.get(id_, assessed.reporter) for id_ in observables}
    return readings(reporters, shifts, provenance.time_unit, provenance.data_unit)


def warnings_of(result: "Fit | Comparison") -> list[str]:
    """Those of the blocks, and what the solver said of the rivals that they are set beside. Each is told once."""
    blocks = getattr(result, "ranking", None) or [result]
    rivals = [*result.rivals, *(rival for fit in getattr(result, "fits", ()) for rival in fit.rivals)]
    told: dict[str, list[str]] = {}
    for one in blocks:
        for text in one.warnings:
            told.setdefault(text, []).append(one.name)
    for one in rivals:
        for text in one.warnings if {"solver", "failed cells"} & set(one.flags) else ():
            told.setdefault(text, [one.name])
    return [f"{', '.join(names)}: {text}" for text, names in told.items()]
