"""The paper's Table 1, from the shipped model and the authors' data. `make table1` runs every row."""

import os

import numpy as np
import pytest

from burstgen.analysis import population_statistics, score
from support.cells import smad

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@pytest.fixture(scope="module")
def data():
    return smad("Stimulation_100pM_2013", "Stimulation_100pM_2014")


@pytest.fixture(scope="module")
def control():
    return smad("Centered_Controls")


def test_statistics_of_the_measured_cells(data):
    table = population_statistics(data)
    assert (table.loc["count", "n"], round(table.loc["count", "mean"], 2)) == (730, 3.97)
    assert table["median"].filter(like="height_").round(2).tolist() == [1.21, 0.38, 0.36, 0.31]
    assert table["median"].filter(like="duration_").tolist() == [172.5, 170, 200, 150]


def test_the_deterministic_row(tgfb, data, control):
    ratio = tgfb.run(experiment="100pM", threads=1)["ratio"].isel(cell=np.zeros(375, int))
    expected = [0.12, 0.20, 0.50, 0.57, 0.10, 0.03, 0.33, 0.44, 0.87, 2.75, 5.73, 11.64]
    assert score(ratio, data, control=control).table.round(2).tolist() == expected


@pytest.mark.parametrize(
    ("block", "process", "seeds", "mean", "sd"),
    [
        ("internalization", "cir", 12, 1.54, 0.22),
        ("degradation", "cir", 12, 2.19, 0.25),
        ("endosomal", "cir", 12, 9.64, 0.12),
        ("synthesis", "cir", 12, 10.12, 0.00),
        ("receptor_ligand", "cir", 12, 11.24, 0.07),
        ("internalization", "cir_exact", 6, 1.58, 0.22),
        ("degradation", "cir_exact", 6, 10.3, 0.9),
        ("endosomal", "cir_exact", 6, 11.41, 0.05),
    ],
)
def test_blocks_score_as_in_an_independent_implementation(
    tgfb, data, control, block, process, seeds, mean, sd
):
    """Within three standard errors of the difference of two means, plus the figure's rounding."""
    if (block, process) != ("internalization", "cir") and not os.environ.get("BURSTGEN_LONG"):
        pytest.skip("runs with make table1")
    chosen = tgfb.spec.blocks[block].model_dump()
    for noise in chosen["noise"].values():
        noise["process"] = process
    runs = (
        tgfb.run(cells=375, block=chosen, experiment="100pM", seed=seed, threads=1) for seed in range(seeds)
    )
    totals = [score(run["ratio"], data, control=control).total for run in runs]
    assert abs(np.mean(totals) - mean) <= 3 * np.sqrt((sd**2 + np.var(totals, ddof=1)) / seeds) + 0.005
