import json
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
from burstgen.analysis.jobs import store
from burstgen.analysis.jobs.store import Store
from burstgen.analysis.results.screen_files import OUTPUT_FILES, read_screen
from burstgen.codegen import build
from burstgen.runtime import BurstgenError, BurstgenWarning
from support.pages import Parsed, numbers_only  # noqa: F401
from support.pulse import CLEARANCE, MODEL, record
from support.studies import long_file

pytestmark = [
    pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning"),
    pytest.mark.usefixtures("numbers_only"),
]


def test_a_planted_source_is_found_grouped_with_its_twin_and_stored(pulse, tmp_path, cli):
    """One test, since each of pytest's processes would make a shared screen anew."""
    more = "planted: 0\ncandidates: [make, clear, boost, unused, leak]\nother_sources: [background, gain]"
    study, out = record(pulse, tmp_path, CLEARANCE, more=more), tmp_path / "out"
    code, printed, errors = cli("screen", study, "--threads", 1, "-o", out)
    assert code == 0 and "Fitting the population" in errors
    assert {file.name for file in out.iterdir()} - {".lock"} == {*OUTPUT_FILES, "checkpoint.json"}
    for name in (*OUTPUT_FILES, "checkpoint.json"):
        assert str(tmp_path) not in (out / name).read_text(encoding="utf-8")
    check_ranking(pd.read_csv(out / "ranking.csv"))
    check_budget(pd.read_csv(out / "budget.csv"))
    check_record(stored := json.loads((out / "screen.json").read_text()))
    check_cells(out, pd.read_csv(tmp_path / "cells.csv", index_col=0))
    assert conclusion_of(read_screen(out).checks, named=True) == "explained"

    text = Parsed(out / "report.html").text
    assert printed.startswith(stored["answer"]) and stored["answer"] in text
    assert "clearing" in text and "not ruled out" in text and "error rate of this screen is not known" in text
    blocks = build(tmp_path / "model.yaml", out / "best.yaml").spec.blocks
    assert blocks["clear_fluctuating"].noise["clear"].cv == pytest.approx(0.5, rel=0.3)
    assert list(blocks["population"].noise) == [stored["sources"][0]["parameter"]]

    assert cli("screen", study, "-o", out)[1] == printed
    assert "different study" in cli("screen", study, "--seed", 3, "-o", out)[2]
    for old, new in (("planted: 0", "planted: 1"), ("background, gain", "gain")):
        study.with_name("other.yaml").write_text(study.read_text().replace(old, new))
        assert "different study" in cli("screen", study.with_name("other.yaml"), "-o", out)[2]


def check_ranking(ranking):
    assert list(ranking.columns[:6]) == ["parameter", "kind", "probability", "cv", "tau", "group"]
    first = ranking[ranking["group"] == 1].set_index("parameter")
    assert set(first.index) == {"clear", "boost"} and set(first["kind"]) == {"fluctuating"}
    assert first["probability"].sum() > 0.9 and first["probability"].max() < 0.8
    assert ranking["probability"].sum() == pytest.approx(1, abs=1e-4)
    assert 0.5 / 1.3 < first.loc["clear", "cv"] < 0.5 * 1.3
    assert 20 / 1.6 < first.loc["clear", "tau"] < 20 * 1.6
    assert "unused" not in set(ranking["parameter"])


def check_budget(budget):
    assert (
        " ".join(budget.columns) == "source kind share share_low share_high cv cv_low cv_high tau group named"
    )
    assert budget["share"].sum() == pytest.approx(1, abs=1e-4) and budget["share"].is_monotonic_decreasing
    assert budget["share"].between(budget["share_low"], budget["share_high"]).all()
    first, rest = budget.iloc[0], budget.iloc[1:]
    assert first["named"] and first["share"] > 0.9 and first["cv_low"] < 0.5 < first["cv_high"]
    assert set(rest["source"]) == {"background", "gain", "measurement", "unexplained"}
    assert not rest["named"].any()


def check_record(stored):
    assert (stored["format"], stored["verdict"], stored["reliability"]) == (3, "explained", None)
    assert not stored["stated_variation"]
    names = {one["name"] for one in stored["checks"]}
    assert names == set(
        "noise moments response average constants accounted remainder distance classifier".split()
    )
    assert stored["kinetics"]["gain"] == pytest.approx(40, rel=0.1)
    assert stored["kinetics"]["noise"] == pytest.approx(2, rel=0.15)
    reasons = {one["parameter"]: one["reason"] for one in stored["not_testable"]}
    assert reasons == {"unused": "no_effect", "leak": "zero"}
    assert stored["suggestions"][0]["experiment"] == "coupled" and stored["suggestions"][0]["separation"] > 4
    # In the same experiment no reporter can tell the twins apart.
    assert all(one["separation"] < 2 for one in stored["suggestions"][1:])


def check_cells(out, measured):
    cells, tracks, simulated = (pd.read_csv(out / f"{name}.csv") for name in ("cells", "tracks", "simulated"))
    assert list(cells["cell"]) == list(measured.columns)
    written = tracks.pivot(index="time", columns="cell", values="signal")[measured.columns]
    np.testing.assert_allclose(written, measured, rtol=1e-5)
    assert (tracks["signal"] - tracks["signal_fitted"]).std() < 1.5 * 2
    assert list(simulated.columns) == ["experiment", "cell", "time", "signal"]
    fresh = simulated.pivot(index="time", columns="cell", values="signal")
    assert fresh.shape == (31, 375)
    np.testing.assert_allclose(fresh.mean(axis=1), measured.mean(axis=1), rtol=0.05)
    np.testing.assert_allclose(fresh.std(axis=1), measured.std(axis=1), rtol=0.3)


@pytest.mark.slow
def test_measurement_noise_alone_names_nothing_and_a_screen_tells_what_it_assumed(
    pulse, tmp_path, monkeypatch
):
    more = "candidates: [clear]\nreporter: {gain: 40}\nplanted: 0\nother_sources: [background, gain]"
    study, out = record(pulse, tmp_path, change=lambda cells: cells - 2.5, more=more), tmp_path / "out"
    with pytest.warns(BurstgenWarning, match="takes the offset as 0"):
        result = screen(study, pulse, out=out, seed=4, threads=1)
    assert (result.verdict, result.sources, result.blocks) == ("no_variation", (), {})
    assert not result.table["probability"].any() and result.spread == 0
    assert (result.kinetics.gain, result.kinetics.offset) == (40, 0)
    build(tmp_path / "model.yaml", out / "best.yaml")

    assert result.versions["source"] == store.source_version()
    monkeypatch.chdir(out)
    monkeypatch.setattr(store, "source_version", lambda: "another")
    with pytest.warns(BurstgenWarning, match="another version"):
        assert screen(read_screen(out).study, pulse, out=out) == result


@pytest.mark.slow
def test_a_stable_source_is_found_though_the_constants_are_wrong(pulse, tmp_path):
    more, wrong = (
        "candidates: [make, clear]\nreporter: {noise: 2}\nplanted: 0",
        {"pass": 0.13, "clear": 0.042},
    )
    result = screen(
        record(pulse, tmp_path, {"vary": {"clear": {"cv": 0.3}}}, set=wrong, more=more), pulse, threads=1
    )
    assert [(one.parameter, one.kind, one.tau) for one in result.sources] == [("clear", "stable", None)]
    fitted = {id_: one.fitted for id_, one in result.kinetics.constants.items()}
    assert result.kinetics.refitted and result.kinetics.noise == pytest.approx(2, rel=0.1)
    assert (fitted["pass"], fitted["clear"] * fitted["boost"]) == pytest.approx((0.13, 0.042), rel=0.1)
    assert result.kinetics.gain == pytest.approx(40, rel=0.15) and fitted.get("make", 0.1) == pytest.approx(
        0.1, rel=0.15
    )
    assert {one.parameter for one in result.ranking} == {"make", "clear"}


@pytest.mark.slow
def test_a_second_source_is_added_where_one_is_not_enough(pulse, tmp_path):
    block = {
        "noise": {"pass": {"process": "lognormal", "cv": 0.9, "tau": 8}},
        "vary": {"clear": {"cv": 0.15}},
        "burn_in": 40,
    }
    study = record(pulse, tmp_path, block, more="candidates: [make, pass, clear]\nplanted: 0")
    result = screen(study, pulse, threads=1)
    assert {(one.parameter, one.kind) for one in result.sources} == {
        ("pass", "fluctuating"),
        ("clear", "stable"),
    }
    assert "Two steps stand out" in result.answer and result.ranking[0] == result.sources[0]


@pytest.mark.slow
def test_cells_that_no_source_makes_are_unexplained_and_the_feature_is_named(pulse, tmp_path):
    def ringing(cells):
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (200, 1))
        return cells + 0.3 * np.sin(np.arange(31) / 1.5 + phases)

    study = record(
        pulse, tmp_path, change=ringing, more="candidates: [clear]\nplanted: 0\nother_sources: [gain]"
    )
    result = screen(study, pulse, threads=1)
    assert (result.verdict, result.sources) == ("unexplained", ()) and not result.table["probability"].any()
    failed = {one.name for one in result.checks if not one.passed}
    assert failed - {"moments"} == {"noise", "accounted", "remainder", "distance", "classifier"}
    assert result.budget[0].source == "unexplained" and result.distance > result.distance_limit
    assert {"memory", "pace"} & {one.aspect for one in result.mismatches} and "clear" not in result.answer


@pytest.mark.slow
def test_stated_subpopulations_are_no_source_and_a_held_out_experiment_is_predicted(tmp_path):
    halves = "subpopulations: {slow: {}, fast: {scale: {clear: 2}}}"
    (tmp_path / "mixed.yaml").write_text(MODEL.replace("pulse: {", f"pulse: {{{halves}, "))
    simulator = build(tmp_path / "mixed.yaml")
    unseen = simulator.run(20, experiment="coupled", seed=0, threads=1)["signal"]
    long_file(tmp_path / "unseen.csv", unseen["time"], 100 + 40 * unseen.values)
    more = "held_out: {coupled: unseen.csv}\ncandidates: [clear]\nother_sources: []\nplanted: 0"
    result = screen(record(simulator, tmp_path, more=more), simulator, out=tmp_path / "out", threads=1)
    assert (result.verdict, result.stated_variation, result.cells) == ("no_variation", True, {"pulse": 200})
    simulated = pd.read_csv(tmp_path / "out" / "simulated.csv").query("experiment == 'coupled'")
    np.testing.assert_allclose(simulated.groupby("time")["signal"].mean(), 100 + 40 * unseen[0], rtol=0.03)


def stored_simulations(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/simulations.sqlite?mode=ro", uri=True)) as database,
    ):
        return database.execute("SELECT count(*) FROM done").fetchone()[0]
    return 0


@pytest.mark.slow
def test_a_killed_screen_continues_on_dask_to_the_result_of_threads(pulse, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    more = "candidates: [clear]\nother_sources: [gain]\nplanted: 1"
    study, out = record(pulse, tmp_path, CLEARANCE, more=more, cells=100), tmp_path / "out"
    command = [sys.executable, "-c", "from burstgen.cli.main import main; main()", "screen", study, "-o", out]
    with subprocess.Popen([*command, "--threads", "1"], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and stored_simulations(out) < 20:
            time.sleep(0.02)
        process.kill()
    assert process.returncode in (-getattr(signal, "SIGKILL", 9), 1) and not (out / "screen.json").exists()

    put, folders, again = Store.put, [], tmp_path / "again"
    monkeypatch.setattr(Store, "put", lambda *given: (folders.append(given[0].folder), put(*given)))
    continued, whole = screen(study, pulse, out=out, workers=1), screen(study, pulse, out=again, threads=2)
    assert continued == whole == read_screen(out) and 0 < folders.count(out) <= folders.count(again) - 20
    assert whole.reliability.planted == 1 and "1 simulated recording" in Parsed(out / "report.html").text
    for name in (one for one in OUTPUT_FILES if one.endswith(".csv")):
        assert (out / name).read_text() == (again / name).read_text()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("candidates: [claer]", "study.yaml:4.*Did you mean 'clear'"),
        ("method: ssa", "cannot use method ssa"),
        ("window: {until: 20}", "needs 6 times"),
    ],
)
def test_a_study_that_cannot_be_screened_is_refused_before_anything_is_written(
    pulse, tmp_path, more, message
):
    with pytest.raises(BurstgenError, match=message):
        screen(record(pulse, tmp_path, more=more), pulse, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_no_input_is_written_over(pulse, tmp_path, cli):
    study, out = record(pulse, tmp_path), tmp_path / "out"
    out.mkdir()
    (out / "best.yaml").write_text("set: {make: 0.2}\n")
    code, _, errors = cli("screen", study, "--spec", out / "best.yaml", "-o", out)
    assert code == 2 and "already reads" in errors and (out / "best.yaml").read_text() == "set: {make: 0.2}\n"
    data = (tmp_path / "cells.csv").read_text()
    code, _, errors = cli("screen", study, "-o", tmp_path)
    assert code == 2 and "cells.csv" in errors and (tmp_path / "cells.csv").read_text() == data
