"""Which series of a wide table or a matrix are cells.

A series is judged twice: by how far its values are from a cell's, and by its heading. `_VERDICTS` joins the two, so
that nothing is left out for its heading alone, and the user is asked where they disagree.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, caution, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.clocks import every_of
from burstgen.analysis.data.tables.headings import (
    ROW_NUMBERS,
    families,
    is_background,
    is_other_quantity,
    is_summary,
    names_cells,
)
from burstgen.analysis.data.tables.summaries import find_summaries, rounding
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import suggest

_CELL, _NOTED, _ASKED, _OUT = range(4)
_FITS, _DIFFERS, _RISES, _SUSPECT, _NO_COURSE, _DERIVED = range(6)
_VERDICTS = np.array(
    [
        # headed: like cells, in no pattern, unlike the cells, as another quantity
        [_CELL, _CELL, _NOTED, _ASKED],  # the values fit among the cells'
        [_CELL, _CELL, _NOTED, _OUT],  # they lie outside the cells' range
        [_NOTED, _NOTED, _OUT, _OUT],  # they only ever rise, and no cell's do
        [_NOTED, _ASKED, _OUT, _OUT],  # they are on another scale
        [_NOTED, _OUT, _OUT, _OUT],  # they count, switch or are constant
        [_OUT, _OUT, _OUT, _OUT],  # they follow from the other series
    ]
)
APART = 8.0
"""A series whose size differs from that of every cell by this factor is on another scale."""
_LONG = 8
"""From so many samples on, it is no chance that a series only rises or is nearly straight."""


def _is_unnamed(heading: str) -> bool:
    """Whether a program made this heading up, so that it says nothing of what stands below."""
    return heading.casefold() in ROW_NUMBERS or bool(re.fullmatch(r"(column_|V|Var|X|x)?\d+", heading))


def _straight(values: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Which series are lines in `axis` up to rounding or, if all the rest go up and down, to a clock's jitter."""
    first, rise, steps = values[:, :1], values[:, -1:] - values[:, :1], np.diff(values)
    off = np.abs(values - first - rise * (axis - axis[0]) / (axis[-1] - axis[0]))
    step, steady = np.abs(rise) / (len(axis) - 1), (steps > 0).all(axis=1) | (steps < 0).all(axis=1)
    found = steady & (off < 0.25 * step).all(axis=1)
    alone = len(axis) >= _LONG and np.array_equal(steady, found) and steady.mean() <= 0.5
    for k in np.flatnonzero(found & ~(alone & (rise[:, 0] > 0))):
        found[k] = (off[k] <= np.minimum(2 * rounding(values[k]), 0.15 * step[k])).all()
    return found


def _counting(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Which series count the rows, in any order, or tell the time again."""
    order, ranks = np.argsort(times), np.sort(values[:12], axis=1)
    found = _straight(values, np.arange(len(times))) | _straight(values[:, order], times[order])
    found &= (len(times) > 3) | (np.diff(values) == 1).all(axis=1) & (len(times) > 2)
    found[:12] |= (np.diff(ranks) == 1).all(axis=1) & (len(times) > 4)
    return found


def _rising(values: np.ndarray) -> np.ndarray:
    """Which series only ever rise, but for beginning anew, as a clock does in a second movie."""
    steps = np.diff(values)
    anew = (values[:, 1:] == values[:, :1]) & (steps < 0)
    up = (steps > 0).sum(axis=1)
    return ~((steps < 0) & ~anew).any(axis=1) & (up >= _LONG - 1) & (up > 4 * anew.sum(axis=1))


@np.errstate(all="ignore")
def leading_clock(where: object, values: np.ndarray, headings: list[str], options: Options) -> int | None:
    """Where nothing names the times: the one among the first (series, sample) values that holds them.

    A series there that rises, unlike those after it, is no cell. It holds the times if it agrees with `every`, or if
    there is nothing else to go by. Where it is even and `every` is given, `only_cells` will leave it out.
    """
    every, rising = every_of(options), _rising(values[:500])
    for k, heading in enumerate(headings[: min(len(values) - 1, 3)]):
        series, name = values[k][np.isfinite(values[k])], str(k) if heading.startswith("column_") else heading
        if len(series) < 3 or name in (*(options.keep or ()), *(options.drop or ())):
            break
        step, later = np.ptp(series) / (len(series) - 1), values[k + 1 : 500]
        even = (
            series[-1] > series[0]
            and _straight(values[k:500, np.isfinite(values[k])], np.arange(len(series)))[0]
        )
        low, high = np.fmin.reduce(later, axis=None), np.fmax.reduce(later, axis=None)
        margin = (high - low) * (
            0.5 if len(later) > 2 else APART
        )  # a few cells say little of how cells differ
        among = low - margin < series.min() and series.max() < high + margin
        unnamed = _is_unnamed(heading)
        sole = unnamed and len(later) > 2 and not rising[k + 1 :].any()
        odd = (even or (rising[k] and (sole or not among))) and rising[k + 1 :].mean() <= 0.5
        if not odd or names_cells(heading):
            break
        if even and (
            np.isclose(step, every, rtol=0.02) if every else unnamed and (step != 1 or options.layout)
        ):
            return k
        if not even or not (every or step == 1):
            raise ReadingError(
                f"{where}: the values of '{heading}' only rise, so they may be times and not a cell.",
                Advice("If they are times, say so with", "time_column", (heading.removeprefix("column_"),)),
                Advice("Else leave them out with", "drop", ([name],)),
                Advice("Or confirm a cell with", "keep", ([name],)),
            )
    return None


def _off_scale(size: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Those that a gap separates from the majority."""
    members = np.flatnonzero(among & (size > 0))
    members = members[np.argsort(size[members])]
    cluster = np.r_[0, np.cumsum(size[members][1:] > APART * size[members][:-1])]
    sizes, apart = np.bincount(cluster), np.zeros(len(size), bool)
    apart[members] = (cluster != sizes.argmax()) & (2 * sizes.max() > len(members))
    return apart


def _beyond(feature: np.ndarray, cells: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
    """Those whose feature is below, and those whose feature is above, that of all cells by a factor."""
    low, high = (extreme.reduce(feature[cells], initial=np.nan) for extreme in (np.fmin, np.fmax))
    return factor * feature < low, feature > factor * high


class _Review:
    """The evidence on one file's series. Each finding replaces a weaker one."""

    def __init__(self, tracks: Tracks) -> None:
        self.values = values = np.where(np.isfinite(tracks.value), tracks.value, np.nan)
        self.names, self.samples = tracks.titles, np.isfinite(values).sum(axis=1)
        self.evidence, self.reasons = np.full(len(values), _FITS), np.full(len(values), "", object)
        self.low, self.high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        self.size, self.counting = np.fmax(-self.low, self.high), _counting(values, tracks.time)
        self.untimed = tracks.clock == "frames"
        self.lively = (self.low < self.high) & ~self.counting
        self.family = families(self.names)
        varying = self.lively | ~self.lively.any()  # if all are straight lines, cells are
        kin = (np.bincount(self.family) > 1) & (np.bincount(self.family, varying) > 0)
        summary, background, self.other, named, self.unnamed = (
            np.array(list(map(test, self.names)), bool)
            for test in (is_summary, is_background, is_other_quantity, names_cells, _is_unnamed)
        )
        # Several `blank`s are a condition, unless they are darker than the cells ever are.
        self.dark = background & (
            1.5 * pd.Series(self.high).groupby(self.family).transform("median").to_numpy()
            < pd.Series(self.low[~background]).median()
        )
        self.accused = summary | self.dark | (self.other & ~kin[self.family])
        self.accused &= (self.lively & ~self.accused).any()
        self.alike = (kin[self.family] | named) & ~self.accused
        """Headed like another series that varies, or as a cell."""
        living = np.bincount(self.family, varying & ~self.accused) * kin
        self.firm = (self.family == living.argmax()) & (living.max() > 0)
        """Headed like most series that vary."""

    def find(self, which: np.ndarray, evidence: int, reason: str) -> None:
        which = which & (self.evidence < evidence)
        self.evidence[which], self.reasons[which] = evidence, reason

    def without_a_course(self) -> None:
        values, typical = self.values, (self.lively.mean() > 0.5) & (self.values.shape[1] > 4)
        judged = self.lively.any() & (typical | ~self.alike)
        leading = (
            (np.arange(len(values)) < 2)
            & (self.counting.mean() <= 0.5)
            & (values.shape[1] > 5 or self.untimed)
        )
        graded = np.median([len(np.unique(row)) for row in values[self.lively][:9]] or [0]) > 5
        switch = ((values == self.low[:, None]) | (values == self.high[:, None])).all(axis=1)
        self.find(self.counting & leading & self.lively.any(), _DERIVED, "counts rows or time")
        self.find(self.counting & judged & ~self.alike, _NO_COURSE, "counts rows or time")
        self.find((self.low == self.high) & (self.samples > 2) & judged, _NO_COURSE, "is constant")
        self.find(switch & graded & ~self.alike, _NO_COURSE, "has only two values")
        self.find(
            (self.samples == 0) & ~self.alike & (self.firm.any() | self.accused), _NO_COURSE, "is empty"
        )

    def summaries(self) -> None:
        rest = np.flatnonzero((self.evidence == _FITS) | (self.alike & (self.evidence < _DERIVED)))
        members = np.bincount(self.family[rest])
        groups = [self.family[rest] == number for number in np.argsort(-members)[:30] if members[number] > 1]
        for k, name in find_summaries(self.values[rest], self.firm[rest], groups).items():
            self.find(np.arange(len(self.names)) == rest[k], _DERIVED, f"is the {name} of others")

    def unlike_the_cells(self) -> np.ndarray:
        """Gives each series' column of `_VERDICTS`."""
        rest = (self.evidence == _FITS) & ~self.accused
        odd = ~self.alike & (self.firm.sum() > (rest & ~self.alike).sum())
        cells, spread = rest & ~odd, self.high - self.low
        apart = _off_scale(self.size, self.evidence == _FITS)
        # The fewer cells there are, the less is known of how much they differ.
        factor = 3.0 if self.firm.sum() >= 5 else APART
        apart |= odd & (
            _beyond(self.size, cells, factor)[0] | (self.low > factor * self.high[cells].max(initial=0))
        )
        pair = rest & (rest.sum() == 2) & ~self.alike  # has no majority, so the steadier one is in doubt
        lopsided = self.size[rest].max(initial=0) > 3 * APART * self.size[rest].min(initial=np.inf)
        apart |= pair & lopsided & (spread / self.size == np.min((spread / self.size)[rest], initial=np.inf))
        self.find(apart, _SUSPECT, "is on another scale")
        steps = np.diff(self.values)
        rising = _rising(self.values) & (steps != 0).all(axis=1)
        rising &= (rising & cells).sum() <= cells
        clock = (
            rising
            & self.unnamed
            & (cells.sum() > 2)
            & (apart | (steps.max(axis=1) < 1.5 * steps.min(axis=1)))
        )
        self.find(rising, _RISES, "only ever rises")
        self.find(clock, _DERIVED, "only ever rises, as a clock does")
        if self.accused.any():
            own = self.values[cells]
            centre = np.nansum(own, axis=0) / np.isfinite(own).sum(axis=0)
            central = _beyond(np.nansum(np.abs(self.values - centre), axis=1), cells, 1.25)[0]
            outside = np.sum(_beyond(self.values, cells, 1), axis=2).max(axis=0) > 0.75 * self.samples
            unlike = [
                self.dark,
                central,
                outside,
                *_beyond(self.size, cells, 1.5),
                *_beyond(spread, cells, 1.5),
            ]
            self.find(
                np.any(unlike, axis=0) & self.accused,
                _DIFFERS,
                "is headed as another quantity, and unlike the cells",
            )
        return np.select([self.accused | (self.other & apart & ~self.firm), self.alike, odd], [3, 0, 2], 1)


def without_dropped(where: object, tracks: Tracks, options: Options) -> Tracks:
    names, dropped = tracks.titles, np.array(options.drop or (), object)
    for absent in sorted(set(dropped).difference(names)):
        caution(f"{where}: there is no '{absent}' to drop. {suggest(absent, names)}")
    kept = ~np.isin(names, dropped)
    return tracks.only(kept).stating((name, "left out: dropped") for name in names[~kept])


@np.errstate(all="ignore")
def only_cells(where: object, tracks: Tracks, options: Options) -> Tracks:
    """A (series, time) matrix without its row numbers, constants, summaries and other quantities."""
    tracks = without_dropped(where, tracks, options)
    if min(tracks.value.shape) < 2:
        return tracks
    review = _Review(tracks)
    review.without_a_course()
    review.summaries()
    headed = review.unlike_the_cells()
    names, reasons = review.names, review.reasons
    verdicts = _VERDICTS[review.evidence, headed] * ~np.isin(names, np.array(options.keep or (), object))
    reasons[reasons == ""] = np.where(
        headed == 3, "is headed as another quantity", "is headed unlike the rest"
    )[reasons == ""]
    if asked := list(names[verdicts == _ASKED]):
        raise ReadingError(
            f"{where}: {quoted(asked)} {reasons[verdicts == _ASKED][0]}, but may be a cell.",
            Advice("Leave out what is no cell with", "drop", (asked,)),
            Advice("Or confirm cells with", "keep", (asked,)),
        )
    for reason in dict.fromkeys(reasons[verdicts == _NOTED]):
        noted = list(names[(verdicts == _NOTED) & (reasons == reason)])
        caution(
            f"{where}: {quoted(noted)}: {reason.removeprefix('is ')}, but kept among the cells.",
            Advice("Leave out what is no cell with", "drop", (noted[:6],)),
        )
    out = verdicts == _OUT
    if said := [f"'{name[:40]}' {reason}" for name, reason in zip(names[out], reasons[out], strict=True)]:
        caution(
            f"{where}: {'; '.join(said[:12])}{f', and so on for {len(said) - 12} more' * (len(said) > 12)}: left out.",
            Advice("Take one as a cell after all with", "keep", tuple([name] for name in names[out])),
        )
    cells = tracks.only(~out).stating(zip(names[out], "left out: " + reasons[out], strict=True))
    return replace(cells, names=tracks.names and cells.names)
