"""Method ssa on one thread beside libRoadRunner's Gillespie solver and GillesPy2's C++ solver.

All three run the same networks to the same output times. Compiling is left out for all. Times are processor
seconds, child processes included, and the best of three. The last column shows that they did the same job.
"""

import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import gillespy2
import numpy as np
import roadrunner

from burstgen.codegen import build, export_sbml

POINTS = 51
Runs = Callable[[], np.ndarray]
"""Simulates all runs, recording every species, and gives the first species' last values."""


@dataclass(frozen=True)
class Network:
    name: str
    species: dict[str, int]
    reactions: list[tuple[list[str], list[str], float]]
    """Reactants, products and the constant of mass action."""
    until: float
    runs: int


def gene_regulation() -> Network:
    reactions = [([], ["M"], 50.0), (["M"], ["P"], 1.0), (["P"], [], 0.1)]
    return Network("three reactions", {"P": 0, "M": 0}, reactions, until=200, runs=300)


def cascade(levels: int = 4) -> Network:
    """Each level's active kinase activates the next, which a phosphatase undoes; both by way of a complex."""
    species, reactions = {f"A{levels}": 0, "A0": 20}, []
    for k in range(1, levels + 1):
        idle, active, phosphatase = f"I{k}", f"A{k}", f"P{k}"
        species |= {idle: 300, active: 0, phosphatase: 20, f"C{k}": 0, f"D{k}": 0}
        for enzyme, substrate, bound, product in (
            (f"A{k - 1}", idle, f"C{k}", active),
            (phosphatase, active, f"D{k}", idle),
        ):
            reactions += [
                ([enzyme, substrate], [bound], 0.01),
                ([bound], [enzyme, substrate], 1.0),
                ([bound], [enzyme, product], 1.0),
            ]
    return Network(f"cascade of {len(reactions)} reactions", species, reactions, until=100, runs=300)


def write_model(network: Network, folder: Path) -> Path:
    lines = ["counts_molecules: true", f"species: {network.species}", "reactions:"]
    for k, (left, right, constant) in enumerate(network.reactions):
        lines.append(
            f"  r{k}: {{equation: {' + '.join(left)} -> {' + '.join(right)}, mass_action: {constant}}}"
        )
    (folder / "network.yaml").write_text("\n".join(lines), encoding="utf-8")
    return export_sbml(folder / "network.yaml", folder / "network.xml")


def with_burstgen(network: Network, sbml: Path) -> Runs:
    simulator, times = build(sbml), np.linspace(0, network.until, POINTS)
    first = next(iter(network.species))
    return lambda: simulator.run(network.runs, method="ssa", times=times, threads=1)[first].values[:, -1]


def with_roadrunner(network: Network, sbml: Path) -> Runs:
    runner = roadrunner.RoadRunner(str(sbml))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.selections = list(network.species)

    def once() -> float:
        runner.reset()
        return runner.simulate(0, network.until, POINTS)[-1, 0]

    return lambda: np.array([once() for _ in range(network.runs)])


def with_gillespy2(network: Network, sbml: Path) -> Runs:
    # It looks for its build tool on the path.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    model = gillespy2.Model(name="network")
    model.add_species([gillespy2.Species(id_, n, mode="discrete") for id_, n in network.species.items()])
    for k, (left, right, constant) in enumerate(network.reactions):
        model.add_parameter(gillespy2.Parameter(f"k{k}", constant))
        model.add_reaction(
            gillespy2.Reaction(f"r{k}", dict.fromkeys(left, 1), dict.fromkeys(right, 1), rate=f"k{k}")
        )
    model.timespan(np.linspace(0, network.until, POINTS))
    solver, first = gillespy2.SSACSolver(model=model), next(iter(network.species))
    return lambda: np.array([run[first][-1] for run in solver.run(number_of_trajectories=network.runs)])


def seconds(runs: Runs) -> tuple[float, np.ndarray]:
    def now() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, values = now(), runs()
    return now() - start, values


def main() -> None:
    peers = {"burstgen": with_burstgen, "libRoadRunner": with_roadrunner, "GillesPy2 C++": with_gillespy2}
    for network in (gene_regulation(), cascade()):
        with tempfile.TemporaryDirectory() as folder:
            sbml = write_model(network, Path(folder))
            solvers = {name: prepare(network, sbml) for name, prepare in peers.items()}
        solvers["burstgen"]()
        rounds = [{name: seconds(runs) for name, runs in solvers.items()} for _ in range(3)]
        best = {name: min(one[name][0] for one in rounds) for name in solvers}
        print(f"{network.name}, {network.runs} runs")
        for name, taken in best.items():
            values = np.concatenate([one[name][1] for one in rounds])
            print(
                f"  {name:14} {1e3 * taken / network.runs:7.3f} ms a run  {taken / best['burstgen']:5.1f}×   "
                f"last value {values.mean():.1f} ± {values.std():.1f}"
            )


if __name__ == "__main__":
    main()
