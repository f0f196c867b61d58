"""A screen's checks in words, and in what way the measured cells differ from the simulated ones."""

from typing import NamedTuple

import pandas as pd

from burstgen.analysis.checks.check import Check
from burstgen.analysis.checks.screen import REFUSING
from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.reports.wording.quantities import percent, rounded
from burstgen.analysis.results.screen import Aspect, Mismatch, Screen


class _Words(NamedTuple):
    measure: str
    """What the check's value is."""
    failure: str
    """With places for the value and the limit."""
    is_share: bool = True


_REST = _Words(
    "the share of the differences that stays unexplained",
    "{} of the differences between the cells stay unexplained (the limit is {})",
)
_MEAN = _Words(
    "the share of the mean response that the model misses, beyond sampling error",
    "the fitted model misses {} of the mean response (the limit is {})",
)
_MOMENTS = _Words(
    "the misfit of means and covariances, about 1 for a true model",
    "the simulated cells' means and covariances are off (a misfit of {}, where a true model has about 1 "
    "and the limit is {})",
    is_share=False,
)
_CHECKS = {
    "response": _MEAN,
    "constants": _Words(
        "how far the model's constants had to be moved, as the root sum of squares of their log factors",
        "the model's constants had to be moved so far that the fit proves nothing ({}, where the limit is {})",
        is_share=False,
    ),
    "accounted": _REST,
    "moments": _MOMENTS,
    "average": _MEAN,
    "remainder": _REST,
    "distance": _MOMENTS,
    "classifier": _Words(
        "how often a classifier tells simulated from measured cells, 50 % by chance",
        "a classifier tells simulated from measured cells {} of the time (chance is 50 %, and the limit {})",
    ),
}
"""In the order in which they are told: a model that misses the mean fails the others for that reason."""
HOW_TO_READ = (
    f"A check passes up to its limit. If {listing(list(REFUSING), 'or')} fails, no source is named. "
    "If another does, the cells count as explained only in part."
)
_NOISE = "noise"
"""The check that passes where there is nothing to explain."""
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
        "sources resemble them only at a cv of {own:.0f}, the greatest that is tried",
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


def _words(name: str) -> _Words:
    return _CHECKS.get(name) or _Words(
        name, f"the check '{name}' fails ({{}}, where the limit is {{}})", False
    )


def _figures(check: Check) -> tuple[str, str]:
    """The value and the limit, with enough digits to tell them apart."""
    scale, sign = (100, " %") if _words(check.name).is_share else (1, "")
    if check.value is None:
        return "not computed", rounded(scale * check.limit) + sign
    value, limit = scale * check.value, scale * check.limit
    digits = next((n for n in range(2, 6) if rounded(value, n) != rounded(limit, n)), 2)
    return rounded(value, digits) + sign, rounded(limit, digits) + sign


def failures(result: Screen) -> list[str]:
    """A clause for each measure that is beyond a limit. What decided the verdict comes first."""
    failed = [check for check in result.checks if not check.passed and check.name != _NOISE]
    order = [*_CHECKS, *(check.name for check in failed)]
    clauses: dict[str, str] = {}
    for check in sorted(failed, key=lambda check: (check.name not in REFUSING, order.index(check.name))):
        measure, failure, _ = _words(check.name)
        uncomputed = f"the check '{check.name}' ({measure}) could not be computed"
        clauses.setdefault(measure, uncomputed if check.value is None else failure.format(*_figures(check)))
    return list(clauses.values())


def checks_table(result: Screen) -> pd.DataFrame:
    """Those that failed come first."""
    rows = [
        (check.name, _words(check.name).measure, *_figures(check), "passed" if check.passed else "FAILED")
        for check in sorted(result.checks, key=lambda check: check.passed)
        if check.name != _NOISE
    ]
    return pd.DataFrame(rows, columns=["check", "what it measures", "value", "limit", "result"])


def evidence_of_variation(result: Screen) -> str | None:
    for check in result.checks:
        if check.name == _NOISE and check.value is not None:
            value, limit = _figures(check)
            return (
                f"The evidence for any further variation is a log Bayes factor of {value}, and more than {limit} "
                "is needed. Differences that are small beside the measurement noise are not ruled out."
            )
    return None


def clause(mismatch: Mismatch, result: Screen) -> str:
    template, more, less = _CLAUSES[mismatch.aspect]
    own, other = mismatch.measured or 0.0, mismatch.simulated or 0.0
    where = f" in {mismatch.experiment}" if len(result.cells) > 1 else ""
    worst = where and f", most of all{where}"
    how = more if own > other else less
    return template.format(
        where=where, worst=worst, how=how, own=own, other=other, shares=(percent(own), percent(other))
    )
