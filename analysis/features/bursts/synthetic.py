"""Synthetic cells with known bursts, and how many of those a detector finds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.features.bursts.detection import detect_complete
from burstgen.analysis.features.bursts.tables import DetectorLike, as_detector
from burstgen.analysis.features.control import control_noise
from burstgen.analysis.trajectories import as_cells, interval, times_of, unit_of
from burstgen.base.errors import DataError

_MATCH_WITHIN = 2
"""In standard deviations of the hill."""


@dataclass(frozen=True)
class SyntheticCells:
    """Trajectories, and the truth about them."""

    cells: xr.DataArray
    hills: pd.DataFrame
    """The added bursts: cell, peak, height and sigma."""
    landmarks: pd.DataFrame
    """The base trajectory's own peaks (cell, peak), such as the first response to a stimulus."""

    def evaluate(self, detector: DetectorLike = None) -> dict[str, float]:
        """`sensitivity`, the share of hills found, and `false_detection_rate`, the share of detections that
        are no hill. A detection finds a hill if its peak is within 2σ; the nearest pairs are matched first,
        one to one. A detection whose window holds a peak of the base may stand for that, and is not counted.

        Hills that merge give one detection, so `coverage` also gives the share inside any detected window.
        """
        times = times_of(self.cells)
        found = detect_complete(
            self.cells.values, interval(times), unit_of(self.cells), as_detector(detector, self.cells)
        )
        detections = pd.DataFrame({"cell": found["cell"], "detection": np.arange(len(found))})
        pairs = detections.merge(self.hills.reset_index(names="hill"), on="cell")
        pairs["offset"] = np.abs(times[found["peak"]][pairs["detection"]] - pairs["peak"]) / pairs["sigma"]
        start, end = (times[found[name]][pairs["detection"]] for name in ("start", "end"))
        covered = pairs["hill"][pairs["peak"].between(start, end)].nunique()
        matched = _match(pairs[pairs["offset"] <= _MATCH_WITHIN], "hill")
        pairs = detections[~detections["detection"].isin(matched)].merge(
            self.landmarks.reset_index(names="landmark"), on="cell"
        )
        start, peak, end = (times[found[name]][pairs["detection"]] for name in ("start", "peak", "end"))
        pairs["offset"] = np.abs(peak - pairs["peak"])
        counted = len(found) - len(_match(pairs[pairs["peak"].between(start, end)], "landmark"))
        return {
            "sensitivity": len(matched) / max(len(self.hills), 1),
            "false_detection_rate": (counted - len(matched)) / max(counted, 1),
            "coverage": covered / max(len(self.hills), 1),
            "false_per_cell": (counted - len(matched)) / len(self.cells),
        }


def _match(pairs: pd.DataFrame, partner: str) -> set[int]:
    """The detections that get a partner of their own when pairs are taken from the nearest on."""
    detections, partners = set(), set()
    for detection, other in pairs.sort_values("offset", kind="stable")[
        ["detection", partner]
    ].values.tolist():
        if detection not in detections and other not in partners:
            detections.add(detection)
            partners.add(other)
    return detections


def _check_range(name: str, pair: tuple[float, float]) -> None:
    if np.shape(pair) != (2,) or not 0 < pair[0] <= pair[1] < np.inf:
        raise DataError(f"{name} must be (low, high) with 0 < low <= high, but is {pair}.")


def synthetic_cells(
    base: xr.DataArray,
    *,
    noise: xr.DataArray | float,
    heights: tuple[float, float],
    sigmas: tuple[float, float] | None = None,
    max_bursts: int = 16,
    cells: int = 400,
    seed: int = 0,
) -> SyntheticCells:
    """Cells made of a base trajectory, noise, and 0 to `max_bursts` hills h·exp(−(t − peak)² / 2σ²).

    Args:
        base: A trajectory without bursts, such as a run without noise; several are used in turn.
        noise: Control cells, or the standard deviation of white noise.
        heights: The range of h, in the unit of the signal. h, σ and the peaks are drawn uniformly.
        sigmas: The range of σ, in the unit of time. By default, 4 to 10 sampling intervals.
    """
    from scipy.signal import find_peaks

    base = as_cells(base, "The base trajectories")
    times, random = times_of(base), np.random.default_rng(seed)
    every = interval(times, "The base trajectories")
    sigmas = (4 * every, 10 * every) if sigmas is None else sigmas
    _check_range("heights", heights)
    _check_range("sigmas", sigmas)
    if cells < 1 or max_bursts < 0 or not len(base) or not np.isfinite(base.values).all():
        raise DataError("Synthetic cells need a base without missing values, cells >= 1 and max_bursts >= 0.")
    values = base.values[np.arange(cells) % len(base)]
    own_peaks = [find_peaks(row, prominence=heights[0] / 2)[0] for row in base.values[:cells]]
    landmarks = [(cell, times[peak]) for cell in range(cells) for peak in own_peaks[cell % len(base)]]
    if isinstance(noise, xr.DataArray):
        controls = control_noise(noise, times, unit_of(base))
        values += controls[np.arange(cells) % len(controls)]
    elif 0 <= noise < np.inf:
        values += random.normal(0, noise, values.shape)
    else:
        raise DataError(f"noise must be control cells or a standard deviation, but is {noise}.")
    owners = np.repeat(np.arange(cells), random.integers(0, max_bursts + 1, cells))
    ranges = {"peak": (times[0], times[-1]), "height": heights, "sigma": sigmas}
    hills = pd.DataFrame(
        {"cell": owners} | {name: random.uniform(*ends, len(owners)) for name, ends in ranges.items()}
    )
    for cell, peak, height, sigma in hills.itertuples(index=False):
        values[cell] += height * np.exp(-0.5 * ((times - peak) / sigma) ** 2)
    return SyntheticCells(
        xr.DataArray(
            values, dims=("cell", "time"), coords={"cell": np.arange(cells), "time": base["time"].variable}
        ),
        hills.sort_values(["cell", "peak"], ignore_index=True),
        pd.DataFrame(landmarks, columns=["cell", "peak"]).astype({"cell": int, "peak": float}),
    )
