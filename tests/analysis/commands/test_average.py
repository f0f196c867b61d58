import numpy as np
import pytest

from burstgen.analysis import fit_average
from burstgen.analysis.study.constants import derived_ids
from burstgen.base.errors import BurstgenError, BurstgenWarning, OutputError
from burstgen.codegen import build
from support.studies import lab_file

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")

TIMES = np.arange(0, 601, 10.0)
PLAIN = {"gain": 1, "offset": 0, "before": 0, "cut": False}


def response(k, d, dose, cells=100):
    """The toy model's closed form."""
    return np.tile(k / d * (dose + (1 - dose) * np.exp(-d * TIMES)), (cells, 1))


def test_constants_are_found_from_all_experiments_and_written_as_a_spec(toy, toy_folder, study, tmp_path):
    data = {
        name: lab_file(tmp_path / f"{name}.csv", response(0.04, 0.015, dose), noise=0.05, **PLAIN)
        for name, dose in (("low", 1), ("high", 3))
    }
    result = fit_average(study(data=data, held_out={}), toy, out=tmp_path / "average.yaml", threads=1)
    assert result.constants == pytest.approx({"k": 0.04, "d": 0.015}, rel=0.01)
    assert result.adequate and (result.misfits["published"] > 100).all()
    fitted = build(toy_folder / "toy.yaml", spec=tmp_path / "average.yaml")
    np.testing.assert_allclose(
        fitted.run(experiment="high")["signal"], response(0.04, 0.015, 3, 1), rtol=0.01
    )


def test_gain_offset_noise_and_shift_are_found_with_the_rate(toy, study, tmp_path):
    entry = {"files": lab_file(tmp_path / "a.csv", response(0.02, 0.02, 3)), "shift": "fit"}
    reporter = dict.fromkeys(("gain", "offset", "noise"), "fit")
    settings = study(data={"high": entry}, held_out={}, reporter=reporter)
    result = fit_average(settings, toy, parameters=["d"], threads=1)
    assert result.constants["d"] == pytest.approx(0.02, rel=0.03)
    # Only k / d times the gain shows, and k is held at 0.05.
    assert (result.gain, result.offset, result.noise) == pytest.approx((100, 900, 10), rel=0.05)
    assert result.shifts["high"] == pytest.approx(60, abs=1)


def test_the_covariance_is_the_scatter_of_repeated_fits(toy, study, tmp_path):
    random, found = np.random.default_rng(0), []
    for seed in range(16):
        cells = response(0.05, 0.05, 3, 40) * random.lognormal(-0.02, 0.2, (40, 1))
        data = {"high": lab_file(tmp_path / "a.csv", cells, noise=0.01, seed=seed, **PLAIN)}
        found.append(fit_average(study(data=data, held_out={}), toy, parameters=["k"], threads=1))
    stated = np.mean([np.sqrt(one.covariance[0, 0]) for one in found])
    assert stated == pytest.approx(0.2 / np.sqrt(40), rel=0.25)
    assert np.std([np.log(one.constants["k"]) for one in found]) == pytest.approx(stated, rel=0.45)


def test_with_a_block_the_mean_is_that_of_the_noisy_cells(toy_folder, study, tmp_path):
    """Cells that differ in d have the mean k <1/d> = k (1 + cv²) / d."""
    (tmp_path / "spread.yaml").write_text("blocks: {spread: {vary: {d: {cv: 0.6}}}}")
    simulator = build(toy_folder / "toy.yaml", spec=tmp_path / "spread.yaml")
    cells = response(0.05, 0.05, 1, 1000) * 1.36
    settings = study(data={"low": lab_file(tmp_path / "a.csv", cells, noise=0.05, **PLAIN)}, held_out={})
    plain, noisy = (
        fit_average(settings, simulator, parameters=["k"], block=block, threads=1)
        for block in (None, "spread")
    )
    assert (plain.constants["k"], noisy.constants["k"]) == pytest.approx((0.068, 0.05), rel=0.04)


def test_no_constant_moves_beyond_the_limit_and_the_misfit_is_told(toy, study, tmp_path):
    data = {"high": lab_file(tmp_path / "a.csv", response(5, 0.05, 3), noise=0.1, **PLAIN)}
    with pytest.warns(BurstgenWarning, match="On a bound: k"):
        result = fit_average(study(data=data, held_out={}), toy, parameters=["k"], threads=1)
    assert result.constants["k"] == pytest.approx(0.5, rel=0.01) and "not within sampling error" in str(
        result
    )


def test_a_resting_state_is_known_to_be_derived(toy):
    assert derived_ids(toy, {"k": 0.05, "d": 0.05, "x": 1.0, "unused": 1.0}) == {"x"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": ["dd"]}, "Did you mean 'd'"),
        ({"parameters": ["dose"]}, "every fitted experiment sets dose"),
        ({"parameters": ["offset"]}, "offset is 0"),
        ({"block": "prodction"}, "Did you mean 'production'"),
        ({"out": "average.txt"}, "ends in .yaml"),
    ],
)
def test_mistakes_are_named(toy, study, options, message):
    with pytest.raises(BurstgenError, match=message):
        fit_average(study(), toy, **options)


@pytest.mark.parametrize("name", ["study.yaml", "toy.yaml"])
def test_inputs_are_never_written_over(toy, toy_folder, name):
    before = (toy_folder / name).read_bytes()
    with pytest.raises(OutputError, match="already reads"):
        fit_average(toy_folder / "study.yaml", toy, out=toy_folder / name)
    assert (toy_folder / name).read_bytes() == before


def test_an_experiment_that_starts_early_explains_the_data_before_time_0(toy, study, tmp_path):
    entry = {"files": lab_file(tmp_path / "a.csv", response(0.05, 0.05, 3), noise=0.05, **PLAIN)}
    entry |= {"shift": "1 h", "experiment": {"start": -60, "set": {"dose": 3}}}
    assert fit_average(study(data={"early": entry}, held_out={}), toy, parameters=[], threads=1).adequate
