import numpy as np
import pytest
from scipy import stats

from burstgen.runtime.native.jit import jit
from burstgen.runtime.native.random import key_of, normals, philox, poisson


@jit
def _block(key, c0, c1, c2, c3):
    return philox(key, c0, c1, c2, c3)


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0, 0, 0), 0, "6627e8d5e169c58dbc57ac4c9b00dbd8"),
        ((2**32 - 1,) * 4, 2**64 - 1, "408f276d41c83b0ea20bc7c66d5451fd"),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            0x299F31D0A4093822,
            "d16cfe0994fdcceb5001e42024126ea1",
        ),
    ],
)
def test_philox_gives_the_published_known_answers(counter, key, expected):
    first, second = _block(np.uint64(key), *map(np.uint64, counter))
    assert f"{first:016x}{second:016x}" == expected


@jit
def _sample(kind, parameter, key, count):
    out = np.empty(count)
    for cell in range(count):
        if kind == 0:
            out[cell] = (
                normals(key, cell // 2, 0, 0, 0)[0] if cell % 2 else normals(key, cell // 2, 0, 0, 0)[1]
            )
        else:
            out[cell] = poisson(parameter, key, cell, 0, 0, 0)[0]
    return out


def test_normals_are_normal():
    assert stats.kstest(_sample(0, 0.0, key_of(1), 400_000), "norm").pvalue > 1e-3


@pytest.mark.parametrize("mean", [0.1, 3.0, 9.9, 10.0, 47.0, 120.0, 1e5, 1e17])
def test_poisson_variates_have_their_distribution(mean):
    sample = _sample(1, mean, key_of(3), 200_000)
    exact = stats.poisson(mean) if mean < 1e6 else stats.norm(mean, np.sqrt(mean))
    edges = np.unique(exact.ppf(np.r_[1e-3, np.linspace(0.02, 0.98, 30), 1 - 1e-3]))
    observed = np.bincount(np.searchsorted(edges, sample), minlength=len(edges) + 1)
    assert stats.chisquare(observed, len(sample) * np.diff(np.r_[0, exact.cdf(edges), 1])).pvalue > 1e-3
