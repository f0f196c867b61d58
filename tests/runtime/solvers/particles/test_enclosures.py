import inspect

import numpy as np
import pytest

from burstgen.runtime.native import functions
from burstgen.runtime.solvers.particles.enclosures import RULES, time_between

ARITHMETIC = {
    "sum": lambda a, b: 2.0 - a + b,
    "product": lambda a, b: -a * b * 3.0,
    "quotient": lambda a, b: a / b + 1.0 / a,
    "whole powers": lambda a, b: a**2 - b**3,
}


def operands(names, t):
    """Three functions of time that cross 0, 1 and each other. The second rests at 0 for a while."""
    return 1.5 * names["sin"](3.0 * t) + 0.1 * t, names["maximum"](0.0, t - 1.0), names["floor"](t)


def test_every_function_of_generated_code_has_a_rule():
    assert set(RULES) == {name for name in functions.__all__ if callable(getattr(functions, name))}


@pytest.mark.parametrize("name", [*RULES, *ARITHMETIC])
@pytest.mark.parametrize("turn", range(3))
def test_values_and_slopes_stay_within_bounds_that_close_in(name, turn):
    plain, rule = (ARITHMETIC.get(name) or names[name] for names in (vars(functions), RULES))
    count = 2 if name == "real_power" else len(inspect.signature(plain).parameters)
    random = np.random.default_rng(1)
    start, length = random.uniform(-4, 4, 400), 10 ** random.uniform(-4, 1, 400)
    t = start + length * np.linspace(0, 1, 60)[:, None]
    with np.errstate(all="ignore"):
        values = plain(*(2 * operands(vars(functions), t))[turn : turn + count])
        found = rule(*(2 * operands(RULES, time_between(t[0], t[-1])))[turn : turn + count])
        slopes, margin = np.diff(values, axis=0) / np.diff(t, axis=0), 1e-12 * (1 + abs(values))
        known, blur = np.isfinite(values), 1e3 * margin[1:] / length
        assert not (
            known & ((values < found.value.low - margin) | (values > found.value.high + margin))
        ).any()
        outside = (slopes < found.slope.low - blur) | (slopes > found.slope.high + blur)
        assert not (outside & known.all(axis=0)).any()
        widths = (found.value.high - found.value.low)[(length < 1e-3) & known.all(axis=0)]
    assert np.median(widths) < 0.02
