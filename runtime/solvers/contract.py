"""The contract between a run and its method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from burstgen.runtime.built.program import Program
from burstgen.runtime.run.dish import Dish
from burstgen.runtime.run.legs import Leg
from burstgen.runtime.run.request import Request


@dataclass(frozen=True)
class Job:
    program: Program
    request: Request
    dish: Dish
    names: tuple[str, ...]
    """What to record."""
    out: np.ndarray
    """Where: (variable, cell, width), with output number k in column k mod width."""

    @property
    def pooled(self) -> int:
        """How many species the cells have in common."""
        return self.program.manifest.shared if self.request.coupled else 0


class Solver(Protocol):
    """One that has doubts about its result may also have `warnings`, an iterable of sentences."""

    def __init__(self, job: Job) -> None: ...

    def advance(self, leg: Leg, report: Callable[[float], None]) -> None:
        """Run one leg, reporting the fraction done. On a fresh leg, first take the values from the dish."""

    def store(self) -> None:
        """Put the present values into the dish, for a protocol to change."""

    def status(self) -> np.ndarray:
        """Each cell's code from `failures`."""

    def settings(self) -> dict[str, Any]:
        """The step and tolerances that were used."""

    def counts(self) -> dict[str, int]:
        """How much work was done."""
