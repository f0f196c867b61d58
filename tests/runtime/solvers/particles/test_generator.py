import numpy as np
from scipy import stats

from burstgen.runtime.native.jit import entry
from burstgen.runtime.native.pointers import Pointer, doubles
from burstgen.runtime.solvers.particles.generator import bits, exponential, normal_pair, seed, uniform


@entry
def _words(state, out, count):
    for k in range(count):
        out[k] = bits(state)


@entry
def _draw(state, out, cells, each):
    for cell in range(cells):
        seed(state, 7, cell)
        for k in range(4 * each * cell, 4 * each * (cell + 1), 4):
            out[k], out[k + 1] = uniform(state), exponential(state)
            out[k + 2], out[k + 3] = normal_pair(state)


def draws(cells, each):
    out = np.empty((cells * each, 4))
    _draw(doubles(4), Pointer(out), cells, each)
    return out.T


def test_the_words_are_those_of_xoshiro256_plus_plus():
    def rotated(word, places):
        return (word << places | word >> (64 - places)) % 2**64

    s, expected = [1, 2, 3, 4], []
    for _ in range(100):
        expected.append((rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64)
        shifted = (s[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[target] ^= s[source]
        s[2:] = s[2] ^ shifted, rotated(s[3], 45)
    out = np.empty(100, dtype=np.uint64)
    _words(Pointer(np.arange(1, 5, dtype=np.uint64).view(float)), Pointer(out), 100)
    assert out.tolist() == expected


def test_draws_have_their_distributions_within_a_cell_and_across_cells():
    for sample in (draws(1, 500_000), draws(500_000, 1)):
        for values, law in zip(sample, (stats.uniform, stats.expon, stats.norm, stats.norm), strict=True):
            assert stats.kstest(values, law.cdf).pvalue > 1e-5
        correlations = np.corrcoef([*sample[:, 1:], *sample[:, :-1]]) - np.eye(8)
        assert np.abs(correlations).max() < 5 / np.sqrt(500_000)


def test_the_exponential_has_its_tail():
    waits = draws(1, 2_000_000)[1]
    for start in (5, 7.7, 10):
        assert stats.binomtest(int((waits > start).sum()), len(waits), np.exp(-start)).pvalue > 1e-5
