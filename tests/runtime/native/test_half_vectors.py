import numpy as np

from burstgen.runtime.native import functions
from burstgen.runtime.native.half_vectors import in_half_vectors
from burstgen.runtime.native.jit import jit
from burstgen.runtime.native.kernel import compile_traced
from burstgen.runtime.native.pointers import call, rows


def code(x, out):
    """With more constants than the table holds, and functions that are packed and that are not."""
    out[0] = functions.real_power(x[0], x[1]) + functions.sin(x[1])
    out[1] = functions.where(x[0] < 1.5, functions.INF, -2.5)
    out[2] = sum((k + 0.5) * functions.maximum(x[k % 2], k / 50) for k in range(100))


@jit
def _call(address, x, out):
    call(address, x, out, out, out)


def test_a_kernel_in_halves_gives_every_lane_what_numpy_does():
    x, out, expected = rows(2), rows(3), [None] * 3
    x.array[:] = np.random.default_rng(1).uniform(0.5, 2.5, x.array.shape)
    address = compile_traced(lambda a, b: in_half_vectors(code, a, b), "halved", "test", __name__, lanes=True)
    _call(address, x, out)
    code(x.array, expected)
    np.testing.assert_allclose(out.array, expected, rtol=1e-14)
