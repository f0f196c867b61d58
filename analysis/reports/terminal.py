"""What the commands print of their results."""

import sys
import textwrap
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from burstgen.analysis.checks.sampling_error import Verdict
from burstgen.analysis.features.distance.components import Score
from burstgen.analysis.reports import fit_tables
from burstgen.analysis.reports.wording import budget
from burstgen.analysis.reports.wording import screen as wording
from burstgen.analysis.reports.wording.average import constants_table
from burstgen.analysis.reports.wording.fit import reading_lines
from burstgen.analysis.reports.wording.quantities import CV, percent_range
from burstgen.analysis.results.average import Average
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.results.fit_files import BEST_FILE
from burstgen.analysis.results.screen import Screen, Share
from burstgen.analysis.results.screen_files import REPORT_FILE

_CONSTANTS, _CANDIDATES = 12, 5


def _paragraph(text: str) -> str:
    """Wrapped on a terminal, and as one line into a file."""
    return textwrap.fill(text, 100, break_on_hyphens=False) if sys.stdout.isatty() else text


def score_summary(score: Score, verdict: Verdict) -> Iterator[str]:
    yield f"{textwrap.fill(str(verdict), 100)}\n"
    yield f"{'component':<20}{'weighted':>10}{'squared':>10}"
    yield from (f"{name:<20}{value:>10.4f}{value**2:>10.4f}" for name, value in score.components.items())
    yield f"{'total':<30}{score.total:>10.4f}"


def average_summary(result: Average, out: Path) -> Iterator[str]:
    yield _paragraph(str(result))
    yield "\nMisfit of the mean, in its standard errors (about 1 where the model is right):"
    yield result.misfits.rename_axis([None] * result.misfits.index.nlevels).to_string(
        float_format="{:.1f}".format
    )
    if count := len(table := constants_table(result).rename_axis(None)):
        which = (
            f"The {_CONSTANTS} of {count} constants that moved most"
            if count > _CONSTANTS
            else "The constants"
        )
        yield f"\n{which}. The data leave each uncertain by the last factor:"
        yield table.head(_CONSTANTS).to_string(float_format="{:.3g}".format)
    yield from ("", *result.readings(), f"The fitted values are in {out}; use it with --spec.")


def fit_summary(result: Fit, out: Path) -> Iterator[str]:
    yield _paragraph(result.conclusion)
    yield f"\n{result.name}, after {result.evaluations} evaluations, on {len(result.seeds)} fresh seeds:"
    for scores in result.scores:
        role = "not fitted" if scores.held_out else "fitted"
        yardstick = f"; yardstick {scores.verdict.total.typical:.2f}" if scores.verdict else ""
        yield f"  {scores.name}: {scores.total:.3f} +/- {scores.error:.3f} (standard error), {role}{yardstick}"
    yield f"\n{fit_tables.rivals_table([result], result.rivals).to_string()}"
    if result.sources:
        yield f"\n{fit_tables.sources_table(result, result.provenance).to_string(index=False)}"
        yield _paragraph(CV)
    yield f"\n{fit_tables.estimates_table(result).to_string()}"
    yield from reading_lines(result, result.provenance)
    if len(result.start_totals) > 1:
        totals = ", ".join(f"{total:.3f}" for total in sorted(result.start_totals))
        yield f"\nThe starts scored {totals}. The ranges are of the best {len(result.estimates[0].starts)}."
    yield f"\nThe fitted block is in {out / BEST_FILE}; use it with --spec."


def comparison_summary(result: Comparison, out: Path) -> Iterator[str]:
    yield _paragraph(result.conclusion)
    yield f"\n{fit_tables.rivals_table(result.ranking, result.rivals, result.fits).to_string()}"
    if (best := result.ranking[0]).sources:
        yield f"\nIn {best.name}:\n{fit_tables.sources_table(best, result.provenance).to_string(index=False)}"
        yield _paragraph(CV)
    yield from reading_lines(best, result.provenance)
    table = result.table.rename_axis(None)
    components = table.loc[:, :"error"]
    short = components.columns.str.replace("height_", "h").str.replace("duration_", "d")
    yield f"\nMean over {len(best.seeds)} fresh seeds (h: burst height, d: burst duration)"
    yield components.set_axis(short, axis="columns").to_string(float_format="{:.2f}".format)
    others = table.drop(columns=components.columns)
    for row in result.ranking:
        for scores in (scores for scores in row.scores if scores.held_out):
            others.loc[row.name, scores.name] = f"{scores.total:.2f} +/- {scores.error:.2f}"
    yield f"\n{others.to_string(float_format='{:.1f}'.format)}\n"
    leads = [pair for pair in result.differences if pair.better == best.name]
    if leads and all(pair.clear for pair in leads):
        lead, verb = leads[0], "fits best" if result.source == best.name else "has the lowest score"
        yield f"{best.name} {verb}: {lead.difference:.2f} +/- {lead.margin:.2f} (95 %) ahead of {lead.worse}."
    yield from (str(pair) for pair in result.differences if not pair.clear)
    if (least := table["aic"].idxmin()) != best.name:
        yield f"The AIC, which rescales the components and counts parameters, prefers {least}."
    if result.fits:
        yield f"The fitted blocks are in {out / BEST_FILE}; use it with --spec."


def _budget_line(result: Screen, row: Share) -> str:
    what = "; ".join(filter(None, [budget.phrase(result, row.source, row.kind), budget.size(result, row)]))
    return f"{'*' * row.named:<1}{100 * row.share:4.0f} %  {percent_range(row.share_low, row.share_high):>12}  {what}"


def screen_summary(result: Screen, out: Path) -> Iterator[str]:
    yield _paragraph(result.answer)
    if result.budget and result.verdict not in ("unexplained", "no_variation"):
        yield "\nShares of the variance between the cells, with 90 % intervals (* stands out):"
        yield from map(partial(_budget_line, result), result.budget)
    elif result.verdict == "explained":
        yield f"\n{budget.ranking_table(result, _CANDIDATES).to_string(index=False, float_format='{:.2f}'.format)}"
    if result.verdict not in ("unexplained", "no_variation") or result.nearest:
        yield _paragraph(CV)
    yield from (f"\n{_paragraph(text)}" for text in (*wording.cautions(result), *wording.paragraphs(result)))
    untested = f"Not testable, and so not ruled out: {len(result.not_testable)} of the candidates. "
    yield f"\n{untested if result.not_testable else ''}The report is {out / REPORT_FILE}."
