import io

import numpy as np
import pandas as pd
import pytest

from support.cells import DAY, hills


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "cells β.csv"
    columns = {"Time (min)": DAY, "=1+1": hills(300, 900), r"$\bad{$": hills(600, height=0.2)}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def test_bursts_go_to_standard_output_and_names_stay_text(cli, table):
    code, out, err = cli("bursts", table)
    found = pd.read_csv(io.StringIO(out))
    assert code == 0 and "3 bursts in 2 cells" in err
    assert found["peak"].tolist() == [300, 900, 600] and found["cell"][0] == "'=1+1"


def test_all_outputs(cli, table, tmp_path):
    names = {"-o": "b.csv", "--plot": "b.png", "--per-cell": "c.csv", "--summary": "s.csv"}
    flags = [part for flag, name in names.items() for part in (flag, tmp_path / name)]
    assert cli("bursts", table, *flags, "--cell", r"$\bad{$", "--time-unit", "h")[:2] == (0, "")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "b.csv")["peak"], [5, 15, 10])
    assert pd.read_csv(tmp_path / "c.csv")["count"].tolist() == [2, 1]
    assert pd.read_csv(tmp_path / "s.csv", index_col=0).loc["interval", "mean"] == 10
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


def test_detector_settings_are_laid_over_each_other(cli, table, tmp_path):
    (tmp_path / "d.yaml").write_text("min_height: 3e-1\n")
    assert "2 bursts" in cli("bursts", table, "--detector", tmp_path / "d.yaml")[2]
    assert (
        "0 bursts" in cli("bursts", table, "--detector", tmp_path / "d.yaml", "--detector", "min_height=1")[2]
    )
    assert "1 bursts" in cli("bursts", table, "--detector", tmp_path / "d.yaml", "--until", 600)[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--detector", "min_hight=1"], "Did you mean 'min_height'"),
        (["--detector", "absent.yaml"], "absent.yaml"),
        (["--layout", "tall"], "layout"),
        (["--plot", "b.docx"], "must end in"),
        (["--plot", "b.png", "--cell", "z"], "no cell 'z'"),
        (["-o", "b.xlsx"], ".csv"),
        (["-o", "cells β.csv"], "already reads"),
        (["--until", "-1"], "no time course"),
    ],
)
def test_mistakes_exit_2_and_write_nothing(cli, table, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    before = table.read_bytes()
    code, out, err = cli("bursts", table, *flags)
    assert (code, out) == (2, "") and message in err
    assert list(tmp_path.iterdir()) == [table] and table.read_bytes() == before
