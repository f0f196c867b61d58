"""The TGF-β model of Kolbe et al. 2022, written out apart from models/tgfb.xml and solved by scipy.

The symbols are the paper's: P[n] is its parameter n, and y1 to y22 are the species after the ligand.
"""

import functools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit

# fmt: off
P = {
    2: 223.5815, 3: 34.8732, 4: 34.9992, 5: 1.999, 6: 0.3717, 7: 875.9947, 8: 0.1969, 9: 0.0371, 10: 629.9245,
    11: 0.144, 12: 0.0304, 13: 3.9865, 14: 0.5376, 15: 1.0004, 16: 2.7211, 17: 0.5668, 18: 0.2457, 19: 1.6156,
    20: 8.7047, 21: 0.0164, 22: 10**0.6519, 23: 10**-3.0563, 24: 2.6103, 34: 0.1394, 35: 0.2183, 36: 0.001,
    37: 0.2007, 38: 0.6257, 39: 4.9997, 40: 2018, 41: 0.0702, 42: 1.6078, 43: 0.0588, 44: 0.001, 45: 0.0005,
    46: 0.0048, 47: 0.001, 48: 4.9855, 49: 4.9556, 50: 0.8825, 51: 4.8142, 52: 0.7201, 53: 0.0053, 54: 0.099,
    55: 0.0131,
}
# fmt: on
TIMES = np.arange(289) * 5.0


def _on(x):
    return expit(100 * x + np.log(1000))


def _synthesis(p):
    """Of the two receptors, SMAD2 and SMAD4."""
    return (
        p[3] * p[37] * p[43] / ((p[17] + 1) * p[37] + p[43]),
        p[4] * p[38] * p[44] / ((p[18] + 1) * p[38] + p[44]),
        p[7] * p[45] * (p[5] + p[6] + p[45]) / (p[5] + p[45] + 2 * p[6]),
        p[10] * p[46] * (p[8] + p[9] + p[46]) / (p[8] + p[46] + 2 * p[9]),
    )


def _at_rest(p):
    y = np.zeros(23)
    y[3], y[4] = _synthesis(p)[0] / p[43], _synthesis(p)[1] / p[44]
    y[1], y[2] = y[3] * (p[17] + p[43] / p[37]), y[4] * (p[18] + p[44] / p[38])
    y[[11, 21]] = p[7] * np.array([p[5] + p[45], 2 * p[6]]) / (p[5] + p[45] + 2 * p[6])
    y[[12, 22]] = p[10] * np.array([p[8] + p[46], 2 * p[9]]) / (p[8] + p[46] + 2 * p[9])
    y[16] = p[55] / (p[12] + p[53])
    y[15] = p[12] * y[16] / (2 * p[54])
    y[17] = p[35] * y[15] / p[47]
    return y


def _rates(t, y, p, dose):
    """For one cell, as if all others were like it."""
    r1, r2, s2, s4 = _synthesis(p)
    bind2 = _on(t - 0.1) * p[49] * (y[0] * y[2] - p[20] * y[6])
    bind1 = p[48] * (y[1] * y[6] - p[19] * y[7])
    held, freed = p[50] * (y[7] * y[17] - p[23] * y[9]), (p[15] * p[44] + p[16] * p[52]) * y[9]
    het_c, het_n = (p[51] * y[a] ** 2 * y[b] - p[42] * y[c] for a, b, c in ((10, 12, 13), (18, 22, 19)))
    hom_c, hom_n = (p[22] * p[51] * y[a] ** 3 - p[21] * p[42] * y[c] for a, c in ((10, 14), (18, 20)))
    taken_in, activated, undone = p[14] * p[37] * y[7], p[41] * y[8] * y[11], p[24] * p[34]
    hill = max(y[19], 0) ** p[13]
    # fmt: off
    return [
        0.47 * dose * _on(t - 0.1) * _on(2.1 - t) - bind2 / p[40],
        r1 - bind1 + freed + p[17] * p[37] * y[3] - p[37] * y[1],
        r2 - bind2 + p[16] * p[52] * y[9] + p[18] * p[38] * y[4] - p[38] * y[2],
        p[37] * y[1] - (p[17] * p[37] + p[43]) * y[3] + (p[36] + p[44] + p[52]) * y[8],
        p[38] * y[2] - (p[18] * p[38] + p[44]) * y[4] + (p[36] + p[43] + p[52]) * y[8],
        p[15] * p[44] * y[9] + (p[36] + p[43] + p[44]) * y[8] - p[52] * y[5],
        bind2 - bind1,
        bind1 - held - taken_in,
        taken_in - (p[36] + p[43] + p[44] + p[52]) * y[8],
        held - freed,
        p[5] * y[18] / 2 - (p[6] + p[45]) * y[10] - 3 * hom_c - 2 * het_c + activated
        + (p[45] + 2 * p[46]) * y[13] + 2 * p[45] * y[14],
        s2 + p[5] * y[21] / 2 - (p[6] + p[45]) * y[11] - activated,
        s4 + p[8] * y[22] / 2 - (p[9] + p[46]) * y[12] - het_c + p[45] * y[13],
        het_c - (p[11] + p[45] + p[46]) * y[13],
        hom_c - (p[11] + p[45]) * y[14],
        p[12] * y[16] / 2 - p[54] * y[15],
        p[39] * hill / (p[2] ** p[13] + hill) + p[55] - (p[12] + p[53]) * y[16],
        freed - held + p[35] * y[15] - p[47] * y[17],
        2 * p[6] * y[10] - (p[5] + p[34] + p[45]) * y[18] - 3 * hom_n - 2 * het_n
        + (undone + p[45] + 2 * p[46]) * y[19] + 2 * p[45] * y[20],
        2 * p[11] * y[13] + het_n - (undone + p[45] + p[46]) * y[19],
        2 * p[11] * y[14] + hom_n - p[45] * y[20],
        2 * p[6] * y[11] - (p[5] + p[45]) * y[21] + undone * y[19] + p[34] * y[18],
        2 * p[9] * y[12] - (p[8] + p[46]) * y[22] - het_n + (undone + p[45]) * y[19],
    ]
    # fmt: on


def ratio(y):
    """Nuclear over cytoplasmic SMAD2, from species along the last axis."""
    y = np.moveaxis(y, -1, 0)
    return (y[18] + 2 * y[19] + 3 * y[20] + y[21]) / (y[10] + y[11] + 2 * y[13] + 3 * y[14])


def solve(dose, times, cells=(lambda t: P,), means=P, rtol=1e-10, method="LSODA"):
    """(cell, time, species) of cells in one medium. Each cell is a function that gives its parameters at a time."""

    def rates(t, flat):
        states = flat.reshape(len(cells), 23).tolist()
        slopes = np.array([_rates(t, y, cell(t), dose) for y, cell in zip(states, cells, strict=True)])
        slopes[:, 0] = slopes[:, 0].mean()
        return slopes.ravel()

    start = np.tile(_at_rest(means), len(cells))
    found = solve_ivp(
        rates, (0, times[-1]), start, method, times, rtol=rtol, atol=rtol / 100, first_step=1e-4
    )
    assert found.success
    return found.y.reshape(len(cells), 23, -1).transpose(0, 2, 1)


@functools.cache
def deterministic(dose):
    """(time, species) at `TIMES`, for a dose in pM."""
    return solve(dose, TIMES)[0]
