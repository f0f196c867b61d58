"""The arguments of a run, checked and completed from the spec."""

import math
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from burstgen.base.errors import RunError, suggest
from burstgen.base.spec import Block, Experiment, Record, Spec, in_time_unit
from burstgen.base.time_units import as_time, regular_times
from burstgen.base.yaml_files import to_record
from burstgen.runtime.built.manifest import Manifest
from burstgen.runtime.run.state import PopulationState

MOST_CELLS = 2**31
MOST_TIMES = 10**7
MOST_HALVINGS = 12
_DEFAULT_UNTIL, _DEFAULT_INTERVALS = 100.0, 100
_WHOLE: dict[str, tuple[Any, ...]] = {
    "cells": (1, MOST_CELLS),
    "seed": (0,),
    "threads": (1,),
    "halvings": (0, MOST_HALVINGS),
}
_POSITIVE = ("step", "rtol", "atol", "implicitness", "molecules_per_unit", "rare_below")
_BOUNDED = {"implicitness": (0.5, 1), "rtol": (1e-13, 0.999), "rare_below": (10, math.inf)}
R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Earlier:
    """How a run ended, and what it was asked."""

    state: PopulationState
    block: Block
    experiment: Experiment
    settings: Mapping[str, Any]
    """The arguments that it recorded."""


@dataclass(frozen=True)
class Request:
    """`Simulator.run` says what each field means."""

    block: Block
    """Empty for a run without noise."""
    experiment: Experiment
    block_name: str
    experiment_name: str
    start: float
    times: np.ndarray
    seed: int
    set: Mapping[str, Any]
    """A number for each id, or an array with one for each cell."""
    rare_below: float
    cells: int = 1
    record: tuple[str, ...] | None = None
    sensitivities: tuple[str, ...] = ()
    method: str | None = None
    step: float | None = None
    rtol: float | None = None
    atol: float | None = None
    threads: int | None = None
    coupled: bool = True
    implicitness: float = 0.5
    steady_state: bool = False
    molecules_per_unit: float | None = None
    summary: bool = False
    halvings: int = 0
    keep_state: bool = False
    after: Earlier | None = None
    finest_halvings: int = 0
    """The most halvings among the runs that are compared, for noise that cannot be refined afterwards."""

    @property
    def duration(self) -> float:
        return float(self.times[-1]) - self.start

    @property
    def resumes_protocol(self) -> bool:
        """Whether the experiment is already under way, so that its changes up to the start have been made."""
        return self.after is not None and self.after.experiment == self.experiment

    @property
    def comes_to_rest(self) -> bool:
        """A run that gives no new value after one that started at rest only repeats that one's `steady_state`."""
        if not (self.steady_state and self.after and self.after.settings["steady_state"]):
            return self.steady_state
        earlier = self.after
        old, new = ((one.block.set, one.experiment.set, one.experiment.scale) for one in (earlier, self))
        return old != new or not all(
            np.array_equal(value, earlier.settings["set"].get(id_, np.nan)) for id_, value in self.set.items()
        )


def _whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise RunError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def _positive(name: str, value: Any) -> float | None:
    if value is not None and not _number(name, value) > 0:
        raise RunError(f"{name} must be a positive number, not {value!r}.")
    return None if value is None else float(value)


def _time(name: str, value: Any, unit: str | None) -> Any:
    try:
        return as_time(value, unit)
    except ValueError as error:
        raise RunError(f"{name}: {error}.") from None


def _choose(kind: type[R], given: Any, known: Mapping[str, R]) -> tuple[R, str]:
    what = kind.__name__.lower()
    if given is None:
        return kind(), ""
    if not isinstance(given, str):
        return to_record(given, kind, what), "custom"
    if given not in known:
        raise RunError(f"the model's spec has no {what} '{given}'. {suggest(given, known)}")
    return known[given], given


def _numbers(name: str, value: Any) -> np.ndarray:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(math.nan)
    if not np.isfinite(numbers).all():
        raise RunError(f"{name} must be given as finite numbers, not as {value!r:.60}.")
    return numbers


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise RunError(f"{name} must be a finite number, not {value!r:.60}.")
    return float(value)


def _ids(name: str, value: Any) -> tuple[str, ...]:
    ids = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(id_, str) for id_ in ids):
        raise RunError(f"{name} must be a list of ids, not {value!r:.60}.")
    return tuple(dict.fromkeys(map(str, ids)))


def _settings(given: Mapping[str, Any], cells: int) -> dict[str, Any]:
    values = {id_: _numbers(f"set: '{id_}'", value) for id_, value in given.items()}
    for id_, value in values.items():
        if value.shape not in ((), (cells,)):
            raise RunError(
                f"set: '{id_}' has {value.size} values for {cells} cells. Give one, or one for each cell."
            )
    return {id_: value[()] for id_, value in values.items()}


def _output_times(
    spec: Spec, start: float, times: Any, until: float | None, every: float | None
) -> np.ndarray:
    if times is not None:
        if until is not None or every is not None:
            raise RunError("give either times, or until and every, but not both.")
        grid = np.atleast_1d(_numbers("times", times))
        if grid.ndim != 1 or not grid.size or grid[0] < start or (np.diff(grid) <= 0).any():
            raise RunError(
                f"times must be a list of increasing times, none of them before the start, {start:g}."
            )
        return grid
    end = (spec.time.until or _DEFAULT_UNTIL) if until is None else _number("until", until)
    if end <= start:
        raise RunError(f"until must be later than the start, {start:g}, not {end:g}.")
    origin = spec.time.record_from
    if origin is not None and origin < end:
        start = max(start, origin)
    origin = origin or 0.0
    interval = _positive("every", every) or spec.time.every or (end - start) / _DEFAULT_INTERVALS
    if (end - start) / interval > MOST_TIMES:
        raise RunError(
            f"until {end:g} and every {interval:g} make {(end - start) / interval:.3g} time points; "
            f"the limit is {MOST_TIMES:,}. Raise every."
        )
    # Multiples of the interval, so that the parts of a run have the outputs of the whole.
    first, last = (
        math.ceil(t / interval - 1e-12 * abs(t / interval)) for t in (start - origin, end - origin)
    )
    grid = np.maximum(regular_times(origin + first * interval, interval, last - first), start)
    return np.append(grid[grid < end], end)


def make_request(manifest: Manifest, after: Earlier | None = None, **given: Any) -> Request:
    """`given` holds arguments of `Simulator.run`, none of them None."""
    spec, unit = manifest.spec, manifest.spec.time.unit or manifest.time_unit
    given = spec.particles.model_dump() | {"seed": secrets.randbits(31), "set": {}} | given
    with in_time_unit(unit):
        given["block"], given["block_name"] = _choose(Block, given.get("block"), spec.blocks)
        experiment, given["experiment_name"] = _choose(Experiment, given.get("experiment"), spec.experiments)
    given |= {
        name: _time(name, given[name], unit) for name in ("start", "until", "every", "step") if name in given
    }
    given |= {name: _whole(name, given[name], *bounds) for name, bounds in _WHOLE.items() if name in given}
    given |= {name: _positive(name, given[name]) for name in _POSITIVE if name in given}
    given |= {name: bool(given[name]) for name in ("coupled", "summary", "keep_state") if name in given}
    for name, (least, most) in _BOUNDED.items():
        if name in given and not least <= given[name] <= most:
            raise RunError(f"{name} must lie between {least:g} and {most:g}, not {given[name]!r}.")
    usual_start = experiment.start or spec.time.start or 0.0
    start = _number("start", given.get("start", after.state.time if after else usual_start))
    if after and start != after.state.time:
        raise RunError(
            f"a continued run starts at the earlier one's end, {after.state.time:g}. Leave out start."
        )
    times, until, every = (given.pop(name, None) for name in ("times", "until", "every"))
    if isinstance(times, list | tuple | str):
        times = [_time("times", time, unit) for time in ([times] if isinstance(times, str) else times)]
    if (record := given.get("record")) is not None:
        given["record"] = (record,) if isinstance(record, str) else tuple(dict.fromkeys(record))
    if "sensitivities" in given:
        given["sensitivities"] = _ids("sensitivities", given["sensitivities"])
    starts_anew = not after or after.experiment != experiment
    given["steady_state"] = bool(given.get("steady_state") or (experiment.steady_state and starts_anew))
    given["set"] = _settings(given["set"] or {}, given.get("cells", 1))
    given |= {
        "experiment": experiment,
        "start": start,
        "times": _output_times(spec, start, times, until, every),
    }
    return Request(after=after, **given)
