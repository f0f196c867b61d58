"""Files as released versions wrote them. They are never regenerated."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import burstgen.analysis
import burstgen.codegen
import burstgen.runtime
from burstgen.analysis import fit, read_result, read_study, report
from burstgen.codegen import build
from burstgen.runtime import BurstgenError, load, read_run

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")


@pytest.fixture(params=["1"])
def stored(request, tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "stored"))


@pytest.mark.parametrize("source", ["folder", "pickle"])
def test_a_built_simulator_still_gives_the_stored_run(stored, source):
    run, simulator = read_run(stored / "run.nc"), load(stored / "built")
    if source == "pickle":
        simulator = pickle.loads((stored / "simulator.pickle").read_bytes())
    assert simulator.hash == build(stored / "model.yaml").hash == run.attrs["model_hash"]
    assert simulator.run(**json.loads(run.attrs["settings"]))["bound"].shape == run["bound"].shape
    for options in ({"method": "adaptive"}, {"method": "ssa"}):
        again = simulator.run(32, experiment="refill", seed=2, **options)
        np.testing.assert_allclose(again["bound"].mean("cell"), run["bound"].mean("cell"), atol=0.015)

    # The stored cells must be a sample of today's, whatever paths their seed gives today.
    old, new = (
        run["bound"][:, 1:],
        simulator.run(4000, block="noisy", experiment="refill", seed=2)["bound"][:, 1:],
    )
    assert (abs(old.mean("cell") - new.mean("cell")) < 4 * new.std("cell") / np.sqrt(len(old))).all()
    np.testing.assert_allclose(old.std("cell"), new.std("cell"), rtol=4 / np.sqrt(2 * len(old)))


def test_an_old_build_takes_noise_on_any_constant_and_refuses_a_process_that_it_lacks(stored):
    old, new = load(stored / "built"), build(stored / "model.yaml")
    options = {"cells": 9, "seed": 1, "block": {"noise": {"on": {"cv": 0.2, "tau": "30 min"}}}}
    np.testing.assert_allclose(old.run(**options)["bound"], new.run(**options)["bound"], rtol=1e-6)
    with pytest.raises(BurstgenError, match="without process lognormal"):
        old.run(block={"noise": {"off": {"process": "lognormal", "cv": 0.2, "tau": 1}}})


@pytest.mark.parametrize("state", ["built-2", "state-2"])
@pytest.mark.parametrize("method", ["theta", "adaptive"])
def test_a_build_of_format_2_goes_on_from_a_kept_state(method, state):
    folder = Path(__file__).with_name("built-2")
    first, whole = read_run(folder.with_name(state) / f"{method}.nc"), read_run(folder / f"{method}-whole.nc")
    # The stored theta run has smeared the event's jump in its history, and so is off by 2e-3 from time 3.2 on.
    sound = slice(2, 3.2 if method == "theta" else None)
    exact = read_run(folder / "adaptive-whole.nc")["Free"]
    for simulator in (load(folder / "built"), build(folder / "model.yaml")):
        rest = simulator.run(after=first, until=4)
        np.testing.assert_allclose(rest["Free"][:, 0], first["Free"][:, -1], rtol=1e-9)
        np.testing.assert_allclose(rest["Free"].sel(time=sound), whole["Free"].sel(time=sound), rtol=1e-4)
        if method == "theta":
            error = abs(rest["Free"] / exact - 1)
            assert (error.sel(time=slice(3.2, None)) <= error.sel(time=2)).all()
        same, doubled = (simulator.run(after=first, until=4, record="k", set={"k": k})["k"] for k in (1, 2))
        assert same.std() > 0
        np.testing.assert_array_equal(same, simulator.run(after=first, until=4, record="k")["k"])
        np.testing.assert_array_equal(doubled, 2 * same)


def test_a_fit_still_opens_and_its_checkpoint_is_continued(stored):
    study, earlier = read_study(stored / "study.yaml"), read_result(stored / "fit")
    assert "bound" in report(stored / "fit", stored / "fit.html").read_text(encoding="utf-8")
    assert build(stored / "model.yaml", stored / "fit" / "best.yaml").spec.blocks["noisy"].noise["off"].mean
    assert fit(study, build(study.model), out=stored / "fit").total == pytest.approx(earlier.total, rel=0.05)


@pytest.mark.parametrize("package", [burstgen.analysis, burstgen.codegen, burstgen.runtime])
def test_every_released_name_is_still_exported(package):
    lines = (line.rpartition(".") for line in Path(__file__).with_name("names.txt").read_text().split())
    released = {name for home, _, name in lines if home == package.__name__}
    assert released
    assert released <= {name for name in package.__all__ if getattr(package, name)}
