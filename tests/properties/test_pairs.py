"""Delays, events, fast reactions, algebraic rules, shared species and `vary`: with each other, and with each way to
start and to continue a run, in every method that takes them.

This is a quick sample. With BURSTGEN_LONG=1 (`make properties`) it runs every choice of them.
"""

import functools
import itertools
import os
from typing import NamedTuple

import numpy as np
import pytest
from properties.cycle import CELLS, END, RECORDED, Case, Cells

from burstgen.runtime import BurstgenError

FEATURES = ("delay", "event", "fast", "rule", "shared", "vary")
NOT_FOR_PARTICLES = {"delay", "fast", "rule"}
CHOICES = [FEATURES, FEATURES[:-1], ("event", "linear rule", "shared", "vary")]
if LONG := os.environ.get("BURSTGEN_LONG"):
    CHOICES = [choice for size in range(7) for choice in itertools.combinations(FEATURES, size)]
    CHOICES += [
        ("linear rule", *more) for more in (("vary",), ("event", "shared"), ("event", "shared", "vary"))
    ]
CASES = [Case(frozenset(choice)) for choice in CHOICES]
pytestmark = pytest.mark.filterwarnings("error::burstgen.runtime.BurstgenWarning")

STEP, CUT, EARLY = 0.005, 3.0, -2.0
MOLECULES = {"ssa": 2**12, "tau": 2**22, "cle": 2**22, "hybrid": 2**22}
METHODS = {
    "adaptive": {"method": "adaptive"},
    "theta": {"method": "theta", "step": STEP},
    "theta, any step": {"method": "theta"},
    **{name: {"method": name, "molecules_per_unit": count} for name, count in MOLECULES.items()},
}


class Course(NamedTuple):
    """How a run starts, and what a second one changes if it is cut."""

    start: float = 0.0
    rested: bool = False
    then: str | None = None


COURSES = {
    "plain": Course(),
    "early": Course(EARLY),
    "rested": Course(rested=True),
    "continued": Course(then="nothing"),
    "treated": Course(then="values"),
    "switched": Course(then="method"),
    "rested later": Course(then="rest"),
    "early, rested and treated": Course(EARLY, True, "values"),
}
QUICK_COURSES = ("switched", "rested later", "early, rested and treated")


def methods_for(case):
    interacting = {"shared", "vary"} <= case.features
    return [
        name
        for name in METHODS
        if not (name in MOLECULES and case.features & NOT_FOR_PARTICLES)
        and not (name == "adaptive" and interacting)
    ]


def second_method(case, method):
    """The next that applies. Molecules make cells differ, and then method adaptive cannot couple them."""
    names = methods_for(case)[method in MOLECULES and "shared" in case.features :]
    return names[(names.index(method) + 1) % len(names)]


RUNS = pytest.mark.parametrize(
    ("case", "method"), [(case, method) for case in CASES for method in methods_for(case)], ids=str
)


def longer_lag(case):
    return np.linspace(2.5, 2.9, CELLS) if "vary" in case.features else 2.9


def times_of(course):
    return np.arange(course.start, END + 0.25, 0.5)


def arguments(case, course):
    """Cells that rest in a common pool may differ only in what does not bear on it."""
    values, vary = dict(case.values), {}
    if "vary" in case.features:
        settles = "shared" in case.features and (course.rested or course.then == "rest")
        vary = {} if settles else {"q": {"cv": 0.3}}
        for name in () if settles else ("C", "lag") if "delay" in case.features else ("C",):
            vary[name] = {"values": values.pop(name) * case.random(1).uniform(0.7, 1.3, CELLS)}
        vary |= {} if settles and course.then == "rest" and "event" in case.features else {"w": {"cv": 0.1}}
    experiment = {"vary": vary, "start": course.start, "changes": [{"at": 0, "add": {"A": 0.5}}]}
    options = {"cells": CELLS, "seed": 1, "set": values, "experiment": experiment, "threads": 1}
    return options | {"record": RECORDED, "steady_state": course.rested}


@functools.cache
def solution(case, course):
    """As (variable, cell, time), and when each cell adapts. The log-normal factors are read from a run."""
    options = arguments(case, course)
    drawn = case.simulator.run(
        **options | {"record": ["q", "w"], "steady_state": False, "times": [0], "method": "theta", "step": 9}
    )
    values = options["set"] | {name: drawn[name].values[:, 0] for name in ("q", "w")}
    values |= {name: one["values"] for name, one in options["experiment"]["vary"].items() if "values" in one}
    cells, found = Cells(case.features, values, course.start), []
    if course.rested:
        cells.come_to_rest()
    for t in times_of(course):
        cells.run_to(t)
        if t == 0:
            cells.add("A", 0.5)
        if t == CUT and course.then == "values":
            cells.p["q"] *= 2
            cells.p["lag"][:] = longer_lag(case) * ("delay" in case.features)
            cells.add("P", 1.5 - cells.y[4])
        if t == CUT and course.then == "rest":
            cells.come_to_rest()
        found.append(cells.run_to(t))
    return np.moveaxis(found, 0, -1), cells.adapts


def as_array(run):
    assert not run["failed"].any()
    return np.array([run[name] for name in RECORDED])


def simulate(case, course, method):
    sim, times, options = case.simulator, times_of(course), arguments(case, course) | METHODS[method]
    if not course.then:
        return as_array(sim.run(times=times, **options))
    first = sim.run(times=times[times <= CUT], keep_state=True, **options)
    changes = {
        "values": {
            "set": {"q": 2 * case.values["q"], "P": 1.5}
            | ({"lag": longer_lag(case)} if "delay" in case.features else {})
        },
        "method": METHODS[second_method(case, method)],
        "rest": {"steady_state": True},
    }
    rest = sim.run(after=first, times=times[times >= CUT], threads=1, **changes.get(course.then, {}))
    return np.concatenate([as_array(first)[..., :-1], as_array(rest)], axis=-1)


def allowed_error(case, method):
    """Relative to a variable's largest value, or to 1.

    A particle method gets six standard deviations of a count whose variance is twice its mean, and the approximate
    ones 0.2 % more. An event's jump in a delayed value costs method theta a first order of the step.
    """
    if method in MOLECULES:
        return 6 * np.sqrt(2 / MOLECULES[method]) + 2e-3 * (method != "ssa")
    first_order = STEP * ({"delay", "event"} <= case.features)
    return {"adaptive": 1e-5, "theta": 10 * STEP**2 + first_order, "theta, any step": 1e-2}[method]


@RUNS
@pytest.mark.parametrize("name", COURSES if LONG else QUICK_COURSES)
def test_it_agrees_with_scipy(case, method, name):
    course = COURSES[name]
    if method in ("ssa", "tau", "cle") and course.then == "rest" and "shared" in case.features:
        with pytest.raises(BurstgenError, match="another level of a shared species"):
            simulate(case, course, method)
        return
    (expected, adapts), found = solution(case, course), simulate(case, course, method)
    errors = abs(found - expected) / np.maximum(abs(expected).max(axis=-1, keepdims=True), 1.0)
    used = (method, second_method(case, method)) if course.then == "method" else (method,)
    allowed = max(allowed_error(case, one) for one in used)
    # The error of Z moves its event by as much, and perhaps to the other side of an output.
    errors[:, abs(times_of(course) - adapts[:, None]) < allowed] = 0
    variable, cell, column = np.unravel_index(np.argmax(errors), errors.shape)
    assert errors.max() <= allowed, f"{RECORDED[variable]} of cell {cell} at time {times_of(course)[column]}"


@RUNS
def test_a_run_in_two_parts_is_the_run_in_one(case, method, tmp_path):
    """Through a file, from an early start, and in method theta with noise."""
    course, sim = COURSES["early"], case.simulator
    options, times = arguments(case, course) | METHODS[method], times_of(course)
    options |= {"block": "noisy", "step": 0.05} if options["method"] == "theta" else {}
    options |= {"halvings": 1} if method == "theta, any step" else {}
    cut = case.random(2).integers(1, len(times) - 1)
    whole = as_array(sim.run(times=times, **options))
    sim.run(times=times[: cut + 1], keep_state=True, out=tmp_path / "first.nc", **options)
    rest = as_array(sim.run(after=tmp_path / "first.nc", times=times[cut:]))
    np.testing.assert_array_equal(rest, whole[..., cut:])


@pytest.mark.parametrize("case", CASES, ids=str)
def test_what_a_method_cannot_do_is_refused_by_name(case):
    options = arguments(case, COURSES["plain"]) | {"until": END}
    for method in METHODS.keys() - methods_for(case):
        with pytest.raises(BurstgenError, match=r"delay\(\)|fast reactions|algebraic rules|shared species"):
            case.simulator.run(**options | METHODS[method])
    if {"shared", "vary"} <= case.features:
        with pytest.raises(BurstgenError, match="another level of a shared species"):
            case.simulator.run(**options | {"steady_state": True})
