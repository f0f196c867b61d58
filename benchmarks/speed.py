"""Cells per second beside libRoadRunner and Diffrax at equal accuracy, and on one thread against two."""

import importlib.util
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peers
import roadrunner
from timing import TGFB, biomodel, in_turns, show

from burstgen.codegen import build, export_sbml
from burstgen.runtime import Simulator

CELLS = 1500


class Entrant(NamedTuple):
    name: str
    job: Callable[[], Any]
    cells: int


def peer(name: str, problem: peers.Problem, make: Callable[[peers.Problem, float], peers.Job]) -> Entrant:
    job, rtol, error = peers.loosest(problem, make)
    return Entrant(
        f"{name}, rtol {rtol:g}: error {error:.1e}, ours {problem.our_error:.1e}", job, len(problem.fine)
    )


def own(simulator: Simulator, cells: int, threads: int, **options: Any) -> Entrant:
    simulator.run(8, **options)
    name = f"burstgen, {cells:,} cells, {threads} thread{'s' * (threads > 1)}"
    return Entrant(name, partial(simulator.run, cells, threads=threads, **options), cells)


def race(*entrants: Entrant, rounds: int = 9) -> list[np.ndarray]:
    """Each one's seconds a cell, by round."""
    times = in_turns([entrant.job for entrant in entrants], rounds)
    costs = [np.array(taken) / entrant.cells for taken, entrant in zip(times, entrants, strict=True)]
    for entrant, cost in zip(entrants, costs, strict=True):
        show(entrant.name, 1 / np.median(cost), "cells/s")
    return costs


def show_ratio(what: str, slower: np.ndarray, faster: np.ndarray, least: float | None = None) -> None:
    show(what, float(np.median(slower / faster)), "×", least=least)


def tgfb(folder: Path) -> None:
    print("TGF-β, internalization block, 24 h")
    problem = peers.pose(export_sbml("tgfb", folder / "tgfb.xml"), "internalization", "ratio", 8)
    ours = [own(build("tgfb"), CELLS, threads, **TGFB) for threads in (1, 2)]
    theirs, one, two = race(peer("libRoadRunner", problem, peers.roadrunner_cells), *ours, rounds=15)
    show_ratio("one thread against libRoadRunner", theirs, one, 520)
    show_ratio("two threads against libRoadRunner", theirs, two, 1000)
    small = race(*(own(build("tgfb"), 375, threads, **TGFB) for threads in (1, 2)), rounds=41)
    show_ratio("375 cells, two threads against one", *small, 1.8)
    if importlib.util.find_spec("diffrax"):
        costs = race(peer("Diffrax", problem, peers.diffrax_cells), ours[0], rounds=3)
        show_ratio("one thread against Diffrax on all cores", *costs)
    else:
        print("  Diffrax is skipped: pip install '.[diffrax]'")


def pathway(title: str, sbml: Path, block: str, variable: str, cells: int = CELLS) -> None:
    problem = peers.pose(sbml, block, variable, 4)
    print(f"{title}, {len(problem.simulator._program.species)} species, steps of {problem.nodes[1]:.3g}")
    ours = own(problem.simulator, cells, 1, block=block, record=variable, seed=1)
    costs = race(peer("libRoadRunner", problem, peers.roadrunner_cells), ours, rounds=5)
    show_ratio("one thread against libRoadRunner", *costs)


def parameter_sets(folder: Path, count: int = 300) -> None:
    """libRoadRunner at rtol 1e-6, against the loosest of our tolerances that is at least as accurate."""
    print(f"TGF-β without noise, {count:,} parameter sets, one thread")
    simulator, random = build("tgfb"), np.random.default_rng(1)
    names = ["k_in_1", "k_in_2", "k_phosphorylation", "kf_trimmer", "k_Dephos"]
    values = {name: simulator.parameters[name] * random.lognormal(0, 0.3, count) for name in names}
    species = list(simulator.species)
    ours = partial(simulator.run, count, set=values, coupled=False, threads=1, record=species)
    exact = ours(rtol=1e-8)[species].to_dataarray().transpose("cell", "time", "variable").values
    runner = roadrunner.RoadRunner(str(export_sbml("tgfb", folder / "sets.xml")))
    runner.integrator.relative_tolerance = 1e-6
    runner.timeCourseSelections = [f"[{name}]" for name in species]
    model = runner.model
    indices = np.array([model.getGlobalParameterIds().index(name) for name in names], dtype=np.int32)
    order = [species.index(name) for name in model.getFloatingSpeciesIds()]

    def theirs() -> np.ndarray:
        results = []
        for start, row in zip(exact[:, 0], np.transpose(list(values.values())).copy(), strict=True):
            runner.reset()
            model.setGlobalParameterValues(indices, row)
            model.setFloatingSpeciesConcentrations(start[order])
            results.append(np.array(runner.simulate(0, 1440, 289)))
        return np.array(results)

    def error(result: np.ndarray) -> float:
        return float((abs(result - exact) / exact.max(axis=1, keepdims=True)).max())

    allowed = error(theirs())
    for rtol in (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7):
        found = error(ours(rtol=rtol)[species].to_dataarray().transpose("cell", "time", "variable").values)
        if found <= allowed:
            break
    what = f"rtol {rtol:g} (error {found:.1e}) against libRoadRunner ({allowed:.1e})"
    show_ratio(what, *map(np.array, in_turns([theirs, partial(ours, rtol=rtol)], 3)))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tgfb(folder)
        for model, block, variable in (("p53", "mdm2_turnover", "p53"), ("erk", "input", "ppERK")):
            pathway(model, export_sbml(model, folder / f"{model}.xml"), block, variable)
        if files := biomodel(175, folder):
            pathway(
                "BioModels 175",
                export_sbml(files[0], folder / "175.xml", spec=files[1]),
                "noisy",
                "ERKstar",
                200,
            )
        parameter_sets(folder)


if __name__ == "__main__":
    main()
