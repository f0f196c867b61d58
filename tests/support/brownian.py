"""The Brownian increments that the θ-scheme draws."""

import numpy as np

from burstgen.runtime.native.jit import jit
from burstgen.runtime.native.pointers import flat, rows
from burstgen.runtime.native.random import key_of
from burstgen.runtime.solvers.theta.brownian import BATCH, BATCH_ROWS, increments


@jit
def _fill(out, scratch, key, stream, step, depth, position, h):
    for batch in range(out.shape[1] // BATCH):
        increments(key, batch, stream, step, depth, position, h, scratch)
        for k in range(2 * BATCH):
            out[k // BATCH, batch * BATCH + k % BATCH] = flat(scratch)[k]


def draw(cells=2**16, seed=1, stream=0, step=0, depth=0, position=0, h=1.0):
    out = np.empty((2, cells))
    _fill(out, rows(BATCH_ROWS), key_of(seed), stream, step, depth, position, h)
    return out
