"""Fits and comparisons behind a reporter, and what they conclude."""

import json
import shutil

import numpy as np
import pytest

from burstgen.analysis import compare, fit, read_result
from burstgen.analysis.study.paths import portable
from burstgen.base.errors import OutputError
from burstgen.codegen import build
from burstgen.runtime import Simulator
from support.studies import lab_file

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")

BLOCKS = """
blocks:
  guess: {burn_in: 200, noise: {k: {process: lognormal, cv: 0.05, tau: 5 h}}}
  planted: {burn_in: 200, noise: {k: {process: lognormal, cv: 0.4, tau: 40 min}}}
  stable: {vary: {k: {cv: 0.1}}}
"""


@pytest.fixture(scope="module")
def lab(toy_folder, tmp_path_factory):
    spec = tmp_path_factory.mktemp("lab") / "blocks.yaml"
    spec.write_text(BLOCKS)
    return build(toy_folder / "toy.yaml", spec=spec)


@pytest.fixture
def lab_study(lab, study, tmp_path):
    def made(block, shift="fit", change=lambda values: values, **changes):
        values = lab.run(200, block=block or {}, experiment="high", seed=5, method="theta")["signal"].values
        entry = {"files": lab_file(tmp_path / "cells.csv", change(values)), "shift": shift}
        reporter = dict.fromkeys(("gain", "offset", "noise"), "fit")
        usual = {"data": {"high": entry}, "held_out": {}, "reporter": reporter, "detector": "auto"}
        return study(**usual | {"hold_means": True, "cells": 100} | changes)

    return made


def test_cv_and_tau_are_recovered_behind_gain_offset_and_shift(lab, lab_study, tmp_path):
    result = fit(
        lab_study("planted"), lab, block="guess", max_evaluations=200, threads=1, out=tmp_path / "out"
    )
    assert 1 / 1.5 < result.values["k.cv"] / 0.4 < 1.5 and 1 / 1.5 < result.values["k.tau"] / 40 < 1.5
    assert result.values["high.shift"] == pytest.approx(60, abs=5)
    assert (result.reporter.gain, result.reporter.offset) == pytest.approx((250, 900), rel=0.1)
    assert result.conclusion.startswith("The fit of guess is within the sampling error")
    assert [rival.name for rival in result.rivals if rival.total > 3 * result.total] == [
        "no noise",
        "its starting values",
    ]
    assert read_result(tmp_path / "out") == result


def test_stable_differences_are_fitted_and_ranked_like_noise(lab, lab_study):
    settings = lab_study(
        {"vary": {"k": {"cv": 0.3}}}, "1 h", blocks=["planted", "stable"], bounds={"k.tau": [10, "1 h"]}
    )
    result = compare(settings, lab, refit=True, max_evaluations=60, threads=1)
    assert result.source == "stable"
    assert result.fits[0].values == pytest.approx({"k.cv": 0.3}, rel=0.2)
    assert result.fits[0].reporter.noise == pytest.approx(10, rel=0.05)


def test_data_from_another_model_get_the_verdict_that_nothing_fits(lab, lab_study):
    settings = lab_study(
        "planted",
        "1 h",
        lambda values: values * (1 + 0.3 * np.sin(np.arange(61) / 3)),
        blocks=["planted", "stable"],
    )
    result = compare(settings, lab, threads=1)
    assert result.source is None and result.conclusion.startswith("Nothing fits")
    assert result.ranking[0].verdict.off[0] == "population_mean"


def test_measurement_noise_alone_calls_for_no_source(lab, lab_study):
    result = compare(lab_study(None, "1 h", blocks=["guess", "stable"]), lab, threads=1)
    assert result.source is None and result.conclusion.startswith("The model without noise is within")


def test_a_fit_that_ends_worse_than_its_rivals_says_so(toy, study):
    result = fit(study(bounds={"k.mean": [0.001, 0.002]}, held_out={}), toy, threads=1)
    assert (
        "worse than no noise" in result.conclusion and "worse than its starting values" in result.conclusion
    )


def test_held_means_are_the_models_also_in_best_yaml(toy, toy_folder, study, tmp_path):
    result = fit(study(held_out={}), toy, hold_means=True, out=tmp_path, threads=1)
    assert list(result.values) == ["k.cv", "k.tau"] and result.block.noise["k"].mean == 0.05
    assert (
        build(toy_folder / "toy.yaml", spec=tmp_path / "best.yaml").spec.blocks["production"] == result.block
    )


@pytest.mark.parametrize("method", ["cle", "hybrid"])
def test_particle_methods_do_not_get_the_step_of_theta(toy, study, monkeypatch, method):
    steps, run = set(), Simulator.run

    def watched(self, **options):
        steps.add((options["method"], options["step"]))
        return run(self, **options | {"method": "theta"})

    monkeypatch.setattr(Simulator, "run", watched)
    fit(study(method=method, held_out={}), toy, threads=1)
    assert steps == {(method, None)}


def test_a_search_is_coarser_than_its_result_only_where_that_does_no_harm(toy, study):
    smooth = fit(study(step=1, cells=256, held_out={}), toy, threads=1).history[0]
    assert smooth.step > 2 and smooth.cells == 64
    fast = {"bounds": {"k.theta": [1, 2], "k.sigma": [0.1, 0.2]}, "step": 0.25, "held_out": {}}
    assert fit(study(**fast), toy, threads=1).history[0].step < 2


def test_a_result_holds_no_absolute_path_and_moves_with_its_data(toy, toy_folder, tmp_path):
    project = shutil.copytree(toy_folder, tmp_path / "project")
    compare(project / "study.yaml", toy, refit=True, out=project / "out", threads=1)
    files = [path for path in (project / "out").rglob("*") if path.is_file()]
    assert not [path for path in files if str(tmp_path).encode() in path.read_bytes()]
    moved = project.rename(tmp_path / "moved")
    assert read_result(moved / "out").provenance.study["data"] == {"low": [str(moved / "low.nc")]}


def test_a_far_file_keeps_only_its_name(study, tmp_path):
    content = json.loads(json.dumps(study(data={"low": ["/elsewhere/me/a.csv", r"C:\Users\me\b.csv"]})))
    assert portable(content, tmp_path)["data"] == {"low": ["a.csv", "b.csv"]}


def test_a_spec_that_the_study_names_is_not_written_over(toy, study, tmp_path):
    fit(study(held_out={}), toy, out=tmp_path, threads=1)
    before = (tmp_path / "best.yaml").read_bytes()
    for command in (fit, compare):
        with pytest.raises(OutputError, match="already reads"):
            command(study(held_out={}, spec=[tmp_path / "best.yaml"]), toy, out=tmp_path, max_evaluations=40)
    assert (tmp_path / "best.yaml").read_bytes() == before


def test_a_detector_file_is_the_same_study_as_its_settings(toy, toy_folder, tmp_path):
    (tmp_path / "detector.yaml").write_text("min_height: 0.4")
    text = f"model: toy\ncells: 8\nrepeats: 3\nblocks: [quiet]\ndata: {{low: {toy_folder / 'low.nc'}}}\ndetector: "
    results = []
    for detector in ("detector.yaml", "{min_height: 0.4}"):
        (tmp_path / "study.yaml").write_text(text + detector)
        results.append(compare(tmp_path / "study.yaml", toy, out=tmp_path / "out", threads=1))
    assert results[0].provenance.detector.min_height == 0.4 and results[0].ranking == results[1].ranking


@pytest.mark.parametrize(("experiment", "flagged"), [("low", True), ("high", False)])
def test_a_gain_that_only_the_spread_determines_is_flagged(lab, study, tmp_path, experiment, flagged):
    values = lab.run(60, block="planted", experiment=experiment, seed=5)["signal"].values
    data = {experiment: lab_file(tmp_path / "cells.csv", values, before=0, cut=False)}
    settings = study(
        data=data, held_out={}, blocks=["planted"], reporter={"gain": "fit", "offset": "fit"}, cells=200
    )
    assert ("gain" in compare(settings, lab, threads=1).ranking[0].flags) == flagged
