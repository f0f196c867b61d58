"""Fit the average at all five doses, and then rank the paper's five blocks with their means held.

Usage: python ranking.py FOLDER, which holds five_doses.yaml and its data. Run it again to continue.
"""

import sys
from pathlib import Path

from burstgen.analysis import compare, fit_average, read_study
from burstgen.codegen import build

# A lognormal process keeps its mean at any cv. Clipping would raise that of `cir`.
RANKING = {"process": "lognormal", "search": {"max_evaluations": 600}}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    study, average = read_study(folder / "five_doses.yaml").model_dump() | RANKING, folder / "average.yaml"
    if not average.exists():
        print(fit_average(study, build("tgfb"), out=average))
    simulator = build("tgfb", spec=average)
    print(compare(study | {"spec": [average]}, simulator, refit=True, out=folder / "ranking", progress=True))
