"""The same noisy cells in other solvers. They get the noise ready-made, and their cells share no pool."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import roadrunner

from burstgen.runtime import Simulator
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.run.initial import initial_state
from burstgen.runtime.run.request import make_request


def noise_paths(simulator: Simulator, block: str, step: float, cells: int) -> tuple[list[str], np.ndarray]:
    """The noisy parameters' ids, and their values as (cell, step, parameter)."""
    names = sorted(simulator.spec.blocks[block].noise)
    run = simulator.run(cells, block=block, every=step, step=step, record=names, seed=1, coupled=False)
    return names, np.stack([run[name].values for name in names], axis=-1)[:, :-1].copy()


def roadrunner_cells(
    sbml: Path, simulator: Simulator, block: str, step: float, cells: int
) -> Callable[[], Any]:
    """CVODE at rtol 1e-6, restarted at every step with the noisy parameters set anew. Gives the last state."""
    names, paths = noise_paths(simulator, block, step, cells)
    runner = roadrunner.RoadRunner(str(sbml))
    runner.integrator.relative_tolerance = 1e-6
    for name, noise in simulator.spec.blocks[block].noise.items():
        if noise.mean is not None:
            runner[f"init({name})"] = noise.mean
    model = runner.model
    indices = np.array([model.getGlobalParameterIds().index(name) for name in names], dtype=np.int32)

    def run() -> Any:
        for path in paths:
            runner.resetAll()
            for number, values in enumerate(path):
                model.setGlobalParameterValues(indices, values)
                runner.oneStep(number * step, step, True)
        return dict(zip(model.getFloatingSpeciesIds(), model.getFloatingSpeciesConcentrations(), strict=True))

    return run


def diffrax_cells(simulator: Simulator, block: str, step: float, cells: int) -> Callable[[], Any]:
    """Implicit Euler under vmap in double precision, on the generated right-hand side. Gives the last state."""
    import diffrax
    import jax
    import jax.numpy as jnp
    import optimistix

    jax.config.update("jax_enable_x64", True)
    program, (names, paths) = simulator._program, noise_paths(simulator, block, step, cells)
    state = initial_state(program, make_request(program.manifest, block=block))
    functions = {"tanh": jnp.tanh, "maximum": jnp.maximum, "real_power": jnp.power}
    functions["less"] = lambda a, b: jnp.where(a < b, 1.0, 0.0)
    clock, rates = (getattr(program.module, name).using(functions) for name in ("clock", "rates"))
    fine = np.arange(0, 2.4, 0.024)
    nodes = jnp.array(np.r_[fine, np.arange(4, paths.shape[1] + 1) * step])

    def slope(t: Any, y: Any, path: Any) -> Any:
        p, f = list(state.p), [0.0] * len(state.y)
        p[TIME_ROW] = t
        for name, value in zip(names, path[jnp.maximum(t / step - 1e-6, 0).astype(int)], strict=True):
            p[program.parameter_row[name]] = value
        clock(p)
        rates(y, p, f)
        return jnp.stack(f)

    def cell(path: Any) -> Any:
        solver = diffrax.ImplicitEuler(root_finder=optimistix.Newton(rtol=1e-4, atol=1e-8))
        arguments = (diffrax.ODETerm(slope), solver, nodes[0], nodes[-1], None, jnp.array(state.y), path)
        return diffrax.diffeqsolve(*arguments, stepsize_controller=diffrax.StepTo(nodes)).ys[-1]

    compiled = jax.jit(jax.vmap(cell)).lower(paths).compile()
    return lambda: dict(zip(program.state_index, np.asarray(compiled(paths))[-1], strict=True))
