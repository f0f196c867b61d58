import warnings

import numpy as np
import pytest

from burstgen.analysis import compare, fit_average, read_result, read_screen, report, screen
from burstgen.codegen import build
from support.pages import numbers_only  # noqa: F401
from support.studies import long_file

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
DRAINED = """
species: {x: 1, store: 1}
parameters: {k: 0.1, d: 0.05, drain: 0.1}
reactions:
  make: {equation: -> x, rate: k}
  decay: {equation: x ->, mass_action: d}
  draining: {equation: store ->, rate: drain}
observables: {signal: x}
time: {until: 100, every: 10, step: 2.5, unit: min}
blocks:
  wild: {noise: {k: {mean: 0.02, sigma: 0.1, theta: 0.02}}}
  spread: {vary: {k: {cv: 0.3}}}
"""
WARNING = "'store' ends below 0"


@pytest.fixture(scope="module")
def drained(tmp_path_factory):
    """A study and a simulator of which every run warns."""
    folder = tmp_path_factory.mktemp("drained")
    (folder / "model.yaml").write_text(DRAINED)
    simulator = build(folder / "model.yaml")
    with warnings.catch_warnings(action="ignore"):
        cells = simulator.run(60, block="spread", seed=2**31, method="theta")["signal"]
    values = cells.values + np.random.default_rng(0).normal(0, 0.02, cells.shape)
    data = long_file(folder / "cells.csv", cells["time"], values)
    return {"model": "drained", "data": data, "cells": 16, "repeats": 3, "candidates": ["k"]}, simulator


def told(command, *given, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = command(*given, **options)
    return result, sum(WARNING in str(one.message) for one in caught)


def test_an_average_passes_them_on(drained, tmp_path):
    result, count = told(fit_average, *drained, out=tmp_path / "average.yaml", threads=1)
    assert count == 1 and WARNING in result.warnings[0] and WARNING in (tmp_path / "average.yaml").read_text()


@pytest.mark.slow
def test_a_comparison_passes_them_on_from_workers_also_beside_other_warnings(drained, tmp_path):
    result, count = told(compare, *drained, out=tmp_path, workers=1)
    assert count == 1 and read_result(tmp_path) == result
    assert all(sum(WARNING in text for text in row.warnings) == 1 for row in result.ranking)
    assert result.table["flags"].to_dict() == {"spread": "solver", "wild": "Feller, solver"}
    assert report(tmp_path).read_text(encoding="utf-8").count("ends below 0") == 1


@pytest.mark.usefixtures("numbers_only")
def test_a_screen_passes_them_on_also_when_it_is_opened_again(drained, tmp_path):
    drained = drained[0] | {"planted": 0, "other_sources": []}, drained[1]
    result, count = told(screen, *drained, out=tmp_path, threads=1)
    assert count == 1 == told(screen, *drained, out=tmp_path, threads=1)[1]
    assert (
        any(WARNING in one for one in result.warnings) and read_screen(tmp_path).warnings == result.warnings
    )
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("ends below 0") == 1
