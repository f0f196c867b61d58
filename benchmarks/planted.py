"""Recordings with a known source, for screen_accuracy.py and screen_speed.py. Nothing here uses the screen's code."""

import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from timing import BIOMODELS

from burstgen.analysis.study.constants import derived_ids
from burstgen.codegen import build
from burstgen.runtime import Simulator

CELLS = 300
NOISE = 0.04
"""The measurement noise, as a share of the range of the response without noise."""
CVS, TAUS = (0.2, 1.0), (1 / 48, 1 / 2.4)
"""Each is drawn log-uniformly; tau as a share of the recording, which for TGF-β is 30 to 600 min."""


class Case(NamedTuple):
    model: str
    observable: str
    experiment: str | None
    until: float
    every: float
    step: float
    """For the planted cells. The screen chooses its own."""


def biomodel(number: int) -> str:
    return str(BIOMODELS / f"BIOMD{number:010}" / "model.xml")


CASES = {
    "tgfb": Case("tgfb", "ratio", "100pM", 1440, 5, 1.25),
    "p53": Case("p53", "signal", "damage", 48, 0.2, 0.02),
    "erk": Case("erk", "activity", "sustained", 9000, 30, 5),
    "hornberg": Case(biomodel(84), "x3p", None, 40, 0.25, 0.05),
    "zi": Case(biomodel(163), "Smads_Complex_n", None, 480, 4, 0.5),
}
OTHERS = {
    "tgfb": Case(biomodel(342), "PSmad2_Smad4_n", None, 480, 480 / 288, 0.5),
    "p53": Case(biomodel(156), "x", None, 48, 0.2, 0.02),
    "erk": CASES["p53"]._replace(every=48 / 300),
    "hornberg": CASES["zi"]._replace(every=3),
    "zi": CASES["hornberg"]._replace(every=1 / 3),
}
"""For each case, another model with as many samples, whose cells are passed off as its own."""


class Truth(NamedTuple):
    parameter: str
    kind: str
    cv: float
    tau: float | None


@cache
def simulator_of(model: str) -> Simulator:
    return build(model)


def simulate(
    case: Case,
    truths: list[Truth],
    random: np.random.Generator,
    constants: dict[str, float],
    cells: int = CELLS,
) -> np.ndarray:
    """Half of the fluctuating sources follow a CIR process, where those that a screen learns from are log-normal."""
    process = str(random.choice(["cir", "lognormal"]))
    block = {
        "noise": {id_: {"process": process, "cv": cv, "tau": tau} for id_, _, cv, tau in truths if tau},
        "vary": {id_: {"cv": cv} for id_, _, cv, tau in truths if not tau},
        "burn_in": 4 * max((truth.tau or 0 for truth in truths), default=0),
    }
    with warnings.catch_warnings(action="ignore"):
        run = simulator_of(case.model).run(
            cells,
            block=block,
            experiment=case.experiment,
            set={
                id_: value for id_, value in constants.items() if id_ not in {one.parameter for one in truths}
            },
            seed=int(random.integers(2**31, 2**32)),  # The screen's seeds are below this range.
            until=case.until,
            every=case.every,
            record=[case.observable],
            method="theta",
            step=case.step,
            threads=1,
        )
    return run[case.observable].values


@cache
def plain(case: Case) -> np.ndarray:
    return simulate(case, [], np.random.default_rng(0), {}, 1)[0]


def noise_of(case: Case) -> float:
    return NOISE * float(np.ptp(plain(case)))


@cache
def _own_values(case: Case) -> dict[str, float]:
    """Constants and initial amounts, without zeros, the dose and what the model derives from others."""
    simulator = simulator_of(case.model)
    values = {id_: value for id_, value in (simulator.constants | simulator.species).items() if value}
    barred = derived_ids(simulator, values) | set(simulator.spec.shared)
    barred |= set(simulator.spec.experiments[case.experiment].set) if case.experiment else set()
    return {id_: value for id_, value in values.items() if id_ not in barred}


def wrong_constants(case: Case, random: np.random.Generator) -> dict[str, float]:
    """Every one 20 % too high or too low."""
    return {id_: value * random.choice([0.8, 1.2]) for id_, value in _own_values(case).items()}


def draw(
    case: Case,
    random: np.random.Generator,
    constants: dict[str, float],
    sources: int = 1,
) -> tuple[list[Truth], np.ndarray]:
    """Any constant, of either kind, or any initial amount, until the effect is at least half the noise.

    A few cells are tried first, since many draws are far too weak.
    """
    ids, least = list(_own_values(case)), noise_of(case) / 2
    choices = [(id_, "fluctuating") for id_ in ids if id_ in simulator_of(case.model).constants]
    choices += [(id_, "stable") for id_ in ids]
    truths: list[Truth] = []
    while len(truths) < sources:
        parameter, kind = choices[random.integers(len(choices))]
        cv, share = (float(np.exp(random.uniform(*np.log(limits)))) for limits in (CVS, TAUS))
        truth = Truth(parameter, kind, cv, share * case.until if kind == "fluctuating" else None)
        if least / 1.5 <= effect(simulate(case, [truth], random, constants, 32)):
            cells = simulate(case, [truth], random, constants)
            if least <= effect(cells) and all(parameter != one.parameter for one in truths):
                truths.append(truth)
    return truths, cells if sources == 1 else simulate(case, truths, random, constants)


def effect(cells: np.ndarray) -> float:
    """The standard deviation between cells, as the root mean square over time."""
    return float(np.sqrt(cells.var(axis=0).mean()))


def measure(cells: np.ndarray, noise: float, random: np.random.Generator) -> np.ndarray:
    """Behind a gain and an offset, with noise. A third of the tracks start late, and a third end early."""
    cells = np.broadcast_to(cells, (CELLS, cells.shape[1]))
    gain, offset, share = (
        10 ** random.uniform(-1, 3),
        random.uniform(0, 25),
        np.linspace(0, 1, cells.shape[1]),
    )
    values = gain * (cells + noise * (offset + random.normal(size=cells.shape)))
    starts = np.where(random.random(CELLS) < 1 / 3, random.uniform(0, 0.4, CELLS), 0)
    ends = np.where(random.random(CELLS) < 1 / 3, random.uniform(0.5, 1, CELLS), 1)
    lost = (share < starts[:, None]) | (share > ends[:, None]) | (random.random(cells.shape) < 0.01)
    return np.where(lost, np.nan, values)


def write_study(case: Case, values: np.ndarray, folder: Path) -> Path:
    """A table of the cells and a study file, as a user would have them."""
    folder.mkdir(parents=True, exist_ok=True)
    times = pd.Index(np.round(case.every * np.arange(values.shape[1]), 9), name="time")
    pd.DataFrame(values.T, times).add_prefix("cell_").to_csv(folder / "cells.csv", float_format="%.7g")
    model = Path(case.model).absolute() if Path(case.model).suffix else case.model
    (folder / "study.yaml").write_text(
        f"model: {model}\nobservable: {case.observable}\nreporter: {{gain: fit, offset: fit, noise: fit}}\n"
        f"data: {{{case.experiment or 'default'}: cells.csv}}\n"
    )
    return folder / "study.yaml"
