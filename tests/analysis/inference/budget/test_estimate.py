"""The whole estimator, on cells that were made without its own forward model."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from burstgen.analysis import screen
from burstgen.analysis.checks.screen import conclusion_of
from burstgen.analysis.forward.heterogeneity import Candidate
from burstgen.codegen import build
from support import ROOT, shared
from support.estimates import named
from support.pulse import MODEL, STUDY, TIMES, estimated, record

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")

CLEAR, MAKE = Candidate("clear", "stable"), Candidate("make", "stable")
UNEVEN_CLEARANCE, CELLS = {"vary": {"clear": {"cv": 0.3}}}, 200
BUT_MOLECULES = "background, gain, offset, onset, non_responders"


@pytest.fixture
def found(pulse, tmp_path):
    def of(block=None, candidates="make, pass, clear", rows=BUT_MOLECULES, more="", **options):
        more = f"candidates: [{candidates}]\nother_sources: [{rows}]\n{more}"
        return estimated(pulse, record(pulse, tmp_path, block, more=more, **options))

    return of


def verdict(estimate):
    return conclusion_of(estimate.checks, named=bool(named(estimate)))


def rows(estimate):
    return {row.source: row for row in estimate.budget}


def value(estimate, name):
    return next(one.value for one in estimate.checks if one.name == name)


def failed(estimate):
    return {one.name for one in estimate.checks if not one.passed} - {"noise"}


def brighter(cv):
    factors = np.random.default_rng(1).lognormal(0, np.sqrt(np.log1p(cv**2)), (CELLS, 1))
    return lambda cells: cells * factors


def test_brightness_alone_names_nothing_though_one_step_would_look_the_same(found):
    estimate = found(change=brighter(0.25))
    assert (verdict(estimate), named(estimate)) == ("diffuse", [])
    gain = rows(estimate)["gain"]
    assert (
        gain.share > 0.9 and gain.cv == pytest.approx(0.25, rel=0.15) and estimate.groups[MAKE] == gain.group
    )
    assert value(estimate, "distance") == pytest.approx(1, abs=0.4)


@pytest.mark.slow
def test_a_step_that_only_scales_is_named_where_the_study_rules_brightness_out(found):
    assert named(found({"vary": {"make": {"cv": 0.3}}}, rows="background")) == [MAKE]


@pytest.mark.slow
def test_small_differences_in_every_constant_are_diffuse(found):
    estimate = found({"vary": {id_: {"cv": 0.1} for id_ in ("make", "pass", "clear", "boost")}})
    assert verdict(estimate) == "diffuse" and rows(estimate)["background"].share > 0.7
    assert rows(estimate)["background"].cv == pytest.approx(0.1, rel=0.25)


def test_the_shares_are_the_variances_that_each_source_makes_by_itself(found, pulse):
    estimate = found(UNEVEN_CLEARANCE, "clear", "gain", change=brighter(0.15))
    varied, plain = (
        pulse.run(count, block=block, experiment="pulse", seed=0, threads=1)["signal"].values
        for count, block in ((4000, UNEVEN_CLEARANCE), (1, None))
    )
    variances = pd.Series(
        {"clear": varied.var(axis=0).mean(), "gain": np.mean((0.15 * plain) ** 2), "measurement": 0.05**2}
    )
    shares = {id_: rows(estimate)[id_].share for id_ in variances.index}
    assert shares == pytest.approx(dict(variances / variances.sum()), abs=0.08)
    assert estimate.shares.spread == pytest.approx(40 * np.sqrt(variances.sum()), rel=0.15)
    assert (verdict(estimate), named(estimate)) == ("explained", [CLEAR])
    assert 0.05 < rows(estimate)["clear"].share_high - rows(estimate)["clear"].share_low < 0.35
    assert estimate.population.measurements["signal"].bleaching == 0


@pytest.mark.slow
def test_a_slight_brightness_is_told_from_no_variation(found):
    """It makes a tenth as much variance as the noise."""
    assert verdict(found(candidates="clear", rows="gain", change=brighter(0.0075))) == "diffuse"


@pytest.mark.slow
def test_bleaching_is_allowed_for(found):
    estimate = found(
        UNEVEN_CLEARANCE,
        "clear",
        "gain",
        "parameters: []",
        change=lambda cells: cells * np.exp(-0.004 * TIMES),
    )
    assert estimate.population.measurements["signal"].bleaching == pytest.approx(0.004, rel=0.2)
    assert (verdict(estimate), named(estimate)) == ("explained", [CLEAR])


@pytest.mark.slow
def test_cells_that_begin_late_are_no_step(found):
    delays = np.random.default_rng(1).gamma(2, 5 / np.sqrt(2), CELLS)
    estimate = found(change=lambda cells: np.array([np.interp(TIMES - by, TIMES, cells[0]) for by in delays]))
    assert (verdict(estimate), estimate.budget[0].source) == ("diffuse", "onset")
    assert estimate.population.onset == pytest.approx(delays.std(), rel=0.2)


@pytest.mark.slow
def test_cells_that_do_not_respond_are_found_beside_a_step(found):
    estimate = found(UNEVEN_CLEARANCE, change=lambda cells: cells * (np.arange(CELLS) % 5 > 0)[:, None])
    assert estimate.population.non_responders == pytest.approx(0.2, abs=0.05)
    assert (estimate.budget[0].source, named(estimate)) == ("non_responders", [CLEAR])


@pytest.mark.parametrize(
    ("missed", "checks", "names"),
    [pytest.param(0.08, {"average"}, [CLEAR], marks=pytest.mark.slow), (1.0, {"average", "response"}, [])],
)
def test_a_mean_that_the_model_misses_qualifies_the_answer_or_withholds_it(found, missed, checks, names):
    def rippled(cells):
        mean = cells.mean(axis=0)
        ripple = missed * np.ptp(mean) * (-1) ** np.arange(len(TIMES))
        truth.append(ripple.std() / np.ptp(mean + ripple))
        return cells + ripple

    truth = []
    estimate = found(UNEVEN_CLEARANCE, "clear", "gain", change=rippled)
    assert value(estimate, "average") == value(estimate, "response") == pytest.approx(truth[0], rel=0.3)
    assert failed(estimate) - {"distance", "moments"} == checks and named(estimate) == names


def cleared_25_times_slower(found, free):
    more = f"parameters: [{free}]\naverage: {{limit: 100}}"
    return found({"vary": {"clear": {"cv": 1}}}, "clear", "", more, set={"clear": 0.03 / 25})


@pytest.mark.slow
def test_no_step_is_named_where_constants_that_the_data_leave_open_had_to_move_far(found):
    """Each of the two moves five-fold. Only their product acts, so half of what they could do stays open."""
    estimate = cleared_25_times_slower(found, "clear, boost")
    assert value(estimate, "constants") == pytest.approx(np.log(5), rel=0.15)
    assert (failed(estimate), named(estimate)) == ({"constants"}, [])


@pytest.mark.slow
def test_a_constant_that_the_data_fix_may_move_far(found):
    estimate = cleared_25_times_slower(found, "clear")
    assert estimate.population.constants["clear"] == pytest.approx(0.03 / 25, rel=0.25)
    assert (verdict(estimate), named(estimate)) == ("explained", [CLEAR])


def wandering(random):
    return gaussian_filter1d(random.normal(size=(CELLS, 3 * len(TIMES))), 1.3)[:, len(TIMES) : -len(TIMES)]


def ringing(random):
    return np.sin(TIMES / 7.5 + random.uniform(0, 2 * np.pi, (CELLS, 1)))


def with_three_tenths(found, foreign):
    def change(cells):
        added = foreign(np.random.default_rng(0))
        return cells + added / added.std() * np.sqrt(cells.var(axis=0).mean() * 3 / 7)

    return found(UNEVEN_CLEARANCE, "clear", "gain", change=change)


@pytest.mark.slow
def test_a_misfit_that_no_drift_holds_would_inflate_a_step_and_is_refused(found):
    estimate = with_three_tenths(found, ringing)
    assert "moments" in failed(estimate) and (verdict(estimate), named(estimate)) == ("unexplained", [])


@pytest.mark.slow
def test_what_no_source_makes_is_the_remainder_and_a_step_can_stand_out_from_it(found):
    estimate = with_three_tenths(found, wandering)
    assert value(estimate, "remainder") == value(estimate, "accounted") == pytest.approx(0.3, abs=0.1)
    assert "remainder" in failed(estimate) and named(estimate) == [CLEAR]
    assert verdict(estimate) == "partly_explained"


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.37, 100])
def test_constant_data_do_not_vary(pulse, tmp_path, level):
    """The means of 0.37 differ by rounding, since it is no binary fraction."""
    study = record(
        pulse, tmp_path, more="candidates: [clear]\nother_sources: [background, gain, offset]", cells=40
    )
    (0 * pd.read_csv(tmp_path / "cells.csv", index_col=0) + level).to_csv(tmp_path / "cells.csv")
    assert verdict(estimated(pulse, study)) == "no_variation"


@pytest.mark.slow
def test_a_signal_that_falls_as_the_observable_rises_and_began_late_is_followed(pulse, tmp_path):
    more = "candidates: [clear]\nother_sources: [gain]"
    study = record(pulse, tmp_path, UNEVEN_CLEARANCE, change=np.negative, more=more)
    pd.read_csv(tmp_path / "cells.csv", index_col=0).rename(lambda time: time + 12).to_csv(
        tmp_path / "cells.csv"
    )
    study.write_text(study.read_text().replace("cells.csv", "{files: cells.csv, shift: fit}"))
    estimate = estimated(pulse, study)
    assert estimate.population.measurements["signal"].gain == pytest.approx(-40, rel=0.15)
    assert estimate.population.shifts == pytest.approx({"pulse": 12}, abs=1.5)
    assert (verdict(estimate), named(estimate)) == ("explained", [CLEAR])


@pytest.mark.slow
def test_an_offset_far_above_the_response_changes_nothing(found):
    estimate = found(UNEVEN_CLEARANCE, "clear", "gain", change=lambda cells: cells + 1500, cells=100)
    assert (verdict(estimate), named(estimate)) == ("explained", [CLEAR])
    assert value(estimate, "distance") == pytest.approx(1, abs=0.4)


def test_a_row_that_makes_the_right_variance_in_the_wrong_shape_is_far_from_the_data(found):
    estimate = found(UNEVEN_CLEARANCE, "unused", "gain")
    assert value(estimate, "moments") == value(estimate, "distance")
    assert "distance" in failed(estimate) and not estimate.ranking and not named(estimate)


@pytest.mark.slow
def test_two_reporters_share_a_brightness_and_count_equally(tmp_path):
    model = MODEL.replace("{x: 0, y: 0}", "{x: 0, y: 0, z: 0}").replace(
        "observables: {signal: y}",
        "  third: {equation: -> z, rate: pass * x - 0.05 * z}\nobservables: {signal: y, other: z}",
    )
    (tmp_path / "model.yaml").write_text(model)
    simulator, random = build(tmp_path / "model.yaml"), np.random.default_rng(0)
    run = simulator.run(CELLS, block=UNEVEN_CLEARANCE, experiment="pulse", seed=2**31, threads=1)
    common = random.lognormal(0, 0.15, (CELLS, 1))
    for id_, gain in {"signal": 40, "other": 900}.items():
        values = gain * (common * run[id_].values + random.normal(0, 0.05, run[id_].shape))
        pd.DataFrame(values.T, run.indexes["time"]).add_prefix("cell_").to_csv(tmp_path / f"{id_}.csv")
    study = STUDY.replace("cells.csv", "{files: {signal: signal.csv, other: other.csv}}")
    more = "observable: [signal, other]\ncandidates: [make, clear]\nother_sources: [gain]\nplanted: 0"
    (tmp_path / "study.yaml").write_text(study + more)
    result = screen(tmp_path / "study.yaml", simulator, threads=1)
    assert [(one.parameter, one.kind) for one in result.sources] == [CLEAR] and result.verdict == "explained"
    assert [one.gain for one in result.population.measurements.values()] == pytest.approx([40, 900], rel=0.15)
    assert result.population.shared_gain_cv == pytest.approx(0.15, rel=0.2)
    assert max(one.gain_cv for one in result.population.measurements.values()) < 0.05
    # Each observable counts equally, and clearing reaches one of them.
    assert 0.2 < result.sources[0].share < 0.5
    groups = {one.parameter: one.group for one in result.ranking if one.kind == "stable"}
    assert groups["make"] == rows(result)["gain"].group


@pytest.mark.slow
def test_theophylline_has_the_stable_differences_that_nlme_finds(tmp_path):
    """The figures are those of benchmarks/theophylline.R."""
    pytest.importorskip("rdata")
    examples = ROOT / "examples" / "screen"
    for file in (
        examples / "theophylline.yaml",
        examples / "one_compartment.yaml",
        shared("data/lab/theophylline/theo_sd.rda"),
    ):
        shutil.copy(file, tmp_path)
    estimate = estimated(build(tmp_path / "one_compartment.yaml"), tmp_path / "theophylline.yaml")
    assert {row.source: row.kind for row in estimate.budget if row.kind != "other"} == dict.fromkeys(
        ("ka", "CL", "V"), "stable"
    )
    cvs = {"ka": 0.680, "CL": 0.274, "V": 0.150}
    assert {id_: rows(estimate)[id_].cv for id_ in cvs} == pytest.approx(cvs, rel=0.15)
