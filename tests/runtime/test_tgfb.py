"""The paper's model against an independent implementation and against libRoadRunner."""

import numpy as np
import pandas as pd
import pytest

from support import ROOT, shared
from support.models import counts


@pytest.mark.parametrize(("dose", "stated"), [("5pM", 1.1e-4), ("100pM", 2.2e-4)])
def test_without_noise_the_error_is_small_and_falls_with_the_square_of_the_step(tgfb, dose, stated):
    expected = pd.read_csv(shared(f"reference/deterministic_{dose}.csv"))["ratio"].to_numpy()
    errors = [
        abs(tgfb.run(experiment=dose, method="theta", halvings=k)["ratio"].values - expected).max()
        for k in range(3)
    ]
    assert float(f"{errors[0]:.2g}") <= stated
    np.testing.assert_allclose(np.diff(np.log2(errors)), -2, atol=0.1)
    np.testing.assert_allclose(tgfb.run(experiment=dose)["ratio"][0], expected, atol=1e-6)


def test_libroadrunner_gives_the_same_curves(tgfb):
    peer = pytest.importorskip("roadrunner").RoadRunner(str(ROOT / "models" / "tgfb.xml"))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-12
    names = list(tgfb.species)
    expected = np.array(peer.simulate(0, 1440, 289, [f"[{name}]" for name in names]))
    got = tgfb.run(record=names)[names].isel(cell=0).to_dataarray().T
    np.testing.assert_allclose(got, expected, rtol=1e-5, atol=1e-8)


def test_twenty_thousand_cells_have_the_reference_mean_and_spread(tgfb):
    expected = pd.read_csv(shared("reference/internalization_100pM.csv"))[["mean", "std"]].T
    run = tgfb.run(20_000, block="internalization", experiment="100pM", seed=1, summary=True, threads=1)
    np.testing.assert_allclose(run["ratio"], expected, rtol=0, atol=0.015)
    assert not run["failed"].any()


@pytest.mark.filterwarnings("ignore:.*Feller")
@pytest.mark.parametrize(
    "block", ["internalization", "degradation", "endosomal", "receptor_ligand", "synthesis"]
)
def test_every_block_runs_without_a_failed_cell_and_alike_on_two_threads(tgfb, block):
    one, two = (tgfb.run(200, block=block, experiment="100pM", seed=1, threads=threads) for threads in (1, 2))
    assert not one["failed"].any()
    assert one.equals(two)
    assert counts(one) == counts(two)


def test_newtons_default_tolerance_is_far_below_the_error_of_the_step(tgfb):
    options = {"cells": 32, "block": "internalization", "experiment": "100pM", "seed": 1}
    newton = abs(tgfb.run(**options)["ratio"] - tgfb.run(**options, rtol=1e-10)["ratio"]).max()
    assert newton < tgfb.check_step(**options).loc["ratio", "worst_cell"] / 100
