"""The arguments of a run, checked and completed from the spec."""

import math
import secrets
from collections.abc import Mapping, Sequence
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
_DEFAULT_UNTIL, _DEFAULT_INTERVALS = 100.0, 100
R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Earlier:
    """How a run ended, and what it was asked."""

    state: PopulationState
    block: Block
    experiment: Experiment
    method: str
    set: Mapping[str, Any]


@dataclass(frozen=True)
class Request:
    cells: int
    block: Block
    """Empty for a run without noise."""
    experiment: Experiment
    block_name: str
    experiment_name: str
    seed: int
    set: Mapping[str, Any]
    """A number for each id, or an array with one for each cell."""
    start: float
    times: np.ndarray
    record: tuple[str, ...] | None
    method: str | None
    step: float | None
    rtol: float | None
    atol: float | None
    threads: int | None
    coupled: bool
    implicitness: float
    steady_state: bool
    molecules_per_unit: float | None
    rare_below: float
    summary: bool
    halvings: int
    """How often every step is halved, on the same Brownian paths."""
    keep_state: bool
    after: Earlier | None
    """The run that this one continues."""
    finest_halvings: int = 0
    """The most halvings among the runs that are compared, for noise that cannot be refined afterwards."""

    @property
    def duration(self) -> float:
        return float(self.times[-1]) - self.start

    @property
    def resumes_protocol(self) -> bool:
        """Whether the experiment is already under way, so that its changes up to the start have been made."""
        return self.after is not None and self.after.experiment == self.experiment


def _whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise RunError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def _positive(name: str, value: Any) -> float | None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf
    ):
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
    end = (spec.time.until or _DEFAULT_UNTIL) if until is None else float(_numbers("until", until))
    if end <= start:
        raise RunError(f"until must be later than the start, {start:g}, not {end:g}.")
    interval = _positive("every", every) or spec.time.every or (end - start) / _DEFAULT_INTERVALS
    if (end - start) / interval > MOST_TIMES:
        raise RunError(
            f"until {end:g} and every {interval:g} make {(end - start) / interval:.3g} time points; "
            f"the limit is {MOST_TIMES:,}. Raise every."
        )
    # Multiples of the interval, so that the parts of a run have the outputs of the whole.
    first, last = (math.ceil(t / interval - 1e-12 * abs(t / interval)) for t in (start, end))
    grid = np.maximum(regular_times(first * interval, interval, last - first), start)
    return np.append(grid[grid < end], end)


def make_request(
    manifest: Manifest,
    *,
    cells: int = 1,
    block: Any = None,
    experiment: Any = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    times: Any = None,
    until: float | None = None,
    every: float | None = None,
    record: str | Sequence[str] | None = None,
    method: str | None = None,
    step: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    threads: int | None = None,
    coupled: bool = True,
    implicitness: float = 0.5,
    steady_state: bool = False,
    molecules_per_unit: float | None = None,
    rare_below: float | None = None,
    summary: bool = False,
    halvings: int = 0,
    start: Any = None,
    keep_state: bool = False,
    after: Earlier | None = None,
) -> Request:
    spec, unit = manifest.spec, manifest.spec.time.unit or manifest.time_unit
    cells = _whole("cells", cells, 1, MOST_CELLS)
    with in_time_unit(unit):
        chosen_block, block_name = _choose(Block, block, spec.blocks)
        chosen_experiment, experiment_name = _choose(Experiment, experiment, spec.experiments)
    until, every, step = _time("until", until, unit), _time("every", every, unit), _time("step", step, unit)
    if isinstance(times, list | tuple | str):
        times = [_time("times", time, unit) for time in ([times] if isinstance(times, str) else times)]
    if after is not None and start is not None and _time("start", start, unit) != after.state.time:
        raise RunError(
            f"a continued run starts where the earlier one ended, at {after.state.time:g}. Leave out start."
        )
    start = (
        after.state.time
        if after
        else chosen_experiment.start
        if start is None
        else _time("start", start, unit)
    )
    start = float(_numbers("start", start))
    if rare_below is not None and (_positive("rare_below", rare_below) or 0) < 10:
        raise RunError(f"rare_below must be at least 10, not {rare_below!r}.")
    if not isinstance(implicitness, Real) or not 0.5 <= implicitness <= 1:
        raise RunError(f"implicitness must lie between 0.5 and 1, not {implicitness!r}.")
    if (_positive("rtol", rtol) or 1e-3) < 1e-13 or (rtol or 0) >= 1:
        raise RunError(f"rtol must lie between 1e-13 and 1, not {rtol!r}.")
    return Request(
        cells=cells,
        block=chosen_block,
        experiment=chosen_experiment,
        block_name=block_name,
        experiment_name=experiment_name,
        seed=secrets.randbits(31) if seed is None else _whole("seed", seed, 0),
        set=_settings(set or {}, cells),
        start=start,
        times=_output_times(spec, start, times, until, every),
        record=None
        if record is None
        else (record,)
        if isinstance(record, str)
        else tuple(dict.fromkeys(record)),
        method=method,
        step=_positive("step", step),
        rtol=_positive("rtol", rtol),
        atol=_positive("atol", atol),
        threads=None if threads is None else _whole("threads", threads, 1),
        coupled=bool(coupled),
        implicitness=float(implicitness),
        steady_state=(bool(steady_state) or chosen_experiment.steady_state) and not after,
        molecules_per_unit=_positive("molecules_per_unit", molecules_per_unit)
        or spec.particles.molecules_per_unit,
        rare_below=float(rare_below or spec.particles.rare_below),
        summary=bool(summary),
        halvings=_whole("halvings", halvings, 0, 12),
        keep_state=bool(keep_state),
        after=after,
    )
