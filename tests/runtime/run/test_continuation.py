import json

import numpy as np
import pytest
import xarray as xr

from burstgen.runtime import BurstgenError, read_run
from support import codegen
from support.models import DECAY, DRIVEN, POOL, noise, simulator

DELAYED = DECAY + "    events: {refill: {when: A < 0.5, delay: 2, set: {A: 1}}}"
FEEDING = {"changes": [{"at": 1, "add": {"L": 1}, "every": 2}], "vary": {"R": {"cv": 0.2}}}
JUMPS = {"jumps": {"pinch": {"rate": 0.5, "moves": [{"source": "A", "target": "B", "share": 0.5}]}}}


def values(run):
    return run.drop_vars("final state", errors="ignore").drop_attrs()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (POOL, {"block": "noisy", "experiment": FEEDING}),
        (POOL, {"block": noise("off", "cir_exact", cv=0.5, tau=2) | {"burn_in": 3}, "coupled": False}),
        (DELAYED, {"block": "noisy", "step": 0.1}),
        (
            DELAYED,
            {
                "experiment": {
                    "vary": {"k": {"cv": 0.3}},
                    "subpopulations": {"a": {}, "b": {"scale": {"k": 2}}},
                }
            },
        ),
        (DECAY, {"block": JUMPS, "step": 0.1, "start": -2}),
    ],
)
@pytest.mark.parametrize("cut", [3, 4])
def test_a_run_in_two_parts_equals_the_run_in_one(model, options, cut):
    sim = simulator(model)
    whole = sim.run(21, seed=1, **options)
    first = sim.run(21, seed=1, until=cut, keep_state=True, **options)
    xr.testing.assert_equal(values(first), values(whole).sel(time=slice(None, cut)))
    xr.testing.assert_equal(values(sim.run(after=first)), values(whole).sel(time=slice(cut, None)))


def test_a_later_process_goes_on_from_the_file(tmp_path):
    (model := tmp_path / "model.yaml").write_text(POOL)
    sim = simulator(POOL)
    sim.run(9, block="noisy", seed=2, until=4, keep_state=True, out=tmp_path / "first.nc")
    assert (
        codegen("simulate", model, "--after", tmp_path / "first.nc", "-o", tmp_path / "rest.nc").returncode
        == 0
    )
    whole = sim.run(9, block="noisy", seed=2)
    xr.testing.assert_equal(values(read_run(tmp_path / "rest.nc")), values(whole).sel(time=slice(4, None)))
    with pytest.raises(BurstgenError, match="already reads"):
        sim.run(after=tmp_path / "first.nc", out=tmp_path / "first.nc")


def test_branches_treat_the_same_cells():
    sim, options = simulator(POOL), {"block": "noisy", "seed": 3, "record": ["P", "uptake"]}
    first = sim.run(9, until=4, keep_state=True, **options)
    for treatment in ({"set": {"L": 3}}, {"scale": {"on": 0.1}}):
        branch = sim.run(after=first, experiment=treatment)
        whole = sim.run(9, experiment={"changes": [{"at": 4, **treatment}]}, **options)
        xr.testing.assert_equal(values(branch), values(whole).sel(time=slice(4, None)))
    assert not branch["P"].equals(sim.run(after=first)["P"])


def test_noise_can_be_switched_on_later():
    sim = simulator(DRIVEN)
    later = sim.run(after=sim.run(5, until=3, keep_state=True), block="noisy")
    assert later["X"][:, 0].std() == 0 < later["X"][:, -1].std()


def test_a_run_that_starts_early_has_species_at_their_noisy_rest_by_time_0():
    cv, tau, k, cells = 0.2, 2.0, 0.3, 20_000
    run = simulator(DECAY).run(
        cells, block=noise("feed", "ou", mean=1, cv=cv, tau=tau), start=-40, times=[0], step=0.2, seed=4
    )
    std = cv / k * np.sqrt(k / (k + 1 / tau))
    assert float(run["A"].mean()) == pytest.approx(1 / k, abs=4 * std / np.sqrt(cells))
    assert float(run["A"].std()) == pytest.approx(std, rel=4 / np.sqrt(2 * cells))


@pytest.mark.parametrize("options", [{}, {"step": 0.01}])
def test_changes_and_outputs_may_come_before_time_0(options):
    sim, experiment = simulator(DECAY), {"start": -3, "changes": [{"at": -1, "set": {"A": 2}}]}
    run = sim.run(experiment=experiment, until=2, **options)
    t = np.arange(-3, 3)
    np.testing.assert_allclose(
        run["A"][0], np.where(t < -1, np.exp(-0.3 * (t + 3)), 2 * np.exp(-0.3 * (t + 1))), 1e-5
    )
    assert sim.run(**json.loads(run.attrs["settings"])).equals(run)


def test_what_cannot_go_on_is_refused():
    sim = simulator(DECAY)
    first = sim.run(3, until=2, set={"A": 2}, keep_state=True)
    for options, message in [
        ({"after": sim.run(until=2)}, "keep_state"),
        ({"after": simulator(POOL).run(keep_state=True)}, "another model"),
        ({"cells": 4}, "keeps cells=3"),
        ({"until": 1}, "later than the start"),
        ({"set": {"A": 2}}, "has changed since"),
        ({"experiment": {"vary": {"k": {"cv": 1}}}}, "cannot draw its cells anew"),
        (json.loads(sim.run(after=first).attrs["settings"]), "Pass that run"),
    ]:
        with pytest.raises(BurstgenError, match=message):
            sim.run(**{"after": first} | options)


def test_a_run_that_starts_early_and_keeps_its_state_can_be_reported(cli, tmp_path):
    simulator(DECAY).run(3, block="noisy", start=-4, keep_state=True, record="B", out=tmp_path / "run.nc")
    assert cli("report", tmp_path / "run.nc")[0] == 0
    assert "start=-4.0" in (tmp_path / "run.html").read_text(encoding="utf-8")


BIRTH = """
    species: {X: 0}
    parameters: {k: 2}
    reactions: {a: {equation: -> X, rate: k}, d: {equation: X ->, mass_action: 0.1}}
    time: {until: 10, every: 1}
"""


@pytest.mark.parametrize("options", [{"steady_state": True}, {"experiment": {"steady_state": True}}])
def test_a_continued_run_may_come_to_rest_first(options):
    sim = simulator(BIRTH)
    np.testing.assert_allclose(sim.run(after=sim.run(until=1, keep_state=True), **options)["X"], 20, 1e-6)
    first = sim.run(until=1, keep_state=True, **options)
    np.testing.assert_allclose(sim.run(after=first, set={"k": 3}, steady_state=True)["X"], 30, 1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"experiment": {"vary": {"k": {"cv": 0.3}}}},
        {"block": {"vary": {"k": {"cv": 0.3}}}},
        {"experiment": {"subpopulations": {"a": {}, "b": {"scale": {"k": 2}}, "c": {"set": {"k": 0}}}}},
    ],
)
def test_cells_keep_their_differences_in_a_value_that_is_set_anew(options):
    sim, options = simulator(BIRTH), options | {"cells": 6, "seed": 1, "record": "k"}
    first = sim.run(until=1, keep_state=True, **options)
    second = sim.run(after=first, until=2, seed=2, block={}, experiment={}, keep_state=True)
    fresh = sim.run(set={"k": 3}, **options)["k"][:, -1]
    assert fresh.std() > 0
    for earlier in (first, second):
        np.testing.assert_array_equal(sim.run(after=earlier, set={"k": 3})["k"][:, -1], fresh)


def test_jumps_take_up_a_new_rate_at_once():
    def removing(rate):
        return {"jumps": {"out": {"rate": rate, "moves": [{"source": "A", "share": 1}]}}}

    sim, cells = simulator(DECAY), 2000
    first = sim.run(cells, block=removing(1e-9), until=1, step=0.1, seed=1, keep_state=True)
    spared = (sim.run(after=first, block=removing(1), until=2)["A"][:, -1] > 0).mean()
    assert spared == pytest.approx(np.exp(-1), abs=4 * 0.5 / np.sqrt(cells))
