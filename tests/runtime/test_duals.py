import numpy as np
import pytest

from burstgen.runtime.built.duals import FUNCTIONS, Dual
from burstgen.runtime.built.tangents import SLOPES


@pytest.mark.parametrize("name", SLOPES)
def test_each_function_has_the_slope_of_its_difference_quotient(name):
    def formula(x):
        first = 1 + x if name == "acosh" else (2 - x) * x**2 / (1 + x) - 0.1 / x
        return -FUNCTIONS[name](*(first, 2 * x)[: len(SLOPES[name])])

    x = np.linspace(0.55, 0.9, 7)
    quotient = (formula(Dual(x + 1e-6, {})).value - formula(Dual(x - 1e-6, {})).value) / 2e-6
    np.testing.assert_allclose(formula(Dual(x, {"x": 1.0})).slopes["x"], quotient, rtol=1e-7)
