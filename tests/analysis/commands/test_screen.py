import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis.checks.screen import conclusion_of
from burstgen.analysis.commands.screen import screen
from burstgen.analysis.inference.screening import planting, stages
from burstgen.analysis.inference.screening.problem import with_reporter
from burstgen.analysis.jobs import store
from burstgen.analysis.jobs.store import Store
from burstgen.analysis.results.screen_files import RESULT_FILES, read_screen
from burstgen.analysis.study.file import as_study, read_study
from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")

MODEL = """
species: {x: 0, y: 0}
parameters: {make: 0.1, pass: 0.2, clear: 0.03, boost: 1, unused: 1, leak: 0, coupling: 0}
reactions:
  making: {equation: -> x, rate: make * boost^coupling + leak}
  passing: {equation: x -> y, rate: pass * x}
  clearing: {equation: y ->, rate: clear * boost * y}
observables: {signal: y}
time: {until: 150, every: 5, step: 2.5, unit: min}
experiments:
  pulse: {changes: [{at: 90, scale: {make: 0.1}}]}
  coupled: {set: {coupling: 1}}
"""
STUDY = "model: model.yaml\nstep: 5\ndata: {pulse: cells.csv}\n"
CLEARANCE = {"noise": {"clear": {"process": "lognormal", "cv": 0.5, "tau": 20}}, "burn_in": 80}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("screen")
    (folder / "model.yaml").write_text(MODEL)
    return folder


@pytest.fixture(scope="module")
def simulator(home):
    return build(home / "model.yaml")


@pytest.fixture(autouse=True)
def few_planted(monkeypatch):
    monkeypatch.setattr(planting, "_PLANTED", 40)


def record(simulator, folder, block, *, change=lambda cells: cells, more="", experiment="pulse", **options):
    """A study of 200 cells behind a gain of 40 and an offset of 100, a third of them cut short."""
    random = np.random.default_rng(5)
    run = simulator.run(200, block=block, experiment=experiment, seed=2**31 + 5, threads=1, **options)
    values = 100 + 40 * change(run["signal"].values) + 2 * random.normal(size=run["signal"].shape)
    values[::3, 22:] = np.nan
    folder.mkdir(exist_ok=True)
    pd.DataFrame(values.T, run.indexes["time"]).add_prefix("cell_").to_csv(folder / "cells.csv")
    (folder / "model.yaml").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY + more)
    return folder / "study.yaml"


def test_a_planted_source_is_found_grouped_with_its_twin_and_stored(simulator, tmp_path, cli):
    study, out = record(simulator, tmp_path, CLEARANCE), tmp_path / "out"
    code, printed, errors = cli("screen", study, "--threads", 1, "-o", out)
    assert code == 0 and "Planting sources" in errors
    ranking, stored = pd.read_csv(out / "ranking.csv"), json.loads((out / "screen.json").read_text())
    assert list(ranking.columns[:6]) == ["parameter", "kind", "probability", "cv", "tau", "group"]
    first = ranking[ranking["group"] == 1].set_index("parameter")
    assert set(first.index) == {"clear", "boost"} and set(first["kind"]) == {"fluctuating"}
    assert first["probability"].sum() > 0.9 and first["probability"].max() < 0.8
    assert ranking["probability"].sum() == pytest.approx(1, abs=1e-4)
    assert (
        0.5 / 1.3 < first.loc["clear", "cv"] < 0.5 * 1.3 and 20 / 1.6 < first.loc["clear", "tau"] < 20 * 1.6
    )
    assert conclusion_of(read_screen(out).checks) == "explained"
    assert stored["verdict"] == "explained" and stored["reliability"]["group_first"] > 0.8
    assert stored["kinetics"]["gain"] == pytest.approx(40, rel=0.1)
    assert stored["kinetics"]["noise"] == pytest.approx(2, rel=0.15)
    reasons = {one["parameter"]: one["reason"] for one in stored["not_testable"]}
    assert (reasons["unused"], reasons["leak"]) == ("no_effect", "zero") and "unused" not in set(
        ranking["parameter"]
    )
    assert stored["suggestions"][0]["experiment"] == "coupled" and stored["suggestions"][0]["separation"] > 4

    page = (out / "report.html").read_text(encoding="utf-8")
    assert printed.startswith(stored["answer"]) and page.index("These cells") < page.index("<h2")
    assert "clearing" in page and "not ruled out" in page
    assert (
        build(tmp_path / "model.yaml", out / "best.yaml").spec.blocks["clear_fluctuating"].noise["clear"].cv
    )
    assert {file.name for file in out.iterdir()} - {".lock"} == {*RESULT_FILES, "checkpoint.json"}
    assert not any(
        str(tmp_path) in (out / name).read_text(encoding="utf-8")
        for name in (*RESULT_FILES, "checkpoint.json")
    )
    assert cli("screen", study, "-o", out)[1] == printed
    assert "different study" in cli("screen", study, "--seed", 3, "-o", out)[2]


def test_a_stable_source_is_found_though_the_constants_are_wrong(simulator, tmp_path):
    wrong = {"pass": 0.13, "clear": 0.042}
    study = record(
        simulator,
        tmp_path,
        {"vary": {"make": {"cv": 0.3}}},
        set=wrong,
        more="candidates: [make, clear]\nreporter: {noise: 2}",
    )
    result = screen(study, simulator, threads=1)
    assert [(one.parameter, one.kind, one.tau) for one in result.sources] == [("make", "stable", None)]
    assert result.kinetics.gain > 10 and result.kinetics.noise == pytest.approx(2)
    assert result.kinetics.refitted and result.reporter_like
    assert {one.parameter for one in result.ranking} == {"make", "clear"}


@pytest.mark.slow
def test_a_second_source_is_added_where_one_is_not_enough(simulator, tmp_path):
    block = {
        "noise": {"pass": {"process": "lognormal", "cv": 0.9, "tau": 8}},
        "vary": {"clear": {"cv": 0.15}},
        "burn_in": 40,
    }
    result = screen(
        record(simulator, tmp_path, block, more="candidates: [make, pass, clear]"), simulator, threads=1
    )
    assert {(one.parameter, one.kind) for one in result.sources} == {
        ("pass", "fluctuating"),
        ("clear", "stable"),
    }
    assert "two together" in result.answer and result.ranking[:2] == result.sources


def test_measurement_noise_alone_names_nothing(simulator, tmp_path):
    study = record(simulator, tmp_path, None, more="candidates: [make]")
    result = screen(study, simulator, out=tmp_path / "out", threads=1)
    assert (result.verdict, result.sources, result.blocks) == ("no_variation", (), {})
    assert not result.table["probability"].any() and result.reliability.unnamed < 0.2
    build(tmp_path / "model.yaml", tmp_path / "out" / "best.yaml")


def test_a_screen_tells_what_it_assumed_and_which_version_made_it(simulator, tmp_path, monkeypatch):
    more = "candidates: [make]\nreporter: {gain: 40}"
    study, out = (
        record(simulator, tmp_path, None, change=lambda cells: cells - 2.5, more=more),
        tmp_path / "out",
    )
    with pytest.warns(BurstgenWarning, match="takes the offset as 0"):
        result = screen(study, simulator, out=out, seed=4, threads=1)
    assert (result.verdict, result.kinetics.offset) == ("no_variation", 0)
    assert result.versions["source"] == store.source_version()
    monkeypatch.chdir(out)
    monkeypatch.setattr(store, "source_version", lambda: "another")
    with pytest.warns(BurstgenWarning, match="another version"):
        assert screen(read_screen(out).study, simulator, out=out) == result


def test_cells_that_no_source_makes_are_unexplained_and_the_feature_is_named(simulator, tmp_path):
    def ringing(cells):
        return cells + 0.3 * np.sin(
            np.arange(31) / 1.5 + np.random.default_rng(0).uniform(0, 2 * np.pi, (200, 1))
        )

    study = record(simulator, tmp_path, None, change=ringing, more="candidates: [clear]")
    result = screen(study, simulator, out=tmp_path / "out", threads=1)
    assert (result.verdict, result.sources) == ("unexplained", ()) and not result.table["probability"].any()
    assert result.nearest and result.distance > result.distance_limit
    assert {"memory", "pace"} & {one.aspect for one in result.mismatches} and "clear" not in result.answer
    assert "What is off" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


RIVAL = """
# Model V of Geva-Zatorsky et al. (2006), where the shipped p53 is their model IV.
species: {x: 0.02, precursor: 0.5, y: 0.2}
parameters: {growth: 2}
reactions:
  making: {equation: -> x, rate: growth * x}
  degrading: {equation: x ->, rate: 3.7 * x * y}
  inducing: {equation: -> precursor, rate: 1.5 * x}
  maturing: {equation: precursor -> y, rate: 1.1 * precursor}
  clearing: {equation: y ->, rate: 0.9 * y}
time: {until: 48, every: 0.4, step: 0.05}
"""


@pytest.mark.slow
def test_cells_of_a_rival_oscillator_with_a_like_covariance_are_told_by_their_tracks(tmp_path):
    (tmp_path / "rival.yaml").write_text(RIVAL)
    block = {"noise": {"growth": {"process": "lognormal", "cv": 0.3, "tau": 4}}, "burn_in": 16}
    cells = build(tmp_path / "rival.yaml").run(200, block=block, seed=2**31, threads=1)["x"]
    values = cells.values + 0.05 * np.random.default_rng(0).normal(size=cells.shape)
    pd.DataFrame(values.T, cells.indexes["time"]).add_prefix("cell_").to_csv(tmp_path / "cells.csv")
    study = {"model": "p53", "observable": "signal", "data": {"damage": str(tmp_path / "cells.csv")}}
    result = screen(study | {"candidates": ["beta_x"], "step": 0.1}, build("p53"), threads=1)
    assert result.distance < result.distance_limit and result.verdict == "unexplained"
    assert result.mismatches[0].aspect == "waveform" and "single tracks" in result.answer


def test_a_candidate_whose_tracks_have_another_form_goes_behind_one_that_passes(
    simulator, tmp_path, monkeypatch
):
    study = record(simulator, tmp_path, CLEARANCE, more="candidates: [clear, boost]")
    checked = []
    monkeypatch.setattr(
        stages, "separation", lambda *given: checked.append(given[-1][0]) or 3 / len(checked) ** 2
    )
    result = screen(study, simulator, threads=1)
    assert [one.parameter for one in result.ranking[:2]] == [one.parameter for one in checked[::-1]]
    assert result.sources == result.ranking[:1] and result.ranking[0].probability > 0.8
    assert result.table["probability"].sum() == pytest.approx(1)


def stored_simulations(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/simulations.sqlite?mode=ro", uri=True)) as database,
    ):
        return database.execute("SELECT count(*) FROM done").fetchone()[0]
    return 0


@pytest.mark.slow
def test_a_killed_screen_continues_on_dask_to_the_result_of_threads(simulator, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    study, out = record(simulator, tmp_path, CLEARANCE, more="candidates: [clear]"), tmp_path / "out"
    command = [sys.executable, "-c", "from burstgen.cli.main import main; main()", "screen", study, "-o", out]
    with subprocess.Popen([*command, "--threads", "1"], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and stored_simulations(out) < 10:
            time.sleep(0.02)
        process.kill()
    assert process.returncode in (-getattr(signal, "SIGKILL", 9), 1) and not (out / "screen.json").exists()

    put, counts = Store.put, []
    monkeypatch.setattr(Store, "put", lambda *given: (counts.append(1), put(*given)))
    continued, simulated = screen(study, simulator, out=out, workers=1), len(counts)
    whole = screen(study, simulator, out=tmp_path / "again", threads=2)
    assert continued == whole == read_screen(out) and simulated <= len(counts) - simulated - 10


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("candidates: [claer]", "study.yaml:4.*Did you mean 'clear'"),
        ("method: ssa", "cannot use method ssa"),
        ("window: {until: 20}", "needs 6 times"),
    ],
)
def test_a_study_that_cannot_be_screened_is_refused_before_anything_is_written(
    simulator, tmp_path, more, message
):
    with pytest.raises(BurstgenError, match=message):
        screen(record(simulator, tmp_path, None, more=more), simulator, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_no_input_is_written_over(simulator, tmp_path, cli):
    study, out = record(simulator, tmp_path, None), tmp_path / "out"
    out.mkdir()
    (out / "best.yaml").write_text("set: {make: 0.2}\n")
    code, _, errors = cli("screen", study, "--spec", out / "best.yaml", "-o", out)
    assert code == 2 and "already reads" in errors and (out / "best.yaml").read_text() == "set: {make: 0.2}\n"


def test_a_screen_stored_in_format_1_opens_and_a_newer_or_damaged_one_is_refused(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "formats" / "screen-1", tmp_path / "stored")
    result = read_screen(folder)
    assert result.sources[0].parameter == "alpha_y"
    pd.testing.assert_frame_equal(result.table, pd.read_csv(folder / "ranking.csv"), rtol=1e-5)
    assert "alpha_y_fluctuating" in build("p53", folder / "best.yaml").spec.blocks
    for text, message in (('{"format": 3}', "newer"), ('{"format": 1', "damaged")):
        (folder / "screen.json").write_text(text)
        with pytest.raises(BurstgenError, match=message):
            read_screen(folder)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("{noise: 2}", ("fit", "fit", 2)),
        ("{gain: 1}", (1, 0, "fit")),
        ("{gain: fit}", ("fit", 0, "fit")),
        ("{offset: 0, noise: 0}", ("fit", 0, "fit")),
    ],
)
def test_a_reporter_that_states_no_gain_has_it_fitted(tmp_path, stated, expected):
    (tmp_path / "study.yaml").write_text(f"{STUDY}reporter: {stated}")
    study = as_study(read_study(tmp_path / "study.yaml"), seed=1)
    assert tuple(dict(with_reporter(study).reporter).values()) == expected
