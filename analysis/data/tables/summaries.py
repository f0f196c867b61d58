"""Finding, by their values alone, the series that are statistics of other series."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

_MOMENTS = ("mean", "sum", "standard deviation", "standard error", "variance")
_BESIDE_A_MEAN = ("error band", "confidence limit")
_EDGE = 10
"""At most so many summaries are expected side by side."""
_SAMPLES = 40
_INDEPENDENT = 6
"""A smooth curve that is close to another at one time stays close, so only so many samples count as evidence."""
_CHANCE = 1e-3
"""A match counts if cells would give one so close, among all that were tried, less often than this."""


def _statistics(cores: np.ndarray, sample: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """Of one sample of all series, for each core: a row of `cores` marks the series that it summarises."""
    order = np.argsort(sample)[: np.isfinite(sample).sum()]
    inside, values = cores[:, order], sample[order]
    ranks = np.cumsum(inside, axis=1, dtype=np.int32)
    n = ranks[:, -1].astype(float)

    def quantile(level: float) -> np.ndarray:
        place = level * (n - 1)
        low, high = (values[(ranks > at[:, None]).argmax(axis=1)] for at in (np.floor(place), np.ceil(place)))
        return low + (place % 1) * (high - low)

    centre = values[len(values) // 2]
    shift = inside @ (values - centre) / n
    mean, squares = centre + shift, np.maximum(inside @ (values - centre) ** 2 - n * shift**2, 0)
    found = [("mean", mean), ("sum", mean * n), ("count", n), ("variance", squares / (n - 1))]
    for sd in (np.sqrt(squares / (n - 1)), np.sqrt(squares / n)):
        sem = sd / np.sqrt(n)
        found += [("standard deviation", sd), ("standard error", sem), ("confidence limit", 1.96 * sem)]
        found += [("coefficient of variation", scale * sd / mean) for scale in (1, 100)]
        found += [("error band", mean + sign * width) for sign in (1, -1) for width in (sd, sem)]
    levels = {"minimum": 0, "lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75, "maximum": 1}
    return found + [(name, quantile(level)) for name, level in levels.items()]


def rounding(series: np.ndarray) -> np.ndarray:
    """How far each value may be from what it was before it was written with few digits."""
    size = np.where(np.isfinite(series) & (series != 0), np.abs(series), np.nan)
    if np.isnan(size).all():
        return np.zeros(series.shape)
    error = 3e-7 * size  # single precision
    for scale in (np.ones(size.shape), 10 ** np.floor(np.log10(size))):  # decimals, then significant digits
        for digits in range(7):
            scaled = size / scale * 10**digits
            if not (np.abs(scaled - scaled.round()) > 1e-6).any():
                error = np.fmax(error, 0.501 * scale / 10**digits)
                break
    return np.nan_to_num(error)


def _suspects(values: np.ndarray, firm: np.ndarray) -> np.ndarray:
    """Among many series, a summary stands at an edge, is headed unlike the cells, or is extreme or central."""
    count = len(values)
    if count <= 40:
        return np.arange(count)
    filled = np.nan_to_num(values)
    level = np.argsort(np.abs(filled).mean(axis=1))
    central = np.argsort(np.abs(filled - np.median(filled, axis=0)).mean(axis=1))
    odd = np.flatnonzero(~firm) if (~firm).sum() <= 40 else np.r_[level[:6], level[-4:], central[:5]]
    return np.unique(np.r_[:_EDGE, count - _EDGE : count, odd])


def _peeled(values: np.ndarray, firm: np.ndarray) -> list[np.ndarray]:
    """All series but the highest few (sum, maximum), the lowest few (spread, minimum) and central ones."""
    filled, loose = np.nan_to_num(values), np.flatnonzero(~firm)
    by_level = loose[np.argsort(filled[loose].mean(axis=1))]
    cores = []
    for low, high in itertools.product(range(6), range(4)) if len(loose) > 8 else ():
        rest = firm.copy()
        rest[by_level[low : len(loose) - high]] = True
        off_centre = np.abs(filled - np.median(filled[rest], axis=0)).mean(axis=1)
        central = [k for k in np.argsort(off_centre)[:20] if rest[k] and not firm[k]][:5]
        for pair in itertools.combinations_with_replacement(central, 2):
            cores.append(rest.copy())
            cores[-1][list(pair)] = False
        cores.append(rest)
    return cores


def _cores(count: int, suspects: np.ndarray, firm: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
    """The sets of series that a summary might be of."""
    index = np.arange(count)
    if count <= 12:
        cores = (np.arange(2**count)[:, None] >> index) & 1 == 1
    else:
        loose = suspects[~firm[suspects]]
        ends = np.unique(np.r_[-1, suspects, count])
        runs = [(index > first) & (index < last) for first, last in itertools.combinations(ends, 2)]
        most = 3 if len(loose) <= 18 else 2 if count <= 500 else 1
        sets = (chosen for size in range(1, most + 1) for chosen in itertools.combinations(loose, size))
        whole = np.ones(count, bool)
        but = [whole.copy() for _ in range(sum(math.comb(len(loose), k + 1) for k in range(most)))]
        for core, chosen in zip(but, sets, strict=True):
            core[list(chosen)] = False
        cores = np.array([*runs, *but, firm, *groups])
    cores = cores[cores.sum(axis=1) >= 2]
    return cores[
        np.sort(np.unique([core.tobytes() for core in np.packbits(cores, axis=1)], return_index=True)[1])
    ]


def _chance(members: np.ndarray, series: np.ndarray, errors: np.ndarray) -> float:
    """That a series comes within `errors` of a statistic of `members`, given how they scatter around it."""
    distances = np.sort(np.abs(members - series), axis=0)
    typical = np.take_along_axis(distances, np.isfinite(distances).sum(axis=0, keepdims=True) // 2, axis=0)[0]
    spread = np.fmin(4 * typical, np.fmax.reduce(members) - np.fmin.reduce(members))
    each = np.fmin(2 * errors / spread, 1)
    return float(each.prod() ** min(1, _INDEPENDENT / len(each)))


def _matches(values: np.ndarray, cores: np.ndarray, suspects: np.ndarray) -> dict[int, dict[int, str]]:
    """For each core, the series that equal one of its statistics at every sample, beyond chance."""
    own = np.array([rounding(values[k]) for k in suspects])
    inherited = np.median(own, axis=0)  # the statistic may have been taken before the cells were rounded
    core, series = np.nonzero(~cores[:, suspects])
    alive = np.ones((len(core), 1), bool)
    misses: list[np.ndarray] = []
    for sample in range(values.shape[1]):
        used, place = np.unique(core, return_inverse=True)
        names, statistics = zip(*_statistics(cores[used], values[:, sample]), strict=True)
        seen = values[suspects[series], sample, None]
        expected = np.array(statistics).T[place]
        slack = np.ones(expected.shape)
        slack[:, names.index("sum")] = 2 * np.sqrt(expected[:, names.index("count")])
        slack[:, names.index("count")] = 0
        miss = np.abs(expected - seen)
        close = ~(miss > own[series, sample, None] + 1.5 * slack * inherited[sample])
        close &= np.isfinite(seen) | (expected[:, [names.index("count")]] < 2)
        alive = alive & close
        kept = alive.any(axis=1)
        core, series, alive = core[kept], series[kept], alive[kept]
        misses = [earlier[kept] for earlier in [*misses, miss]]
        if not len(core):
            return {}
    errors = np.fmax(np.fmax.reduce(misses), own[series].T[:, :, None])  # sample, match, statistic
    best = np.where(alive, np.nansum(errors, axis=0), np.inf).argmin(axis=1)
    errors = errors[:, np.arange(len(best)), best].T
    others, sizes = len(values) - 1, cores.sum(axis=1)
    ways = [math.comb(others, min(others - size, size, 6)) for size in sizes[core]]
    tried = len(values) * np.array([min(len(cores), number) for number in ways])
    varying = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    counts = (best == names.index("count")) & varying[suspects[series]]
    widest = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    hopeful = np.fmin(2 * errors / widest, 1).prod(axis=1) * tried < _CHANCE
    found: dict[int, dict[int, str]] = {}
    for row in np.flatnonzero(hopeful | counts)[:500]:
        k = int(suspects[series[row]])
        if counts[row] or _chance(values[cores[core[row]]], values[k], errors[row]) * tried[row] < _CHANCE:
            found.setdefault(int(core[row]), {})[k] = names[best[row]]
    return found


@np.errstate(all="ignore")
def find_summaries(values: np.ndarray, firm: np.ndarray, groups: Sequence[np.ndarray] = ()) -> dict[int, str]:
    """The rows of (series, sample) values that summarise other rows, each with the name of its statistic.

    `firm` marks series that are headed like cells; they count as summaries only in a block at an edge that
    includes the mean of all the rest. `groups` mark sets that are headed alike.
    """
    usable = np.flatnonzero(np.isfinite(values).sum(axis=0) >= 3)
    if len(usable) < 3:
        return {}
    values = values[:, usable[np.unique(np.linspace(0, len(usable) - 1, _SAMPLES).astype(int))]]
    values = np.where(np.isfinite(values), values, np.nan)
    values = values[:, np.argsort(-np.nanstd(values, axis=0))]  # the most telling samples first
    suspects = _suspects(values, firm)
    # A series that is rounded too coarsely could match by chance; counts are exact.
    widest = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    fine = [np.fmin(2 * rounding(values[k]) / widest, 1).prod() < _CHANCE or not firm[k] for k in suspects]
    if not any(fine):
        return {}
    suspects = suspects[fine]
    cores = _cores(len(values), suspects, firm, [*groups, *_peeled(values, firm)])
    if firm.all():
        cores = cores[(np.diff(cores.astype(int), prepend=0) == 1).sum(axis=1) == 1]
        cores = cores[cores.sum(axis=1) >= max(3, len(values) - 2 * _EDGE)]
    matches = _matches(values, cores, suspects)

    def merit(number: int) -> tuple[int, int, int]:
        members, explained = np.flatnonzero(cores[number]), matches[number]
        moments = sum(name in _MOMENTS for name in explained.values())
        return len(members) + len(explained), moments, -int(members.sum())

    summaries: dict[int, str] = {}
    cells = np.zeros(len(values), bool)
    for number in sorted(matches, key=merit, reverse=True):
        core, (covered, moments, _) = cores[number], merit(number)
        size = core.sum()
        if core[list(summaries)].any() or not (moments or (size >= 3 and covered >= 0.7 * len(values))):
            continue
        if "mean" not in matches[number].values():  # these never stand alone
            matches[number] = {k: name for k, name in matches[number].items() if name not in _BESIDE_A_MEAN}
        in_one_piece = np.ptp(np.flatnonzero(core)) + 1 == size
        plain = size >= 3 and in_one_piece and covered == len(values) and "mean" in matches[number].values()
        explained = {
            k: name for k, name in matches[number].items() if not cells[k] and (plain or not firm[k])
        }
        if explained:
            summaries = explained | summaries
            cells |= core
    return summaries
