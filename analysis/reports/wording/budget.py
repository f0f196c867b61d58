"""The rows of a budget and the candidates of a ranking, in words and as tables for people."""

import pandas as pd

from burstgen.analysis.reports.wording.cautions import listing
from burstgen.analysis.reports.wording.quantities import (
    duration,
    percent,
    percent_range,
    rounded,
    with_name,
)
from burstgen.analysis.results.screen import Finding, Screen, Share

OTHERS = {
    "background": "small differences in all constants",
    "gain": "each cell's brightness",
    "offset": "each cell's baseline",
    "onset": "each cell's delay before it responds",
    "non_responders": "cells that do not respond",
    "molecules": "chance in single reactions",
    "measurement": "measurement noise",
    "unexplained": "what the model does not explain",
}
"""The rows of kind `other`."""


def short(finding: Finding) -> str:
    return f"{finding.parameter} ({finding.kind})"


def named(result: Screen, id_: str) -> str:
    """The id with the model's name for it."""
    return with_name(id_, next((one.label for one in result.ranking if one.parameter == id_), ""))


def _varying(name: str, kind: str) -> str:
    return f"{'stable differences in' if kind == 'stable' else 'fluctuations of'} {name}"


def phrase(result: Screen, source: str, kind: str) -> str:
    return OTHERS.get(source, source) if kind == "other" else _varying(named(result, source), kind)


def strength(cv: float | None, tau: float | None, unit: str | None) -> str:
    parts = [f"a cv of {rounded(cv)}"] if cv is not None else []
    return " and ".join(parts + ([f"a correlation time of {duration(tau, unit)}"] if tau else []))


def described(finding: Finding, unit: str | None) -> str:
    what = _varying(with_name(finding.parameter, finding.label), finding.kind)
    return ", with ".join(filter(None, [what, strength(finding.cv, finding.tau, unit)]))


def alike(result: Screen, row: Share) -> list[tuple[str, str]]:
    """The other members of a row's group, each with its kind: other rows first, then the likeliest constants."""
    members = [(one.source, one.kind) for one in result.budget if one.group == row.group]
    members += [(one.parameter, one.kind) for one in result.ranking if one.group == row.group]
    return [member for member in dict.fromkeys(members) if member != (row.source, row.kind)]


def alternatives(result: Screen, members: list[tuple[str, str]]) -> str:
    """Such as `stable differences in a or b, or fluctuations of c`."""
    parts = [OTHERS.get(source, source) for source, kind in members if kind == "other"]
    for wanted in dict.fromkeys(kind for _, kind in members if kind != "other"):
        ids = [source for source, kind in members if kind == wanted]
        parts.append(
            _varying(listing([named(result, id_) for id_ in ids] if len(ids) < 4 else ids, "or"), wanted)
        )
    return (", or " if any(" or " in part for part in parts) else " or ").join(parts)


def size(result: Screen, row: Share) -> str:
    """How strong a row's source is, in its own terms."""
    if row.cv is not None:
        known = row.cv_low is not None and row.cv_high is not None
        text = (
            f"cv {rounded(row.cv)}" + known * f" ({rounded(row.cv_low or 0)} to {rounded(row.cv_high or 0)})"
        )
        if row.source == "gain" and result.population and (shared := result.population.shared_gain_cv):
            text += f", of which the reporters share a factor of cv {rounded(shared)}"
        return text + (f", correlation time {duration(row.tau, result.time_unit)}" if row.tau else "")
    if row.kind != "other" or not (population := result.population):
        return ""
    if row.source == "offset" and row.share:
        return "standard deviation " + ", ".join(
            rounded(one.offset_sd) + f" ({name})" * (len(population.measurements) > 1)
            for name, one in population.measurements.items()
        )
    if row.source == "molecules" and population.molecules:
        return f"{rounded(population.molecules**-2)} molecules in a unit of amount"
    return {
        "onset": f"standard deviation {duration(population.onset, result.time_unit)}",
        "non_responders": f"{percent(population.non_responders)} of the cells",
    }.get(row.source, "")


def correlated(result: Screen) -> list[str]:
    """A sentence for each pair of sources that go together in the fitted population."""
    return [
        f"Cells with a high {named(result, first)} have a {'high' if value > 0 else 'low'} {named(result, second)}: "
        f"their logarithms correlate at {value:.2f}."
        for first, second, value in (result.population.correlations if result.population else ())
    ]


def budget_table(result: Screen) -> pd.DataFrame:
    """As people read it. Columns without an entry are left out."""
    rows = [
        {
            "source": phrase(result, row.source, row.kind),
            "share": percent(row.share),
            "90 % interval": percent_range(row.share_low, row.share_high),
            "size": size(result, row),
            "stands out": "" if row.kind == "other" else "yes" if row.named else "no",
            "probability": "" if row.probability is None else percent(min(row.probability, 0.999)),
            "looks the same as": alternatives(result, alike(result, row)),
        }
        for row in result.budget
    ]
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def ranking_table(result: Screen, rows: int) -> pd.DataFrame:
    """As people read it, with units."""
    table, findings = result.table.head(rows), result.ranking[:rows]
    table["parameter"] = [with_name(one.parameter, one.label) for one in findings]
    table["tau"] = [duration(one.tau, result.time_unit) if one.tau else "" for one in findings]
    table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
    table = table.dropna(axis="columns", how="all")
    return table if table["probability"].any() else table.drop(columns="probability")
