"""Which values a study fits for a block, within which bounds, and the block that a point stands for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from burstgen.analysis.calibration.study import Study, complaint
from burstgen.base.errors import suggest
from burstgen.base.spec import Block
from burstgen.runtime.simulator import Simulator

_Address = tuple[str, ...]
"""The keys that lead to a value in a block."""
_BLIND_SPREAD = 0.2
"""Of an axis on which the model suggests no value."""


@dataclass(frozen=True)
class Axis:
    """One fitted value. The scale is logarithmic, or linear where the bounds reach 0 or below."""

    name: str
    address: _Address
    low: float
    high: float

    def value(self, position: float) -> float:
        """Rounded to about six digits, so that a spec file can state exactly what was scored."""
        if self.low > 0:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        digits = 6 + max(0, round(math.log10(max(-self.low, self.high) / (self.high - self.low))))
        return min(max(float(f"{value:.{digits}g}"), self.low), self.high)

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.low > 0:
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

    def block(self, point: np.ndarray) -> Block:
        content = self.base.model_dump()
        for axis, position in zip(self.axes, point, strict=True):
            holder = content
            for key in axis.address[:-1]:
                holder = holder[key]
            holder[axis.address[-1]] = axis.value(float(position))
        return Block.model_validate(content)


def study_blocks(simulator: Simulator, study: Study) -> dict[str, Block]:
    """The study's blocks, with its choice of process; all of the model's if it names none."""
    known = simulator.spec.blocks
    if not known:
        raise complaint(
            study, ("model",), "the model has no noise block. Add one under 'blocks' in its spec."
        )
    blocks = {}
    for name in study.blocks or known:
        if name not in known:
            raise complaint(study, ("blocks",), f"unknown block '{name}'. {suggest(name, known)}")
        blocks[name] = with_process(known[name], study)
    return blocks


def with_process(block: Block, study: Study) -> Block:
    noise = {
        id_: noise.model_copy(update={"process": study.process or noise.process})
        for id_, noise in block.noise.items()
    }
    return block.model_copy(update={"noise": noise})


def check_names(simulator: Simulator, study: Study) -> None:
    """Refuse parameters, bounds and holds that nothing answers to."""
    ids = {**simulator.species, **simulator.parameters}
    for id_ in study.parameters:
        if id_ not in ids:
            raise complaint(study, ("parameters",), f"unknown parameter '{id_}'. {suggest(id_, ids)}")
        experiments = [simulator.spec.experiments.get(name) for name in study.data]
        if all(experiment and id_ in experiment.set for experiment in experiments):
            message = f"every fitted experiment sets {id_}, so its value cannot matter. Use 'scale' there."
            raise complaint(study, ("parameters",), message)
    names = dict.fromkeys(study.parameters)
    for block in simulator.spec.blocks.values():
        names |= dict.fromkeys(_noise_addresses(block))
    for key in ("bounds", "hold"):
        for name in getattr(study, key):
            if name not in names:
                advice = f"List it under 'parameters', or write {name}.mean." if name in ids else ""
                raise complaint(study, (key,), f"'{name}' is not fitted. {advice or suggest(name, names)}")


def fitted_addresses(study: Study, block: Block) -> dict[str, _Address]:
    """Where each fitted value stands in the block. A noisy parameter's value is its mean."""
    addresses = _noise_addresses(block) if study.fit_noise else {}
    for id_ in study.parameters:
        if id_ in block.noise:
            addresses[f"{id_}.mean"] = ("noise", id_, "mean")
        else:
            addresses[id_] = ("set", id_)
    return {name: address for name, address in addresses.items() if name not in study.hold}


def _noise_addresses(block: Block) -> dict[str, _Address]:
    addresses: dict[str, _Address] = {
        f"{id_}.{key}": ("noise", id_, key) for id_ in block.noise for key in ("mean", "sigma", "theta")
    }
    return addresses | {f"{name}.rate": ("jumps", name, "rate") for name in block.jumps}


def make_space(simulator: Simulator, study: Study, block: Block, duration: float, every: float) -> Space:
    """The space for data that last until `duration` and are sampled at intervals of `every`."""
    own = {**simulator.species, **simulator.parameters}
    axes, start, spread = [], [], []
    for name, address in fitted_addresses(study, block).items():
        section, id_, key = address[0], address[1], address[2] if len(address) > 2 else "mean"
        noise = block.noise.get(id_) if section == "noise" else None
        current = _current(block, address, own)
        size = own.get(id_) or (noise.mean if noise else current) or 0.0
        default = _default(key, size, noise is not None and noise.process == "ou", duration, every)
        bounds = study.bounds.get(name) or (study.bounds.get(id_) if key == "mean" else None)
        if bounds is None and default is None:
            message = f"{id_} is {size:g} in the model, which sets no scale. Add '{name}: [low, high]'."
            raise complaint(study, ("bounds",), message)
        axis = Axis(name, address, *(bounds or default[:2]))  # type: ignore[index]
        if axis.low < 0 and not (key == "mean" and (noise is None or noise.process == "ou")):
            raise complaint(study, ("bounds", name), f"{name} cannot be negative. Raise its lower bound.")
        position, width = 0.5, _BLIND_SPREAD
        if default and 0 < axis.low < default.guess < axis.high:
            position = axis.position(default.guess)
            width = min(width, math.log(default.factor) / math.log(axis.high / axis.low))
        axes.append(axis)
        start.append(axis.position(current) if study.search.start_from == "block" else position)
        spread.append(width)
    return Space(block, tuple(axes), np.array(start), np.array(spread))


class _Default(NamedTuple):
    low: float
    high: float
    guess: float
    factor: float
    """By which the first candidates typically differ from the guess."""


def _default(key: str, size: float, additive: bool, duration: float, every: float) -> _Default | None:
    """Bounds and a guess from the model's own value v (`size`) and the duration T.

                                    bounds                  guess
        a mean or other parameter   v / 100 ... 100 v       v
        theta, a jump's rate        0.1 / T ... 2 / every   their geometric mean
        sigma                       s / 100 ... 1000 s      a stationary standard deviation of v / 2

    s = sqrt(v / T) for CIR and v / sqrt(T) for OU lets the parameter drift by v within T. The first
    candidates stay close in the means: the model's values already explain the population's average, and
    far from them its misfit drowns everything that the noise does.
    """
    slowest, fastest = 0.1 / duration, 2 / every
    theta = math.sqrt(slowest * fastest)
    if key in ("theta", "rate"):
        return _Default(slowest, fastest, theta, 2.5)
    if not size > 0:
        return None
    if key == "mean":
        return _Default(size / 100, size * 100, size, 1.4)
    amplitude = size if additive else math.sqrt(size)
    drifting = amplitude / math.sqrt(duration)
    return _Default(drifting / 100, drifting * 1000, amplitude * math.sqrt(2 * theta) / 2, 1.8)


def _current(block: Block, address: _Address, own: dict[str, float]) -> float:
    if address[0] == "set":
        return block.set.get(address[1], own[address[1]])
    value = getattr(getattr(block, address[0])[address[1]], address[2])
    return block.set.get(address[1], own[address[1]]) if value is None else value
