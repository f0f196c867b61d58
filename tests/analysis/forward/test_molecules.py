import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Source
from burstgen.analysis.forward.molecules import first_molecules
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment
from burstgen.codegen import build
from support.molecules import GENE, assert_moments, gene_moments, network

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
TIMES = np.arange(1.0, 9)
CONSTANTS = {"make": 10.0, "translate": 2.0}


def study(simulator, observable, step, times=TIMES, values=()):
    recording = Recording("one", Experiment(), (Signal.planned(observable, times),))
    return Pathway(simulator, dict(values), {"one": step}), recording


def gene(cells, observable="P", **population):
    pathway, recording = study(network(GENE), observable, 0.25, values=CONSTANTS)
    return pathway.simulate(Heterogeneity(constants=CONSTANTS, **population), recording, cells, 1).exact[0]


@pytest.mark.slow
def test_molecules_give_the_exact_variance_about_the_cells_of_the_theta_scheme():
    _, variance = gene_moments(TIMES, 100 * 10, 2)
    assert_moments(gene(1000, molecules=0.1) - gene(1), 0, variance[1] / 100**2)


def test_longer_leaps_than_the_steps_keep_the_variance():
    pathway, recording = study(network(GENE), "M", 0.05)
    noisy = pathway.simulate(Heterogeneity(constants=CONSTANTS, molecules=0.1), recording, 1000, 1)
    mean = 10 * -np.expm1(-TIMES)
    assert_moments(noisy.exact[0], mean, mean / 100)


def test_no_error_of_the_steps_passes_for_noise():
    plain = gene(50, background=0.3)
    tiny, small = (gene(50, background=0.3, molecules=size) - plain for size in (1e-7, 1e-3))
    assert np.abs(1e4 * tiny - small).max() < 0.02 * small.std()


def test_each_cell_has_the_noise_of_its_own_stable_values():
    sources = (Source("make", 1.0),)
    plain = gene(1000, "M", sources=sources)
    noise = gene(1000, "M", sources=sources, molecules=0.01) - plain
    assert_moments(noise / np.sqrt(plain), 0, 0.01**2)  # Poisson's variance is the cell's own mean.


def test_molecules_add_to_a_fluctuating_source_and_leave_its_paths():
    sources = (Source("make", 0.3, 2.0),)
    both, fluctuating = gene(20, sources=sources, molecules=0.1), gene(20, sources=sources)
    np.testing.assert_allclose(both - fluctuating, gene(20, molecules=0.1) - gene(20), atol=1e-9)
    assert fluctuating.std(axis=0).min() > 0.1


@pytest.mark.slow
def test_the_first_value_spreads_hes1_by_about_a_tenth_of_its_range_and_cells_move_smoothly():
    pathway, recording = study(build("hes1"), "Hes1", 1.0, np.arange(0.0, 600, 15))
    first = first_molecules(pathway, {}, [recording])

    def cells(molecules, **constants):
        population = Heterogeneity(molecules=molecules, constants=constants)
        return pathway.simulate(population, recording, 50, 1).exact[0]

    plain, noisy = cells(0), cells(first)
    sd = np.sqrt(noisy.var(axis=0).mean())
    assert 0.06 < sd / np.ptp(plain) < 0.15
    for moved in (cells(1.001 * first), cells(first, lag=18.5 * 1.0001), cells(first, mu_m=0.03 * 1.0001)):
        assert 0 < np.abs(moved - noisy).max() < 0.02 * sd


@pytest.mark.parametrize("unit", [1e-18, 1e9])
@pytest.mark.slow
def test_the_first_value_follows_the_unit_of_amount(unit):
    pathway, recording = study(network(GENE), "P", 0.25)
    usual, other = (first_molecules(pathway, CONSTANTS | {"make": x}, [recording]) for x in (1, unit))
    assert other == pytest.approx(usual * np.sqrt(unit), rel=0.01)


STEEP = """
species: {X: 1, Y: 1}
parameters: {n: 1}
reactions:
  repressed: {equation: -> X, rate: 2 / (1 + Y^n)}
  made: {equation: X -> Y, mass_action: 1}
  decay: {equation: Y ->, mass_action: 1}
"""


@pytest.mark.parametrize(
    ("text", "observable", "constants", "words"),
    [
        (GENE, "P", CONSTANTS | {"decay": 1e7}, "too stiff"),
        (GENE, "P", CONSTANTS | {"decay": 30}, "64 times as much"),
        (GENE, "make", CONSTANTS, "no reaction's noise reaches"),
        (GENE, "P", CONSTANTS | {"make": -1}, "cells fail"),
        (GENE.replace("-> M,", "-> 0.5 M,"), "P", CONSTANTS, "stoichiometry of 'M' is 0.5"),
        (STEEP, "Y", {"n": 2000}, "a feedback is faster"),
        (STEEP, "Y", {"n": 90}, "a feedback is faster"),
    ],
    ids=["very stiff", "stiff", "unseen", "negative rate", "refused", "very steep", "steep"],
)
@pytest.mark.slow
def test_it_says_why_molecules_cannot_take_part(text, observable, constants, words):
    pathway, recording = study(network(text), observable, 0.25)
    assert words in first_molecules(pathway, constants, [recording])
