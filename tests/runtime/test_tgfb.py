"""The paper's model against its equations solved by scipy, and against libRoadRunner."""

import numpy as np
import pytest

from support import ROOT
from support import tgfb as reference
from support.models import counts


@pytest.mark.parametrize(("dose", "stated"), [(5, 1.1e-4), (100, 2.2e-4)])
def test_without_noise_the_error_is_small_and_falls_with_the_square_of_the_step(tgfb, dose, stated):
    expected, dose = reference.ratio(reference.deterministic(dose)), f"{dose}pM"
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


INTERNALIZATION = {
    "index_active_Rec_internalize": (14, 0.812, 3.14e-2, 7.34e-3),
    "k_in_1": (37, 0.378, 4.70e-2, 4.07e-3),
    "k_in_2": (38, 0.355, 8.37e-2, 1.60e-2),
}
"""The paper's number of each parameter, and its mean, sigma and theta."""


def test_noisy_cells_in_one_medium_follow_the_equations_along_their_own_noise(tgfb):
    times = np.arange(481) * 0.125
    options = {"block": "internalization", "experiment": "100pM", "seed": 1, "times": times}
    run = tgfb.run(3, **options, record=["ratio", "TGFb", *INTERNALIZATION])
    paths = {number: run[id_].values for id_, (number, *_) in INTERNALIZATION.items()}
    cells = [
        lambda t, cell=cell: reference.P | {n: float(np.interp(t, times, x[cell])) for n, x in paths.items()}
        for cell in range(3)
    ]
    means = reference.P | {number: mean for number, mean, *_ in INTERNALIZATION.values()}
    expected = reference.solve(100, times, cells, means, rtol=1e-5, method="BDF")
    assert np.ptp(run["ratio"].values[:, -1]) > 0.1
    np.testing.assert_allclose(run["ratio"], reference.ratio(expected), rtol=0, atol=2e-3)
    np.testing.assert_allclose(run["TGFb"][:, 40:], expected[:, 40:, 0], rtol=1e-3)


def test_the_noise_has_the_mean_and_the_variance_of_its_process(tgfb):
    cells, burn_in = 4000, 120
    options = {"block": "internalization", "experiment": "100pM", "seed": 1, "threads": 1}
    run = tgfb.run(cells, **options, times=[0, 240], record=list(INTERNALIZATION))
    assert not run["failed"].any()
    for id_, (_, mean, sigma, theta) in INTERNALIZATION.items():
        variance = mean * sigma**2 / (2 * theta) * -np.expm1(-2 * theta * (run["time"].values + burn_in))
        for sample, expected in ((run[id_].values, mean), ((run[id_].values - mean) ** 2, variance)):
            assert (abs(sample.mean(0) - expected) < 4 * sample.std(0) / cells**0.5).all()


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
