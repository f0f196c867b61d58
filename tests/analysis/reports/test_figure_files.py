import numpy as np
import pandas as pd

from burstgen.analysis import plot_trajectories
from burstgen.analysis.reports.conditions import split, tracks_figure
from burstgen.analysis.reports.figure_files import numbers_of
from burstgen.analysis.reports.figures import panels, save_figure
from burstgen.analysis.reports.score_plots import plot_squares
from support.cells import bursting


def test_bands_and_bars_give_back_the_numbers_that_they_draw():
    cells, (figure, axes) = bursting(9), panels(2)
    plot_trajectories(cells.rename("y"), label="run", ax=axes[0])
    plot_squares({"=a": pd.Series({"count": 0.5, "height_1": 2.0})}, axes[1])
    table = numbers_of(figure)
    for name, level in (("run", 0.5), ("run, 5% to 95%, low", 0.05), ("run, 25% to 75%, high", 0.75)):
        np.testing.assert_allclose(table[f"panel 1: y, {name}"], np.quantile(cells, level, axis=0))
    assert table.iloc[:2, -2:].to_numpy().tolist() == [["count", 0.5], ["height 1", 2.0]]


def test_a_pdf_embeds_truetype(tmp_path):
    save_figure(panels()[0], tmp_path / "a.pdf")
    content = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_tracks_are_shown_by_rising_dose_and_in_a_unit_that_suits_them(tmp_path):
    cells = bursting(3)
    seconds = ("time", np.arange(cells.sizes["time"]) * 300.0, {"units": "s"})
    cells = cells.assign_coords(time=seconds, dose=("cell", np.array(["1 nM", "=b", "25 pM"], object)))
    groups = split(cells, ["dose"])
    assert list(groups) == ["25 pM", "1 nM", "=b"]
    save_figure(tracks_figure(groups), tmp_path / "tracks.csv")
    table = pd.read_csv(tmp_path / "tracks.csv")
    np.testing.assert_allclose(table["25 pM 1 cell: time (h)"], seconds[1] / 3600, rtol=1e-6)
    np.testing.assert_allclose(table.iloc[:, 1], cells[2], rtol=1e-6)
    assert table.columns[-1].startswith("'=b")
