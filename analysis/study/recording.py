"""The measured cells of one experiment, in the model's unit of time. They pickle, so workers need no files."""

from dataclasses import dataclass, field, replace

import numpy as np

from burstgen.analysis.features.signal import Signal
from burstgen.base.spec import Experiment


@dataclass(frozen=True, eq=False)
class Recording:
    """One entry under `data` or `held_out`."""

    name: str
    protocol: Experiment
    signals: tuple[Signal, ...]
    """All have the same cells, in the same order."""
    shift: float | None = 0.0
    """The data's time at the model's time 0; None while it is to be fitted."""
    number: int = 0
    """Its place in the study, which keeps its measurement noise apart from the others'."""
    held_out: bool = False
    replicates: np.ndarray | None = None
    """Each cell's file, or its label under the entry's `replicates`."""
    cells: np.ndarray | None = None
    """Each cell's name, or its number among those that were read."""
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    """What the files say of each cell, `file` among it."""

    @property
    def signal(self) -> Signal:
        """For a method that takes only one."""
        (signal,) = self.signals
        return signal

    @property
    def first(self) -> float:
        """The time of the first sample of any signal, on the data's clock."""
        return float(min(one.times[0] for one in self.signals))

    @property
    def last(self) -> float:
        return float(max(one.times[-1] for one in self.signals))

    @property
    def every(self) -> float:
        """The shortest of the signals' sampling intervals."""
        return min(one.every for one in self.signals)

    def counted_once(self) -> "Recording":
        """Without second measurements of a cell, and with a mother's past in one of her daughters only."""
        values = [
            one.values if one.repeated is None else np.where(one.repeated, np.nan, one.values)
            for one in self.signals
        ]
        rows = np.all([np.isfinite(own).any(axis=1) for own in values], axis=0)
        signals = (
            replace(one, values=own[rows], repeated=None)
            for one, own in zip(self.signals, values, strict=True)
        )
        return replace(
            self,
            signals=tuple(signals),
            replicates=None if self.replicates is None else self.replicates[rows],
            cells=None if self.cells is None else self.cells[rows],
            labels={name: label[rows] for name, label in self.labels.items()},
        )
