import functools

import numpy as np
import pytest

from burstgen.analysis import compare, fit, read_cells, read_result, score
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.analysis.results.fit_files import read_sample
from burstgen.base.errors import BurstgenError, BurstgenWarning, OutputError, RunError
from burstgen.codegen import build
from burstgen.runtime import Simulator, save_run

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@pytest.fixture
def trials(monkeypatch):
    """Every candidate that is simulated. Past `limit` of them, the user presses Ctrl-C."""

    class Seen(list):
        limit = np.inf

    seen, total = Seen(), Objective.total

    def watched(objective, trial):
        if len(seen) >= seen.limit:
            raise KeyboardInterrupt
        seen.append(trial)
        return total(objective, trial)

    monkeypatch.setattr(Objective, "total", watched)
    return seen


def test_starts_tell_what_the_data_determine(toy, study):
    settings = study(
        parameters=["unused"], hold=["k.theta"], cells=96, search={"starts": 3, "max_evaluations": 450}
    )
    result = fit(settings, toy, threads=1)
    assert result.values["k.mean"] == pytest.approx(0.08, rel=0.05)
    assert result.values["k.sigma"] == pytest.approx(0.015, rel=0.15)
    determined = {estimate.name: estimate.determined for estimate in result.estimates}
    assert determined == {"k.mean": True, "k.sigma": True, "unused": False}


def test_reported_scores_are_those_of_best_yaml_on_unused_seeds(toy, toy_folder, study, trials, tmp_path):
    result = fit(study(), toy, out=tmp_path, threads=1)
    assert len(trials) <= result.evaluations <= 20
    assert not {trial.seed for trial in trials} & set(result.seeds)
    assert len({trial.seed for trial in trials[:8]}) == 1 and trials[8].seed != trials[0].seed
    fitted = build(toy_folder / "toy.yaml", spec=tmp_path / "best.yaml")
    for scores in result.scores:
        data = read_cells(toy_folder / f"{scores.experiment}.nc")
        options = {"cells": 48, "block": "production", "experiment": scores.experiment, "threads": 1}
        runs = [fitted.run(seed=seed, **options)["signal"] for seed in result.seeds]
        totals = [score(run, data).total for run in runs]
        assert (scores.total, scores.error) == pytest.approx((np.mean(totals), np.std(totals, ddof=1) / 2))
        simulated, measured = read_sample(tmp_path, "production", scores.experiment)
        np.testing.assert_allclose(simulated, runs[0], rtol=1e-6)
        np.testing.assert_allclose(measured, data, rtol=1e-6)
    assert result.total == result.scores[0].total
    assert read_result(tmp_path) == result


def test_the_studys_implicitness_reaches_the_simulations(toy, toy_folder, study):
    (ranked,) = compare(study(implicitness=1, held_out={}), toy, threads=1).ranking
    data = read_cells(toy_folder / "low.nc")
    options = {"cells": 48, "block": "production", "experiment": "low", "implicitness": 1}
    totals = [score(toy.run(seed=seed, **options)["signal"], data).total for seed in ranked.seeds]
    assert ranked.total == pytest.approx(np.mean(totals))


def test_a_comparison_prints_as_its_ranking(toy, study):
    result = compare(study(blocks=["wild", "production", "twin"], held_out={}), toy, threads=1)
    verdict, *lines = str(result).splitlines()
    assert verdict == result.conclusion and result.source is None
    assert sorted(result.contenders) == ["production", "twin"]
    assert lines[2].startswith(f"wild: {result.ranking[2].total:.2f} +/- ") and lines[2].endswith("(Feller)")
    assert len(lines) == 4 and "cannot be told apart" in lines[3]
    assert len(repr(result)) < 400


def test_held_out_data_and_threads_do_not_steer_the_fit_but_fitted_data_do(toy, study):
    usual, alone = fit(study(), toy, threads=1), fit(study(held_out={}), toy, threads=2)
    assert (alone.values, alone.history, alone.total) == (usual.values, usual.history, usual.total)
    both = fit(study(held_out={}, data=study()["data"] | study()["held_out"]), toy, threads=1)
    assert both.history[0].best > usual.history[0].best
    assert both.total == pytest.approx(sum(scores.total for scores in both.scores))


@pytest.mark.parametrize("optimizer", ["cma", "scatter"])
def test_an_interrupted_fit_continues_to_the_same_result(toy, study, trials, tmp_path, optimizer):
    settings = study(search={"optimizer": optimizer, "max_evaluations": 60, "starts": 2})
    whole = fit(settings, toy, threads=1)
    needed, trials[:], trials.limit = len(trials), [], 43
    with pytest.raises(KeyboardInterrupt):
        fit(settings, toy, out=tmp_path, threads=1)
    trials.limit = np.inf
    assert fit(settings, toy, out=tmp_path, threads=1) == whole
    assert len(trials) == needed


def test_a_larger_budget_continues_and_a_smaller_one_is_refused(toy, study, trials, tmp_path):
    fit(study(), toy, out=tmp_path, threads=1)
    trials.clear()
    longer = fit(study(), toy, out=tmp_path, max_evaluations=30, threads=1)
    assert len(trials) <= 8 + 3
    assert longer == fit(study(), toy, max_evaluations=30, threads=1)
    with pytest.raises(OutputError, match="holds a fit of 30 evaluations"):
        fit(study(), toy, out=tmp_path, threads=1)
    assert read_result(tmp_path) == longer


def test_a_study_is_known_by_its_content_not_its_paths(toy, toy_folder, study, tmp_path):
    data, out = tmp_path / "moved.nc", tmp_path / "out"
    first = fit(study(), toy, out=out, threads=1)
    data.write_bytes((toy_folder / "low.nc").read_bytes())
    assert fit(study(data={"low": data}), toy, out=out, threads=1).values == first.values
    data.write_bytes((toy_folder / "high.nc").read_bytes())
    (tmp_path / "edit.yaml").write_text("experiments: {low: {set: {dose: 2}}}")
    for settings, simulator, what in [
        (study(data={"low": data}), toy, "data"),
        (study(seed=1), toy, "seed"),
        (study(weights={"count_mean": 1}), toy, "weights"),
        (study(), build(toy_folder / "toy.yaml", spec=tmp_path / "edit.yaml"), "model"),
    ]:
        with pytest.raises(OutputError, match=rf"what differs: {what}\)"):
            fit(settings, simulator, out=out, threads=1)


def test_one_parameter_on_a_window_with_the_noise_held(toy, study, tmp_path):
    run = toy.run(cells=300, block="production", set={"dose": 2.0}, record=["signal", "x"], seed=3, threads=1)
    run["signal"].loc[:, 310:] = 50.0
    save_run(run, tmp_path / "batch.nc")
    settings = study(data=tmp_path / "batch.nc", fit_noise=False, parameters=["dose"], window={"until": 300})
    result = fit(settings, toy, max_evaluations=70, threads=1)
    assert result.values == pytest.approx({"dose": 2}, rel=0.05)
    assert result.block.noise == toy.spec.blocks["production"].noise


def test_a_search_with_fewer_cells_still_chooses_with_all(toy, study, trials):
    fit(study(search={"cells": 16, "max_evaluations": 11}), toy, threads=1)
    assert [trial.cells for trial in trials[:8]] == [16] * 8
    assert {trial.cells for trial in trials[8:]} == {48}


def test_data_in_hours_give_the_same_fit(toy, study, tmp_path):
    run = toy.run(cells=300, block="production", experiment="low", seed=0, threads=1)
    save_run(run.assign_coords(time=("time", run["time"].values / 60, {"units": "h"})), tmp_path / "hours.nc")
    in_hours = fit(study(data={"low": tmp_path / "hours.nc"}), toy, threads=1)
    assert in_hours.values == pytest.approx(fit(study(), toy, threads=1).values)


def test_failing_candidates_get_a_penalty(toy, study, monkeypatch):
    run = Simulator.run

    @functools.wraps(run)
    def fragile(self, **options):
        if options["cells"] > 1 and options["block"].noise["k"].mean < 0.05:
            raise RunError("diverged")
        return run(self, **options)

    monkeypatch.setattr(Simulator, "run", fragile)
    result = fit(study(), toy, max_evaluations=100, threads=1)
    assert result.penalized > 0 and np.isfinite([generation.median for generation in result.history]).all()
    assert result.values["k.mean"] == pytest.approx(0.08, rel=0.2)
    with pytest.raises(RunError, match="No candidate"):
        fit(study(bounds={"k.mean": [0.01, 0.02]}), toy, threads=1)


def test_a_value_on_its_bound_is_flagged(toy, study):
    with pytest.warns(BurstgenWarning, match=r"On a bound: k.mean \(upper\)"):
        settings = study(bounds={"k.mean": [0.01, 0.04]}, hold=["k.sigma", "k.theta"])
        assert fit(settings, toy, max_evaluations=70, threads=1).flags == ("bound",)


def test_a_built_folder_needs_no_simulator(toy, toy_folder, study, tmp_path):
    build(toy_folder / "toy.yaml", out=tmp_path / "built")
    assert fit(study(model=tmp_path / "built"), threads=1).values == fit(study(), toy, threads=1).values
    with pytest.raises(BurstgenError, match="has to be built first"):
        fit(study())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blocks": ["prodction"]}, "Did you mean 'production'"),
        ({"blocks": []}, "Choose one with --block"),
        ({"blocks": ["quiet"]}, "no value to fit"),
        ({"observable": "signl"}, "Did you mean 'signal'"),
        ({"data": {"lo": "x.nc"}}, "Did you mean 'low'"),
        ({"data": {"low": "absent.nc"}}, "absent.nc: no such file"),
        ({"parameters": ["dose"]}, "every fitted experiment sets dose"),
        ({"parameters": ["offset"]}, r"offset: \[low, high\]"),
        ({"parameters": ["dd"]}, "Did you mean 'd'"),
        ({"bounds": {"k.sigm": [1, 2]}}, "Did you mean 'k.sigma'"),
        ({"bounds": {"k.sigma": [-1, 2]}}, "cannot be negative"),
        ({"hold": ["k"]}, "write k.mean"),
        ({"window": {"start": 900}}, "span 0 to 600"),
        ({"method": "euler"}, "euler"),
        ({"search": {"starts": 3, "max_evaluations": 5}}, "at least 12"),
    ],
)
def test_mistakes_stop_the_fit_before_it_writes(toy, study, tmp_path, changes, message):
    with pytest.raises(BurstgenError, match=message):
        fit(study(**changes), toy, out=tmp_path / "out", threads=1)
    assert not (tmp_path / "out").exists()


def test_compare_ranks_flags_and_knows_a_tie(toy, study, tmp_path):
    with pytest.warns(BurstgenWarning, match="wild: Feller's condition.*cir_exact"):
        result = compare(study(blocks=[], repeats=12), toy, out=tmp_path, threads=1)
    table = result.table
    assert set(table.index[:2]) == {"production", "twin"}
    ties = [{pair.better, pair.worse} for pair in result.differences if not pair.clear]
    assert {"production", "twin"} in ties and not any("production" in tie and "quiet" in tie for tie in ties)
    assert table["flags"].to_dict() == {"production": "", "twin": "", "quiet": "", "wild": "Feller"}
    assert table["parameters"].to_dict() == {"production": 3, "twin": 3, "quiet": 0, "wild": 3}
    np.testing.assert_allclose(table.loc[:, :"std"].sum(axis=1), table["total"])
    np.testing.assert_allclose(table["aic"], 2 * table["parameters"] - 2 * table["log_likelihood"])
    assert read_result(tmp_path) == result
    assert not (tmp_path / "best.yaml").exists()


def test_refitting_gives_what_fit_gives_with_the_studys_process(toy, toy_folder, study, tmp_path):
    settings = study(blocks=["quiet", "wild"], process="cir_exact")
    result = compare(settings, toy, refit=True, out=tmp_path, threads=1)
    (refitted,) = result.fits
    assert refitted.values == fit(settings, toy, block="wild", threads=1).values
    assert [row.name for row in result.ranking] == ["wild", "quiet"]
    block = build(toy_folder / "toy.yaml", spec=tmp_path / "best.yaml").spec.blocks["wild"]
    assert block == refitted.block and block.noise["k"].process == "cir_exact"
    assert (
        compare(read_result(tmp_path).provenance.study, toy, refit=True, threads=1).ranking == result.ranking
    )


@pytest.mark.parametrize(("needed", "flagged"), [(2.4, True), (2.6, False)])
def test_a_result_that_needs_a_much_shorter_step_than_the_search_took_is_flagged(
    toy, study, monkeypatch, needed, flagged
):
    steps = iter([5.0, needed])
    monkeypatch.setattr(Simulator, "choose_step", lambda *_, **options: next(steps))
    assert ("step" in fit(study(held_out={}), toy, threads=1).flags) == flagged
