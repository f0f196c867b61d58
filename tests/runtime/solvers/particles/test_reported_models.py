"""Small models of the kinds that have given users of other simulators wrong numbers."""

import json

import numpy as np
import pytest
from scipy import stats

from burstgen.base.errors import RunError
from burstgen.codegen import build
from burstgen.runtime import load
from support import ROOT
from support.molecules import GENE, assert_distribution, assert_moments, simulate

METHODS = pytest.mark.parametrize("method", ["ssa", "tau", "cle", "hybrid"])
COUNTING = pytest.mark.parametrize("method", ["ssa", "tau", "hybrid"])


def run(name, method, cells, **options):
    return build(ROOT / "tests" / "cases" / name).run(cells, method=method, seed=1, threads=1, **options)


@COUNTING
def test_a_rhythm_that_is_recorded_at_whole_periods(method):
    assert run("rhythm.yaml", method, 200).Up[:, -1].mean() == pytest.approx(192, abs=4.5)
    assert run("rhythm.yaml", method, 200, set={"a": 0, "b": 2}).Down[:, -1].mean() == pytest.approx(
        192, abs=4.5
    )


@COUNTING
def test_level_2_sinks_run_forward_only(method):
    end = run("sinks.xml", method, 3000, times=[10]).isel(time=0)
    assert_distribution(end.X, stats.binom.pmf(np.arange(21), 20, np.exp(-1)))
    assert (end.A == 1).all()


@METHODS
def test_a_refilled_medium_makes_a_sawtooth_and_replays(method):
    first = run("refill.yaml", method, 100)
    assert first.G.sel(time=14)[0] == pytest.approx(986, abs=15)
    assert first.P.sel(time=20).mean() == pytest.approx(1459, abs=15)
    settings = json.loads(first.attrs["settings"])
    assert build(ROOT / "tests" / "cases" / "refill.yaml").run(**settings).equals(first)


@METHODS
def test_a_molar_model_that_starts_empty_is_asked_for_its_unit(method):
    with pytest.raises(RunError, match=r"of 'S' in the whole run.*molecules_per_unit"):
        run("molar.yaml", method, 10)


def test_given_its_unit_it_has_its_molecules():
    mean = 5e-8 * (1 - np.exp(-4))
    assert_moments(run("molar.yaml", "ssa", 2000, molecules_per_unit=6.022e23).S[:, -1], mean, mean / 6.022e8)


@METHODS
def test_so_is_one_whose_dose_comes_later(method):
    with pytest.raises(RunError, match="molecules_per_unit"):
        simulate(GENE, method, 10, experiment={"changes": [{"at": 5, "add": {"M": 1e-9}}]})


@COUNTING
def test_one_whole_gene_beside_a_molar_product_gets_a_warning(method):
    with pytest.warns(match="only about 1e-06 of 'P'.*stays at 0"):
        simulate(GENE, method, 10, set={"M": 1, "decay": 0, "translate": 1e-8})


def test_a_build_of_the_first_release_warns_that_it_may_have_invented_a_reaction():
    with pytest.warns(match=r"reaction 'inhibited_decay' a backward direction.*Build the model again"):
        load(ROOT / "tests" / "formats" / "sinks-292a43e" / "built").run(method="ssa", threads=1)


def test_settings_that_the_first_release_recorded_for_hybrid_replay():
    recorded = json.loads((ROOT / "tests" / "formats" / "sinks-292a43e" / "hybrid-settings.json").read_text())
    again = build(ROOT / "tests" / "cases" / "sinks.xml").run(**recorded)
    assert recorded.items() <= json.loads(again.attrs["settings"]).items()
    assert (again.A[:, -1] == 1).all()
