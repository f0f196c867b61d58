"""The fast step against the plain one, on the same Brownian paths."""

import numpy as np
import pytest

from burstgen.runtime.native.random import NOISE
from burstgen.runtime.solvers.theta.noise import _streams
from burstgen.runtime.solvers.theta.reference import Cir, theta_step
from support.brownian import draw
from support.models import counts, noise, simulator, unfused

MODEL = """
    species: {L: 1, R: 2, C: 0.1, P: 0.1}
    parameters: {on: 0.1, off: 0.05, uptake: 0.04, supply: 0.02}
    reactions:
      bind: {equation: L + R <-> C, mass_action: [on, off]}
      take: {equation: C -> R + P, rate: uptake^2 * C / (0.05 + C)}
      feed: {equation: -> L, rate: supply * exp(-time / 5)}
    shared: [L]
    blocks:
      named: {noise: {on: {sigma: 0.03, theta: 0.2}, uptake: {sigma: 0.02, theta: 0.3}}}
"""
SPECIES, VALUES = ["L", "R", "C", "P"], {"on": 0.1, "off": 0.05, "uptake": 0.04}
UNNAMED = {
    "noise": noise("off", sigma=0.02, theta=0.2)["noise"] | noise("uptake", sigma=0.02, theta=0.3)["noise"]
}


def rates_with(noisy):
    def f(t, y, p):
        (ligand, receptor, bound, _), k = y, VALUES | dict(zip(noisy, p, strict=True))
        bind, take = k["on"] * ligand * receptor - k["off"] * bound, k["uptake"] ** 2 * bound / (0.05 + bound)
        return np.array([0.02 * np.exp(-t / 5) - bind, take - bind, bind - take, take])

    return f


@pytest.mark.parametrize("w", [0.5, 1])
@pytest.mark.parametrize(
    ("build", "block"),
    [(simulator, "named"), (unfused, "named"), (simulator, UNNAMED)],
    ids=["fused", "separate", "any"],
)
@pytest.mark.parametrize("coupled", [True, False])
def test_the_fast_step_is_the_plain_one(build, block, coupled, w):
    sim, cells, h, steps = build(MODEL), 5, 0.25, 40
    given = sim.spec.blocks[block].model_dump()["noise"] if block == "named" else block["noise"]
    noisy = sorted(given)
    run = sim.run(
        cells, block=block, seed=3, step=h, until=h * steps, every=h, record=SPECIES + noisy,
        coupled=coupled, implicitness=w, rtol=1e-12,
    )  # fmt: skip
    assert counts(run)["steps"] == steps + 1 and counts(run)["fallback_steps"] == 0
    fast = run[SPECIES + noisy].to_dataarray().values
    y, p = np.split(fast[:, :, 0], [len(SPECIES)])
    cir = Cir(p, *(np.array([[given[id_][name]] for id_ in noisy]) for name in ("sigma", "theta")))
    assert run[noisy[0]][:, -1].std() > 0.05 * VALUES[noisy[0]]
    for step in range(1, steps + 1):
        drawn = [draw(64, 3, NOISE + stream, step, h=h)[:, :cells] for stream in _streams(noisy)]
        db, dz = np.swapaxes(drawn, 0, 1)
        y, p = theta_step(rates_with(noisy), h * (step - 1), h, y, p, cir, db, dz, slice(int(coupled)), w)
        np.testing.assert_allclose(fast[:, :, step], np.vstack([y, p]), rtol=1e-9)
