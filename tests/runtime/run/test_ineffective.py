import pytest

from burstgen.runtime import BurstgenWarning
from support.models import POOL, noise, simulator

pytestmark = pytest.mark.filterwarnings("error::burstgen.runtime.BurstgenWarning")

MODEL = """
    species: {A: 2, B: start, Empty: 0}
    parameters: {k: 0.1, k2: 2 * k, both: 1, half: both / 2, start: 1, unused: 1, off: 0, idle: 1, gain: 1, dose: 1,
                 shown: 1, threshold: 5, root: 1}
    reactions:
      decay: {equation: A ->, mass_action: k2}
      make: {equation: -> B, rate: gain * both + off + root}
      lose: {equation: B ->, mass_action: half}
      never: {equation: Empty ->, mass_action: idle}
    algebraic_rules: {root: root^3 + root - 2}
    events: {adapt: {when: time > threshold, set: {gain: 0.5}}}
    observables: {seen: shown * A}
    time: {until: 8, every: 1, step: 0.1}
"""


def fluctuating(id_):
    return {"block": noise(id_, cv=0.3, tau=2)}


def varying(id_, *changes, **more):
    return {"experiment": {"vary": {id_: {"cv": 0.3}}, "changes": changes}} | more


def jumping(**move):
    return {"block": {"jumps": {"hop": {"rate": 1, "moves": [{"share": 0.5} | move]}}}}


def run(**options):
    return simulator(MODEL).run(**{"cells": 4, "seed": 1, "record": ["A", "B"]} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (fluctuating("k"), "noise on 'k' does nothing: 'k' acts only at the start, when 'k2' is computed"),
        (fluctuating("k") | {"record": ["A", "k"], "cells": 1}, "acts only at the start"),
        (fluctuating("start"), "acts only at the start, when 'B'"),
        (fluctuating("both"), "does not reach 'half'"),
        (fluctuating("unused"), "no rate, event or recorded formula reads it"),
        (fluctuating("shown"), "no rate, event or recorded formula reads it"),
        (fluctuating("off"), "its mean is 0"),
        (fluctuating("idle"), "no cell differs from another, in spite of the noise on 'idle'"),
        (jumping(source="A", target="A"), "its target is its source"),
        (jumping(source="Empty"), "jump 'hop' may have had nothing to move"),
        (varying("unused"), "differences in 'unused' do nothing"),
        (varying("k", set={"k2": 1}), "differences in 'k' do nothing"),
        (varying("off"), "its value is 0"),
        (varying("root"), "an algebraic rule determines"),
        (varying("idle"), "in spite of varying 'idle'"),
        (varying("gain"), "gone by the end: set, a change or an event has given all of them 0.5"),
        (varying("k2", {"at": 2, "set": {"k2": 1}}), "gone by the end"),
        (varying("A", {"at": 0, "set": {"A": 1}}), "overwrites it at once"),
        (varying("B", steady_state=True), "the steady state is the same for all"),
        ({"block": {"vary": {"k2": {"values": [1, 2]}}}, "set": {"k2": 3}}, "set replaces its values"),
        (
            {"block": {"vary": {"A": {"values": [1, 2]}}}, "experiment": {"vary": {"A": {"values": [3, 4]}}}},
            "replace the block's",
        ),
        ({"experiment": {"subpopulations": {"a": {}, "b": {"scale": {"unused": 2}}}}}, "'unused' do nothing"),
        ({"experiment": {"changes": [{"at": 1, "scale": {"k": 2}}]}}, "change of 'k' does nothing"),
        ({"experiment": {"changes": [{"at": 1, "set": {"root": 2}}]}}, "an algebraic rule determines"),
    ],
)
def test_what_does_not_reach_the_cells_is_named_once(options, message):
    with pytest.warns(BurstgenWarning, match=message) as caught:
        run(**options)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "options",
    [
        fluctuating("k2"),
        fluctuating("threshold"),
        fluctuating("unused") | {"record": "unused"},
        fluctuating("shown") | {"record": "seen"},
        fluctuating("off") | {"experiment": {"changes": [{"at": 1, "set": {"off": 1}}]}},
        {"block": noise("k2", cv=1e-9, tau=2)},
        {"block": noise("unused", cv=0, tau=2)},
        varying("k"),
        varying("start"),
        varying("dose", {"at": 1, "add": {"A": "dose"}}),
        varying("k2", {"at": 2, "set": {"k2": 0}}),
        varying("k2", {"at": 2, "set": {"k2": 1}}, {"at": 3, "set": {"k2": "k2"}}),
    ],
)
def test_what_does_is_not(options):
    assert run(**options).attrs["warnings"] == "[]"


def test_a_continued_run_that_overwrites_the_differences_says_so():
    drawn = run(until=2, keep_state=True, **varying("k2"))
    listed = run(until=2, keep_state=True, block={"vary": {"k2": {"values": [1, 2]}}})
    change = {"changes": [{"at": 3, "set": {"k2": 1}}]}
    for first, options in ((drawn, {"experiment": change}), (listed, {"set": {"k2": 3}})):
        with pytest.warns(BurstgenWarning, match="differences in 'k2' are gone"):
            simulator(MODEL).run(after=first, **options)


def test_a_continued_run_cannot_set_what_acted_only_at_the_start():
    first = run(until=2, keep_state=True, set={"k": 0.2})
    simulator(MODEL).run(after=first, set={"k": 0.2})
    with pytest.warns(BurstgenWarning, match="change of 'k' does nothing"):
        simulator(MODEL).run(after=first, set={"k": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "tau", "experiment": {"vary": {"L": {"cv": 0.3}}}}, "it is shared"),
        ({"method": "hybrid", "set": {"C": 1, "P": 1}, "coupled": False}, "No species was rare enough"),
    ],
)
def test_the_particle_methods_name_theirs(options, message):
    with pytest.warns(BurstgenWarning, match=message):
        simulator(POOL).run(3, seed=1, molecules_per_unit=1e6, until=1, **options)
