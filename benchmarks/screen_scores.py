"""A screen's answers against the planted truth, as counts. It takes the rows that screen_accuracy.py stores."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Row = dict[str, Any]
WITH_SOURCES, WITHOUT = ("sources", "wrong", "alone"), ("none", "rival", "noise")
DOMINANT = 0.5
"""A source with such a share is judged cell by cell."""


class Count(NamedTuple):
    trials: str
    figure: str
    goal: str
    value: bool | float
    """Truth values are counted, and numbers averaged."""


def sources_of(truth: Row) -> list[Row]:
    return [one for one in truth["budget"] if one["kind"] != "other"]


def _key(row: Row) -> tuple[str, str]:
    return row["source"], row["kind"]


def _named(row: Row) -> list[Row]:
    return [one for one in row["budget"] if one["named"] and one["kind"] != "other"]


def _members(row: Row, group: int) -> set[tuple[str, str]]:
    """The model's ids in a group, with their kinds."""
    return {
        _key(one)
        for one in row["ranking"] + row["budget"]
        if one["group"] == group and one["kind"] != "other"
    }


def _ids(row: Row, group: int) -> set[str]:
    return {id_ for id_, _ in _members(row, group)}


def _match(row: Row, true: Row) -> Row | None:
    """The named row that stands for a true source: itself, or else one in whose group it is."""
    return min(
        (one for one in _named(row) if true["source"] in _ids(row, one["group"])),
        key=lambda one: (
            one["source"] != true["source"],
            _key(true) not in _members(row, one["group"]),
            one["kind"] != true["kind"],
        ),
        default=None,
    )


def _holds(found: Row | None, true: Row, what: str) -> bool:
    low, high = (found and found[f"{what}_{end}"] for end in ("low", "high"))
    return low is not None and high is not None and low <= true[what] <= high


def _recovery(row: Row) -> Iterator[Count]:
    """Of the recordings with sources. Only those of the kind `sources` have goals."""
    kind = row["kind"]

    def count(figure: str, goal: str, value: bool | float) -> Count:
        return Count(kind, figure, goal * (kind == "sources"), value)

    for true in sources_of(row["truth"]):
        found = _match(row, true)
        yield count("a source is named, itself or in its group", "≥ 80 %", found is not None)
        yield count("a source is named itself", "", found is not None and found["source"] == true["source"])
        if found:
            yield count("of those found: the kind is right", "≥ 95 %", found["kind"] == true["kind"])
            yield count("of those found: ids in the group", "", len(_ids(row, found["group"])))
            yield count(
                "of those found: the interval holds the share", "≥ 80 %", _holds(found, true, "share")
            )
            yield count("of those found: its width", "", found["share_high"] - found["share_low"])
        if found and found["source"] == true["source"]:
            yield count("of those named: the interval holds the cv", "≥ 80 %", _holds(found, true, "cv"))


def _other_rows(row: Row) -> Iterator[Count]:
    """A row that the budget lacks is a miss."""
    budget = {_key(one): one for one in row["budget"]}
    for true in (one for one in row["truth"]["budget"] if one["kind"] == "other"):
        for what in ("share", "cv") if true["cv"] else ("share",):
            figure = f"{true['source']}: the interval holds the {what}"
            yield Count("sources, none", figure, "", _holds(budget.get(_key(true)), true, what))


def _claims(row: Row) -> Iterator[Count]:
    """Cells of a rival model have no true source, whatever their ids."""
    kind = row["kind"]
    true = set() if kind == "rival" else {one["source"] for one in sources_of(row["truth"])}
    for one in _named(row):
        for trials in ("all six", *[kind] * (kind in WITH_SOURCES)):
            yield Count(
                trials,
                "what is named is true, or in its group",
                "≥ 90 %",
                bool(true & _ids(row, one["group"])),
            )
    if kind in WITHOUT:
        yield Count(kind, "a step is named", "≤ 5 %", bool(_named(row)))


def _first(row: Row) -> Iterator[Count]:
    (true,), first = sources_of(row["truth"]), next(iter(row["ranking"]), None)
    yield Count("alone", "it is first", "", bool(first) and _key(first) == _key(true))
    in_group = bool(first) and _key(true) in _members(row, first["group"])
    yield Count("alone", "it or its group is first", "≥ 90 %", in_group)


def _cells(row: Row) -> Iterator[Count]:
    for one in row.get("cells", ()):
        what, least = ("values", 0.9) if one["kind"] == "stable" else ("courses", 0.7)
        yield Count("each cell", f"{what}: correlation with the truth", f"≥ {least}", one["correlation"])
        yield Count("each cell", f"{what}: that is at least {least}", "", one["correlation"] >= least)
        yield Count("each cell", f"{what}: share that the intervals hold", "≥ 0.8", one["covered"])


def _intrinsic(row: Row) -> Iterator[Count]:
    molecules = sum(one["share"] for one in row["budget"] if _key(one) == ("molecules", "other"))
    fluctuating = sum(one["share"] for one in row["budget"] if one["kind"] == "fluctuating")
    named = any(one["kind"] == "fluctuating" for one in _named(row))
    if row["kind"] == "molecules":
        right, figure = (
            molecules > fluctuating and not named,
            "they have the larger share; no fluctuation is named",
        )
    else:
        right, figure = fluctuating > molecules and named, "it has the larger share, and is named"
    yield Count(row["kind"], figure, "", right)
    yield Count("molecules, fluctuating", "they are told apart", "≥ 90 %", right)


def _splitting(row: Row, rows: Sequence[Row]) -> Iterator[Count]:
    def group(one: Row) -> set[str]:
        found = _match(one, sources_of(one["truth"])[0])
        return _ids(one, found["group"]) if found else set()

    yield Count(row["kind"], "the source is named, itself or in its group", "", bool(own := group(row)))
    if own:
        yield Count(row["kind"], "ids in the group", "", len(own))
    for other in rows if row["kind"] == "two_reporters" else ():
        same = (other["case"], other["kind"], other["seed"]) == (row["case"], "one_reporter", row["seed"])
        if same and len(before := group(other)) > 1:
            yield Count(
                row["kind"], "a group that one reporter left is split", "", 0 < len(own) < len(before)
            )


def counts(row: Row, rows: Sequence[Row]) -> Iterator[Count]:
    """A screen that failed has named nothing."""
    kind = row["kind"]
    if kind in WITH_SOURCES:
        yield from _recovery(row)
        yield from _cells(row)
    if kind in WITH_SOURCES + WITHOUT:
        yield from _claims(row)
    if kind in ("sources", "none"):
        yield from _other_rows(row)
    if kind == "alone":
        yield from _first(row)
    if kind in ("molecules", "fluctuating"):
        yield from _intrinsic(row)
    if kind in ("one_reporter", "two_reporters"):
        yield from _splitting(row, rows)
    yield Count("every one", "the screen failed", "0", row["verdict"] == "failed")
    yield Count("every one", "processor seconds", "", row["seconds"])


def _shown(values: pd.Series) -> str:
    if all(isinstance(value, bool) for value in values):
        return f"{sum(values)}/{len(values)} {100 * sum(values) / len(values):3.0f} %"
    return f"{np.mean(values.astype(float)):.3g} (n={len(values)})"


def figures(rows: Sequence[Row]) -> pd.DataFrame:
    """A row for each figure, and a column for all cases together and for each."""
    table = pd.DataFrame(
        [(*count, case) for row in rows for count in counts(row, rows) for case in ("all", row["case"])],
        columns=[*Count._fields, "case"],
        dtype=object,
    )
    shown = table.groupby(["trials", "figure", "goal", "case"], sort=False)["value"].agg(_shown)
    ordered = shown.unstack(fill_value="").reindex(shown.index.droplevel("case").unique())
    return ordered[list(dict.fromkeys(table["case"]))].sort_index(
        level=0, sort_remaining=False, kind="stable"
    )


def verdicts(rows: Sequence[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return pd.crosstab(table["kind"], table["verdict"], margins=True, margins_name="all")
