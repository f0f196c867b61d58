"""The measured cells as a screen uses them, and simulated cells seen in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.population import Reporter, read_out
from burstgen.analysis.inference.reporter import least_noise_variance, measurement_noise
from burstgen.analysis.inference.screening.moments import Moments
from burstgen.analysis.study.file import Study, study_error
from burstgen.analysis.study.recording import Recording

MOST_CELLS = 600
"""More cells than this are not trusted to be more exact: the simulations have their own sampling error."""
_FEWEST_CELLS, _FEWEST_TIMES, _LEAST_SHARE = 10, 6, 0.2
_MOST_TRACKS = 3000


@dataclass(frozen=True, eq=False)
class Measured(Signal):
    """One experiment, without the times at which few cells were seen."""

    name: str = ""

    @property
    def cells(self) -> int:
        return min(len(self.values), MOST_CELLS)

    @property
    def worth(self) -> float:
        """In complete tracks."""
        return self.cells * float(self.seen.mean())

    def like(self, cells: np.ndarray, reporter: Reporter, random: np.random.Generator) -> np.ndarray:
        """Simulated cells behind the reporter, each with fresh noise and the missing samples of a measured track."""
        control = None if self.control is None else random.choice(self.control, len(cells))
        return self.with_gaps(read_out(cells, reporter, control, random))

    def noise_along(self, basis: np.ndarray, white: float) -> np.ndarray:
        covariance = white**2 * np.eye(basis.shape[1])
        return covariance if self.control is None else covariance + np.cov(self.control @ basis, rowvar=False)


def measured_of(study: Study, recording: Recording) -> Measured:
    signal = recording.signal
    counts = signal.seen[signal.seen.sum(axis=1) >= 3].sum(axis=0)
    columns = counts >= max(_FEWEST_CELLS, _LEAST_SHARE * counts.max(initial=0))
    if columns.sum() < _FEWEST_TIMES:
        advice = "Add more cells, or leave this experiment out."
        if signal.own_times:
            advice = (
                "Their cells were measured at times of their own. State your hypotheses as blocks, and use "
                "`codegen compare`, which takes any times. Do not resample: that can spoil a screen."
            )
        needed = f"a screen needs {_FEWEST_TIMES} times with at least {_FEWEST_CELLS} cells each"
        raise study_error(
            study, ("data", recording.name), f"{needed}, and these data have {columns.sum()}. {advice}"
        )
    values = signal.values[:, columns]
    if len(values) > _MOST_TRACKS:
        values = np.random.default_rng(0).choice(values, _MOST_TRACKS, replace=False)
    return Measured(
        signal.observable,
        signal.times[columns],
        values[np.isfinite(values).sum(axis=1) >= 3],
        None if signal.control is None else signal.control[:, columns],
        name=recording.name,
    )


def white_noise(measured: Sequence[Measured], moments: Sequence[Moments]) -> float:
    """What no control accounts for. The quietest axis of the covariance gives a further upper limit."""
    variances = []
    for one, (_, covariance) in zip(measured, moments, strict=True):
        bias = max(1 - 1.2 * (len(covariance) / one.worth) ** 0.5, 0.1) ** 2
        variances.append(least_noise_variance(one, max(np.linalg.eigvalsh(covariance)[0] / bias, 0.0)))
    return measurement_noise(measured, variances)
