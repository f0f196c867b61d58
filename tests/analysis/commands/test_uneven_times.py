import numpy as np
import pytest

from burstgen.analysis import compare, fit, fit_average, report, screen
from burstgen.base.errors import BurstgenWarning
from support.studies import at_own_times, long_file

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


def test_the_average_of_identical_cells_at_their_own_times_is_exact(toy, study, tmp_path):
    """Interpolating these samples would miss the bend by far more than the tolerance."""
    times, seen = at_own_times(12)
    values = np.where(seen, 0.04 / 0.03 * (3 - 2 * np.exp(-0.03 * times)), np.nan)
    settings = study(data={"high": long_file(tmp_path / "a.csv", times, values)}, held_out={})
    result = fit_average(settings, toy, threads=1)
    assert result.constants == pytest.approx({"k": 0.04, "d": 0.03}, rel=3e-3) and result.adequate
    assert len(result.curves) == 10 and result.provenance.study["average"]["pull"] == 1


def test_identical_individuals_at_their_own_times_do_not_vary(toy, study, tmp_path):
    """Interpolating them would make differences that last from one sample to the next."""
    times, seen = at_own_times(12)
    noise = np.random.default_rng(0).normal(0, 0.05, seen.shape)
    values = np.where(seen, 3 - 2 * np.exp(-0.05 * times) + noise, np.nan)
    data = {"high": long_file(tmp_path / "a.csv", times, values)}
    result = screen(study(data=data, held_out={}, other_sources=[], planted=0), toy, threads=1)
    assert (result.verdict, result.sources) == ("no_variation", ())
    assert result.kinetics.noise == pytest.approx(0.05, rel=0.25)


@pytest.mark.parametrize("own_times", [False, True])
@pytest.mark.slow
def test_a_fit_finds_the_planted_values_and_says_that_it_interpolates(toy, study, tmp_path, own_times):
    times, seen = (
        at_own_times(150) if own_times else (np.array([0.0, 7, 15, 30, 45, 70, 110, 170, 260, 400]), True)
    )
    run = toy.run(150, block="production", experiment="high", times=times, seed=9, threads=1)
    data = {"high": long_file(tmp_path / "a.csv", times, np.where(seen, run["signal"], np.nan))}
    settings = study(data=data, held_out={}, hold=["k.theta"], detector="auto", cells=96)
    with pytest.warns(BurstgenWarning, match="high: .* interpolated every"):
        result = fit(settings, toy, max_evaluations=100, threads=1, out=tmp_path / "out")
    assert result.values == pytest.approx({"k.mean": 0.08, "k.sigma": 0.015}, rel=0.15)
    if own_times:
        assert report(tmp_path / "out").exists()
        assert compare(settings | {"blocks": ["production", "wild"]}, toy, threads=1).source == "production"
