"""One run for each combination of some values, on the executor that fits use."""

import itertools
import json
import math
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from burstgen.analysis.jobs.runner import open_jobs
from burstgen.analysis.trajectories import warn
from burstgen.base.errors import RunError
from burstgen.base.machine import available_memory
from burstgen.runtime.simulator import Simulator


def sweep(
    simulator: Simulator,
    values: Mapping[str, Sequence[float]] | None = None,
    *,
    experiments: Sequence[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> xr.Dataset:
    """Run every combination of `values`, as in {"dose": [1, 5, 25]}, in each of the `experiments`.

    The result is a run with one more dimension for each. All runs share the seed, so that they differ only by
    what is swept. `threads`, `workers` and `scheduler` are as for `fit`; `options` go to `Simulator.run`.
    """
    axes: dict[str, list[Any]] = {id_: _numbers(id_, given) for id_, given in (values or {}).items()}
    fixed = dict(options.pop("set", None) or {})
    for id_ in axes.keys() & fixed.keys():
        raise RunError(f"{id_} is both swept and set. Leave one out.")
    if isinstance(experiments, str) or (experiments and options.get("experiment") is not None):
        raise RunError("Give either one experiment, or a list of experiments to sweep.")
    if options.keys() & {"out", "progress"}:
        raise RunError("A sweep takes neither out nor progress. Save its result with save_run, as .nc.")
    if not axes and not experiments:
        raise RunError("There is nothing to sweep. Give values for a parameter, or several experiments.")
    options |= {"seed": secrets.randbits(31) if seed is None else seed, "threads": 1}
    chosen: list[Any] = list(experiments) if experiments else [options.get("experiment")]
    tasks = (
        options | {"experiment": experiment, "set": fixed | dict(zip(axes, combination, strict=True))}
        for experiment, *combination in itertools.product(chosen, *axes.values())
    )
    with open_jobs(threads=threads, workers=workers, scheduler=scheduler) as jobs:
        runs = [_run(simulator, next(tasks))]
        _check_memory(runs[0].nbytes * len(chosen) * math.prod(map(len, axes.values())))
        runs += jobs.map(_run, simulator, list(tasks))
    dimensions = [("experiment", list(experiments))] if experiments else []
    result = _stacked(runs, dimensions + list(axes.items()))
    for text in json.loads(result.attrs["warnings"]):
        warn(text)
    return result


def _numbers(id_: str, given: Any) -> list[float]:
    try:
        numbers = np.asarray(given, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or not len(numbers) or len(np.unique(numbers[np.isfinite(numbers)])) < len(numbers):
        raise RunError(f"The values of {id_} must be a list of different numbers, such as [1, 5, 25].")
    return numbers.tolist()


def _run(simulator: Simulator, options: dict[str, Any]) -> xr.Dataset:
    return simulator.run(**options)


def _check_memory(size: int) -> None:
    """The runs and their stacked copy are held at once."""
    available = available_memory()
    if 2 * size > available:
        raise RunError(
            f"The sweep needs {2 * size / 1e9:.3g} GB, and {available / 1e9:.3g} GB are free. "
            "Use fewer values, cells or times, or record less."
        )


def _stacked(runs: list[xr.Dataset], axes: list[tuple[str, list[Any]]]) -> xr.Dataset:
    first = runs[0]
    coordinates: dict[Any, Any] = {}
    for name, labels in axes:
        while name in first.variables or name in coordinates:
            name += "."
        coordinates[name] = labels
    shape = tuple(map(len, coordinates.values()))

    def stack(dims: tuple[Any, ...], arrays: list[np.ndarray]) -> tuple[tuple[Any, ...], np.ndarray]:
        return (*coordinates, *dims), np.stack(arrays).reshape(*shape, *arrays[0].shape)

    common = {name: first[name].variable for name in first.indexes}
    result = xr.Dataset(coords=coordinates | common)
    for key, variable in first.data_vars.items():
        result[key] = (*stack(variable.dims, [run[key].values for run in runs]), variable.attrs)
    if any("subpopulation" in run.coords for run in runs):
        unnamed = xr.full_like(first["cell"], "", dtype=object)
        labels = [run.coords.get("subpopulation", unnamed).values.astype(str) for run in runs]
        result.coords["subpopulation"] = stack(("cell",), labels)
    result.attrs = {
        key: value for key, value in first.attrs.items() if all(_same(run, key, value) for run in runs)
    }
    texts = dict.fromkeys(text for run in runs for text in json.loads(run.attrs["warnings"]))
    result.attrs["warnings"] = json.dumps(list(texts))
    for key in ("settings", "counts"):
        result.attrs[key] = json.dumps([json.loads(run.attrs[key]) for run in runs])
    return result


def _same(run: xr.Dataset, key: str, value: Any) -> bool:
    return np.array_equal(run.attrs.get(key, ()), value)
