"""Refit the five TGF-β blocks with each CIR process, and rank the results on the same fresh seeds.

Usage: python ranking.py FOLDER, which holds study.yaml and its data. Run it again to continue.
"""

import sys
from pathlib import Path
from typing import Any

from burstgen.analysis import compare, fit, read_study
from burstgen.codegen import build

USUAL: dict[str, Any] = {"search": {"cells": 192, "max_evaluations": 1800}}
SPECIAL: dict[str, dict[str, Any]] = {
    # Three values need fewer evaluations, but most of their space is a plateau.
    "endosomal": {"search": USUAL["search"] | {"starts": 4}},
    # Strong noise on the fast binding rates makes many steps fail, and an evaluation tens of times slower.
    "receptor_ligand": {"search": {"cells": 96, "max_evaluations": 600}, "implicitness": 1},
}


def rank(folder: Path, process: str) -> None:
    study = read_study(folder / "study.yaml").model_dump() | {"held_out": {}, "process": process}
    published, specs = build(study["model"]), []
    for block in study["blocks"]:
        out = folder / process / block
        fit(study | SPECIAL.get(block, USUAL), published, block=block, out=out, progress=True)
        specs.append(out / "best.yaml")
    comparison = compare(study, build(study["model"], spec=specs), out=folder / process / "ranking")
    print(f"With {process}:\n{comparison}")


if __name__ == "__main__":
    for name in ("cir", "cir_exact"):
        rank(Path(sys.argv[1]), name)
