"""Which values a study fits for a block, within which bounds, and the block that a point stands for."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from burstgen.analysis.study.blocks import Address, fitted_addresses, mean_of, model_values
from burstgen.analysis.study.file import Study, study_error
from burstgen.base.spec import Block, Noise
from burstgen.base.time_units import as_time
from burstgen.runtime.simulator import Simulator

SHIFT = "shift"
"""Opens the address of an experiment's shift, which is no part of a block."""
_BLIND_SPREAD = 0.2
"""Of an axis on which the model suggests no value."""
_MOST_CORRELATIONS = 10


@dataclass(frozen=True)
class Axis:
    """One fitted value. The scale is logarithmic, but linear for shifts, correlations and where the bounds reach 0."""

    name: str
    address: Address
    low: float
    high: float

    @property
    def is_correlation(self) -> bool:
        return self.address[2:3] == ("correlation",)

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.address[:1] != (SHIFT,) and not self.is_correlation

    def value(self, position: float) -> float:
        """Rounded to about six digits, so that a spec file can state exactly what was scored."""
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        digits = 6 + max(0, round(math.log10(max(-self.low, self.high) / (self.high - self.low))))
        return min(max(float(f"{value:.{digits}g}"), self.low), self.high)

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Space:
    """The unit cube of a block's fitted values."""

    base: Block
    axes: tuple[Axis, ...]
    start: np.ndarray
    spread: np.ndarray
    """The standard deviations of the first candidates."""
    first_shifts: tuple[float, ...] = ()

    def block(self, point: np.ndarray) -> Block:
        content = self.base.model_dump()
        for axis, position in zip(self.axes, point, strict=True):
            if axis.address[0] == SHIFT:
                continue
            holder = content
            for key in axis.address[:-1]:
                holder = holder[key]
            holder[axis.address[-1]] = axis.value(float(position))
            if axis.is_correlation:  # The pair may be stated under the other id too.
                content["vary"][axis.address[3]].get("correlation", {}).pop(axis.address[1], None)
        return Block.model_validate(content)

    def shifts(self, point: np.ndarray) -> tuple[float, ...]:
        shifts = list(self.first_shifts)
        for axis, position in zip(self.axes, point, strict=True):
            if axis.address[0] == SHIFT:
                shifts[int(axis.address[1])] = axis.value(float(position))
        return tuple(shifts)

    def with_shift(self, index: int, name: str, low: float, high: float, spread: float) -> "Space":
        """With one more axis, which begins at that experiment's first shift."""
        axis = Axis(name, (SHIFT, str(index)), low, high)
        return replace(
            self,
            axes=(*self.axes, axis),
            start=np.append(self.start, axis.position(self.first_shifts[index])),
            spread=np.append(self.spread, min(spread / (high - low), _BLIND_SPREAD)),
        )


def make_space(
    simulator: Simulator, study: Study, block: Block, duration: float, every: float, unit: str | None = None
) -> Space:
    """The space for data that last until `duration` and are sampled at intervals of `every`, both in `unit`."""
    own = model_values(simulator)
    axes, start, spread = [], [], []
    for name, address in fitted_addresses(study, block).items():
        section, id_, key = address[0], address[1], address[2] if len(address) > 2 else "mean"
        noise = block.noise.get(id_) if section == "noise" else None
        current = _current(block, address, own)
        size = own.get(id_) or (noise.mean if noise else current) or 0.0
        default = _default(key, size, noise, duration, every)
        bounds = study.bounds.get(name) or (study.bounds.get(id_) if key == "mean" else None)
        if bounds is None and default is None:
            message = f"{id_} is {size:g} in the model, which sets no scale. Add '{name}: [low, high]'."
            raise study_error(study, ("bounds",), message)
        given = bounds or default[:2]  # type: ignore[index]
        low, high = (as_time(bound, unit or "min") for bound in given)
        axis = Axis(name, address, low, high)
        if high <= low or (key == "tau" and low <= 0):
            raise study_error(study, ("bounds", name), f"the bounds of {name} must rise, from above 0.")
        signed = axis.is_correlation or (key == "mean" and (noise is None or not noise.traits.non_negative))
        if axis.low < 0 and not signed:
            raise study_error(study, ("bounds", name), f"{name} cannot be negative. Raise its lower bound.")
        position, width = 0.5, _BLIND_SPREAD
        if default and 0 < axis.low < default.guess < axis.high:
            position = axis.position(default.guess)
            width = min(width, math.log(default.factor) / math.log(axis.high / axis.low))
        axes.append(axis)
        start.append(axis.position(current) if study.search.start_from == "block" else position)
        spread.append(width)
    space = Space(block, tuple(axes), np.array(start), np.array(spread))
    _check_correlations(study, space)
    return space


def _check_correlations(study: Study, space: Space) -> None:
    """The possible matrices form a convex set, so all candidates are possible if the corners of the bounds are."""
    own = [k for k, axis in enumerate(space.axes) if axis.is_correlation]
    if len(own) > _MOST_CORRELATIONS:
        raise study_error(
            study, ("bounds",), f"at most {_MOST_CORRELATIONS} correlations can be fitted at once."
        )
    for corner in itertools.product((0, 1), repeat=len(own)) if own else ():
        point = space.start.copy()
        point[own] = corner
        try:
            space.block(point)
        except ValidationError as error:
            where = ", ".join(f"{space.axes[k].name} = {space.axes[k].value(point[k]):g}" for k in own)
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise study_error(study, ("bounds",), f"these are too wide. At {where}: {reason}.") from error


class _Default(NamedTuple):
    low: float
    high: float
    guess: float
    factor: float
    """By which the first candidates typically differ from the guess."""


def _default(key: str, size: float, noise: Noise | None, duration: float, every: float) -> _Default | None:
    """Bounds and a guess from the model's own value v (`size`) and the duration T.

                                    bounds                  guess
        a mean or other parameter   v / 100 ... 100 v       v
        theta, a jump's rate        0.1 / T ... 2 / every   their geometric mean
        tau                         every / 2 ... 10 T      their geometric mean
        cv                          0.01 ... 3              0.3
        sigma                       s / 100 ... 1000 s      a stationary standard deviation of v / 2

    s = sqrt(v / T) for CIR and v / sqrt(T) for OU lets the parameter drift by v within T. The first
    candidates stay close in the means: the model's values already explain the population's average, and
    far from them its misfit drowns everything that the noise does.
    """
    slowest, fastest = 0.1 / duration, 2 / every
    theta = math.sqrt(slowest * fastest)
    if key in ("theta", "rate"):
        return _Default(slowest, fastest, theta, 2.5)
    if key == "tau":
        return _Default(1 / fastest, 1 / slowest, 1 / theta, 2.5)
    if key == "cv":
        return _Default(0.01, 3.0, 0.3, 1.8)
    if key == "correlation" or not size > 0:
        return None
    if key == "mean" or noise is None:
        return _Default(size / 100, size * 100, size, 1.4)
    amplitude = math.sqrt(noise.traits.variance_for(1.0, size))
    drifting = amplitude / math.sqrt(duration)
    return _Default(drifting / 100, drifting * 1000, amplitude * math.sqrt(2 * theta) / 2, 1.8)


def _current(block: Block, address: Address, own: dict[str, float]) -> float:
    if address[0] == "set":
        return block.set.get(address[1], own[address[1]])
    value = getattr(getattr(block, address[0])[address[1]], address[2])
    if isinstance(value, dict):
        return value[address[3]]
    return mean_of(block, address[1], own) if value is None else value
