import numpy as np
import pytest

from burstgen.analysis import judge, score
from burstgen.analysis.checks.sampling_error import verdict_on
from burstgen.analysis.features.distance.yardstick import Yardstick
from support.cells import bursting

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@pytest.mark.slow
def test_the_yardstick_is_what_independent_populations_score():
    totals = [score(bursting(60, seed, 150), bursting(90, 100 + seed, 150)).total for seed in range(60)]
    verdicts = [judge(bursting(60, seed, 150), bursting(90, 100 + seed, 150)) for seed in range(16)]
    assert np.mean([verdict.total.typical for verdict in verdicts]) == pytest.approx(
        np.mean(totals), rel=0.25
    )
    assert sum(verdict.adequate for verdict in verdicts) >= 14
    assert [verdict.total.score for verdict in verdicts] == pytest.approx(totals[:16])


def test_the_feature_that_is_off_is_named():
    simulated, data = bursting(200, 0, 150), bursting(200, 1, 150)
    assert judge(simulated + 0.5, data).off == ["population_mean"]
    apart = judge(simulated + np.tile([[-1], [1]], (100, 1)), data)
    assert apart.off == ["population_std"] and apart.features["population_std"].ratio > 2
    assert str(apart).startswith("The simulation is not within") and "the spread between cells (" in str(
        apart
    )


def test_files_are_scored_against_each_other_as_replicates():
    data = bursting(40, 1, 150).assign_coords(file=("cell", ["a"] * 15 + ["b"] * 25))
    data[:15] += 1
    expected = (score(data[:15], data[15:]).total + score(data[15:], data[:15]).total) / 2
    assert judge(bursting(20, 0, 150), data).replicates == pytest.approx(expected)
    assert judge(bursting(20, 0, 150), data[15:]).replicates is None


@pytest.mark.parametrize(("cells", "samples"), [(1, 2), (3, 3), (1, 150)])
def test_degenerate_data_get_a_verdict(cells, samples):
    data = bursting(cells, 0, samples)
    assert judge(0 * data, 0 * data, weights={"increments": 1}).adequate
    assert "failed" in judge(np.nan * data, data).off


def test_the_limits_are_the_stated_percentiles_of_what_chance_gives():
    from scipy.stats import chi2, qmc

    draws = chi2.ppf(qmc.Halton(2, scramble=False).random(40_000), 3)
    verdict = verdict_on(
        [Yardstick(("count_mean", "population_std"), draws, None, 100)], [np.array([13.5, 1])], [{}]
    )
    limits = {check.name: check.limit for check in verdict.checks}
    expected = {"total": chi2.ppf(0.99, 6)} | dict.fromkeys(("count", "population_std"), chi2.ppf(0.995, 3))
    assert limits == pytest.approx(expected, rel=0.03)
    assert verdict.off == ["count"] and not verdict.total.off and not verdict.adequate
