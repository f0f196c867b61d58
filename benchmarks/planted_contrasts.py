"""Recordings that put two particular questions to the screen, over the background, brightness and noise of planted.py.

molecules, fluctuating       Either chance in single reactions, fired exactly, or one fluctuating constant.
one_reporter, two_reporters  The same cells, with a source that has look-alikes in the first reporter alone.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import planted
from planted import CELLS, PILOT_CELLS, TRUTH_CELLS, Case, Population, Source

SHARES = (0.4, 0.8)
INTRINSIC = {"hes1": Case("hes1", "Hes1", None, 720, 145, 0.5), "hornberg": planted.CASES["hornberg"]}
SECOND_REPORTER = {"hornberg": ("v7.k7", "x2p"), "zi": ("ki_EE", "T1R_Surf")}
"""A stable source, and a species that responds to it unlike its look-alikes, by the model's sensitivities."""


def _room(case: Case, random: np.random.Generator) -> tuple[Population, float]:
    """A population without a source, and the variance that would give one its share."""
    population, share = planted.without_sources(case, "none", random), random.uniform(*SHARES)
    return population, sum(planted.variances(population, PILOT_CELLS, random).values()) * share / (1 - share)


def _with_molecules(population: Population, variance: float, random: np.random.Generator) -> Population:
    """The variance falls about as the number of molecules rises."""
    bare = Population(population.case, {}, molecules=2000 / max(planted.plain(population).max(), 1.0))
    for _ in range(3):
        bare = bare._replace(
            molecules=bare.molecules * planted.variance_of(bare, PILOT_CELLS, random) / variance
        )
    return population._replace(molecules=bare.molecules)


def plant_intrinsic(case: str, kind: str, seed: int, folder: Path) -> Path:
    own, random = INTRINSIC[case], planted.random_for(case, kind, seed)
    for _ in range(60):
        population, variance = _room(own, random)
        if kind == "molecules":
            population = _with_molecules(population, variance, random)
        elif source := planted.draw_source(population, True, variance, random):
            population = population._replace(sources=(source,))
        else:
            continue
        truth = planted.truth_of(population, planted.variances(population, TRUTH_CELLS, random))
        cells = planted.simulate(population, CELLS, random)
        return planted.record(
            own, population, cells, truth | {"molecules": population.molecules}, random, folder
        )
    raise RuntimeError(f"No constant of {case} can fluctuate so strongly.")


def plant_reporters(case: str, kind: str, seed: int, folder: Path) -> Path:
    """The truth is the budget of the first reporter. The second has its own brightness and noise."""
    own, random = planted.CASES[case], planted.random_for(case, "reporters", seed)
    parameter, second = SECOND_REPORTER[case]
    for _ in range(60):
        population, variance = _room(own, random)
        if source := planted.sized(Population(own, {}), Source(parameter, 0.6), variance, random):
            break
    else:
        raise RuntimeError(f"{parameter} cannot make so large a share in {case}.")
    population = population._replace(sources=(source,))
    truth = planted.truth_of(population, planted.variances(population, TRUTH_CELLS, random))
    cells = planted.simulate(population, CELLS, random, also=[second])
    study = planted.record(own, population, cells, truth, random, folder)
    if kind == "one_reporter":
        return study
    other = planted.without_sources(own._replace(observable=second), "none", random)
    lost = pd.read_csv(folder / "cells.csv", index_col=0).isna().to_numpy().T
    values, _ = planted.measure(other, cells[second].values, random)
    planted.write_cells(own, np.where(lost, np.nan, values), folder / "second.csv")
    files = {own.observable: "cells.csv", second: "second.csv"}
    return planted.write_study(own, folder, observable=list(files), data={"default": {"files": files}})
