"""What a fit of the average gives."""

from dataclasses import dataclass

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
    """The study's, or an upper limit from the roughness of the measured cells that the controls do not explain."""
    shifts: dict[str, float]
    """For each fitted experiment, in the model's unit of time."""
    curves: pd.DataFrame
    """By experiment and time: the `measured` mean, and the model's `published` and `fitted` one."""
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

    @property
    def table(self) -> pd.DataFrame:
        """A row a constant, those that moved most first. `uncertainty` is a factor of one standard deviation."""
        table = pd.DataFrame({"published": self.published, "fitted": self.constants}, dtype=float)
        table["factor"] = table["fitted"] / table["published"]
        table["uncertainty"] = np.exp(np.sqrt(np.diag(self.covariance)))
        return table.sort_values("factor", key=lambda factor: -np.abs(np.log(factor))).rename_axis("constant")

    def readings(self) -> list[str]:
        """The reporter and the shifts, in sentences."""
        reporter = Reporter(gain=self.gain, offset=self.offset, noise=self.noise)
        return readings(
            None if reporter == Reporter() else reporter, self.shifts, self.time_unit, self.data_unit
        )

    def __str__(self) -> str:
        return of_average(self)

    def __repr__(self) -> str:
        return f"<Average of {len(self.constants)} constants. {self}>"
