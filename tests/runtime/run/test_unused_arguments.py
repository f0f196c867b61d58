"""Every argument of a run either changes its result, or is warned of or refused by name."""

import inspect
import json
import warnings

import pytest
import xarray as xr

from burstgen.base.spec import Block, Experiment
from burstgen.runtime import BurstgenError, BurstgenWarning, Simulator
from support.models import POOL, noise, simulator

METHODS = ("theta", "adaptive", "ssa", "tau", "cle", "hybrid")
NOISY = noise("uptake", cv=0.3, tau=2)
ARGUMENTS = {
    "cells": 4,
    "set": {"on": 2},
    "times": [2.25, 3],
    "until": 5,
    "every": 0.25,
    "record": "C",
    "sensitivities": "on",
    "step": 0.0003,
    "rtol": 1e-3,
    "atol": 1e-2,
    "coupled": False,
    "implicitness": 0.9,
    "halvings": 1,
    "steady_state": True,
    "molecules_per_unit": 700,
    "rare_below": 20,
    "summary": True,
    "start": -1,
    "keep_state": True,
    "seed": 5,
}
BLOCK_KEYS = {
    "burn_in": 3,
    "noise": noise("off", cv=0.3, tau=1)["noise"],
    "jumps": {"loss": {"rate": 2, "moves": [{"source": "C", "share": 0.5}]}},
    "vary": {"on": {"cv": 0.3}},
    "set": {"on": 2},
}
EXPERIMENT_KEYS = {
    "set": {"on": 2},
    "scale": {"on": 2},
    "changes": [{"at": 2.5, "add": {"L": 1}}],
    "refine": [{"start": 2, "until": 3, "step": 0.01}],
    "vary": {"on": {"cv": 0.3}},
    "subpopulations": {"a": {}, "b": {"scale": {"on": 2}}},
    "start": -1,
    "steady_state": True,
}


def heard(call, **options):
    """The result, or None if it is refused, and all that is said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BurstgenWarning)
        try:
            return call(**options), " ".join(str(one.message) for one in caught)
        except BurstgenError as error:
            return None, str(error)


def test_the_lists_are_complete():
    """The others are the subject of these tests, or do not bear on the result."""
    others = {"self", "block", "experiment", "method", "after", "threads", "out", "progress"}
    assert inspect.signature(Simulator.run).parameters.keys() == {*ARGUMENTS, *others}
    assert Block.model_fields.keys() == {*BLOCK_KEYS, "description"}
    assert Experiment.model_fields.keys() == {*EXPERIMENT_KEYS, "description"}


@pytest.mark.parametrize("continued", [False, True], ids=["fresh", "continued"])
@pytest.mark.parametrize("method", METHODS)
def test_each_acts_or_is_named(method, continued):
    sim, block = simulator(POOL), NOISY if method == "theta" else {}
    base = {"cells": 3, "seed": 1, "method": method, "block": block, "threads": 1}
    base |= {"molecules_per_unit": 10_000} if method not in ("theta", "adaptive") else {}
    base |= {"rare_below": 1500, "rtol": 1e-13} if method == "hybrid" else {}
    if continued:
        base = {"after": heard(sim.run, **base, until=2, keep_state=True)[0], "threads": 1}
    variants = [(name, {name: value}) for name, value in ARGUMENTS.items()]
    variants += [(key, {"block": block | {key: value}}) for key, value in BLOCK_KEYS.items()]
    variants += [(key, {"experiment": {key: value}}) for key, value in EXPERIMENT_KEYS.items()]
    plain, usual = heard(sim.run, **base, until=4)
    assert "does nothing" not in usual
    silent = []
    for name, options in variants:
        run, said = heard(sim.run, **base | ({} if name == "times" else {"until": 4}) | options)
        if run is not None and run.equals(plain) and name not in said:
            silent.append(name)
    # Cells that are alike and have no noise are the same for any seed, and with or without a common pool.
    assert silent == ["coupled", "seed"][continued:] * (method == "adaptive")
    assert "does nothing" not in heard(sim.run, **json.loads(plain.attrs["settings"]) | base)[1]


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        ("check_step", {"summary": True}, "summary does nothing in check_step"),
        ("check_step", {"molecules_per_unit": 5}, "molecules_per_unit does nothing in method theta"),
        ("check_step", {"out": "run.nc"}, "check_step takes no argument 'out'"),
        ("choose_step", {"keep_state": True}, "keep_state does nothing in choose_step"),
        ("choose_step", {"method": "ssa"}, "says nothing of method ssa"),
        ("choose_step", {"block": {"burn_in": 1}}, "burn_in does nothing"),
        ("run", {"steady_state": False, "experiment": {"steady_state": True}}, "does not undo"),
        (
            "run",
            {"step": 1, "experiment": {"refine": [{"start": 20, "until": 30, "step": 1}]}},
            "outside the run",
        ),
        ("run", {"experiment": {"subpopulations": {"a": {}, "b": {}}}}, "'b' gets none of the 1 cells"),
        (
            "run",
            {"set": {"on": 2}, "experiment": {"subpopulations": {"a": {"set": {"on": 3}}}}},
            "sets its own",
        ),
    ],
)
def test_what_else_has_no_effect_is_named(call, options, message):
    assert message in heard(getattr(simulator(POOL), call), **options)[1]


def test_a_continued_run_may_repeat_the_arguments_of_the_first():
    sim, options = simulator(POOL), {"cells": 2, "steady_state": True, "block": "noisy", "seed": 1}
    options |= {
        "set": {"off": 2},
        "coupled": False,
        "experiment": {"vary": {"R": {"cv": 1}}, "changes": [{"at": 1, "add": {"L": 1}}]},
    }
    first = sim.run(until=2, keep_state=True, **options)
    rest, said = heard(sim.run, after=first, **options)
    assert "steady_state does nothing" in said
    xr.testing.assert_allclose(rest, sim.run(**options).sel(time=slice(2, None)), rtol=1e-7)
    assert "cells=5 does nothing" in heard(sim.check_step, cells=5, after=first)[1]


def test_the_command_names_a_value_that_is_set_twice(cli):
    assert "--set lag=3 does nothing" in cli("simulate", "hes1", "--set", "lag=3", "--set", "lag=4")[2]
