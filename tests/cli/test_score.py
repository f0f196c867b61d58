import json
import warnings

import numpy as np
import pytest
import scipy.io

from burstgen.analysis import score
from burstgen.runtime import save_run
from support.cells import bursting, run_of

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


@pytest.fixture(autouse=True)
def measured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, control = bursting(12, 1), bursting(3, 2)
    for name, cells in {"a": data[:5], "b": data[5:], "control": control}.items():
        scipy.io.savemat(f"{name}.mat", {name: cells.values})
    return data, control


FLAGS = "--data a.mat --data b.mat --control control.mat --every 5 --layout rows".split()


@pytest.mark.parametrize("name", ["run.nc", "run.csv"])
def test_a_saved_run_scores_as_in_python(cli, measured, name):
    simulated = bursting(10)
    simulated[3, 100:] = np.nan
    save_run(run_of(ratio=simulated), name)
    expected = score(simulated, measured[0], control=measured[1], weights={"failed": 10})
    code, out, _ = cli("score", name, *FLAGS, "--weights", "failed=10", "--json")
    printed = json.loads(out)
    assert code == 0 and printed["total"] == pytest.approx(expected.total)
    assert printed["components"] == pytest.approx(expected.components.to_dict())
    assert printed["verdict"]["total"]["score"] == pytest.approx(expected.total)
    assert printed["components"]["failed"] == pytest.approx(1)


def test_one_of_several_variables_must_be_chosen(cli, measured):
    save_run(run_of(a=bursting(4), b=bursting(4, 5)), "run.nc")
    code, _, err = cli("score", "run.nc", *FLAGS)
    assert code == 2 and "--observable" in err
    out = cli("score", "run.nc", *FLAGS, "--observable", "b")[1]
    assert "within the sampling error" in out.splitlines()[0]
    assert out.split()[-2:] == [
        "total",
        f"{score(bursting(4, 5), measured[0], control=measured[1]).total:.4f}",
    ]


def test_data_and_controls_may_be_selected_from_one_file(cli, measured):
    data, control = measured
    values = np.vstack([data, control])
    scipy.io.savemat("all.mat", {"x": values, "dose": np.repeat([5, 0], [len(data), len(control)])})
    save_run(run_of(ratio=bursting(10)), "run.nc")
    flags = "--data all.mat --where dose=5 --control all.mat --control-where dose=0 --every 5 --layout rows"
    printed = json.loads(cli("score", "run.nc", *flags.split(), "--detector", "auto", "--json")[1])
    assert printed["total"] == pytest.approx(
        score(bursting(10), data, control=control, detector="auto").total
    )


@pytest.mark.parametrize("command", [["score", "run.nc", *FLAGS], ["bursts", "run.nc", "-o", "bursts.csv"]])
def test_the_warnings_of_a_saved_run_are_repeated(cli, command):
    save_run(run_of(ratio=bursting(10)).assign_attrs(warnings='["the step, 1, is too long"]'), "run.nc")
    with warnings.catch_warnings(action="always"):
        code, _, errors = cli(*command)
    assert code == 0 and "While simulating run.nc: the step, 1, is too long" in errors
