"""Cells per second beside libRoadRunner and Diffrax at equal accuracy, and on one thread against two."""

import importlib.util
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peers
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


if __name__ == "__main__":
    main()
