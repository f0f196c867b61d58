"""Cells per second beside libRoadRunner and Diffrax, and on one thread against two."""

import importlib.util
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import roadrunner
from timing import TGFB, biomodel, seconds, show

from burstgen.codegen import build, export_sbml
from burstgen.runtime import Simulator

CELLS = 1500


def peer_cost(
    name: str, job: Callable[[], Any], simulator: Simulator, block: str, step: float, cells: int
) -> float:
    """Seconds a cell, and a check that the peer's last cell ends where ours does."""
    theirs = {id_: value for id_, value in job().items() if id_ in simulator.species}
    names = [f"concentration({id_})" for id_ in theirs]
    run = simulator.run(cells, block=block, every=step, step=step, record=names, seed=1, coupled=False)
    ours = run[names].isel(cell=-1).to_dataarray().values
    gaps = abs(ours[:, -1] - list(theirs.values())) / np.maximum(abs(ours).max(axis=1), 1e-300)
    cost = seconds(job, 7) / cells
    show(f"{name} (ends within {gaps.max():.0e} of ours)", 1 / cost, "cells/s")
    return cost


def own_cost(simulator: Simulator, cells: int, threads: int, **options: Any) -> float:
    simulator.run(8, **options)
    cost = seconds(partial(simulator.run, cells, threads=threads, **options), 7) / cells
    show(f"burstgen, {cells:,} cells, {threads} thread{'s' * (threads > 1)}", 1 / cost, "cells/s")
    return cost


def tgfb(folder: Path) -> None:
    print("TGF-β, internalization block, 24 h")
    simulator, block = build("tgfb"), "internalization"
    job = peers.roadrunner_cells(export_sbml("tgfb", folder / "tgfb.xml"), simulator, block, 0.6, 4)
    peer = peer_cost("libRoadRunner", job, simulator, block, 0.6, 4)
    one, two = (own_cost(simulator, CELLS, threads, **TGFB) for threads in (1, 2))
    show("one thread against libRoadRunner", peer / one, "×", least=600)
    show("two threads against libRoadRunner", peer / two, "×", least=1100)
    show(
        "375 cells, two threads against one",
        own_cost(simulator, 375, 1, **TGFB) / own_cost(simulator, 375, 2, **TGFB),
        "×",
        least=1.6,
    )
    if importlib.util.find_spec("diffrax"):
        peer = peer_cost("Diffrax", peers.diffrax_cells(simulator, block, 0.6, 32), simulator, block, 0.6, 32)
        show("one thread against Diffrax on all cores", peer / one, "×")
    else:
        print("  Diffrax is skipped: pip install '.[diffrax]'")


def pathway(title: str, simulator: Simulator, sbml: Path, block: str, cells: int = CELLS) -> None:
    step = simulator.choose_step(block=block)
    print(f"{title}, {len(simulator.species)} species, steps of {step:.3g}")
    peer = peer_cost(
        "libRoadRunner", peers.roadrunner_cells(sbml, simulator, block, step, 2), simulator, block, step, 2
    )
    own = own_cost(simulator, cells, 1, block=block, step=step, seed=1)
    show("one thread against libRoadRunner", peer / own, "×", least=100)


def parameter_sets(folder: Path, count: int = 1000) -> None:
    """libRoadRunner at rtol 1e-6, against the loosest of our tolerances that is at least as accurate."""
    print(f"TGF-β without noise, {count:,} parameter sets, one thread")
    simulator, random = build("tgfb"), np.random.default_rng(1)
    names = ["k_in_1", "k_in_2", "k_phosphorylation", "kf_trimmer", "k_Dephos"]
    values = {name: simulator.parameters[name] * random.lognormal(0, 0.3, count) for name in names}
    species = list(simulator.species)
    own = partial(simulator.run, count, set=values, coupled=False, threads=1, record=species)
    exact = own(rtol=1e-8)[species].to_dataarray().transpose("cell", "time", "variable").values
    runner = roadrunner.RoadRunner(str(export_sbml("tgfb", folder / "sets.xml")))
    runner.integrator.relative_tolerance = 1e-6
    runner.timeCourseSelections = [f"[{name}]" for name in species]
    model = runner.model
    indices = np.array([model.getGlobalParameterIds().index(name) for name in names], dtype=np.int32)
    order = [species.index(name) for name in model.getFloatingSpeciesIds()]

    def peer() -> np.ndarray:
        results = []
        for start, row in zip(exact[:, 0], np.transpose(list(values.values())).copy(), strict=True):
            runner.reset()
            model.setGlobalParameterValues(indices, row)
            model.setFloatingSpeciesConcentrations(start[order])
            results.append(np.array(runner.simulate(0, 1440, 289)))
        return np.array(results)

    def error(result: np.ndarray) -> float:
        return float((abs(result - exact) / exact.max(axis=1, keepdims=True)).max())

    allowed = error(peer())
    for rtol in (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7):
        found = error(own(rtol=rtol)[species].to_dataarray().transpose("cell", "time", "variable").values)
        if found <= allowed:
            break
    what = f"rtol {rtol:g} (error {found:.1e}) against libRoadRunner ({allowed:.1e})"
    show(what, seconds(peer, 1) / seconds(partial(own, rtol=rtol), 3), "×", least=1)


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
