"""A model of a population: what its cells have in common, how they differ, and how they are measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from burstgen.analysis.features.moments import LARGEST
from burstgen.base.spec import Block, Record


class Reporter(Record):
    """measured = offset + gain * observable + noise * (a standard normal number)."""

    gain: float = 1.0
    offset: float = 0.0
    noise: float = 0.0


@dataclass(frozen=True, eq=False)
class Population:
    sources: Block = field(default_factory=Block)
    """What makes the cells differ."""
    constants: Mapping[str, Any] = field(default_factory=dict)
    """In place of the model's values: a number, or one for each cell. What the experiment or the block sets wins."""
    reporters: Mapping[str, Reporter] = field(default_factory=dict)
    """By observable. One without a reporter is measured in the model's own units."""


def read_out(
    values: np.ndarray, reporter: Reporter | None, control: np.ndarray | None, seed: Any = None
) -> np.ndarray:
    """What is measured of an observable's (cell, time) values. Cell i also gets track i mod n of `control`.

    Without a reporter that sum is clipped at 0, as in Kolbe et al. 2022.
    """
    shown = reporter.offset + reporter.gain * values if reporter else values
    if control is not None:
        shown = shown + (
            control[: len(values)] if len(values) <= len(control) else np.resize(control, values.shape)
        )
        if not reporter and not shown.min(initial=0) >= 0:
            shown[(shown < 0) & (shown > -LARGEST)] = 0  # A cell that has diverged stays a failure.
    if reporter and reporter.noise:
        shown += reporter.noise * np.random.default_rng(seed).standard_normal(values.shape)
    return shown
