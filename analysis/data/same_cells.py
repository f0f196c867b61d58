"""Finding tracks that hold the same cells twice: copies, a second image analysis, or sisters with their mother's past.

Likeness proves nothing, since cells that differ in one constant can be as alike as one pleases. What identifies a
cell is its noise. So two tracks are the same cell only where they share noise that the other tracks do not have,
and tracks without noise never are. There are two searches:

- `_shared_pasts` finds tracks that start with the very same numbers.
- `_measured_again` finds tracks that rise and fall together, far more than with any other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_ALARM, _FALSE_SHARE = 1e-4, 0.05
"""False discovery rates: at which anything is reported at all, and at which the tracks are then counted."""
_FEWEST_SAMPLES, _FEWEST_SHARED = 6, 3
_ZIGZAGGING = 0.45
_LARGEST_FAMILY = 32
"""A past that more tracks share is the experiment's, and no mother's."""
_LAG = 3
"""Changes are taken over so many samples. From one to the next they are mostly an image analysis's own error."""
_NEIGHBOURS, _MOST_OTHERS = 40, 2
_AGREEING = 3.0
"""In standard errors."""
_FEWEST_PAIRS = 3
"""A pair or two that fluctuate together may be neighbours in the same light."""
_BATCH, _MOST_ROUNDS = 1500, 12
"""So many tracks are compared at once, each with each. More are dealt into batches, anew in each round."""


@dataclass(frozen=True)
class SameCells:
    repeated: np.ndarray
    """(cell, time): the samples that another track holds too. Without them, each cell counts once."""
    again: int
    """How many tracks repeat another as a whole."""
    sisters: int
    """How many repeat only the start of another."""

    def __bool__(self) -> bool:
        return bool(self.again or self.sisters)

    def __str__(self) -> str:
        found = [f"{self.again} are copies or second measurements of others"] * bool(self.again)
        found += [
            f"{self.sisters} repeat the start of another, as sisters do with their mother's past"
        ] * bool(self.sisters)
        return (
            f"{self.again + self.sisters} of {len(self.repeated)} tracks hold the same cells as other tracks: "
            f"{', and '.join(found)}. All tracks are kept, but yardsticks and screens count each cell once."
        )


@np.errstate(all="ignore")
def same_cells(values: np.ndarray) -> SameCells:
    """Of (cell, time) values, which are NaN where nothing was measured."""
    present = np.isfinite(values)
    repeated = np.zeros(values.shape, bool)
    rows = np.flatnonzero(present.sum(axis=1) >= _FEWEST_SAMPLES)
    if len(rows) < 2:
        return SameCells(repeated, 0, 0)
    tracks = np.where(present, values, np.nan)[rows]
    noise = _Noise(tracks)
    past = np.arange(values.shape[1]) < _shared_pasts(tracks, noise)[:, None]
    tracks[past] = np.nan
    repeated[rows] = past
    repeated[rows[_measured_again(tracks, noise)]] = True
    repeated &= present
    some, rest = repeated.any(axis=1), (present & ~repeated).any(axis=1)
    return SameCells(repeated, int((some & ~rest).sum()), int((some & rest).sum()))


def _discoveries(p: np.ndarray, tests: int, fewest: int = 1) -> np.ndarray:
    """Which p-values count, by Benjamini and Hochberg's rule. The tests that are not listed found nothing."""
    ordered = np.sort(p)
    rates = ordered * tests / np.arange(1, len(p) + 1)
    return p <= (ordered[rates <= _FALSE_SHARE].max() if (rates[fewest - 1 :] <= _ALARM).any() else -1)


def _median(rows: np.ndarray) -> np.ndarray:
    """Of each column's known values, or the lower of the middle two; NaN if it has none."""
    middle = np.maximum(np.isfinite(rows).sum(axis=0) - 1, 0) // 2
    return np.sort(rows, axis=0)[middle, np.arange(len(middle))]


class _Noise:
    """Tells a track's own noise from a smooth course, from rounding, and from the flicker of whole frames.

    Noise makes third differences zigzag, three times in four. Those of a smooth course seldom do.
    """

    def __init__(self, tracks: np.ndarray) -> None:
        some = tracks[:: 1 + len(tracks) // _BATCH]
        self.levels = np.unique(some[np.isfinite(some)])
        self.flicker = np.nan_to_num(_median(np.diff(some, 3)))
        apart = some - some[np.random.default_rng(0).permutation(len(some))]
        after = abs(apart[:, 1:][abs(apart[:, :-1]) > 0])
        self.meeting = np.sum(after == 0) / max(np.sum(after >= 0), 1)
        """How often two tracks that differ have the same value at the next time, as small integers do."""

    def surprise(self, tracks: np.ndarray) -> np.ndarray:
        """Minus the logarithm of the chance that other noise gives the same numbers; 0 for a track without any."""
        spacing = np.diff(self.levels, prepend=-np.inf, append=np.inf)[np.searchsorted(self.levels, tracks)]
        resolution = np.fmax(spacing, 1e-6 * abs(tracks))  # single precision, or a solver's error
        jerks = np.diff(tracks, 3) / (2.001 * (resolution[:, 1:-2] + resolution[:, 2:-1]))
        large, against = abs(jerks) > 1, jerks * self.flicker <= 0
        zigzags = large[:, 1:] & large[:, :-1] & (jerks[:, 1:] * jerks[:, :-1] < 0)
        own = zigzags & against[:, 1:] & against[:, :-1]
        chances = np.where(own, np.maximum(0.5 / abs(jerks[:, 1:]), self.meeting), 1)
        noisy = zigzags.sum(axis=1) >= _ZIGZAGGING * large.sum(axis=1)
        return np.where(noisy, -np.log(chances).sum(axis=1), 0.0)


def _shared_pasts(tracks: np.ndarray, noise: _Noise) -> np.ndarray:
    """For each track, up to which sample another stands for it.

    Sorted like words, each track shares its longest start with a neighbour. If each gives up what it shares with
    the one before it, every branch of a family tree is left exactly once.
    """
    from scipy.ndimage import grey_opening

    count, samples = tracks.shape
    words = np.ascontiguousarray(tracks + 0.0)
    order = np.argsort(words.view(f"V{words.itemsize * samples}").ravel(), kind="stable")
    bits = words.view(f"i{words.itemsize}")[order]
    differs = bits[1:] != bits[:-1]
    shared = np.where(differs.any(axis=1), differs.argmax(axis=1), samples)
    common = grey_opening(shared, size=int(np.clip(count // 3, 4, _LARGEST_FAMILY)), mode="constant")
    places, sample = np.flatnonzero(shared - common >= _FEWEST_SHARED), np.arange(samples)
    own = (sample >= common[places, None]) & (sample < shared[places, None])
    pasts, result = np.where(own, words[order[places]], np.nan), np.zeros(count, int)
    longest = pasts[np.argsort(-np.isfinite(pasts).sum(axis=1))[:_BATCH]]
    if _discoveries(count * np.exp(-noise.surprise(longest)), count).any():
        # Some pasts are proven by their noise. Of the others it is then enough that they are no coincidence.
        found = places[count * noise.meeting ** np.sum(abs(np.diff(pasts)) > 0, axis=1) <= _FALSE_SHARE]
        result[order[found + 1]] = shared[found]
    return result


def _measured_again(tracks: np.ndarray, noise: _Noise) -> np.ndarray:
    """The tracks that are further measurements of a cell. Its longest track stands for it, or else its first."""
    lengths = np.isfinite(tracks).sum(axis=1)
    rows = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths > 4 * _LAG)]
    again, random = np.zeros(len(tracks), bool), np.random.default_rng(0)
    for _ in range(_MOST_ROUNDS):
        batches = list(_batches(tracks, rows, random))
        p = np.concatenate([_p_values(tracks[batch], noise) for batch in batches])
        found = np.concatenate(batches)[_discoveries(p, len(p), _FEWEST_PAIRS)]
        again[found] = True
        if len(batches) == 1 or len(found) <= 0.02 * again.sum():
            break
        rows = rows[~again[rows]]
    return np.flatnonzero(again)


def _batches(tracks: np.ndarray, rows: np.ndarray, random: np.random.Generator) -> Iterator[np.ndarray]:
    """The rows in their order, halved along random directions until few enough. Like tracks mostly stay together."""
    if len(rows) <= _BATCH:
        yield rows
        return
    depth = int(np.ceil(np.log2(len(rows) / _BATCH)))
    courses = np.nan_to_num(tracks[rows], copy=False, nan=float(np.nanmean(tracks[rows[:_BATCH]])))
    heights = courses @ random.standard_normal((tracks.shape[1], depth))
    parts = [np.arange(len(rows))]
    for height in heights.T:
        parts = [half for part in parts for half in np.array_split(part[np.argsort(height[part])], 2)]
    yield from (rows[np.sort(part)] for part in parts)


def _fluctuations(tracks: np.ndarray) -> np.ndarray:
    """Each track's rises and falls, less what all tracks do at once. Rows have length 1, and 0 in gaps.

    Large changes saturate, so that a division or a spike that only one image analysis saw counts little.
    """
    changes = tracks[:, _LAG:] - tracks[:, :-_LAG]
    known = np.isfinite(changes)
    changes = np.nan_to_num(changes - _median(changes))
    size = abs(changes).sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True)
    signs = np.nan_to_num(np.tanh(3 * changes / size))
    return np.nan_to_num(signs / np.linalg.norm(signs, axis=1, keepdims=True))


def _agreement(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The correlation of rows of length 1, in standard errors of that of independent series.

    The error is Bartlett's, which grows with memory and with rhythm, and it counts only the samples that
    contribute. So two oscillators in step, or two cells with one pulse at the same time, do not agree.
    """
    spectra = np.prod([abs(np.fft.fft(rows)) ** 2 for rows in (a, b)], axis=0)
    return np.sum(a * b, axis=1) / np.sqrt(np.sum((a * b) ** 2, axis=1) * np.maximum(spectra.mean(axis=1), 1))


def _p_values(tracks: np.ndarray, noise: _Noise) -> np.ndarray:
    """For each track, that it is no nearer to one before it than independent cells come.

    Among points drawn independently from any smooth density, in any number of dimensions, the gaps
    j log(d[j+1] / d[j]) between the distances to a point's neighbours are exponential with one mean. So one gap
    over the mean of k later ones follows F(2, 2k). A cell's other tracks lie before a gap that is too wide for that.
    A few cells can be too sparse to show a density, so a pair must also agree by itself, and have noise.
    """
    count, p = len(tracks), np.ones(len(tracks))
    neighbours = min(_NEIGHBOURS, count - 1)
    if neighbours <= 2 * _MOST_OTHERS:
        return p
    rows = _fluctuations(tracks).astype(np.float32)
    unlike = 1 - rows @ rows.T
    np.fill_diagonal(unlike, np.inf)
    squares = np.sort(np.partition(unlike, neighbours, axis=1)[:, :neighbours], axis=1)
    gaps = np.arange(1, neighbours) * np.diff(np.log(np.maximum(squares, 1e-3, dtype=float)))
    for others in range(1, _MOST_OTHERS + 1):
        later = gaps[:, others:]
        chance = _MOST_OTHERS * (1 + gaps[:, others - 1] / later.sum(axis=1)) ** -later.shape[1]
        isolated, reach = np.flatnonzero(chance <= _FALSE_SHARE), squares[:, others - 1] + 1e-6
        place, other = np.nonzero(unlike[isolated] <= np.minimum(reach[isolated, None], reach))
        one = isolated[place]
        same = (_agreement(rows[one], rows[other]) > _AGREEING) & (noise.surprise(tracks[one]) > 0)
        np.minimum.at(p, np.maximum(one, other)[same], chance[one[same]])
    return p
