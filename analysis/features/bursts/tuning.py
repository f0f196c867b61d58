"""Choosing detector settings for a new pathway, by random search on synthetic cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from burstgen.analysis.features.bursts.detector import SIGNAL_SETTINGS, TIME_SETTINGS, Detector
from burstgen.analysis.features.bursts.synthetic import SyntheticCells
from burstgen.analysis.trajectories import unit_of
from burstgen.base.errors import DataError
from burstgen.base.files import PathLike
from burstgen.base.time_units import known_unit
from burstgen.base.yaml_files import write_yaml

_DEFAULT_SIGMA, _DEFAULT_HEIGHT = 35.0, 0.35
"""The size of the bursts that the default detector suits: σ in minutes, and height."""
_SPREAD = 4.0
"""Settings are drawn log-uniformly within this factor of the scaled defaults."""
_WINDOWS = (0.5, 1.0)


@dataclass(frozen=True)
class Tuning:
    """The chosen detector. Its rates come from synthetic cells that took no part in the choice."""

    detector: Detector
    sensitivity: float
    false_detection_rate: float
    trials: pd.DataFrame
    """Each candidate's settings, and its rates on the cells that were searched with."""

    @property
    def roc(self) -> pd.DataFrame:
        """The trials that no other beats in both rates, by rising false detection rate."""
        ordered = self.trials.sort_values(["false_detection_rate", "sensitivity"], ascending=[True, False])
        return ordered[ordered["sensitivity"] > ordered["sensitivity"].cummax().shift(fill_value=-1)]

    def save(self, path: PathLike) -> None:
        """Write the detector as a YAML file for `--detector`."""
        rates = f"sensitivity {self.sensitivity:.3f}, false detection rate {self.false_detection_rate:.3f}"
        write_yaml(path, self.detector.model_dump(), f"Tuned on synthetic cells: {rates}.")

    def __repr__(self) -> str:
        rates = f"sensitivity={self.sensitivity:.3f}, false_detection_rate={self.false_detection_rate:.3f}"
        return f"Tuning({rates})"


def _part(synthetic: SyntheticCells, first: int, stop: int) -> SyntheticCells:
    def renumbered(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(cell=table["cell"] - first)[table["cell"].between(first, stop - 1)]

    return SyntheticCells(
        synthetic.cells[first:stop], renumbered(synthetic.hills), renumbered(synthetic.landmarks)
    )


def _candidates(synthetic: SyntheticCells, count: int, seed: int) -> list[Detector]:
    """The defaults, scaled to the hills' width and height, and random variations of them."""
    random, defaults = np.random.default_rng(seed), Detector().model_dump()
    stretch, gain = (
        synthetic.hills["sigma"].mean() / _DEFAULT_SIGMA,
        synthetic.hills["height"].mean() / _DEFAULT_HEIGHT,
    )
    centre = {name: defaults[name] * stretch for name in TIME_SETTINGS}
    centre |= {name: defaults[name] * gain for name in SIGNAL_SETTINGS}
    candidates = [centre]
    for _ in range(count - 1):
        varied = {name: value * _SPREAD ** random.uniform(-1, 1) for name, value in centre.items()}
        candidates.append(varied | {"window": random.uniform(*_WINDOWS)})
    unit = {"time_unit": known_unit(unit_of(synthetic.cells)) or "min"}
    return [
        Detector.model_validate({name: float(f"{value:.4g}") for name, value in settings.items()} | unit)
        for settings in candidates
    ]


def tune_detector(
    synthetic: SyntheticCells, *, trials: int = 300, max_false_detection_rate: float = 0.25, seed: int = 0
) -> Tuning:
    """The most sensitive of `trials` random detectors that stays within the false detection rate.

    Half of the cells are searched with, and the other half measure the result.
    """
    half = len(synthetic.cells) // 2
    searched, fresh = _part(synthetic, 0, half), _part(synthetic, half, len(synthetic.cells))
    if trials < 1 or searched.hills.empty or fresh.hills.empty:
        raise DataError("Tuning needs at least one trial, and synthetic cells with bursts. Make more cells.")
    candidates = _candidates(searched, trials, seed)
    table = pd.DataFrame([searched.evaluate(candidate) | candidate.model_dump() for candidate in candidates])
    allowed = table[(table["false_detection_rate"] <= max_false_detection_rate) & (table["sensitivity"] > 0)]
    if allowed.empty:
        raise DataError(
            f"None of {trials} detectors finds bursts at a false detection rate of "
            f"{max_false_detection_rate:g} or less. Allow a higher rate or more trials, or check that the "
            "heights stand out from the noise."
        )
    best = candidates[allowed["sensitivity"].idxmax()]
    rates = fresh.evaluate(best)
    return Tuning(best, rates["sensitivity"], rates["false_detection_rate"], table)
