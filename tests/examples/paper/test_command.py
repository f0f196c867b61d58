import sys

import numpy as np
import pytest
from scipy.io import savemat

from paper.__main__ import main
from paper.command import run_command
from paper.material import FILES


def paper(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["paper", *map(str, arguments), "--quick", "--threads", "1"])
    run_command(main)


def test_a_page_states_where_the_data_contradict_the_paper(monkeypatch, tmp_path, tgfb):
    """Here a cell's second peak mirrors its first, so the measured correlation is -1."""
    time, size = 5.0 * np.arange(289)[:, None], np.linspace(0.2, 0.8, 12)
    cells = 0.4 + size * np.exp(-(((time - 55) / 40) ** 2)) + (1 - size) * np.exp(-(((time - 480) / 40) ** 2))
    for names in FILES.values():
        for name in names:
            savemat(tmp_path / name, {"cells": cells})
    monkeypatch.setattr("paper.lab.build", lambda model, spec: tgfb)  # Saves a build.
    paper(monkeypatch, tmp_path, tmp_path / "page.html", "--only", "fig7_restimulation")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert '<p class="warning">Fig. 7. The paper: r = +0.34 (measured). Ours: -1.00.</p>' in page
    assert "Do not use its numbers" in page
    assert page.count("<img") == page.count('src="data:image/png') == 1


def test_missing_files_are_named(monkeypatch, tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        paper(monkeypatch, tmp_path, tmp_path / "page.html")
    assert stop.value.code == 2
    assert "lacks Stimulation_1pM_2013.mat and 11 more" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
