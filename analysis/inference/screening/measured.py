"""The measured cells as a screen uses them, and simulated cells seen in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstgen.analysis.features.noise import Readout, read_out, roughness, third_differences, with_gaps
from burstgen.analysis.inference.screening.moments import Moments
from burstgen.analysis.study.file import Study, complaint
from burstgen.analysis.study.recording import Recording

MOST_CELLS = 600
"""More cells than this are not trusted to be more exact: the simulations have their own sampling error."""
_FEWEST_CELLS, _FEWEST_TIMES, _LEAST_SHARE = 10, 6, 0.2
_MOST_TRACKS = 3000
_MAD = 0.6745


@dataclass(frozen=True)
class Measured:
    """One experiment, without the times at which few cells were seen. Nothing in it is interpolated."""

    name: str
    times: np.ndarray
    values: np.ndarray
    control: np.ndarray | None

    @property
    def cells(self) -> int:
        return min(len(self.values), MOST_CELLS)

    @property
    def worth(self) -> float:
        """In complete tracks."""
        return self.cells * float(np.isfinite(self.values).mean())

    def like(self, cells: np.ndarray, readout: Readout, random: np.random.Generator) -> np.ndarray:
        """Simulated cells behind the reporter, each with fresh noise and the missing samples of a measured track."""
        control = None if self.control is None else random.choice(self.control, len(cells))
        return with_gaps(read_out(cells, readout, random, control), np.isfinite(self.values))

    def noise_along(self, basis: np.ndarray, white: float) -> np.ndarray:
        covariance = white**2 * np.eye(basis.shape[1])
        return covariance if self.control is None else covariance + np.cov(self.control @ basis, rowvar=False)


def measured_of(study: Study, recording: Recording) -> Measured:
    seen = recording.seen[recording.seen.sum(axis=1) >= 3]
    counts = seen.sum(axis=0)
    columns = counts >= max(_FEWEST_CELLS, _LEAST_SHARE * counts.max(initial=0))
    if columns.sum() < _FEWEST_TIMES:
        raise complaint(
            study,
            ("data", recording.name),
            f"a screen needs {_FEWEST_TIMES} times with at least {_FEWEST_CELLS} cells each, and these data have "
            f"{columns.sum()}. Add more cells, or leave this experiment out.",
        )
    values = recording.observed[:, columns]
    if len(values) > _MOST_TRACKS:
        values = np.random.default_rng(0).choice(values, _MOST_TRACKS, replace=False)
    return Measured(
        recording.name,
        recording.times[columns],
        values[np.isfinite(values).sum(axis=1) >= 3],
        None if recording.control is None else recording.control[:, columns],
    )


def white_noise(measured: Sequence[Measured], moments: Sequence[Moments]) -> float:
    """The standard deviation of the measurement noise that no control accounts for.

    Fast changes in the cells look like noise, so each estimate is an upper limit and the least is taken: from the
    tracks' roughness, from its median, which ignores a few sharp pulses, and from the quietest axis of the covariance.
    """
    variances = []
    for one, (_, covariance) in zip(measured, moments, strict=True):
        if one.control is not None:
            variances.append(max(roughness(one.values) ** 2 - roughness(one.control) ** 2, 0.0))
            continue
        quietest = (
            np.linalg.eigvalsh(covariance)[0] / max(1 - 1.2 * (len(covariance) / one.worth) ** 0.5, 0.1) ** 2
        )
        limits = [max(quietest, 0.0)]
        jumps = abs(third_differences(one.values - np.nanmean(one.values, axis=0)))
        if np.isfinite(jumps).sum() > 100:
            limits += [roughness(one.values) ** 2, (1.02 * np.nanmedian(jumps) / _MAD) ** 2]
        variances.append(min(limits))
    return float(np.sqrt(np.average(variances, weights=[one.worth for one in measured])))
