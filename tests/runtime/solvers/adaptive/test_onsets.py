"""Species that an event starts from 0, in the θ-scheme's fallback."""

from dataclasses import replace

import numpy as np
from scipy import stats

from burstgen.runtime.run.continuation import request_for
from burstgen.runtime.run.driver import drive, prepare
from support.models import simulator

CHAIN = """
    species: {A: 0, B: 0, C: 0, D: 0}
    parameters: {onset: 0.5}
    reactions:
      ab: {equation: A -> B, mass_action: 1}
      bc: {equation: B -> C, mass_action: 1}
      cd: {equation: C -> D, mass_action: 1}
      d: {equation: D ->, mass_action: 1}
    events:
      dose: {when: time >= onset, set: {A: 1000}}
"""
ONSETS = np.random.default_rng(1).uniform(0.01, 0.29, 40)


def chain(onsets, threads=1):
    """The step with the event, and the attempts that it took a cell."""
    program = simulator(CHAIN)._program
    options = {"method": "theta", "step": 0.3, "times": [0.3], "atol": 1e-8, "threads": threads}
    request = request_for(program, cells=len(onsets), set={"onset": onsets}, **options)
    job, state = prepare(program, request, tuple("ABCD"), 1)
    state = replace(state, disturbed=-1e9)  # No short first steps.
    works = [worker.work for worker in drive(job, state)[0]._workers]
    return job.out[:, :, 0], sum(work.steps + work.rejected for work in works) / len(onsets)


def test_a_chain_that_starts_from_zero_is_accurate_in_few_steps():
    values, attempts = chain(ONSETS)
    np.testing.assert_allclose(values, 1000 * stats.poisson.pmf(np.c_[:4], 0.3 - ONSETS), rtol=5e-5)
    assert attempts < 12


def test_no_guess_reaches_another_cell():
    np.testing.assert_array_equal(chain(ONSETS)[0], chain(ONSETS[::-1], threads=2)[0][:, ::-1])


SATURATING = """
    species: {A: 0}
    parameters: {on: 0, onset: 0.5}
    reactions:
      make: {equation: -> A, rate: 1000 * on}
      lose: {equation: A ->, rate: 1000 * on * A^2}
    events:
      dose: {when: time >= onset, set: {on: 1}}
"""


def test_a_guess_that_is_far_too_large_is_taken_back():
    lasting = np.geomspace(1e-3, 0.1, 30)
    run = simulator(SATURATING).run(30, set={"onset": 1 - lasting}, step=0.1, times=[1], record="A")
    np.testing.assert_allclose(run["A"][:, 0], np.tanh(1000 * lasting), rtol=1e-5)
