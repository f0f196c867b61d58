"""The same noisy cells in other solvers, at our accuracy. They get the noise ready-made, and share no pool."""

import json
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import roadrunner

from burstgen.codegen import build
from burstgen.runtime import Simulator
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.run.continuation import request_for
from burstgen.runtime.run.driver import prepare

TOLERANCES = (1e-2, 3e-3, 1e-3, 5e-4, 3e-4, 2e-4, 1e-4, 3e-5, 1e-5, 1e-6, 1e-7)
_HALVINGS = 5
Job = Callable[[], np.ndarray]
"""Gives the judged variable as (cell, output)."""


@dataclass(frozen=True)
class Problem:
    """A few cells on known Brownian paths, with a fine solution and our error against it."""

    sbml: Path
    simulator: Simulator
    block: str
    variable: str
    nodes: np.ndarray
    """The ends of our steps."""
    outputs: np.ndarray
    """Which of them are judged."""
    names: list[str]
    noise: np.ndarray
    """Each noisy parameter's average over each step, as (cell, step, parameter)."""
    fine: np.ndarray
    our_error: float

    def error(self, values: np.ndarray) -> float:
        return _error(values, self.fine)


def _error(values: np.ndarray, fine: np.ndarray) -> float:
    """The root mean square over cells at the time where it is largest, relative to the variable's largest value."""
    return float(
        np.sqrt(np.nan_to_num((values - fine) ** 2, nan=np.inf).mean(axis=0)).max() / abs(fine).max()
    )


def _with_integrals(sbml: Path, names: list[str]) -> Simulator:
    document = libsbml.readSBMLFromFile(str(sbml))
    model = document.getModel()
    for k, name in enumerate(names):
        parameter, rule = model.createParameter(), model.createRateRule()
        parameter.setId(f"integral_{k}"), parameter.setValue(0), parameter.setConstant(False)
        rule.setVariable(f"integral_{k}"), rule.setMath(libsbml.parseL3Formula(name))
    with tempfile.TemporaryDirectory() as folder:
        libsbml.writeSBMLToFile(document, f"{folder}/model.xml")
        return build(f"{folder}/model.xml")


def pose(sbml: Path, block: str, variable: str, cells: int) -> Problem:
    """`sbml` holds its spec. A parameter's path depends only on its id, the seed and the steps."""
    simulator = build(sbml)
    names, options = sorted(simulator.spec.blocks[block].noise), {"block": block, "seed": 1, "coupled": False}
    plain = simulator.run(cells, record=variable, **options)
    times, step = plain["time"].values, json.loads(plain.attrs["settings"])["step"]
    parts = int(np.ceil((times[1] - times[0]) / step - 1e-9))
    nodes = np.linspace(0, times[-1], parts * (len(times) - 1) + 1)
    options |= {"times": nodes, "step": step}
    ours = simulator.run(cells, record=variable, **options)[variable].values[:, ::parts]
    integrals = [f"integral_{k}" for k in range(len(names))]
    fine = _with_integrals(sbml, names).run(
        cells, record=[variable, *integrals], halvings=_HALVINGS, rtol=1e-7, **options
    )
    noise = np.stack([np.diff(fine[name].values) / np.diff(nodes) for name in integrals], axis=-1)
    exact, outputs = fine[variable].values[:, ::parts], np.arange(0, len(nodes), parts)
    return Problem(sbml, simulator, block, variable, nodes, outputs, names, noise, exact, _error(ours, exact))


def loosest(
    problem: Problem, make: Callable[[Problem, float], Job], tolerances: Iterable[float] = TOLERANCES
) -> tuple[Job, float, float]:
    """The job at the loosest tolerance that is as accurate as we are, with that tolerance and its error.

    Noise that is constant over each step leaves an error of its own. If that exceeds ours, the peer only has to come
    within a tenth of it.
    """
    found = {}
    for rtol in tolerances:
        try:
            job = make(problem, rtol)
            found[rtol] = job, rtol, problem.error(job())
        except RuntimeError:
            continue
        if found[rtol][2] <= problem.our_error:
            return found[rtol]
    best = min(error for *_, error in found.values())
    return next(entry for entry in found.values() if entry[2] <= 1.1 * best)


def roadrunner_cells(problem: Problem, rtol: float) -> Job:
    """CVODE, restarted at every step with the noisy parameters set anew. Its atol is a thousandth of its rtol."""
    runner, spec = roadrunner.RoadRunner(str(problem.sbml)), problem.simulator.spec
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, 1e-3 * rtol
    for name, noise in spec.blocks[problem.block].noise.items():
        if noise.mean is not None:
            runner[f"init({name})"] = noise.mean
    model, steps = (
        runner.model,
        list(zip(problem.nodes[:-1].tolist(), np.diff(problem.nodes).tolist(), strict=True)),
    )
    indices = np.array([model.getGlobalParameterIds().index(name) for name in problem.names], dtype=np.int32)
    species, judged = list(model.getFloatingSpeciesIds()), set(problem.outputs.tolist())
    formula = spec.observables.get(problem.variable, problem.variable)

    def run() -> np.ndarray:
        states = []
        for path in problem.noise:
            runner.resetAll()
            states.append(model.getFloatingSpeciesConcentrations())
            for number, (values, (t, h)) in enumerate(zip(path, steps, strict=True), 1):
                model.setGlobalParameterValues(indices, values)
                runner.oneStep(t, h, True)
                if number in judged:
                    states.append(model.getFloatingSpeciesConcentrations())
        columns = np.reshape(states, (len(problem.noise), -1, len(species))).transpose(2, 0, 1)
        return eval(formula, dict(zip(species, columns, strict=True)))

    return run


def diffrax_cells(problem: Problem, rtol: float) -> Job:
    """Kvaerno's method of order 3 under vmap in double precision, on the generated right-hand side."""
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    program, nodes = problem.simulator._program, jnp.array(problem.nodes)
    state = prepare(program, request_for(program, block=problem.block), (), 0)[1]
    functions = {"tanh": jnp.tanh, "maximum": jnp.maximum, "real_power": jnp.power}
    functions["less"] = lambda a, b: jnp.where(a < b, 1.0, 0.0)
    clock, rates = (getattr(program.module, name).using(functions) for name in ("clock", "rates"))

    def slope(t: Any, y: Any, path: Any) -> Any:
        p, f = list(state.p), [0.0] * len(state.y)
        p[TIME_ROW] = t
        for name, value in zip(problem.names, path[jnp.searchsorted(nodes[1:-1], t)], strict=True):
            p[program.parameter_row[name]] = value
        clock(p)
        rates(y, p, f)
        return jnp.stack(f)

    def cell(path: Any) -> Any:
        return diffrax.diffeqsolve(
            *(
                diffrax.ODETerm(slope),
                diffrax.Kvaerno3(),
                nodes[0],
                nodes[-1],
                1e-3,
                jnp.array(state.y),
                path,
            ),
            stepsize_controller=diffrax.PIDController(rtol, 1e-3 * rtol, jump_ts=nodes[1:-1]),
            saveat=diffrax.SaveAt(ts=nodes[problem.outputs]),
            max_steps=100 * len(nodes),
        ).ys

    compiled = jax.jit(jax.vmap(cell)).lower(problem.noise).compile()
    formula = problem.simulator.spec.observables[problem.variable]
    return lambda: eval(
        formula,
        dict(zip(program.state_index, np.asarray(compiled(problem.noise)).transpose(2, 0, 1), strict=True)),
    )
