import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Correlation, Heterogeneity, Source
from burstgen.analysis.forward.pathway import Pathway, correlation_root
from burstgen.analysis.study.recording import Recording
from support.pulse import TIMES

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")
VALUES = {"make": 0.1, "pass": 0.2, "clear": 0.03, "boost": 1.0}


@pytest.fixture
def pathway(pulse):
    return Pathway(pulse, VALUES, {"pulse": 1.0})


@pytest.fixture
def simulate(pathway):
    protocol = pathway.simulator.spec.experiments["pulse"]
    recording = Recording("pulse", protocol, (Signal.planned("signal", TIMES),), None)
    return lambda *sources, also=(), cells=64, **rest: pathway.simulate(
        Heterogeneity(sources=sources, **rest), recording, cells, 0, also
    ).exact[-1]


def test_a_stable_source_has_its_own_cv_in_place_of_the_backgrounds(pathway):
    population = Heterogeneity(constants={"make": 0.4}, sources=(Source("clear", 0.5),), background=0.1)
    values = pathway.own_values(population, 2000, 0)
    assert {id_: one.mean() for id_, one in values.items()} == pytest.approx(
        VALUES | {"make": 0.4}, rel=0.002
    )
    cvs = {id_: one.std() / one.mean() for id_, one in values.items()}
    assert cvs == pytest.approx(dict.fromkeys(VALUES, 0.1) | {"clear": 0.5}, rel=0.01)
    assert list(pathway.own_values(population.but(background=0.0), 10, 0)) == ["clear"]


def test_stable_sources_are_correlated_as_stated_whatever_their_paths(pathway):
    sources = (Source("make", 0.3, None, 1), Source("clear", 0.5, None, -2), Source("pass", 0.2, None, 3))
    population = Heterogeneity(sources=sources, correlations=(Correlation("clear", "make", 0.7),))
    values = pathway.own_values(population, 2000, 0)
    logs = np.log([values[one.parameter] for one in sources])
    np.testing.assert_allclose(np.corrcoef(logs), [[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]], atol=0.01)


def test_impossible_correlations_become_possible_ones_near_them():
    pairs = (Correlation("a", "b", 0.9), Correlation("b", "c", 0.9), Correlation("a", "c", -0.9))
    root = correlation_root(Heterogeneity(correlations=pairs), "abc")
    np.testing.assert_allclose(root @ root.T, [[1, 0.5, -0.5], [0.5, 1, 0.5], [-0.5, 0.5, 1]], atol=1e-9)


def test_cells_follow_the_closed_form_with_their_own_values_after_the_shift(pathway, simulate):
    source = Source("clear", 0.3)
    clear = pathway.own_values(Heterogeneity(sources=(source,)), 64, 0)["clear"][:, None]
    t = (TIMES[:20] - 10).clip(0)
    expected = 0.2 * (
        (1 - np.exp(-clear * t)) / clear - (np.exp(-clear * t) - np.exp(-0.2 * t)) / (0.2 - clear)
    )
    found = simulate(source, constants={"make": 0.2}, shifts={"pulse": 10})
    np.testing.assert_allclose(found[:, :20], expected, atol=0.005)


@pytest.mark.parametrize("tau", [None, 20.0])
def test_twins_on_one_path_make_the_same_cells_and_on_others_do_not(simulate, tau):
    first = simulate(Source("clear", 0.4, tau, 1))
    np.testing.assert_allclose(simulate(Source("boost", 0.4, tau, 1)), first, rtol=1e-6)
    for path in (0, 2):
        assert abs(np.corrcoef(simulate(Source("boost", 0.4, tau, path))[:, 15], first[:, 15])[0, 1]) < 0.4


def test_a_negative_path_is_the_mirror_image_with_the_same_law(simulate):
    up, down = (simulate(Source("boost", 0.4, 20.0, path), also=["boost"], cells=2000) for path in (1, -1))
    assert np.corrcoef(np.log(up).ravel(), np.log(down).ravel())[0, 1] == pytest.approx(-1, abs=1e-4)
    for one in (up, down):
        assert (one.mean(), one.std(), one[:, 0].std()) == pytest.approx((1, 0.4, 0.4), rel=0.07)
        assert np.corrcoef(np.log(one[:, :-4]).ravel(), np.log(one[:, 4:]).ravel())[0, 1] == pytest.approx(
            np.exp(-1), abs=0.03
        )
