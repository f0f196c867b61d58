import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from burstgen.runtime import read_run
from support import codegen
from support.molecules import DRIVEN, GENE, REFILL, assert_distribution, assert_moments, network, simulate

METHODS = pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])
pytestmark = pytest.mark.filterwarnings("ignore:.*ran out of a species")

FEEDING = {"changes": [{"at": 1, "add": {"G": 10.5}, "every": 2}], "vary": {"k": {"cv": 0.2}}}


def values(run):
    return run.drop_vars("final state", errors="ignore").drop_attrs()


@METHODS
@pytest.mark.parametrize("cut", [3, 4])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (GENE, {"set": {"make": 5, "translate": 300}, "start": -2}),
        (DRIVEN, {"set": {"size": 300}}),
        (REFILL, {"experiment": FEEDING}),
        (REFILL, {"experiment": FEEDING, "coupled": False}),
    ],
    ids=["early", "driven", "shared", "apart"],
)
def test_a_run_in_two_parts_equals_the_run_in_one(method, cut, model, options):
    whole = simulate(model, method, 5, until=8, every=1, **options)
    first = simulate(model, method, 5, until=cut, every=1, keep_state=True, **options)
    xr.testing.assert_equal(values(first), values(whole).sel(time=slice(None, cut)))
    rest = network(model).run(after=first, until=8, threads=2)
    xr.testing.assert_equal(values(rest), values(whole).sel(time=slice(cut, None)))


def test_a_later_process_goes_on_from_the_file(tmp_path):
    (model := tmp_path / "network.yaml").write_text(REFILL)
    simulate(REFILL, "tau", 9, until=4, keep_state=True, out=tmp_path / "first.nc")
    done = codegen("simulate", model, "--after", tmp_path / "first.nc", "-o", tmp_path / "rest.nc")
    assert done.returncode == 0, done.stderr
    whole = values(simulate(REFILL, "tau", 9)).sel(time=slice(4, None))
    xr.testing.assert_equal(values(read_run(tmp_path / "rest.nc")), whole)


def test_another_seed_or_method_goes_on_with_random_numbers_of_its_own():
    first = simulate(GENE, "ssa", 2000, times=[1], set={"make": 5, "decay": 0}, keep_state=True)
    branches = [{}, {"seed": 2}, {"method": "hybrid"}]
    ends = [network(GENE).run(after=first, times=[2], **options).M[:, 0] for options in branches]
    gains = np.array([first.M[:, 0], *(end.values - first.M[:, 0].values for end in ends)])
    assert_moments(gains.T, 5, 5)
    assert np.abs(np.corrcoef(gains) - np.eye(4)).max() < 4.5 / np.sqrt(2000)


def test_cells_that_start_early_are_at_rest_by_time_0():
    run = simulate(GENE, "ssa", 3000, start=-15, times=[0], set={"make": 4})
    assert_distribution(run.M[:, 0], stats.poisson.pmf(np.arange(30), 4))


@METHODS
def test_recorded_settings_replay(method):
    run = simulate(REFILL, method, 4, rare_below=20)
    assert network(REFILL).run(**json.loads(run.attrs["settings"])).equals(run)
