"""Made-up trajectories, the public SMAD data, and burst detection written out slowly from its definition."""

import numpy as np
import xarray as xr
from scipy import signal

from burstgen.analysis import read_cells
from support import shared

DAY = np.arange(289) * 5.0


def cells_of(values, times=None, unit=None):
    values = np.atleast_2d(np.asarray(values, float))
    times = 5.0 * np.arange(values.shape[1]) if times is None else times
    coords = {"cell": np.arange(len(values)), "time": ("time", times, {"units": unit} if unit else {})}
    return xr.DataArray(values, dims=("cell", "time"), coords=coords)


def hills(*peaks, times=DAY, height=0.5, sigma=35.0):
    return 1 + sum(height * np.exp(-0.5 * ((times - peak) / sigma) ** 2) for peak in peaks) + 0 * times


def bursting(count, seed=0, samples=289):
    """Cells that wander, with several bursts each."""
    random = np.random.default_rng(seed)
    walk = np.cumsum(random.normal(0, 0.04, (count, samples)), axis=1)
    return cells_of(4 + walk + random.normal(0, 0.03, walk.shape))


def smad(*names):
    return read_cells(*(shared(f"data/smad/{name}.mat") for name in names), every=5)


def plain_smooth(x, sd, pad):
    extended = np.pad(x, pad, mode="edge")
    weights = np.exp(-0.5 * ((np.arange(len(x))[:, None] + pad - np.arange(len(extended))) / sd) ** 2)
    return weights @ extended / weights.sum(axis=1)


def plain_peaks(x, prominence, distance):
    positions, found = signal.find_peaks(x, prominence=prominence, width=0)
    kept = []
    for k in np.argsort(-x[positions], kind="stable"):
        if all(abs(positions[k] - positions[other]) > distance for other in kept):
            kept.append(k)
    return [(positions[k], found["prominences"][k], found["widths"][k]) for k in sorted(kept)]


def plain_bursts(x, window=0.7884, distance=11.0694):
    """The trend, and (start, end, peak, height) of each burst in samples."""
    k, s = np.arange(len(x)), plain_smooth(x, 10.1349, 20)
    summed = sum(
        top * np.exp(-(((k - at) / width) ** 2)) for at, top, width in plain_peaks(s, 0.0255, 0.2776)
    )
    trend = plain_smooth(s - summed, 49.8453, 15)
    candidates = plain_peaks(plain_smooth(x - trend, 3.8217, 48), 0.0655, distance)
    windows, owner = [k[np.abs(k - at) <= window * width] for at, _, width in candidates], np.full(len(x), -1)
    for number, samples in enumerate(windows):
        owner[samples] = number
    bursts = [
        (samples[0], samples[-1], candidates[number][0], np.ptp(x[owner == number]))
        for number, samples in enumerate(windows)
        if (owner == number).any()
    ]
    return trend, [burst for burst in bursts if burst[3] >= 0.03 and burst[1] - burst[0] >= 3]


def run_of(**variables):
    """A Dataset shaped like the result of a simulation."""
    run = xr.Dataset(variables, attrs={"burstgen_format": 1, "model": "made up", "seed": 7})
    return run.assign(failed=next(iter(variables.values())).isnull().any("time"))
