"""The estimate of a step's error, against its closed form and against the error itself."""

from dataclasses import replace

import numpy as np
import pytest

from burstgen.runtime.run.continuation import request_for
from burstgen.runtime.run.driver import drive, prepare
from support.models import DECAY, POOL, noise, simulator, unfused


def errors(model, build=simulator, watch_every=1, **options):
    program = build(model)._program
    request = replace(request_for(program, seed=1, **options), method="theta")
    job, state = prepare(program, request, (), len(request.times))
    return drive(replace(job, watch_every=watch_every), state)[0].local_errors


@pytest.mark.parametrize("implicitness", [0.5, 1])
def test_decay_has_its_closed_form(implicitness):
    h, k = 0.01, 0.3
    found = errors(DECAY, step=h, implicitness=implicitness)
    np.testing.assert_allclose(found.largest[:, 0], implicitness * (h * k) ** 2 / 2, rtol=0.02)
    assert not found.largest[:, 1:].any()


def test_a_burst_in_a_mere_sum_is_seen():
    model = (
        "{species: {X: 0}, parameters: {g: 1}, reactions: {a: {equation: -> X, rate: g^20 / (2^20 + g^20)}}}"
    )
    block = noise("g", "lognormal", cv=0.5, tau=20)
    assert errors(model, cells=64, block=block, step=1).largest.max() > 0.1


@pytest.mark.parametrize("coupled", [True, False])
def test_all_kinds_of_kernel_agree(coupled):
    """The noise is strong and its reaction fast, so that the forcing and the diagonal both count."""
    block = noise("uptake", cv=0.5, tau=1)
    options = {"cells": 40, "block": block, "step": 0.05, "set": {"uptake": 30}, "coupled": coupled}
    fused, unnamed = (errors(model, **options) for model in (POOL, POOL.partition("    blocks:")[0]))
    for other in (unnamed, errors(POOL, unfused, **options)):
        np.testing.assert_allclose(other.largest, fused.largest, rtol=1e-6)
        np.testing.assert_allclose(other.peaks, fused.peaks, rtol=1e-6)


def test_the_worst_cell_is_found():
    found = errors(DECAY, cells=100, step=0.01, set={"k": np.where(np.arange(100) == 77, 3, 0.3)})
    worst = found.relative[0].argmax()
    assert (found.cells[0, worst], found.times[0, worst]) == (77, pytest.approx(0.01))


def test_a_step_that_the_fallback_took_does_not_count():
    model = DECAY + "    events: {feed: {when: time > 3.3, set: {feed: 1000}}}"
    assert errors(model, step=0.01, set={"k": 0}).largest.max() < 1e-9


def test_a_cell_is_watched_while_its_neighbours_jump():
    """In 8 cells together hardly a step is without a jump. Growth makes the last steps the worst."""
    block = {"jumps": {"out": {"rate": 1.9, "moves": [{"source": "B", "share": 1}]}}}
    found = errors(DECAY, cells=8, block=block, step=0.5, until=30, set={"k": -0.3})
    assert np.median(found.times[0]) > 20


@pytest.mark.parametrize("cell", [0, 9, 18, 27])
def test_every_cell_has_its_turn_where_not_every_step_is_watched(cell):
    options = {"cells": 32, "step": 0.01, "set": {"k": np.where(np.arange(32) == cell, 3, 0.3)}}
    found = errors(DECAY, watch_every=4, **options)
    worst = found.relative[0].argmax()
    assert found.cells[0, worst] == cell
    assert found.times[0, worst] == pytest.approx(0.01 * (4 - cell // 8))
