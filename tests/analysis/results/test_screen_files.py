"""The screens in tests/formats are as each format's version stored them. They are never regenerated."""

import json

import pandas as pd
import pytest

from burstgen.analysis.results.screen_files import read_screen
from burstgen.codegen import build
from burstgen.runtime import BurstgenError
from support import ROOT
from support.pulse import MODEL

FORMATS = ROOT / "tests" / "formats"


def test_a_screen_of_format_1_opens():
    result = read_screen(folder := FORMATS / "screen-1")
    assert result.sources[0].parameter == "alpha_y" and result.budget_table.empty
    pd.testing.assert_frame_equal(result.table, pd.read_csv(folder / "ranking.csv"), rtol=1e-5)
    assert "alpha_y_fluctuating" in build("p53", folder / "best.yaml").spec.blocks


def test_a_screen_of_format_2_opens(tmp_path):
    result = read_screen(folder := FORMATS / "screen-2")
    assert (result.format, result.verdict, result.population) == (2, "explained", None)
    assert result.sources[0].parameter == "boost" and result.checks and "too long" in result.warnings[0]
    pd.testing.assert_frame_equal(result.table, pd.read_csv(folder / "ranking.csv"), rtol=1e-5)
    (tmp_path / "model.yaml").write_text(MODEL)
    assert "boost_fluctuating" in build(tmp_path / "model.yaml", folder / "best.yaml").spec.blocks


def test_a_screen_of_format_3_opens_whole(tmp_path):
    result = read_screen(folder := FORMATS / "screen-3")
    assert (result.format, result.verdict, result.reliability.planted) == (3, "explained", 2)
    assert result.population.sources[0].candidate == (result.sources[0].parameter, "fluctuating")
    assert result.population.measurements["signal"].gain == result.kinetics.gain
    stored = json.loads((folder / "screen.json").read_text(encoding="utf-8"))
    stored["population"]["sources"][0].append("lognormal")  # A source need not state its process.
    assert result.model_dump(mode="json", exclude_unset=True) == stored
    for table, name in ((result.table, "ranking.csv"), (result.budget_table, "budget.csv")):
        pd.testing.assert_frame_equal(table, pd.read_csv(folder / name), rtol=1e-5)
    (tmp_path / "model.yaml").write_text(MODEL)
    population = build(tmp_path / "model.yaml", folder / "best.yaml").spec.blocks["population"]
    assert population == result.blocks["population"] and population.noise and population.vary


@pytest.mark.parametrize(("text", "message"), [('{"format": 4}', "newer"), ('{"format": 1', "damaged")])
def test_a_newer_or_damaged_screen_is_refused(tmp_path, text, message):
    (tmp_path / "screen.json").write_text(text)
    with pytest.raises(BurstgenError, match=message):
        read_screen(tmp_path)
