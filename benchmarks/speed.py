"""Cells per second beside libRoadRunner and Diffrax, and on one thread against two."""

import importlib.util
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peers
import roadrunner
from timing import TGFB, biomodel, in_turns, seconds, show

from burstgen.codegen import build, export_sbml
from burstgen.runtime import Simulator

CELLS = 1500


class Entrant(NamedTuple):
    name: str
    job: Callable[[], Any]
    cells: int


def peer(
    name: str, job: Callable[[], Any], simulator: Simulator, block: str, step: float, cells: int
) -> Entrant:
    """Its name says how near the peer's last cell ends to ours."""
    theirs = {id_: value for id_, value in job().items() if id_ in simulator.species}
    names = [f"concentration({id_})" for id_ in theirs]
    run = simulator.run(cells, block=block, every=step, step=step, record=names, seed=1, coupled=False)
    ours = run[names].isel(cell=-1).to_dataarray().values
    gaps = abs(ours[:, -1] - list(theirs.values())) / np.maximum(abs(ours).max(axis=1), 1e-300)
    return Entrant(f"{name} (ends within {gaps.max():.0e} of ours)", job, cells)


def own(simulator: Simulator, cells: int, threads: int, **options: Any) -> Entrant:
    simulator.run(8, **options)
    name = f"burstgen, {cells:,} cells, {threads} thread{'s' * (threads > 1)}"
    return Entrant(name, partial(simulator.run, cells, threads=threads, **options), cells)


def race(*entrants: Entrant, rounds: int = 7) -> list[np.ndarray]:
    """Each one's seconds a cell, by round."""
    times = in_turns([entrant.job for entrant in entrants], rounds)
    costs = [np.array(taken) / entrant.cells for taken, entrant in zip(times, entrants, strict=True)]
    for entrant, cost in zip(entrants, costs, strict=True):
        show(entrant.name, 1 / cost.min(), "cells/s")
    return costs


def show_ratio(what: str, slower: np.ndarray, faster: np.ndarray, least: float | None = None) -> None:
    show(what, slower.min() / faster.min(), "×", least=least)
    show("  in the median round", float(np.median(slower / faster)), "×")


def small_population(simulator: Simulator) -> None:
    """Two runs that never meet show what the host's second core is worth at the time."""
    one, two = (own(simulator, 375, threads, **TGFB) for threads in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        apart = Entrant(
            "two one-thread runs side by side", lambda: wait([pool.submit(one.job) for _ in range(2)]), 750
        )
        single, together, separate = race(one, two, apart, rounds=100)
    show_ratio("375 cells, two threads against one", single, together, 1.6)
    show_ratio("two separate runs against one", single, separate)


def tgfb(folder: Path) -> None:
    print("TGF-β, internalization block, 24 h")
    simulator, block = build("tgfb"), "internalization"
    job = peers.roadrunner_cells(export_sbml("tgfb", folder / "tgfb.xml"), simulator, block, 0.6, 4)
    ours = [own(simulator, CELLS, threads, **TGFB) for threads in (1, 2)]
    theirs, one, two = race(peer("libRoadRunner", job, simulator, block, 0.6, 4), *ours, rounds=21)
    show_ratio("one thread against libRoadRunner", theirs, one, 600)
    show_ratio("two threads against libRoadRunner", theirs, two, 1100)
    small_population(simulator)
    if importlib.util.find_spec("diffrax"):
        job = peers.diffrax_cells(simulator, block, 0.6, 32)
        costs = race(peer("Diffrax", job, simulator, block, 0.6, 32), ours[0])
        show_ratio("one thread against Diffrax on all cores", *costs)
    else:
        print("  Diffrax is skipped: pip install '.[diffrax]'")


def pathway(title: str, simulator: Simulator, sbml: Path, block: str, cells: int = CELLS) -> None:
    step = simulator.choose_step(block=block)
    print(f"{title}, {len(simulator.species)} species, steps of {step:.3g}")
    job = peers.roadrunner_cells(sbml, simulator, block, step, 2)
    costs = race(
        peer("libRoadRunner", job, simulator, block, step, 2),
        own(simulator, cells, 1, block=block, step=step, seed=1),
    )
    show_ratio("one thread against libRoadRunner", *costs, 100)


def parameter_sets(folder: Path, count: int = 1000) -> None:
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
    show(what, seconds(theirs, 1) / seconds(partial(ours, rtol=rtol), 3), "×", least=1)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tgfb(folder)
        for model, block in (("p53", "mdm2_turnover"), ("erk", "input")):
            pathway(model, build(model), export_sbml(model, folder / f"{model}.xml"), block)
        if files := biomodel(175, folder):
            pathway("BioModels 175", build(*files), files[0], "noisy", 200)
        parameter_sets(folder)


if __name__ == "__main__":
    main()
