import numpy as np
import pytest

from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import entry
from burstgen.runtime.native.kernel import compile_traced
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import Pointer, aligned_zeros, at, call


@entry
def _each_row(kernel, a, b, out, count):
    for row in range(count):
        call(kernel, at(a, row), at(b, row), at(out, row), out)


def compiled(name, *arguments, lanes=True):
    """A function of the generated code's vocabulary, as machine code, over arrays."""

    def body(a, b, out):
        out[0] = getattr(functions, name)(*(a[0], b[0])[: len(arguments)])

    size = len(arguments[0])
    a, b, out = (aligned_zeros(-(-size // LANES) * LANES) for _ in range(3))
    a[:size], b[:size] = arguments[0], arguments[-1]
    address = compile_traced(body, "under_test", name, functions.__name__, lanes=lanes)
    _each_row(address, *(Pointer(x, lanes=lanes) for x in (a, b, out)), len(out) // (LANES if lanes else 1))
    return out[:size]


def ulps(got, exact):
    return np.abs(got - exact) / np.spacing(np.abs(exact).astype(float))


def test_exp_is_within_two_ulps():
    x = np.random.default_rng(1).uniform(-1, 1, 200_000) * np.resize([1e-3, 1, 20, 707], 200_000)
    assert ulps(compiled("exp", x), np.exp(x.astype(np.longdouble))).max() <= 2.5


def test_tanh_is_within_four_ulps():
    x = np.random.default_rng(4).uniform(-1, 1, 200_000) * np.resize([1e-200, 1e-3, 0.5, 3, 400], 200_000)
    assert ulps(compiled("tanh", x), np.tanh(x.astype(np.longdouble))).max() <= 4


def test_tanh_is_the_same_whether_or_not_all_lanes_have_reached_one():
    x = np.linspace(-30, 30, 4000)
    beside_small = np.column_stack([x, np.zeros_like(x)]).ravel()
    np.testing.assert_array_equal(compiled("tanh", x), compiled("tanh", beside_small)[::2])


def test_log_is_within_two_ulps():
    x = np.exp(np.random.default_rng(2).uniform(-1, 1, 200_000) * np.resize([1e-8, 0.5, 20, 707], 200_000))
    assert ulps(compiled("log", x), np.log(x.astype(np.longdouble))).max() <= 2.5


def test_a_power_loses_no_more_than_its_logarithm_must():
    random = np.random.default_rng(3)
    x, n = np.exp(random.uniform(-30, 30, 100_000)), random.uniform(-8, 8, 100_000)
    error = ulps(compiled("real_power", x, n), x.astype(np.longdouble) ** n)
    assert (error <= 3 + 4 * abs(n * np.log(x))).all()


EDGES = np.array([0.0, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0, 0.5, -0.5, 800.0, -800.0, np.nan])


@pytest.mark.parametrize("lanes", [True, False])
@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "floor", "sign", "tanh", "asinh", "factorial"])
def test_compiled_functions_agree_with_numpy_at_the_edges(name, lanes):
    x = np.r_[EDGES, np.inf, -np.inf] if name != "factorial" else np.arange(8.0)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(name, x, lanes=lanes), getattr(functions, name)(x), rtol=1e-14)


@pytest.mark.parametrize("name", ["real_power", "species_power", "minimum", "maximum", "both", "less_equal"])
def test_functions_of_two_arguments_agree_with_numpy_at_the_edges(name):
    a, b = (grid.ravel() for grid in np.meshgrid(EDGES, EDGES[:-3]))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(name, a, b), getattr(functions, name)(a, b), rtol=1e-13)
