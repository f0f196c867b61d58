"""Curated BioModels against their references: as they are, and with ever less noise on one rate constant.

Usage: python tests/conformance/biomodels.py [--processes K] [ID ...]
"""

import argparse
import json
import multiprocessing
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from burstgen.codegen import build
from burstgen.codegen.derive.system import changing
from burstgen.codegen.read.reading import read_model
from support import SHARED

MODELS = SHARED / "data" / "biomodels"
LEVELS = ((32, 1e-1, 0), (8, 1e-3, 2), (8, 1e-7, 4), (8, 1e-9, 6), (8, 1e-11, 8), (8, 1e-13, 10))
"""Cells, the parameter's stationary coefficient of variation, and how often the chosen step is halved.

The last three are run only while the reference is not met.
"""
BLOWS_UP = {"BIOMD0000000158"}
"""As encoded, its production of x is negative below x = 0.096. Strong noise takes cells there, and they fail."""


def rate_constant(path):
    """The first positive constant parameter in the rate laws."""
    model = read_model(path)
    fixed = {*changing(model), *model.initial_assignments}
    usable = {
        p.id: p.value
        for p in model.parameters
        if p.kind == "parameter" and (p.value or 0) > 0 and p.id not in fixed
    }
    formulas = [reaction.rate for reaction in model.reactions] + list(model.assignment_rules.values())
    return next(
        (id_, usable[id_]) for f in formulas for id_ in sorted(map(str, f.free_symbols)) if id_ in usable
    )


def errors(name):
    """The largest error in tolerances: of the adaptive method, then of the noisy cells at each level."""
    path, reference = MODELS / name / "model.xml", pd.read_csv(MODELS / name / "reference.csv")
    times, expected = reference.pop("time").to_numpy(), reference.to_numpy().T[:, None, :]
    tolerance = 1e-3 * abs(expected) + 1e-5 * abs(expected).max(axis=2, keepdims=True)
    options = {
        "times": times,
        "record": [f"concentration({id_})" for id_ in reference],
        "seed": 1,
        "threads": 1,
    }
    parameter, value = rate_constant(path)

    def block(cv):
        theta = 10 / times[-1]
        return {"noise": {parameter: {"sigma": cv * (2 * theta * value) ** 0.5, "theta": theta}}}

    def excess(run):
        error = abs(run[options["record"]].to_dataarray().values - expected)
        with np.errstate(all="ignore"):
            return float(
                np.nan_to_num(np.where(error == 0, 0, error / tolerance), nan=np.inf, posinf=np.inf).max()
            )

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        spec = Path(folder) / "noise.yaml"
        spec.write_text(json.dumps({"blocks": {"noisy": block(LEVELS[0][1])}}))
        simulator = build(path, spec)
        step = simulator.choose_step(block=block(LEVELS[2][1]), times=times)
        found = [excess(simulator.run(**options))]
        for level, (cells, cv, halvings) in enumerate(LEVELS):
            if level < 3 or found[-1] > 1:
                found.append(
                    excess(simulator.run(cells, block=block(cv), step=step, halvings=halvings, **options))
                )
        return found


def holds(name, found):
    return found[0] <= 1 and found[-1] <= 1 and np.isfinite(found[1 + (name in BLOWS_UP) :]).all()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("id", nargs="*")
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    names, passed = arguments.id or list(pd.read_csv(MODELS / "index.csv")["id"]), 0
    print(
        "model, then errors in tolerances: adaptive;",
        "; ".join(f"cv {cv:g}, step / {2**k}" for _, cv, k in LEVELS),
    )
    with multiprocessing.get_context("spawn").Pool(arguments.processes, maxtasksperchild=8) as pool:
        for name, found in zip(names, pool.imap(errors, names), strict=True):
            passed += holds(name, found)
            print(
                name,
                *(f"{error:9.3g}" for error in found),
                "" if holds(name, found) else "FAILED",
                flush=True,
            )
    print(f"{passed} of {len(names)} models match")
    return int(passed < len(names))


if __name__ == "__main__":
    sys.exit(main())
