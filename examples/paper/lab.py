"""What the figures share: the simulator, the measured cells, and runs that several of them need."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from burstgen.analysis import Comparison, add_control_noise, compare, read_cells, score
from burstgen.codegen import build
from burstgen.runtime import Simulator

from .material import CONTROL, EVERY, FILES, LIGAND_BATCH, VESICLE, check_folder

BEST = "internalization"
BLOCKS = (BEST, "degradation", "endosomal", "receptor_ligand", "synthesis")


@dataclass(frozen=True)
class Sizes:
    cells: int = 375
    """In a scored population, as in the paper."""
    seeds: int = 12
    table_seeds: int = 48
    """For Table 1 as published, on which other tables draw."""
    many_cells: int = 5000
    """For distributions and correlations, as in the paper's Fig. 5."""
    path_cells: int = 256
    """For what is measured path by path."""
    costly_cells: int = 96
    """For the rival noise models."""


FULL = Sizes()
QUICK = Sizes(cells=32, seeds=3, table_seeds=3, many_cells=64, path_cells=16, costly_cells=2)


class Finding(NamedTuple):
    """A statement of the paper beside our result. `agrees` is None where the two cannot be compared."""

    paper: str
    ours: str
    agrees: bool | None


class Lab:
    def __init__(self, folder: Path, sizes: Sizes = FULL, threads: int | None = None) -> None:
        check_folder(folder)
        self.folder, self.sizes, self.threads = folder.resolve(), sizes, threads
        self.simulator = build("tgfb", spec=[VESICLE, LIGAND_BATCH])
        self.measured = {
            name: _labelled(read_cells(*(folder / file for file in files), every=EVERY))
            for name, files in FILES.items()
        }
        self._observed: dict[tuple[str | None, str], xr.DataArray] = {}
        self._comparisons: dict[str, Comparison] = {}

    def run(self, cells: int, simulator: Simulator | None = None, **options: Any) -> xr.Dataset:
        """By default the best block at 100 pM. The attribute `seconds` is the process time taken."""
        options = {"block": BEST, "experiment": "100pM", "seed": 1, "threads": self.threads} | options
        start = time.process_time()
        run = (simulator or self.simulator).run(cells, **options)
        return run.assign_attrs(seconds=time.process_time() - start)

    def ratio(self, cells: int, **options: Any) -> xr.DataArray:
        """Without noise all cells are alike, so one stands for them."""
        if options.get("block", BEST) is None and "method" not in options:
            return self.run(1, **options)["ratio"].isel(cell=[0] * cells).assign_coords(cell=range(cells))
        return self.run(cells, **options)["ratio"]

    def as_measured(self, ratio: xr.DataArray) -> xr.DataArray:
        """The cells that did not fail, with the control cells' fluctuations added."""
        return add_control_noise(ratio.dropna("cell"), self.measured["control"])

    def observed(self, block: str | None = BEST, experiment: str = "100pM") -> xr.DataArray:
        """Many cells, as the microscope would show them."""
        if (block, experiment) not in self._observed:
            ratio = self.ratio(self.sizes.many_cells, block=block, experiment=experiment)
            self._observed[block, experiment] = self.as_measured(ratio)
        return self._observed[block, experiment]

    def score(self, ratio: xr.DataArray, against: str = "100pM") -> pd.Series:
        """The twelve columns of Table 1."""
        return score(ratio, self.measured[against], control=self.measured["control"]).table

    def mean_score(self, cells: int, against: str = "100pM", **options: Any) -> pd.Series:
        """Table 1's columns averaged over the seeds, and the total's standard `error`."""
        runs = (self.ratio(cells, experiment=against, seed=i, **options) for i in range(self.sizes.seeds))
        scores = pd.DataFrame([self.score(ratio, against) for ratio in runs])
        return pd.concat([scores.mean(), pd.Series({"error": scores["total"].sem()})])

    def comparison(self, process: str = "cir") -> Comparison:
        """The five blocks at their published values."""
        if process not in self._comparisons:
            study = {
                "model": "tgfb",
                "data": {"100pM": [str(self.folder / file) for file in FILES["100pM"]]},
                "control": str(self.folder / CONTROL),
                "every": EVERY,
                "blocks": list(BLOCKS),
                "process": process,
                "cells": self.sizes.cells,
                "repeats": self.sizes.table_seeds if process == "cir" else self.sizes.seeds,
            }
            self._comparisons[process] = compare(study, self.simulator, threads=self.threads)
        return self._comparisons[process]

    def table1(self, process: str = "cir") -> pd.DataFrame:
        """Our figures, with the total's standard `error`."""
        rows = {"deterministic": self.score(self.ratio(self.sizes.cells, block=None))}
        ranked = {row.name: row for row in self.comparison(process).ranking}
        rows |= {
            name: pd.concat([ranked[name].columns, pd.Series({"error": ranked[name].error})])
            for name in BLOCKS
        }
        return pd.DataFrame.from_dict(rows, orient="index")


def _labelled(cells: xr.DataArray) -> xr.DataArray:
    return cells.rename("ratio").assign_coords(time=cells["time"].assign_attrs(units="min"))
