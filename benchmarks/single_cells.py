"""How well cells.csv and tracks.csv recover planted cells. Usage: single_cells.py [--screen] [NAME ...]

Each recording has a dominant source over a background, a brightness, noise that grows with the signal, and cut tracks.
The tables are those of the true population, or with --screen those of the population that a screen finds.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import planted
from planted import CASES, Case, Population, Source
from timing import show

from burstgen.analysis import screen
from burstgen.analysis.forward import heterogeneity
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.inference.cells.tables import single_cells
from burstgen.analysis.jobs.runner import open_jobs
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.reading import read_problem

BACKGROUND, BRIGHTNESS, FLOOR, GROWTH = 0.05, 0.1, 0.02, 0.04
SHARE = 0.7
"""Of the variance, for the source."""
PATHWAYS = CASES | {"hes1": Case("hes1", "Hes1", None, 720, 145, 0.5)}
NAMES = [f"{pathway}-{kind}" for pathway in PATHWAYS for kind in ("stable", "fluctuating")]


def draw(name: str, random: np.random.Generator) -> Population:
    """Any constant that can make the share, within the limits of planted.py on its cv and its correlation time."""
    case = PATHWAYS[name.split("-")[0]]
    bare = Population(case, {})
    population = bare._replace(
        background=BACKGROUND,
        brightness=BRIGHTNESS,
        floor=FLOOR * float(np.ptp(planted.plain(bare))),
        growth=GROWTH,
    )
    variance = sum(planted.variances(population, 200, random).values()) * SHARE / (1 - SHARE)
    for _ in range(10):
        if source := planted.draw_source(population, name.endswith("fluctuating"), variance, random):
            return population._replace(sources=(source,))
    raise RuntimeError(f"No source can be planted in {name}.")


def of_the_truth(truth: Population, study: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    case, (source,) = truth.case, truth.sources
    reporter = json.loads((study.parent / "truth.json").read_text())["reporter"]
    noise = ((reporter["gain"] * truth.floor) ** 2, 0, truth.growth**2)
    population = Heterogeneity(
        sources=(heterogeneity.Source(*source[:3]),),
        background=truth.background,
        measurements={case.observable: Measurement(**reporter, gain_cv=truth.brightness, noise=noise)},
    )
    problem = read_problem(planted.simulator_of(case.model), as_study(study))
    pathway = Pathway(problem.simulator, planted.own_values(case), {problem.fitted[0].name: 2 * case.step})
    with open_jobs(threads=1) as jobs:
        return single_cells(problem, pathway, population, [source.parameter], jobs)


def of_a_screen(truth: Population, study: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    screen(study, planted.simulator_of(truth.case.model), out=(out := study.parent / "screened"))
    return pd.read_csv(out / "cells.csv"), pd.read_csv(out / "tracks.csv")


def judge(case: Case, source: Source, cells: pd.DataFrame, tracks: pd.DataFrame, truth: np.ndarray) -> None:
    table, id_ = tracks if source.tau else cells, source.parameter
    if id_ not in table:
        print(f"  {id_} is not in the table, which has {', '.join(table.columns)}  MISSED")
        return
    truth = truth[table["cell"].astype(str).str.removeprefix("cell_").astype(int)]
    if source.tau:
        truth = truth[np.arange(len(table)), np.round(table["time"] / case.times[1]).astype(int)]
    show("correlation with the truth", np.corrcoef(table[id_], truth)[0, 1], least=0.7 if source.tau else 0.9)
    show(
        "90 % intervals hold it in",
        100 * np.mean(abs(table[id_] - truth) < 1.645 * table[f"{id_}_sd"]),
        "%",
        least=80,
    )
    show("median misfit", cells["misfit"].median())


def main() -> None:
    warnings.simplefilter("ignore")
    tables = of_a_screen if "--screen" in sys.argv else of_the_truth
    for name in [one for one in sys.argv[1:] if one != "--screen"] or NAMES:
        random = planted.random_for("single cells", name)
        population = draw(name, random)
        (source,) = population.sources
        print(
            f"{name}: {source.parameter}, cv {source.cv:.2g}",
            f"tau {source.tau:.3g}, {source.process}" if source.tau else "",
        )
        with tempfile.TemporaryDirectory() as folder:
            cells = planted.simulate(population, planted.CELLS, random)
            study = planted.record(population.case, population, cells, {}, random, Path(folder))
            began = time.process_time()
            found = tables(population, study)
            show("processor time", time.process_time() - began, "s")
            judge(population.case, source, *found, np.load(Path(folder) / "truth.npz")[source.parameter])


if __name__ == "__main__":
    main()
