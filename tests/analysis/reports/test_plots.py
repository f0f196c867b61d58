import numpy as np
import pandas as pd
import pytest
import xarray as xr

from burstgen.analysis import detect_bursts, plot_bursts, plot_score, plot_trajectories, plot_violins, score
from burstgen.analysis.reports.figures import MAX_PANELS, panels, run_figure, save_figure
from support.cells import DAY, bursting, cells_of, hills, run_of


@pytest.fixture
def ax():
    return panels()[1][0]


def test_trajectories_are_drawn_over_the_data_in_one_unit(ax):
    simulated, data = cells_of(bursting(9), DAY / 60, "h"), cells_of(bursting(9, 1), unit="min")
    assert plot_trajectories(simulated, data=data, examples=0, ax=ax) is ax
    for line, cells in zip(ax.get_legend_handles_labels()[0], (data, simulated), strict=True):
        np.testing.assert_allclose(line.get_xydata(), np.transpose([DAY, np.median(cells, axis=0)]))
    assert ax.get_xlabel() == "time (min)"


def test_bursts_are_marked_where_they_were_detected(ax):
    cells = cells_of([hills(), hills(300, 900)])
    plot_bursts(cells, ax=ax)
    spans = [[patch.get_x(), patch.get_width()] for patch in ax.patches]
    assert spans == detect_bursts(cells)[["start", "duration"]].values.tolist() and len(spans) == 2


def test_violins_mark_medians_even_of_one_or_of_equal_values(ax):
    plot_violins(pd.DataFrame({"burst": [1, 1, 1, 2, 2, 2, 3], "height": [1, 2, 9, 4, 4, 4, 5]}), ax=ax)
    medians = [part.get_segments()[0][0, 1] for part in ax.collections if hasattr(part, "get_segments")]
    assert medians == [2, 4, 5]


def test_the_bars_of_a_score_add_up_to_it(ax):
    result = score(bursting(9), bursting(9, 1))
    assert sum(bar.get_height() for bar in plot_score(result, ax=ax).patches) == pytest.approx(result.total)


def test_a_run_has_a_panel_for_each_variable_up_to_a_limit():
    figure = run_figure(run_of(**{f"x{k}": bursting(1, k, 5) for k in range(MAX_PANELS + 1)}))
    assert len(figure.axes) == MAX_PANELS and f"of {MAX_PANELS + 1} variables" in figure.get_suptitle()


def test_subpopulations_summaries_and_failed_runs_are_drawn(tmp_path):
    mixed = run_of(x=bursting(4)).assign_coords(subpopulation=("cell", ["_a", "_a", "$b$", "$b$"]))
    assert [text.get_text() for text in run_figure(mixed).axes[0].get_legend().texts] == [" _a", r"\$b\$"]
    summary = xr.Dataset({"x": bursting(2).rename(cell="statistic")}).assign_coords(statistic=["mean", "std"])
    np.testing.assert_array_equal(run_figure(summary).axes[0].lines[0].get_ydata(), summary["x"][0])
    save_figure(run_figure(run_of(x=np.nan * bursting(2))), tmp_path / "failed.svg")
    assert "<svg" in (tmp_path / "failed.svg").read_text()
