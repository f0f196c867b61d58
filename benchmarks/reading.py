"""What reading a large table costs, beside `pandas.read_csv` of the same file."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import in_turns, show

from burstgen.analysis import read_cells

CELLS, SAMPLES = 7000, 289


def tables(values: np.ndarray) -> dict[str, pd.DataFrame]:
    cell, sample = np.indices(values.shape).reshape(2, -1)
    long = pd.DataFrame({"cell": cell, "time_min": 5 * sample, "ratio": values.ravel()})
    names = np.array([f"r1_well{k % 8}_{k:04}" for k in range(len(values))], object)
    labelled = long.assign(cell=names[cell], dose=np.array(["low", "high"], object)[cell % 2])
    return {
        "long": long,
        "long, 4 decimals": long.round(4),
        "long, by time, with names and a label": labelled.sort_values("time_min", kind="stable"),
    }


def main(rounds: int = 3) -> None:
    values = 1 + np.random.default_rng(0).normal(0, 0.02, (CELLS, SAMPLES)).cumsum(axis=1)
    print(f"read_cells over pandas.read_csv, for {CELLS:,} cells × {SAMPLES} times:")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.csv"
        for name, table in tables(values).items():
            table.to_csv(path, index=False)
            ours = partial(read_cells, path, where={"dose": ["low", "high"]} if "dose" in table else None)
            np.testing.assert_allclose(np.sort(ours(), axis=0), np.sort(values, axis=0), atol=1e-4)
            own, theirs = map(min, in_turns([ours, partial(pd.read_csv, path)], rounds))
            show(f"{name} ({own:.2f} s)", own / theirs, "×", most=3)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
