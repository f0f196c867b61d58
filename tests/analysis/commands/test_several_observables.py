"""`average`, `fit` and `compare` on two reporters of the same cells, and on values that go together."""

import json

import numpy as np
import pytest

from burstgen.analysis import compare, fit, fit_average, read_result, report
from burstgen.analysis.reports import terminal
from burstgen.analysis.reports.average_page import average_figure
from burstgen.analysis.results.fit_files import read_sample
from burstgen.base.errors import DataError, ModelError
from burstgen.codegen import build
from support.studies import long_file

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
MODEL = """
species: {x: 0, y: 0}
parameters: {a: 1, b: 1, d: 0.05, e: 0.02}
rate_rules: {x: a - d * x, y: b - e * y}
observables: {again: x, sum: x + y}
time: {until: 200, every: 5, step: 5, unit: min}
blocks:
  first: {vary: {a: {cv: 0.2}}}
  both: {vary: {a: {cv: 0.2}, b: {cv: 0.4}}}
  linked: {vary: {a: {cv: 0.4, correlation: {b: 0.6}}, b: {cv: 0.2, correlation: {a: 0.6}}}}
  three: {vary: {a: {cv: 0.2, correlation: {b: 0, d: 0}}, b: {cv: 0.2}, d: {cv: 0.2}}}
"""
TIMES = {"x": np.arange(0.0, 201, 5), "y": np.arange(10.0, 151, 10)}
FITTED = {"gain": "fit", "offset": "fit", "noise": "fit"}


def model_path(folder):
    (folder / "two.yaml").write_text(MODEL)
    return folder / "two.yaml"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return build(model_path(tmp_path_factory.mktemp("two")))


@pytest.fixture
def study(tmp_path):
    """Cells in closed form, with a and b at cv 0.2 and 0.4. x is seen as 100 + 30 x, and y as `unit` y."""

    def written(d=0.05, e=0.02, unit=1.0, shift=0.0, **more):
        random, files = np.random.default_rng(0), {}
        for id_, cv, rate, gain, offset in (("x", 0.2, d, 30, 100), ("y", 0.4, e, unit, 0)):
            size = random.lognormal(0, np.sqrt(np.log1p(cv**2)), (150, 1))
            course = size / size.mean() * -np.expm1(-rate * np.maximum(TIMES[id_] - shift, 0)) / rate
            values = offset + gain * (course + random.normal(0, 0.2, course.shape))
            files[id_] = long_file(tmp_path / f"{id_}.csv", TIMES[id_], values)
        entry = {"files": files, "shift": "fit" if shift else 0}
        return {"model": "two", "observable": ["x", "y"], "data": {"a": entry}, "reporter": FITTED} | more

    return written


def test_the_average_finds_what_only_one_observable_shows_and_each_reporter(model, study, tmp_path):
    found = fit_average(study(d=0.08, e=0.03, unit=0.01, shift=12, hold=["a", "b"]), model)
    assert found.constants == pytest.approx({"d": 0.08, "e": 0.03}, rel=0.05) and found.adequate
    assert found.shifts["a"] == pytest.approx(12, abs=0.5)
    assert tuple(dict(found.reporters["x"]).values()) == pytest.approx((30, 100, 6), rel=0.07)
    assert (found.reporters["y"].gain, found.reporters["y"].noise) == pytest.approx((0.01, 0.002), rel=0.1)
    assert found.curves.xs(("a", "y")).index.tolist() == TIMES["y"].tolist()
    assert [ax.get_title("left") for ax in average_figure(found).axes] == ["x in a", "y in a"]
    assert "Reporter of y: gain 0.0" in "\n".join(terminal.average_summary(found, tmp_path))


def test_an_observables_unit_does_not_weigh_on_the_average_and_a_misfit_is_laid_on_it(model, study):
    small, large = (fit_average(study(e=0.05, unit=unit), model, parameters=["d"]) for unit in (1e-3, 1e3))
    np.testing.assert_allclose(small.misfits, large.misfits, rtol=1e-4)
    assert [(one.name, one.passed) for one in small.checks] == [("means of x", True), ("means of y", False)]
    assert str(small).endswith("The worst is y in a.")


def test_a_comparison_adds_the_scores_that_each_observable_has_alone(model, study):
    known = {"x": {"gain": 30, "offset": 100}, "y": {"gain": 1}}
    both = study(reporter=known, blocks=["first", "both"], detector="auto", cells=100, repeats=3)
    together = {row.name: row for row in compare(both, model, threads=1).ranking}
    assert list(together) == ["both", "first"] and together["both"].verdict.cells == 150
    for k, (id_, file) in enumerate(both["data"]["a"]["files"].items()):
        alone = compare(both | {"observable": id_, "reporter": known[id_], "data": file}, model, threads=1)
        assert alone.format == 2 and "reporters" not in alone.model_dump()["ranking"][0]
        for row in alone.ranking:
            assert together[row.name].scores[k].total == pytest.approx(row.total, rel=1e-3)
    assert together["both"].total == pytest.approx(sum(one.total for one in together["both"].scores))


def test_a_second_look_at_the_same_thing_does_not_narrow_the_yardstick(model, study, tmp_path):
    """Nor do gaps of its own make its cells other cells."""
    given = study(cells=50, repeats=3, blocks=["first"], detector="auto", observable=["x", "again"])
    values = np.random.default_rng(0).lognormal(0, 0.2, (60, 1)) * -np.expm1(-0.05 * TIMES["x"]) * 20
    values += np.random.default_rng(1).normal(0, 0.2, values.shape)
    cut = np.where((np.arange(60) % 2 == 0)[:, None] & (TIMES["x"] == 200), np.nan, values)
    files = {"x": values, "again": cut}
    given["data"] = {
        "a": {"files": {id_: long_file(tmp_path / f"{id_}.csv", TIMES["x"], files[id_]) for id_ in files}}
    }
    (row,) = compare(given, model, threads=1).ranking
    limits = [one.verdict.features["population_std"].limit for one in (row, *row.scores)]
    assert limits[0] == pytest.approx(limits[1] + limits[2], rel=0.02)


@pytest.mark.slow
def test_a_fit_finds_both_spreads_and_its_folder_is_whole(model, study, tmp_path):
    given = study(unit=0.01, detector="auto", cells=200, repeats=3, blocks=["both"])
    found = fit(given, model, max_evaluations=120, threads=1, out=(out := tmp_path / "out"))
    assert found.values == pytest.approx({"a.cv": 0.2, "b.cv": 0.4}, rel=0.2)
    assert [one.gain for one in found.reporters.values()] == pytest.approx([30, 0.01], rel=0.05)
    assert (
        read_result(out).model_dump() == found.model_dump()
        and json.loads((out / "fit.json").read_text())["format"] == 3
    )
    assert fit(read_result(out).provenance.study, model, threads=1, out=out).values == found.values
    simulated, measured = read_sample(out, "both", "a", "y")
    assert measured["time"].values.tolist() == TIMES["y"].tolist()
    assert float(simulated.mean()) == pytest.approx(float(measured.mean()), rel=0.1)
    with pytest.raises(DataError, match="several observables"):
        read_sample(out, "both", "a")
    report(out, tmp_path / "page.html")
    assert "y in a" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "  y in a: " in "\n".join(terminal.fit_summary(found, out))


@pytest.mark.slow
def test_a_correlation_is_held_unless_it_has_bounds(model, tmp_path):
    variances, random = np.log1p(np.square([0.4, 0.2])), np.random.default_rng(0)
    covariance = np.sqrt(np.outer(variances, variances)) * [[1, -0.6], [-0.6, 1]]
    sizes, rates = np.exp(random.multivariate_normal(-variances / 2, covariance, 600)), np.c_[[0.05, 0.02]]
    values = sizes @ (-np.expm1(-rates * TIMES["y"]) / rates)
    given = {"model": "two", "observable": "sum", "data": long_file(tmp_path / "a.csv", TIMES["y"], values)}
    given |= {"blocks": ["linked"], "repeats": 3, "detector": "auto"}
    held = fit(given, model, max_evaluations=8, threads=1)
    assert list(held.values) == ["a.cv", "b.cv"] and held.block.vary["a"].correlation == {"b": 0.6}
    given |= {"hold": ["a.cv", "b.cv"], "bounds": {"a.b.correlation": [-0.95, 0.95]}}
    found = fit(given, model, max_evaluations=60, threads=1, out=tmp_path / "out")
    assert found.values == pytest.approx({"a.b.correlation": -0.6}, abs=0.15) and found.format == 3
    refitted = build(model_path(tmp_path), spec=tmp_path / "out" / "best.yaml")
    assert refitted.spec.blocks["linked"] == found.block


def test_bounds_within_which_correlations_are_impossible_are_refused(model, study):
    given = study(blocks=["three"], bounds={"a.b.correlation": [0, 0.9], "a.d.correlation": [0, 0.9]})
    with pytest.raises(
        ModelError, match=r"too wide. At a.b.correlation = 0.9, a.d.correlation = 0.9: no cells"
    ):
        fit(given, model)
