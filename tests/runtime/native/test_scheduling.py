import numpy as np
import pytest

from burstgen.runtime.native import functions
from burstgen.runtime.native.jit import jit
from burstgen.runtime.native.kernel import compile_traced
from burstgen.runtime.native.pointers import call, rows
from burstgen.runtime.native.scheduling import scheduled

ROWS = 12
OPERATIONS = (
    lambda a, b: (a + b) / 2,
    lambda a, b: 1.0 + a / (a + b),
    lambda a, b: functions.sqrt(a * b),
    lambda a, b: 2.0 + functions.sin(a) * functions.exp(-b),
)


def shuffle(x, seed):
    """Rows are read and written over again and again, so that any wrong order of the two shows."""
    for operation, a, b, target in np.random.default_rng(seed).integers(0, ROWS, (120, 4)).tolist():
        x[target] = OPERATIONS[operation % 4](x[a], x[b]) * (1 + target / 50)


@jit
def _call(address, x):
    call(address, x, x, x, x)


@pytest.mark.parametrize("seed", [1, 2])
def test_reordering_changes_no_result(seed):
    def body(x):
        with scheduled(x.builder):
            shuffle(x, seed)

    x = rows(ROWS)
    x.array[:] = expected = np.random.default_rng(0).uniform(0.5, 2.5, x.array.shape)
    _call(compile_traced(body, "shuffled", str(seed), __name__, lanes=True), x)
    shuffle(expected, seed)
    np.testing.assert_allclose(x.array, expected, rtol=1e-12)
