from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from burstgen.analysis import read_study
from burstgen.analysis.features.signal import Signal
from burstgen.analysis.reports.screen.cells import chosen_cells, correlations
from burstgen.analysis.reports.screen.page import screen_page
from burstgen.analysis.results.screen_files import read_screen, write_screen
from burstgen.analysis.study.reading import read_problem
from burstgen.base.errors import OutputError
from support.pages import Parsed, numbers_only  # noqa: F401
from support.screens import checks, finding, screened, tables_of
from support.studies import at_own_times, toy, toy_folder  # noqa: F401

MARKUP = '"><script>$\\x$</script>'


@pytest.fixture(scope="module")
def problem(toy, toy_folder):  # noqa: F811
    return read_problem(toy, read_study(toy_folder / "study.yaml"))


def test_the_page_opens_with_the_budget_and_its_figures_hold_their_numbers(problem):
    ranking = (finding("d", "fluctuating", 1, MARKUP, 0.9), finding("k", "stable", 2, "synthesis"))
    result = screened(problem, ranking=ranking, answer="The answer.")
    page = Parsed(screen_page(result, problem, *tables_of(problem)).html())
    assert "script" not in page.tags and MARKUP in page.text
    assert all(
        part in page.text for part in ("low.nc", "study.yaml", "burstgen 9.8.7", "model 'toy' is right")
    )
    budget, pathway, populations, gallery, values = page.tables
    pd.testing.assert_frame_equal(budget, result.budget_table)
    assert pathway.set_index("reaction")["share"].to_dict() == {"make": 0, "decay": 0.55}
    signal = problem.fitted[0].signal
    np.testing.assert_allclose(populations["low 300 measured cells: time (h)"], signal.times / 60, rtol=1e-6)
    for kind, factor in (("measured", 1), ("simulated", 1.1)):
        drawn = populations.filter(regex=f"standard deviation: {kind}").squeeze()
        np.testing.assert_allclose(drawn, factor * signal.values.std(axis=0, ddof=1), rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(gallery["cell 299 misfit 4: signal, measured"], signal.values[299], rtol=1e-6)
    assert gallery.filter(like="90 %, low").min().min() > 0
    assert values.set_index("value").at["k", "gain"] == -1


@pytest.mark.usefixtures("numbers_only")
def test_twelve_individuals_with_two_reporters_at_times_of_their_own(problem):
    times, seen = at_own_times(12)
    values = np.where(seen, np.arange(12)[:, None] + times / 100, np.nan)
    signals = (Signal("signal", times, values), Signal("x", np.arange(3.0), np.arange(36.0).reshape(12, 3)))
    problem = replace(problem, recordings=(replace(problem.fitted[0], signals=signals),))
    page = Parsed(screen_page(screened(problem), problem, *tables_of(problem)).html())
    spread = page.tables[2].filter(regex="standard deviation: measured").iloc[:, 0].dropna()
    np.testing.assert_allclose(spread, np.full(10, np.arange(12).std(ddof=1)), rtol=0.01)
    assert "signal and x" in page.text and any("x, fitted" in name for name in page.tables[3])


@pytest.mark.usefixtures("numbers_only")
def test_a_refusal_opens_with_the_failed_check_and_needs_no_tables(problem):
    result = screened(problem, verdict="unexplained", checks=checks(response=0.8))
    text = Parsed(screen_page(result, problem, *[pd.DataFrame()] * 3).html()).text
    assert text.index("80 %50 %FAILED") < text.index("passed") < text.index("not a finding")
    assert "was tried on" not in text and "Beaumont" not in text


def test_the_gallery_has_the_worst_cells_and_typical_ones(problem):
    _, cells, tracks = tables_of(problem)
    cells.loc[298, "misfit"] = np.nan
    typical, worst = chosen_cells(cells, tracks, "signal").values()
    assert list(worst["cell"]) == ["299", "297", "296", "295"]
    assert len(typical) == 4 and typical.index.isin(range(74, 226)).all()


def test_values_are_set_against_numbers_and_groups_but_not_against_names(problem):
    _, cells, _ = tables_of(problem)
    random = np.random.default_rng(1)
    cells["area"] += random.normal(0, 1, len(cells))
    cells.insert(2, "well", random.integers(60, size=len(cells)).astype(str))
    cells.insert(2, "name", cells["cell"])
    among, labels = correlations(cells)
    assert list(among) == ["k", "gain"] and list(labels) == ["well (groups)", "area", "fate (groups)"]
    assert labels.at["k", "area"] == pytest.approx(spearmanr(cells["k"], cells["area"])[0])
    # Halves by rank explain 3/4 of the ranks' variance, and 60 random wells would seem to explain 1/5.
    assert labels.at["k", "fate (groups)"] == pytest.approx(0.75**0.5, abs=0.01)
    assert labels.at["k", "well (groups)"] < 0.3


def test_a_folder_is_finished_only_once_all_its_files_are_written(tmp_path):
    result, tables = (
        screened(),
        {"ranking.csv": "a\n", "cells.csv": "b\n"},
    )
    (tmp_path / "cells.csv").mkdir()
    with pytest.raises(OutputError, match=r"cells\.csv"):
        write_screen(tmp_path, result, tables, "page")
    assert not (tmp_path / "screen.json").exists()
    (tmp_path / "cells.csv").rmdir()
    write_screen(tmp_path, result, tables, "page")
    assert read_screen(tmp_path) == result and (tmp_path / "cells.csv").read_text() == "b\n"


@pytest.mark.usefixtures("numbers_only")
@pytest.mark.parametrize("values", [[], ["k", "k_sd"]])
def test_cells_with_labels_but_few_values_of_their_own(problem, values):
    simulated, cells, tracks = tables_of(problem)
    cells = cells[[*cells.columns[: cells.columns.get_loc("note") + 1], *values]].copy()
    cells.loc[:9, ["area", "fate", "misfit"]] = np.nan
    result = screened(problem, verdict="no_variation", checks=checks(noise=1.5))
    page = Parsed(screen_page(result, problem, simulated, cells, tracks).html())
    assert "log Bayes factor of 1.5" in page.text and "The budget" not in page.text
    assert len(page.tables) == 2 + bool(values)
