"""What a fit of the average gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.checks.check import Check
from burstgen.analysis.forward.population import Reporter
from burstgen.analysis.reports.wording.average import of_average, readings
from burstgen.analysis.results.provenance import Provenance


@dataclass(frozen=True, eq=False, repr=False)
class Average:
    """A model's constants, the reporter and the shifts that fit the measured population means."""

    constants: dict[str, float]
    published: dict[str, float]
    """The same constants as the model has them."""
    covariance: np.ndarray
    """Of the constants' logarithms, in their order, by Laplace's approximation. It allows for the fitted gain,
    offset and shifts, and is wider where the fit is poor."""
    gain: float
    offset: float
    noise: float
    """The study's, or an upper limit from the roughness of the measured cells that the controls do not explain.
    Of several observables, these three are the first one's."""
    shifts: dict[str, float]
    """For each fitted experiment, in the model's unit of time."""
    curves: pd.DataFrame
    """By experiment and time: the `measured` mean, and the model's `published` and `fitted` one.
    With several observables, this and `misfits` have the level `observable` after `experiment`."""
    misfits: pd.DataFrame
    """By experiment, `published` and `fitted`: the root mean square misfit in standard errors of the mean."""
    limited: tuple[str, ...]
    """The constants and shifts that ended on a bound."""
    time_unit: str | None
    data_unit: str | None
    """The model's, which all times here are in, and that in which the data state theirs."""
    adequate: bool
    """Whether the fitted means are within sampling error of the measured ones."""
    checks: tuple[Check, ...] = ()
    """What that follows from."""
    warnings: tuple[str, ...] = ()
    provenance: Provenance | None = None
    """With the study's settings."""
    reporters: dict[str, Reporter] = field(default_factory=dict)
    """By observable."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release has only the three numbers, and no name for their observable."""
        only = Reporter(gain=state["gain"], offset=state["offset"], noise=state["noise"])
        self.__dict__.update({"reporters": {"": only}} | state)

    @property
    def table(self) -> pd.DataFrame:
        """A row a constant, those that moved most first. `uncertainty` is a factor of one standard deviation."""
        table = pd.DataFrame({"published": self.published, "fitted": self.constants}, dtype=float)
        table["factor"] = table["fitted"] / table["published"]
        table["uncertainty"] = np.exp(np.sqrt(np.diag(self.covariance)))
        return table.sort_values("factor", key=lambda factor: -np.abs(np.log(factor))).rename_axis("constant")

    def readings(self) -> list[str]:
        """The reporters and the shifts, in sentences."""
        reporters = {id_: None if one == Reporter() else one for id_, one in self.reporters.items()}
        return readings(reporters, self.shifts, self.time_unit, self.data_unit)

    def __str__(self) -> str:
        return of_average(self)

    def __repr__(self) -> str:
        return f"<Average of {len(self.constants)} constants. {self}>"
