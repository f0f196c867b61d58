import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from burstgen.runtime.native.functions import exp, log, real_power
from burstgen.runtime.native.graph import Graph, emitter
from burstgen.runtime.native.series import nearby


def moved(formula, old, new, n):
    """The formula at `new` as the series give it, and the bound of their error."""
    graph, out = Graph(), [None, None]
    x, z, exponent = (graph.load(0, row, fast=row < 2) for row in range(3))
    (value,), error = nearby(graph, [formula(graph.apply, x, exponent)], {x: z})
    with np.errstate(all="ignore"):
        emitter([(1, 0, value), (1, 1, error)], {}, alike=False)(
            np.array([old, new, n], float), out, None, None
        )
    return out


@given(st.floats(1e-3, 1e3), st.floats(-0.1, 0.1), st.floats(-6, 12))
def test_the_error_of_a_power_is_near_its_bound_or_below(x, change, n):
    value, error = moved(lambda apply, x, n: apply(real_power, x, n), x, x * (1 + change), n)
    assert abs(value - (x * (1 + change)) ** n) <= (1.3 * error + 1e-13) * x**n
    assert error < 0.06


@given(st.floats(-50, 50), st.floats(-0.5, 0.5))
def test_so_is_that_of_an_exponential(x, change):
    value, error = moved(lambda apply, x, n: apply(exp, x), x, x + change, 0)
    assert abs(value - np.exp(x + change)) <= (error + 1e-13) * np.exp(x)


def test_zero_may_stay_zero_but_a_leap_is_never_trusted():
    def hill(apply, x, n):
        return apply(real_power, x, n) + apply(exp, -1.0 / x)

    assert moved(hill, 0, 0, 2.5) == [0, 0]
    for old, new in ((0, 1e-9), (1, 100), (1, -3), (1, np.nan)):
        assert 0.05 < moved(hill, old, new, 2)[1] < 1


def test_other_functions_and_moving_exponents_are_evaluated_anew():
    value, error = moved(lambda apply, x, n: apply(log, x) * n + apply(real_power, x, x), 1, 3, 2)
    assert np.isclose(value, 2 * np.log(3) + 27) and error == 0
