"""The hazards of turning a stranger's model into code."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.codegen import algebra
from burstgen.codegen.emit.printing import Printer, identifiers
from support.models import DECAY, simulator

IDS = [
    "lambda",
    "S",
    "I",
    "E",
    "gamma",
    "time",
    "cell",
    "np",
    "x0",
    "x1",
    "y",
    "p",
    "f",
    "exp",
    "kernel",
    "failed",
    "TIME",
    "subpopulation",
    "__import__",
    "None",
]


@pytest.mark.parametrize("options", [{}, {"step": 0.01}])
def test_any_id_is_an_ordinary_id(options):
    model = {
        "compartments": {"dish": 1},
        "species": dict.fromkeys(IDS, 1),
        "reactions": {
            f"r{k}": {"equation": f"{id_} ->", "rate": f"{k / 10} * {id_}"} for k, id_ in enumerate(IDS)
        },
    }
    run = simulator(json.dumps(model)).run(times=[0, 1], **options)
    names = [f"{id_}." if id_ in ("time", "cell", "failed", "subpopulation") else id_ for id_ in IDS]
    np.testing.assert_allclose(
        [run[name][0, 1] for name in names], np.exp(-np.arange(len(IDS)) / 10), rtol=1e-4
    )
    assert run["time"].values.tolist() == [0, 1]


def test_names_stay_text_in_code_and_html():
    text = '"""\nraise SystemExit("<script>") # \\ {{ 1/0 }} \u2028 \r coding: rot13'
    model = {"name": text, "species": {"A": {"value": 1, "name": text}}, "rate_rules": {"A": "-A"}}
    sim = simulator(json.dumps(model))
    assert sim.run(times=[1])["A"].item() == pytest.approx(np.exp(-1))
    assert "<script>" not in sim._repr_html_()
    assert "&lt;script&gt;" in sim._repr_html_()


@given(st.lists(st.text(max_size=50), max_size=20))
def test_identifiers_are_distinct_and_plain(labels):
    names = identifiers("v", labels + labels)
    assert len(set(names)) == 2 * len(labels)
    assert all(name.isidentifier() and name.isascii() for name in names)


@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False))
def test_floats_are_printed_to_round_trip(value):
    assert float(Printer({}).text(algebra.number(value))) == value


def test_parameters_stay_run_time_values_inside_initial_assignments():
    sim = simulator("{parameters: {a: 0.1, b: 3 * a}, species: {X: b + 1}}")
    assert sim.run(times=[0], set={"a": 2}, record=["X", "b"]).to_dataarray().values.ravel().tolist()[1:] == [
        7,
        6,
    ]
    assert (sim.parameters["b"], sim.species) == (3 * 0.1, {"X": 3 * 0.1 + 1})


def test_a_species_listed_twice_is_a_stoichiometry_of_two():
    model = (
        "{species: {S: 1, D: 0}, parameters: {k: 0.5}, reactions: {r: {equation: %s -> D, mass_action: k}}}"
    )
    twice, two = (simulator(model % side).run(times=[3]) for side in ("S + S", "2 S"))
    assert twice.equals(two)
    assert twice["S"].item() == pytest.approx(1 / 4)


def test_an_exponent_far_from_its_switch_is_not_split():
    sim = simulator("{parameters: {x: 0}, rate_rules: {x: 1 / (1 + exp(100 * (time - 360.5)))}}")
    assert sim.run(times=[400])["x"].item() == pytest.approx(360.5)


@pytest.mark.slow
def test_long_sums_and_long_chains_of_rules_are_generated():
    rules = {f"a{k}": f"a{k - 1} + x" for k in range(1, 1200)} | {"a0": "x"}
    model = {
        "parameters": {"x": 1},
        "rules": rules,
        "rate_rules": {"x": f"-({' + '.join(list(rules)[-901:-1])}) / {450 * 1501}"},
    }
    assert simulator(json.dumps(model)).run(times=[1], record="x")["x"].item() == pytest.approx(np.exp(-1))


def test_a_simulator_pickles_whole():
    options = {"cells": 3, "block": "noisy", "seed": 1, "step": 0.1}
    copy = pickle.loads(pickle.dumps(simulator(DECAY)))
    assert copy.run(**options).identical(simulator(DECAY).run(**options))
