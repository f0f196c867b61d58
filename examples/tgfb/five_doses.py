"""Make one model of TGF-β for all five doses, and then again with each dose left out.

Usage: python five_doses.py FOLDER [all | DOSE]... FOLDER holds five_doses.yaml, first_guess.yaml and the data.
Run it again to continue. Every fit begins at the published constants and the first guess.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from burstgen.analysis import add_control_noise, compare, fit, fit_average, read_cells, read_study
from burstgen.codegen import build

BLOCK = "five_doses"
# The held constants describe how the ligand is added, which is known.
AVERAGE = {"pull": 0.5, "hold": ["bolus_rate", "bolus_start", "bolus_end", "switch_steepness"]}
NOISE_FIT = {
    # Noise moves the mean, but the constants are fitted again afterwards, so the mean need not hold it back.
    "weights": {"population_mean": 8},
    "search": {"start_from": "block", "cells": 96, "step": 5},
    "repeats": 3,
    "held_out": {},
}


def with_specs(study: dict[str, Any], *specs: Path) -> tuple[dict[str, Any], Any]:
    return study | {"spec": specs}, build(study["model"], spec=specs)


def make(folder: Path, left_out: str | None) -> list[Path]:
    """The average, the noise, and the average of the noisy cells; then the paper's score on fresh seeds."""
    study = read_study(folder / "five_doses.yaml").model_dump() | {
        "blocks": [BLOCK],
        "average": AVERAGE,
    }
    if left_out:
        study["held_out"] = {left_out: study["data"].pop(left_out)}
    out = folder / (f"without-{left_out}" if left_out else "all")
    guess, noise = folder / "first_guess.yaml", out / "noise" / "best.yaml"
    first, average = out / "first_average.yaml", out / "average.yaml"
    if not first.exists():
        fit_average(*with_specs(study, guess), out=first)
    fit(
        *with_specs(study | NOISE_FIT, guess, first),
        out=noise.parent,
        max_evaluations=240 if left_out else 480,
        progress=True,
    )
    if not average.exists():
        fit_average(*with_specs(study, noise), block=BLOCK, out=average)
    result = compare(
        *with_specs(study | {"repeats": 6 if left_out else 24}, noise, average), out=out / "scores"
    )
    print(f"Left out: {left_out or 'nothing'}. {result}")
    for scores in result.ranking[0].scores:
        print(f"  {scores.experiment}: {scores.total:.2f} +/- {scores.error:.2f}", flush=True)
    return [noise, average]


def restimulation(folder: Path, specs: list[Path]) -> None:
    """Pearson's r between a cell's ratio at 55 and at 480 min, when the ligand is raised again at 360 min.

    That experiment had another batch of ligand. As in the paper, three values are refitted to its first six hours.
    """
    (folder / "nominal.yaml").write_text("set: {dose: 5}")
    study = read_study(folder / "five_doses.yaml").model_dump()
    study |= {"data": folder / "Stimulation_2x5pM_2014.mat", "window": {"until": 360}}
    study, simulator = with_specs(study, *specs, folder / "nominal.yaml")
    batch = fit_average(study, simulator, parameters=["dose", "kf_R2_activation", "index_kb_R2"], block=BLOCK)
    control = read_cells(*study["control"], every=5)
    for values in ({}, batch.constants):
        run = simulator.run(5000, block=BLOCK, experiment="2x5pM", set=values, until=480, seed=1)
        peaks = add_control_noise(run["ratio"], control).sel(time=[55, 480])
        print(
            f"  restimulation with {values or 'the nominal ligand'}: r = {np.corrcoef(peaks.values.T)[0, 1]:+.2f}"
        )


if __name__ == "__main__":
    where = Path(sys.argv[1])
    for chosen in sys.argv[2:] or ["all", *read_study(where / "five_doses.yaml").data]:
        if chosen == "all":
            restimulation(where, made := make(where, None))
            parts = ["".join(path.read_text(encoding="utf-8").partition("format: 1\n")[2:]) for path in made]
            (where / "tgfb_five_doses.yaml").write_text("".join(parts), encoding="utf-8")
        else:
            make(where, chosen)
