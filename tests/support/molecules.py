"""Small reaction networks, and what is known about them without simulating."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

from burstgen.codegen import build

GENE = """
species: {M: 0, P: 0}
parameters: {make: 0, decay: 1, translate: 0, dilute: 0.2}
reactions:
  transcription: {equation: -> M, rate: make}
  mrna_decay: {equation: M ->, mass_action: decay}
  translation: {equation: M -> M + P, mass_action: translate}
  dilution: {equation: P ->, mass_action: dilute}
"""

BINDING = """
compartments: {cell: 2}
species: {L: 0, R: 0, C: 0}
parameters: {bind: 1, release: 1, secrete: 0}
reactions:
  binding: {equation: L + R <-> C, mass_action: [bind, release]}
  secretion: {equation: -> L, rate: secrete}
shared: [L]
"""

DRIVEN = """
species: {Wave: 0, Pulse: 0, Late: 0, Mixed: 0}
parameters: {size: 1}
reactions:
  wave: {equation: -> Wave, rate: size * (1 + sin(3 * time))}
  decay: {equation: Wave ->, rate: Wave * time / 5}
  pulse: {equation: -> Pulse, rate: size * 1000 * exp(-((time - 3.3) / 0.002)^2)}
  late: {equation: -> Late, rate: "size * piecewise(2, time > 4.1, 0)"}
  mixed: {equation: -> Mixed, rate: "max(0, size * time - Mixed)"}
"""

REFILL = """
counts_molecules: true
species: {G: 1000, P: 0}
parameters: {k: 0.1, low: 500, fresh: 1000, changed: 1e9, seen: 0, when: 0, alarm: -1, full: 1e9, gift: 0}
shared: [G]
reactions:
  eat: {equation: G -> P, mass_action: k}
events:
  refill: {when: G < low, set: {G: 1000}}
  medium: {when: time >= changed, set: {G: fresh, seen: G}}
  notice: {when: G < alarm, set: {when: time}}
  give: {when: P >= full, set: {G: G + gift}}
time: {until: 20, every: 2}
"""


@functools.cache
def network(text):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "network.yaml").write_text(text, encoding="utf-8")
        return build(Path(folder) / "network.yaml")


def simulate(text, method, cells, **options):
    return network(text).run(cells, method=method, **{"seed": 1, "threads": 1} | options)


def assert_moments(values, mean, variance):
    """Within 4.5 standard errors, which a correct sample misses once in 150,000 comparisons."""
    values = np.asarray(values)
    squares = (values - values.mean(axis=0)) ** 2
    for sample, expected in ((values, mean), (squares, variance)):
        errors = (sample.mean(axis=0) - expected) / stats.sem(sample, axis=0)
        assert np.all(np.abs(errors) < 4.5), (sample.mean(axis=0), expected, errors)


def assert_distribution(counts, probabilities):
    """Pearson's test at the level 1e-5, with the unlikely counts in one class."""
    counts = np.asarray(counts)
    assert np.array_equal(counts, np.rint(counts))
    seen = np.bincount(counts.astype(int), minlength=len(probabilities))
    assert not seen[: len(probabilities)][probabilities < 1e-12].any()
    likely = np.flatnonzero(probabilities * len(counts) > 10)
    classes = np.append(seen[likely], len(counts) - seen[likely].sum())
    expected = len(counts) * np.append(probabilities[likely], max(1 - probabilities[likely].sum(), 1e-12))
    assert stats.chi2.sf(((classes - expected) ** 2 / expected).sum(), len(likely)) > 1e-5


def master_equation(start, size, t, *channels):
    """The distribution at time t of one count below `size`. A channel is (gain, propensity(count, time))."""
    counts = np.arange(size)

    def slope(time, probabilities):
        change = np.zeros(size)
        for gain, propensity in channels:
            flow = probabilities * propensity(counts, time) * (counts + gain >= 0) * (counts + gain < size)
            change += np.roll(flow, gain) - flow
        return change

    return solve_ivp(slope, (0, t), 1.0 * (counts == start), "LSODA", rtol=1e-9, atol=1e-14).y[:, -1]


def gene_moments(times, make, translate, decay=1.0, dilute=0.2, start=(0, 0), protein_noise=True):
    """The exact means and variances of GENE, each as (species, time)."""
    drift = np.array([[-decay, 0], [translate, -dilute]])

    def slope(_, moments):
        (m, p), covariance = moments[:2], moments[2:].reshape(2, 2)
        noise = np.diag([make + decay * m, protein_noise * (translate * m + dilute * p)])
        change = drift @ covariance + covariance @ drift.T + noise
        return [*(drift @ (m, p) + (make, 0)), *change.ravel()]

    moments = solve_ivp(slope, (0, times[-1]), [*start, 0, 0, 0, 0], t_eval=times, rtol=1e-10, atol=1e-10).y
    return moments[:2], moments[[2, 5]]
