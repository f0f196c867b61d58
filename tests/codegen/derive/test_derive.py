"""The generated kernels, run by numpy, against finite differences and dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstgen.codegen.plan import elimination
from burstgen.runtime.built.manifest import TIME_ROW, WEIGHT_ROW
from burstgen.runtime.run.initial import initial_state
from burstgen.runtime.run.request import make_request
from support.models import POOL, simulator

LAWS = (
    "k{k} * {a} * {b}",
    "k{k} * {a} - k0 * {b}^2",
    "k{k} * {a} / (k0 + {a} + {b})",
    "k{k} * {a}^n / (k1^n + {a}^n) * total",
    "{a} * exp(-k{k} * {b}) * sin(time)",
    "'piecewise(k{k} * {a}, {b} > 0, 0) + sqrt({a}) * ln(1 + {b}) + {a}^k{k} + max({a}, k1)'",
)


def random_network(seed):
    random = np.random.default_rng(seed)
    names = [f"S{i}" for i in range(random.integers(2, 7))]
    lines = [
        "compartments: {c0: 0.7, c1: 2}",
        "rate_rules: {c1: 0.1 * S0}",
        f"rules: {{total: {' + '.join(names)}}}",
    ]
    lines += ["parameters: {n: 2.5, k0: 0.4, k1: 1.3, k2: 0.8}", "species:"]
    lines += [
        f"  {name}: {{value: {random.uniform(0.5, 2)}, compartment: c{random.integers(2)}}}" for name in names
    ]
    lines += ["blocks: {b: {noise: {k1: {sigma: 1, theta: 1}}}}", "reactions:"]
    for number in range(random.integers(2, 9)):
        a, b, c = random.choice(names, 3)
        rate = LAWS[random.integers(len(LAWS))].format(k=random.integers(3), a=a, b=b)
        lines += [
            f"  r{number}:",
            f"    equation: {a} + {b} -> {random.integers(1, 4)} {c}",
            f"    rate: {rate}",
        ]
        lines += ["    compartment: c0"]
    return "\n".join(lines)


class Equations:
    def __init__(self, text, **values):
        self.program = simulator(text)._program
        state = initial_state(self.program, make_request(self.program.manifest, set=values))
        self.y, self.p, self.code = np.array(state.y), np.array(state.p), self.program.module
        self.p[TIME_ROW], self.p[WEIGHT_ROW] = 0.9, 0.25
        self.code.clock(self.p)

    def evaluate(self, name, y=None, p=None):
        out = np.zeros(len(self.y))
        with np.errstate(all="ignore"):
            getattr(self.code, name)(self.y if y is None else y, self.p if p is None else p, out)
        return out

    def matrix(self):
        """Packed, and dense."""
        pattern = self.program.manifest.pattern
        packed, dense = np.zeros(len(pattern.columns) + 1), np.zeros((len(self.y),) * 2)
        with np.errstate(all="ignore"):
            self.code.jacobian(self.y, self.p, self.y.copy(), packed)
        for i, row in zip(pattern.order, pattern.positions(), strict=True):
            dense[i, np.array(pattern.order)[list(row)]] = packed[list(row.values())]
        return packed, dense

    def jacobian(self):
        return (np.eye(len(self.y)) - self.matrix()[1]) / 0.25


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_derivatives_and_the_lu_of_a_random_network(seed):
    system = Equations(random_network(seed))
    y, rates = system.y, system.evaluate("rates")
    slopes = [
        (system.evaluate("rates", y + d) - system.evaluate("rates", y - d)) / 2e-6
        for d in 1e-6 * np.eye(len(y))
    ]
    np.testing.assert_allclose(system.jacobian(), np.transpose(slopes), atol=1e-6, rtol=1e-6)

    nudge, noise_term = (
        1e-6
        * np.eye(len(system.p))[
            [system.program.parameter_row["k1"], system.program.manifest.first_noise_term_row]
        ]
    )
    by_k1 = (
        system.evaluate("rates", p=system.p + nudge) - system.evaluate("rates", p=system.p - nudge)
    ) / 2e-6
    np.testing.assert_allclose(
        system.evaluate("explicit", p=system.p + 1e6 * noise_term), y + 0.25 * rates + by_k1, atol=1e-6
    )

    (packed, dense), solution = system.matrix(), rates.copy()
    system.code.factor(packed)
    system.code.forward(packed, solution)
    system.code.backward(packed, solution)
    np.testing.assert_allclose(solution, np.linalg.solve(dense, rates), rtol=1e-8, atol=1e-10)


POWER = "{species: {x: 0}, parameters: {n: 2}, reactions: {r: {equation: -> x, rate: x^n}}}"


@pytest.mark.parametrize(
    ("x", "n", "slope"), [(0, 1, 1), (0, 2, 0), (0, 3.9865, 0), (0, 0.5, 0), (-1e-9, 2.5, 0), (-2, 3, 12)]
)
def test_the_slope_of_a_power_is_finite_at_and_just_below_zero(x, n, slope):
    system = Equations(POWER, x=x, n=n)
    assert system.jacobian().item() == pytest.approx(slope)
    assert np.isfinite(system.evaluate("rates"))


@pytest.mark.parametrize(("x", "rate", "slope"), [(-50, -50, 1), (50, 0, 0)])
def test_a_steep_switch_stays_finite_where_its_exponential_overflows(x, rate, slope):
    system = Equations("{parameters: {x: 0}, rate_rules: {x: x * (1 - 1 / (1 + exp(-100 * x) / 1000))}}", x=x)
    assert (system.evaluate("rates").item(), system.jacobian().item()) == (rate, slope)


def test_the_looped_lu_gives_what_the_written_out_one_does(monkeypatch):
    options = {"cells": 9, "block": "noisy", "seed": 1, "set": {"on": 1e3}}
    unrolled = simulator(POOL)
    monkeypatch.setattr(elimination, "_MOST_UNROLLED", -1)
    looped = simulator(POOL + "    description: with a looped LU\n")
    assert unrolled._program.manifest.pattern.unrolled
    assert not looped._program.manifest.pattern.unrolled
    for run in (lambda sim: sim.run(**options), lambda sim: sim.run()):
        np.testing.assert_allclose(
            run(looped).to_dataarray(), run(unrolled).to_dataarray(), rtol=1e-5, atol=1e-8
        )
