import pytest
from scipy.special import polygamma

from burstgen.analysis.forward.heterogeneity import Candidate, Correlation, Heterogeneity, Source
from burstgen.analysis.inference.budget.terms import Term, replaced, size_of, terms_of, with_terms
from support.estimates import ONSET, A, B, C

POPULATION = Heterogeneity(
    sources=(Source("a", 0.3, None, 1), Source("b", 0.5, None, -2), Source("d", 0.2, 30.0, 3)),
    correlations=(Correlation("a", "b", 0.6),),
    background=0.1,
    onset=4.0,
    non_responders=0.2,
    molecules=0.05,
)


def test_a_population_is_its_terms_and_the_rest():
    terms = terms_of(POPULATION)
    sizes = {one.candidate.parameter: one.size for one in terms if not one.is_step}
    assert sizes == pytest.approx({"onset": 16, "non_responders": 0.2, "molecules": 0.0025})
    again = with_terms(POPULATION, terms[::-1])
    for one, other in zip(again.sources, POPULATION.sources, strict=True):
        assert one == pytest.approx(other)
    assert (again.onset, again.non_responders, again.molecules) == pytest.approx((4, 0.2, 0.05))
    assert again.correlations == POPULATION.correlations
    assert with_terms(POPULATION, []) == Heterogeneity(background=0.1)


@pytest.mark.parametrize(("sign", "correlation"), [(-1, 0.6), (1, -0.6)])
def test_a_step_in_anothers_place_gets_its_random_numbers_and_its_correlations(sign, correlation):
    changed = replaced(POPULATION, B, Term(C, 0.1, None, sign))
    assert [(one.parameter, one.path) for one in changed.sources] == [("a", 1), ("c", 2 * sign), ("d", 3)]
    assert changed.correlations == (("a", "c", correlation),)


def test_a_source_that_leaves_or_begins_to_fluctuate_takes_its_correlations_along():
    assert not replaced(POPULATION, B, None).correlations
    assert not replaced(POPULATION, B, Term(Candidate("b", "fluctuating"), 0.1, 20.0)).correlations
    assert replaced(POPULATION, ONSET, None).onset == 0


def test_a_further_step_gets_random_numbers_that_no_other_has():
    assert replaced(POPULATION, None, Term(C, 0.1, None, 1)).sources[-1].path == 4
    assert replaced(replaced(POPULATION, A, None), None, Term(C, 0.1, None, -1)).sources[0].path == -1


def test_sizes_stay_possible():
    assert Term(A, size_of(0.3)).cv == pytest.approx(0.3)
    assert Term(A, 1.0).sized(100).cv == pytest.approx(2)
    assert Term(Candidate("non_responders", "other"), 0.1).sized(3).size < 1
    assert Term(ONSET, 1.0).sized(100).size == 100


def test_a_reshaped_fluctuation_keeps_the_variance_of_its_logarithm():
    """That of a gamma-distributed number is the trigamma function of its shape."""
    lognormal = Term(A, size_of(0.6), 10.0)
    cir = lognormal.reshaped()
    assert cir.process == "cir" and polygamma(1, cir.cv**-2) == pytest.approx(lognormal.size, rel=0.02)
    assert cir.reshaped().size == pytest.approx(lognormal.size) and cir.sized(100).cv == pytest.approx(1)
