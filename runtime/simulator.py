"""A built model, ready to run."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.base.errors import RunError, suggest, warn
from burstgen.base.files import PathLike, protect_inputs
from burstgen.base.spec import Block, Experiment, Spec
from burstgen.runtime.built.any_constant import constants_of
from burstgen.runtime.built.display import simulator_html
from burstgen.runtime.built.program import Program
from burstgen.runtime.built.store import manifest_text, parse_program, read_program
from burstgen.runtime.output.recording import recorded_names
from burstgen.runtime.run import diagnostics, running, step_size
from burstgen.runtime.run.continuation import request_for
from burstgen.runtime.run.driver import prepare
from burstgen.runtime.run.initial import initial_state
from burstgen.runtime.run.memory import check_memory
from burstgen.runtime.run.request import Request

_CHECKED_CELLS, _CELLS_FOR_WARNINGS = 32, 200


class Simulator:
    """Get one from `burstgen.codegen.build` or `burstgen.runtime.load`. It pickles whole, and threads may share it."""

    def __init__(self, program: Program) -> None:
        self._program = program

    @property
    def name(self) -> str:
        return self._program.manifest.name

    @property
    def hash(self) -> str:
        """Identifies the equations, the values and the spec."""
        return self._program.manifest.hash

    @property
    def spec(self) -> Spec:
        """The spec files' content: `blocks`, `experiments`, `observables`, `shared` and `time`."""
        return self._program.manifest.spec

    @property
    def species(self) -> dict[str, float]:
        """Initial values, without the species that rules compute."""
        return {id_: value for id_, value in self._initial_values().items() if id_ in self._program.species}

    @property
    def parameters(self) -> dict[str, float]:
        """Initial values of parameters and compartments, without those that rules compute."""
        return {
            id_: value for id_, value in self._initial_values().items() if id_ not in self._program.species
        }

    @property
    def constants(self) -> dict[str, float]:
        """What a block can make fluctuate: parameters and boundary species that nothing in the model changes."""
        values = self._initial_values()
        return {id_: values[id_] for id_ in constants_of(self._program.manifest)}

    @property
    def time_unit(self) -> str | None:
        """The spec's `time.unit`, or else the unit that the SBML file declares."""
        return self.spec.time.unit or self._program.manifest.time_unit

    def label_of(self, id_: str) -> tuple[str, str]:
        """The name and the unit that the model gives a species or parameter. Either is empty if it gives none."""
        return (self._program.manifest.labels or {}).get(id_, ("", ""))

    def reactions_of(self, id_: str) -> dict[str, str]:
        """The equation of each reaction whose rate depends on a parameter or species, and each such rate rule."""
        manifest = self._program.manifest
        if id_ not in (known := {*self._program.species, *self._program.state_index, *manifest.parameters}):
            raise RunError(f"the model has no species or parameter '{id_}'. {suggest(id_, sorted(known))}")
        if manifest.influence is None:
            raise RunError("this simulator was built by an earlier burstgen. Build the model again.")
        entries = (manifest.equations[k] for k in manifest.influence.get(id_, ()))
        parts = ((*what.partition(": "), formula) for what, formula in entries)
        return {name: equation.strip() if colon else formula for name, colon, equation, formula in parts}

    def _initial_values(self) -> dict[str, float]:
        values = initial_state(self._program, request_for(self._program)).initial
        ruled = self._program.manifest.algebraic
        return {id_: float(value) for id_, value in values.items() if "(" not in id_ and id_ not in ruled}

    def run(
        self,
        cells: int | None = None,
        *,
        block: str | Block | Mapping[str, Any] | None = None,
        experiment: str | Experiment | Mapping[str, Any] | None = None,
        seed: int | None = None,
        set: Mapping[str, Any] | None = None,
        times: Sequence[float | str] | np.ndarray | None = None,
        until: float | str | None = None,
        every: float | str | None = None,
        record: str | Sequence[str] | None = None,
        sensitivities: str | Sequence[str] | None = None,
        method: str | None = None,
        step: float | str | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        threads: int | None = None,
        coupled: bool | None = None,
        implicitness: float | None = None,
        halvings: int | None = None,
        steady_state: bool | None = None,
        molecules_per_unit: float | None = None,
        rare_below: float | None = None,
        summary: bool = False,
        start: float | str | None = None,
        keep_state: bool = False,
        after: xr.Dataset | PathLike | None = None,
        out: PathLike | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> xr.Dataset:
        """Simulate a population. Nothing given here needs a new build.

        Args:
            cells: The size of the population. Default: 1.
            block: The noise, by name or as a dict in the spec file's form. Without one there is none.
            experiment: Likewise the protocol. Without one the model runs as written.
            seed: Fixes the result, whatever the number of threads. Drawn and recorded if not given.
            set: New values for parameters and initial values: a number, or one for each cell.
            times: When to record. Instead of this, `until` and `every` replace the spec's values.
            record: Ids, `amount(ID)` or `concentration(ID)`. Default: the observables, or else the species.
            sensitivities: Ids of constants or initial values. The derivative of each recorded X by each such ID is
                recorded too, as `sensitivity(X, ID)`. For method adaptive.
            method: theta, adaptive, ssa, tau, cle, cle_fixed or hybrid. Default: theta where there is noise or a
                step, or where cells differ and share a species; otherwise adaptive.
            step: The longest step. Default: the spec's, or else `choose_step` finds one, which the run halves if
                any cell's error calls for it. A stated step is kept to, and warned of if it is far too long.
            rtol: The tolerance of the adaptive method (1e-8), or of Newton's method in theta (1e-4).
            atol: The absolute tolerance. Default: 1e-4 rtol times each state's initial size, at most 1.
            threads: Default: as many as there are cores.
            coupled: If false, each cell has the shared species to itself.
            implicitness: From 0.5 (the default, order 1.5) to 1 (order 1, but damps very stiff modes).
            halvings: Halve each step of theta this often, on the same Brownian paths.
            steady_state: Let each cell come to rest first. An experiment may ask for that too.
            molecules_per_unit: For the particle methods, the molecules in one unit of amount.
            rare_below: Method hybrid counts the molecules of a species once it has fewer than this.
            summary: Keep only the mean and the standard deviation over cells, as (statistic, time).
            start: When the run starts. Default: the experiment's `start`, or else 0.
            keep_state: Keep the cells' final state in the result, so that another run can come `after` it.
            after: Such a run, or its .nc file, to continue. Its cells, seed, block, experiment and method go on
                unless others are given. A new experiment's `set` and `scale` act at once, as does `set`.
            out: Also save the result, as .nc or .csv. A large .nc is written as it comes and read lazily.
            progress: Called about ten times a second with the fraction done.

        Returns:
            Each recorded variable as (cell, time), and `failed` by cell. `attrs` says how it was made.
        """
        options = {name: value for name, value in locals().items() if name not in ("self", "out", "progress")}
        if isinstance(after, str | os.PathLike):
            protect_inputs([after], out)
        return running.run(self._program, self._request(options), out, progress)

    def _request(self, options: Mapping[str, Any]) -> Request:
        request = request_for(self._program, **options)
        if request.steady_state and options.get("steady_state") is False:
            note = "steady_state=False does not undo the experiment's steady_state. Leave that out of the experiment."
            warn([note])
        return request

    def _request_of_trials(self, caller: str, options: Mapping[str, Any]) -> Request:
        """For a method that takes the arguments of `run`, tries out method theta, and gives no run."""
        known = inspect.signature(self.run).parameters.keys() - {"out", "progress"}
        for name in options.keys() - known:
            raise RunError(f"{caller} takes no argument '{name}'. {suggest(name, sorted(known))}")
        request = self._request({**options, "method": options.get("method") or "theta"})
        notes = [
            f"{name} does nothing in {caller}, which gives no run."
            for name in ("summary", "keep_state", "sensitivities")
            if options.get(name)
        ]
        listed = request.after or any(value.ndim for value in request.set.values())
        cells = min(options.get("cells") or _CELLS_FOR_WARNINGS, _CELLS_FOR_WARNINGS)
        trial = replace(request, method="theta", cells=request.cells if listed else cells)
        notes += diagnostics.without_effect(
            *prepare(self._program, trial, recorded_names(self._program, trial), 0)
        )
        warn(notes)
        return request

    def choose_step(self, **options: Any) -> float:
        """The step with which method theta sets out, given these arguments of `run`."""
        if (method := options.get("method")) not in (None, "theta"):
            note = f"choose_step gives the step of method theta, which says nothing of method {method}."
            warn([note], depth=1)
        step = step_size.choose_step(self._program, self._request_of_trials("choose_step", options))
        warn(step.notes, depth=1)
        return step.length

    def check_step(self, cells: int | None = _CHECKED_CELLS, **options: Any) -> pd.DataFrame:
        """Run method theta as `run` would and again with half the step, on the same Brownian paths.

        Returns:
            For each recorded variable, the largest change over time: in any one cell (`worst_cell`), as the root
            mean square over cells (`rms`) and in the population mean (`mean`); then `relative`, which is `rms` over
            the variable's largest value, and the `step`. At order 1.5 the error is about 1.5 times the change.
        """
        continued = options.get("after") is not None
        request = self._request_of_trials("check_step", options | {"cells": None if continued else cells})
        if continued and cells not in (None, _CHECKED_CELLS, request.cells):
            note = f"cells={cells} does nothing: check_step takes the earlier run's {request.cells:,} cells."
            warn([note], depth=1)
        if request.method not in (None, "theta"):
            raise RunError(
                f"only method theta can halve its steps on the same paths, not method {request.method}."
            )
        names = recorded_names(self._program, request)
        check_memory(self._program, request, 4 * len(names), len(request.times))
        return step_size.changes_table(self._program, request, names)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._program.source, manifest_text(self._program))

    def __repr__(self) -> str:
        manifest = self._program.manifest
        return (
            f"<Simulator {self.name}: {len(manifest.species)} species; "
            f"blocks: {', '.join(self.spec.blocks) or 'none'}; "
            f"experiments: {', '.join(self.spec.experiments) or 'none'}>"
        )

    def _repr_html_(self) -> str:
        return simulator_html(self._program.manifest, self._initial_values())


def _restore(source: str, manifest: str) -> Simulator:
    """Pickles name this function, so it must keep its name and place."""
    return Simulator(parse_program(source, manifest, "the pickled simulator"))


def load(folder: PathLike) -> Simulator:
    """Open a simulator that `codegen build` wrote. This needs neither sympy, libsbml nor jinja2."""
    return Simulator(read_program(folder))


def compile_kernels(simulator: Simulator) -> None:
    """Compile now what a run without noise, or with any block of the spec, would compile on first use."""
    from burstgen.runtime.solvers.adaptive.solver import compile_model
    from burstgen.runtime.solvers.theta.compiling import compile_blocks

    compile_solvers("adaptive")
    compile_model(simulator._program)
    compile_blocks(simulator._program)


def compile_solvers(method: str) -> None:
    """Compile the time loop of method theta or adaptive, which is the same for all models."""
    from burstgen.runtime.solvers.adaptive.solver import compile_integrator
    from burstgen.runtime.solvers.theta.compiling import compile_scheme

    (compile_scheme if method == "theta" else compile_integrator)()


def step_source(simulator: Simulator, block: str | None) -> str:
    """The fused kernels that method theta runs for a block of the spec, as text."""
    from burstgen.runtime.solvers.theta.fused_text import fused_source

    return fused_source(simulator._program, request_for(simulator._program, block=block).block)
