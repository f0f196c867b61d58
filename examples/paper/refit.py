"""Refit the ligand batch of the restimulation experiment.

As in the paper, the noise is held and only the data before the second stimulus are used.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from burstgen.analysis import fit
from burstgen.base.files import write_text
from burstgen.codegen import build

from .command import new_parser, run_command
from .material import CONTROL, EVERY, LIGAND_BATCH, RESTIMULATED, VARIANTS, check_folder

NOMINAL_DOSE = 5


def study(folder: Path) -> dict[str, Any]:
    """The model runs as written, with one bolus of `dose`. Six hours hold one burst in most cells."""
    first_only = {"median": [1, 0, 0, 0], "std": [0.5, 0, 0, 0]}
    return {
        "model": "tgfb",
        "data": [str(folder / RESTIMULATED)],
        "control": str(folder / CONTROL),
        "every": EVERY,
        "window": {"until": 360},
        "blocks": ["internalization"],
        "fit_noise": False,
        "parameters": ["kf_R2_activation", "index_kb_R2", "dose"],
        "bounds": {"dose": [NOMINAL_DOSE / 5, NOMINAL_DOSE * 5]},
        "weights": {f"{a}_{b}": weights for a in ("height", "duration") for b, weights in first_only.items()},
        "search": {"starts": 3, "max_evaluations": 1200, "cells": 128},
    }


def spec_text(values: Mapping[str, float]) -> str:
    """A spec file that gives the restimulation experiments these values, and leaves the others alone."""
    first, *others = VARIANTS
    lines = [
        "# The batch of ligand in the restimulation experiment of Kolbe et al. 2022, for tgfb.xml.",
        "# These values are ours, from `make ligand-batch`; the authors did not publish theirs.",
        "experiments:",
        f"  {first}: &batch",
        "    set:",
        f"      kf_R2_activation: {values['kf_R2_activation']:.4g}",
        f"      index_kb_R2: {values['index_kb_R2']:.4g}",
        f"      dose: {values['dose']:.4g}  # {NOMINAL_DOSE} pM times {values['dose'] / NOMINAL_DOSE:.3g}",
        *(f"  {name}: *batch" for name in others),
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = new_parser("paper.refit", __doc__)
    parser.add_argument("out", type=Path, help="a folder for the fit and the spec file")
    options = parser.parse_args()
    check_folder(options.data)
    result = fit(
        study(options.data.resolve()),
        build("tgfb"),
        out=options.out / "fit",
        threads=options.threads,
        progress=True,
    )
    write_text(options.out / LIGAND_BATCH.name, spec_text(result.values))
    for estimate in result.estimates:
        starts = ", ".join(f"{value:.3g}" for value in estimate.starts)
        print(f"{estimate.name} = {estimate.value:.4g} (the starts ended at {starts})")
    print(f"score {result.total:.2f} ± {result.error:.2f}", *result.warnings, sep="\n")
    print(f"Wrote {options.out / LIGAND_BATCH.name}")


if __name__ == "__main__":
    run_command(main)
