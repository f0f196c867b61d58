"""Does a fit find planted noise behind an unknown reporter, and does it notice a wrong model?

Usage: python recovery.py FOLDER [CASE]... Each recording has 300 cells, a gain, an offset, a shifted clock,
measurement noise, and tracks that start late, end early and skip frames. The study is told none of it.
"""

import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from burstgen.analysis import compare, fit
from burstgen.codegen import build
from burstgen.runtime import BurstgenWarning

CELLS, SAMPLES, BEFORE = 300, 200, 7


class Case(NamedTuple):
    model: str
    experiment: str
    every: float
    parameter: str
    cv: float
    tau: float | None
    """None for stable differences."""


CASES = {
    "p53": Case("p53", "damage", 0.2, "alpha_y", 0.2, 4),
    "p53_fast": Case("p53", "damage", 0.2, "beta_y", 0.5, 0.7),
    "p53_stable": Case("p53", "damage", 0.2, "beta_x", 0.15, None),
    "erk": Case("erk", "sustained", 40, "V5", 0.2, 1500),
    "tgfb": Case("tgfb", "100pM", 5, "k_in_1", 0.6, 180),
    "tgfb_slow": Case("tgfb", "25pM", 5, "kdeg_R1", 0.4, 500),
}


def block(case: Case, cv: float, tau: float | None) -> dict[str, Any]:
    if case.tau is None:
        return {"vary": {case.parameter: {"cv": cv}}}
    return {
        "burn_in": 3 * case.tau,
        "noise": {case.parameter: {"process": "lognormal", "cv": cv, "tau": tau}},
    }


def record(case: Case, path: Path, seed: int) -> None:
    """The stimulus comes BEFORE samples into the recording."""
    random, times = np.random.default_rng(seed), case.every * np.arange(SAMPLES - BEFORE)
    run = build(case.model).run(
        CELLS, block=block(case, case.cv, case.tau), experiment=case.experiment, times=times, seed=seed
    )
    values = np.pad(next(iter(run.drop_vars("failed").values())).values, ((0, 0), (BEFORE, 0)), mode="edge")
    values = values + random.normal(0, 0.15 * values.std(axis=0).mean(), values.shape)
    values = random.uniform(50, 500) + random.uniform(100, 1000) * values
    values[random.random(values.shape) < 0.01] = np.nan
    for row in values[: CELLS // 2]:
        row[: random.integers(SAMPLES // 4)] = row[SAMPLES - random.integers(1, SAMPLES // 3) :] = np.nan
    pd.DataFrame(values.T, pd.Index(np.arange(SAMPLES), name="frame")).add_prefix("cell").to_csv(path)


def study_of(case: Case, data: Path, folder: Path) -> dict[str, Any]:
    """The block starts from values that are far off."""
    spec = folder / f"{data.stem}-{case.model}.yaml"
    spec.write_text(pd.Series({"blocks": {"guess": block(case, 0.05, 2 * case.every)}}).to_json())
    return {
        "model": case.model,
        "spec": [spec],
        "blocks": ["guess"],
        "hold_means": True,
        "reporter": {"gain": "fit", "offset": "fit", "noise": "fit"},
        "detector": "auto",
        "data": {case.experiment: {"files": [data], "every": case.every, "shift": "fit"}},
    }


def recover(name: str, folder: Path) -> None:
    case, data = CASES[name], folder / f"{name}.csv"
    record(case, data, list(CASES).index(name))
    study = study_of(case, data, folder)
    result = fit(study, build(case.model, spec=study["spec"]), out=folder / name)
    (found,) = result.sources
    tau = f", tau {found.tau / case.tau:.2f}" if case.tau and found.tau else ""
    shift = result.scores[0].shift / case.every - BEFORE
    print(f"{name}: fitted over planted: cv {found.cv / case.cv:.2f}{tau}; shift off by {shift:.2f} samples")
    print(f"  {result.conclusion}", flush=True)


def wrong_model(folder: Path) -> None:
    """ERK's pulses, explained by the p53 oscillator on a clock that gives it about the same period."""
    record(CASES["erk"], folder / "other.csv", 99)
    study = study_of(CASES["p53"], folder / "other.csv", folder)
    result = compare(study, build("p53", spec=study["spec"]), refit=True, out=folder / "other")
    print(f"other: {result.conclusion}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", BurstgenWarning)
    (out := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    for chosen in sys.argv[2:] or [*CASES, "other"]:
        wrong_model(out) if chosen == "other" else recover(chosen, out)
