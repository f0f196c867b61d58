"""What a fit of the average gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from burstgen.base.time_units import conversion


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

    @property
    def table(self) -> pd.DataFrame:
        """A row a constant, those that moved most first. `uncertainty` is a factor of one standard deviation."""
        table = pd.DataFrame({"published": self.published, "fitted": self.constants}, dtype=float)
        table["factor"] = table["fitted"] / table["published"]
        table["uncertainty"] = np.exp(np.sqrt(np.diag(self.covariance)))
        return table.sort_values("factor", key=lambda factor: -np.abs(np.log(factor))).rename_axis("constant")

    def readings(self) -> list[str]:
        """The reporter and the shifts, in sentences."""
        factor, unit = (
            conversion(self.time_unit, self.data_unit),
            f" {self.data_unit}" if self.data_unit else "",
        )
        lines = [
            f"Shift of {name}: {shift * factor:.4g}{unit}." for name, shift in self.shifts.items() if shift
        ]
        if (self.gain, self.offset, self.noise) != (1, 0, 0):
            lines.insert(
                0, f"Reporter: gain {self.gain:.4g}, offset {self.offset:.4g}, noise {self.noise:.4g}."
            )
        return lines

    def __str__(self) -> str:
        before, after = np.sqrt((self.misfits**2).mean())
        sizes = f"they miss by {after:.2g} standard errors, and by {before:.2g} at the model's own values"
        if self.adequate:
            return f"The fitted means are within sampling error of the data: {sizes}."
        worst = f" The worst is {self.misfits['fitted'].idxmax()}." if len(self.misfits) > 1 else ""
        return f"The fitted means are not within sampling error of the data: {sizes}.{worst}"

    def __repr__(self) -> str:
        return f"<Average of {len(self.constants)} constants. {self}>"
