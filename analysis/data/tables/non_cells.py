"""Telling the cells of a wide table or a matrix from what stands beside them.

Values decide. Headings only protect: a series that is headed like the cells (`cell 7` among `cell 1` to
`cell 30`) stays a cell however flat or bright it is, and the user is told.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from burstgen.analysis.data.advice import Advice, ReadingError, caution, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.headings import (
    family,
    is_shape,
    is_summary,
    is_surrounding,
    names_cells,
    sounds_like_summary,
)
from burstgen.analysis.data.tables.summaries import find_summaries, rounding
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import suggest

_APART = 8.0
"""A series whose size differs from that of every cell by this factor is on another scale."""
_APART_IF_ODD = 3.0
"""The same, for one that is also headed unlike the cells."""


def _families(names: list[str]) -> np.ndarray:
    """A number for each way of heading a series. Letters that follow the alphabet are one way."""
    letters = sorted({ord(name) for name in names if len(name) == 1 and name.isalpha()})
    runs = np.split(letters, np.flatnonzero(np.diff(letters) != 1) + 1)
    lettered = set(map(chr, runs[np.argmax(list(map(len, runs)))]))
    keys = ["@" if name in lettered else family(name) for name in names]
    return np.unique(keys, return_inverse=True)[1]


def counting(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Which series count the rows or tell the time again: they are straight lines in one or the other."""
    found = np.zeros(len(values), bool)
    order = np.argsort(times, kind="stable")
    for series, axis in ((values, np.arange(len(times))), (values[:, order], times[order])):
        steps = np.diff(series, axis=1)
        for k in np.flatnonzero((steps > 0).all(axis=1) | (steps < 0).all(axis=1)) if len(times) > 2 else ():
            line = np.interp(axis, axis[[0, -1]], series[k, [0, -1]])
            slack = np.minimum(2 * rounding(series[k]), 0.15 * np.abs(steps[k]).min())
            whole = (np.abs(steps[k]) == 1).all() and (series[k] % 1 == 0).all()
            found[k] |= (whole or len(times) > 3) and (np.abs(series[k] - line) <= slack).all()
    in_any_order = (np.diff(np.sort(values[:12], axis=1), axis=1) == 1).all(axis=1)
    found[:12] |= in_any_order & (len(times) > 4)
    return found


def _off_scale(size: np.ndarray, among: np.ndarray, factor: float) -> np.ndarray:
    """Those that a gap of this factor separates from the majority."""
    members = np.flatnonzero(among & (size > 0))
    members = members[np.argsort(size[members])]
    cluster = np.r_[0, np.cumsum(size[members][1:] > factor * size[members][:-1])]
    sizes, apart = np.bincount(cluster), np.zeros(len(size), bool)
    if sizes.max() >= 2 and 2 * sizes.max() > len(members):
        apart[members] = cluster != sizes.argmax()
    return apart


class _Review:
    """The verdicts on one file's series, reached one kind of impostor at a time."""

    def __init__(self, tracks: Tracks, names: list[str], settled: np.ndarray) -> None:
        self.values = np.where(np.isfinite(tracks.value), tracks.value, np.nan)
        self.names, self.settled, self.headed = names, settled, tracks.names is not None
        self.reasons: dict[int, str] = {}
        self.low, self.high = np.fmin.reduce(self.values, axis=1), np.fmax.reduce(self.values, axis=1)
        self.size = np.fmax(np.abs(self.low), np.abs(self.high))
        self.flat = (self.low == self.high) & (np.isfinite(self.values).sum(axis=1) > 2)
        self.straight = counting(self.values, tracks.time)
        self.lively = (self.low < self.high) & ~self.straight
        self.family = _families(names)
        members, living = np.bincount(self.family), np.bincount(self.family, self.lively)
        self.kin = (members[self.family] > 1) & (living[self.family] > 0)
        """Headed like some series that varies."""
        self.firm = self.kin & (self.family == np.where(members > 1, living, 0).argmax())
        """Headed like most series that vary."""

    @property
    def cells(self) -> np.ndarray:
        return ~np.isin(np.arange(len(self.names)), list(self.reasons))

    def leave_out(self, which: np.ndarray, reason: str) -> None:
        which = which & self.cells & ~self.settled
        if (self.cells & ~which).any():
            self.reasons |= dict.fromkeys(np.flatnonzero(which).tolist(), reason)

    def by_heading(self, test: Callable[[str], bool]) -> np.ndarray:
        return np.array(list(map(test, self.names)), bool)

    def counters_and_constants(self) -> None:
        if self.lively.any():
            named_cell = self.by_heading(names_cells)
            edge = (
                (np.arange(len(self.names)) < 2) & (self.values.shape[1] > 5) & (self.straight.mean() < 0.5)
            )
            self.leave_out(self.straight & ((~self.kin & ~named_cell) | edge), "counts rows or time")
            self.leave_out(np.isnan(self.size) & ~self.kin & ~named_cell & self.firm.any(), "is empty")
            if self.firm.any() and np.median([len(set(row)) for row in self.values[self.firm][:9]]) > 5:
                switch = ((self.values == self.low[:, None]) | (self.values == self.high[:, None])).all(
                    axis=1
                )
                self.leave_out(switch & ~self.flat & ~self.kin & ~named_cell, "has only two values")
            self.leave_out(self.flat & ~self.kin & ~named_cell, "is constant")

    def summaries(self) -> None:
        rest = np.flatnonzero(self.cells)
        shared = [number for number, count in Counter(self.family[rest]).most_common(30) if count > 1]
        groups = [self.family[rest] == number for number in shared]
        for k, name in find_summaries(self.values[rest], self.firm[rest], groups).items():
            self.leave_out(np.arange(len(self.names)) == rest[k], f"is the {name} of others")
        self.leave_out(self.by_heading(is_summary), "is headed as a summary")
        if (
            self.cells & self.by_heading(sounds_like_summary)
        ).sum() < self.cells.sum() / 2 or self.firm.any():
            self.leave_out(self.by_heading(sounds_like_summary) & ~self.kin, "is headed as a summary")

    def surroundings(self) -> None:
        other = self.by_heading(is_surrounding) & ~self.kin
        other |= (
            self.by_heading(lambda name: is_surrounding(name) and "stim" not in name.casefold()) & ~self.firm
        )
        self.leave_out(other | self.by_heading(is_shape), "is headed as another quantity")
        if self.firm.sum() >= 2 and self.firm.sum() > (self.cells & ~self.kin).sum():
            # The fewer cells there are, the less is known of how much they differ.
            factor = _APART_IF_ODD if self.firm.sum() >= 5 else _APART
            beyond = (self.low > factor * np.nanmax(self.high[self.kin & self.cells], initial=0)) | (
                factor * self.size < np.nanmin(self.size[self.kin & self.lively])
            )
            self.leave_out(beyond & ~self.kin & ~self.by_heading(names_cells), "is on another scale")


def _doubts(where: object, review: _Review) -> None:
    """Ask about, or point out, what was kept but does not look like the other cells."""
    cells, names = review.cells, np.array(review.names, object)
    unsettled = cells & ~review.settled
    apart = _off_scale(review.size, cells & ~review.flat, _APART) & unsettled
    named = review.kin | review.by_heading(names_cells)
    if (asked := apart & ~named).any():
        raise ReadingError(
            f"{where}: the values of {quoted(names[asked])} are on another scale than the rest.",
            Advice("Leave out what is no cell with", "drop", (list(names[asked]),)),
            Advice("Or confirm cells with", "keep", (list(names[asked]),)),
        )
    pair = np.flatnonzero(cells)
    if (
        len(pair) == 2
        and (unsettled & ~named)[pair].all()
        and 0 < 3 * _APART * review.size[pair].min() < review.size[pair].max()
    ):
        steady_first = pair[np.argsort((review.high - review.low)[pair] / review.size[pair])]
        raise ReadingError(
            f"{where}: the values of {quoted(names[pair])} are on different scales.",
            Advice("Leave out what is no cell with", "drop", tuple([name] for name in names[steady_first])),
            Advice("Or confirm both as cells with", "keep", (list(names[pair]),)),
        )
    few = (cells & ~named).sum() <= review.firm.sum() / 3
    varying = review.lively[cells].mean() > 0.5 and review.values.shape[1] > 4
    for odd, reason in (
        (apart, "on another scale than the rest"),
        (review.flat & unsettled & varying, "constant"),
        (unsettled & ~named & few, "headed unlike the rest"),
    ):
        if odd.any():
            caution(
                f"{where}: {quoted(names[odd])}: {reason}, but kept among the cells.",
                Advice(
                    "Leave out what is no cell with", "drop", (list(names[odd]),) if odd.sum() < 7 else ()
                ),
            )


def _named(names: list[str], options: Options, option: str) -> np.ndarray:
    return np.isin(np.array(names, object), np.array(getattr(options, option) or (), object))


def without_dropped(where: object, tracks: Tracks, options: Options) -> Tracks:
    names = tracks.names or [str(k) for k in range(tracks.count)]
    if absent := [name for name in options.drop or () if name not in names]:
        caution(f"{where}: there is no {quoted(absent)} to drop. {suggest(absent[0], names)}")
    return tracks.only(~_named(names, options, "drop"))


def only_cells(where: object, tracks: Tracks, options: Options, *, chosen: bool = False) -> Tracks:
    """A (series, time) matrix without its row numbers, constants, summaries and other quantities.

    `chosen` says that the user has named these series as the cells.
    """
    tracks = without_dropped(where, tracks, options)
    if chosen or tracks.count < 2 or tracks.value.shape[1] < 2:
        return tracks
    names = tracks.names or [str(k) for k in range(tracks.count)]
    review = _Review(tracks, names, _named(names, options, "keep"))
    with np.errstate(all="ignore"):
        review.counters_and_constants()
        review.summaries()
        review.surroundings()
        _doubts(where, review)
    if review.reasons:
        found = sorted(review.reasons.items())
        said = [f"{'' if tracks.names else 'series '}'{names[k][:40]}' {reason}" for k, reason in found]
        more = f", and so on for {len(said) - 12} more" if len(said) > 12 else ""
        caution(
            f"{where}: {'; '.join(said[:12])}{more}: left out.",
            Advice("Take one as a cell after all with", "keep", tuple([names[k]] for k, _ in found)),
        )
    cells = tracks.only(review.cells)
    return cells if tracks.names else replace(cells, names=None)
