"""Several observables of the same cells: finding each in the files, and matching the cells."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from burstgen.analysis import read_study
from burstgen.analysis.study.file import as_study, inputs_of
from burstgen.analysis.study.reading import read_problem
from burstgen.base.errors import BurstgenError, BurstgenWarning
from support import shared

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
TIMES, NAMES = np.arange(8) * 10.0, ["u", "v", "w", "z"]
ERK, AKT = np.random.default_rng(0).uniform(1, 2, (2, 4, 8)).round(3)


def wide(values, names=NAMES, times=TIMES):
    return pd.DataFrame(values.T, pd.Index(times, name="time (min)"), names)


def long(**columns):
    index = pd.MultiIndex.from_product([NAMES, TIMES], names=["cell", "time (min)"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


@pytest.fixture
def read(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def reading(entry, once=False, **more):
        study = {"model": "toy", "observable": {"x": "ERK", "signal": "AKT"}, "data": {"low": entry}}
        return read_problem(toy, as_study(study | more), once=once)

    return reading


def columns():
    long(AKT=AKT, area=ERK + AKT, ERK=ERK).to_csv("a.csv")
    return "a.csv", {}


def sheets(names=("AKT", "ERK")):
    with pd.ExcelWriter("a.xlsx") as book:
        wide(AKT).iloc[:, ::-1].to_excel(book, sheet_name=names[0])
        wide(ERK).to_excel(book, sheet_name=names[1])
    return "a.xlsx", {}


def sheets_by_pattern():
    return {"files": sheets(("low AKT", "low ERK"))[0], "sheet": "low *"}, {}


def columns_of_pooled_sheets():
    with pd.ExcelWriter("a.xlsx") as book:
        for name, rows in {"day 1": NAMES[:2], "day 2": NAMES[2:]}.items():
            long(ERK=ERK, AKT=AKT).loc[rows].reset_index().to_excel(book, sheet_name=name, index=False)
    return {"files": "a.xlsx", "sheet": "day *"}, {}


def variables():
    np.savez("a.npz", ERK=ERK, AKT=AKT, time=TIMES)
    return "a.npz", {}


def planes():
    scipy.io.savemat("a.mat", {"Y": np.stack([AKT.T, 0 * ERK.T, ERK.T], axis=1), "time": TIMES})
    return {"files": "a.mat", "variable": "Y(:,*,:)"}, {"observable": {"x": 3, "signal": 1}}


def named_files():
    wide(ERK).to_csv("ERK.csv")
    wide(AKT).iloc[:, [2, 0, 3, 1]].to_csv("AKT.csv")
    return ["AKT.csv", "ERK.csv"], {}


def members():
    with zipfile.ZipFile("a.zip", "w") as archive:
        for name in named_files()[0]:
            archive.write(name, f"export/{name}")
    return "a.zip", {}


def listed_files():
    wide(ERK, [f"ERK {name}" for name in NAMES]).to_csv("a.csv")
    wide(AKT, [f"Akt {name}" for name in NAMES]).iloc[:, ::-1].to_csv("b.csv")
    return {"files": {"signal": "b.csv", "x": "a.csv"}}, {}


def pooled_files_that_repeat_names():
    for name, values in {"a": ERK[:2], "b": ERK[2:], "c": AKT[:2], "d": AKT[2:]}.items():
        wide(values, NAMES[:2]).iloc[:, :: 1 if name in "ab" else -1].to_csv(f"{name}.csv")
    return {"files": {"x": ["a.csv", "b.csv"], "signal": ["c.csv", "d.csv"]}}, {}


def channels(first="ERK", second="AKT", label="channel"):
    parts = [long(value=AKT).assign(**{label: second})[::-1], long(value=ERK).assign(**{label: first})]
    pd.concat(parts).sort_index().to_csv("a.csv")
    return "a.csv", {"observable": {"x": first, "signal": second}}


def numbered_channels():
    return {"files": channels(1, 2)[0], "variable": "value"}, {"observable": {"x": 1, "signal": 2}}


def own_options():
    each = {"x": {"where": {"dye": "red"}}, "signal": {"where": {"dye": "green"}}}
    return channels("red", "green", "dye")[0], {"observable": each}


@pytest.mark.parametrize(
    "written",
    [
        columns,
        sheets,
        sheets_by_pattern,
        columns_of_pooled_sheets,
        variables,
        planes,
        named_files,
        members,
        listed_files,
        pooled_files_that_repeat_names,
        channels,
        numbered_channels,
        own_options,
    ],
)
def test_each_observable_is_found_and_the_cells_are_matched(read, written):
    entry, more = written()
    problem = read(entry, **more)
    assert problem.observables == ("x", "signal")
    for signal, values in zip(problem.recordings[0].signals, (ERK, AKT), strict=True):
        np.testing.assert_allclose(signal.values, values)
        np.testing.assert_allclose(signal.times, TIMES)


def test_each_has_its_own_times_and_a_cell_that_one_lacks_is_left_out(read):
    wide(ERK).to_csv("ERK.csv")
    wide(AKT[1:, :3], NAMES[1:], [5.0, 12, 50]).to_csv("AKT.csv")
    with pytest.warns(BurstgenWarning, match=r"only the 3 cells .* \(x has 4, signal has 3\)"):
        (recording,) = read(["ERK.csv", "AKT.csv"]).recordings
    erk, akt = recording.signals
    assert (erk.values.tolist(), akt.values.tolist()) == (ERK[1:].tolist(), AKT[1:, :3].tolist())
    assert (erk.times.tolist(), akt.times.tolist()) == (TIMES.tolist(), [5, 12, 50])
    assert recording.cells.tolist() == NAMES[1:] and len(recording.labels["file"]) == 3


def test_cells_that_cannot_be_matched_are_refused(read):
    np.savez("a.npz", ERK=ERK, AKT=AKT[:3], time=TIMES)
    with pytest.raises(BurstgenError, match=r"by their order.*x has 4, signal has 3"):
        read("a.npz")
    wide(ERK).to_csv("ERK.csv")
    wide(AKT, ["z", "p", "q", "r"]).to_csv("AKT.csv")
    with pytest.raises(BurstgenError, match=r"1 names in common.*match: order"):
        read(["ERK.csv", "AKT.csv"])
    ordered = read({"files": ["ERK.csv", "AKT.csv"], "match": "order"})
    assert ordered.recordings[0].signals[1].values.tolist() == AKT.tolist()


def test_a_cell_that_one_observable_shows_twice_counts_once_in_all(read):
    erk, akt = np.random.default_rng(1).normal(size=(2, 40, 60))
    akt[7] = akt[3]
    np.savez("a.npz", ERK=erk, AKT=akt, time=np.arange(60.0))
    (recording,) = read("a.npz", once=True).recordings
    assert len(recording.cells) == 39
    for signal, values in zip(recording.signals, (erk, akt), strict=True):
        np.testing.assert_array_equal(signal.values, values[recording.cells])


@pytest.mark.parametrize(
    ("written", "name", "message"),
    [(columns, "ATK", "signal: .*Did you mean 'AKT'"), (sheets, "ATK", "signal: .*Did you mean 'AKT'")],
)
def test_a_misspelt_name_gets_a_suggestion(read, written, name, message):
    with pytest.raises(BurstgenError, match=message):
        read(written()[0], observable={"x": "ERK", "signal": name})


def test_a_file_is_warned_of_once(read):
    long(ERK=ERK, AKT=AKT).rename_axis(["cell", "time"]).to_csv("a.csv")
    with pytest.warns(BurstgenWarning) as caught:
        read("a.csv")
    assert sum("name no unit" in str(one.message) for one in caught) == 1


def test_one_signal_is_not_taken_for_two(read):
    wide(ERK).to_csv("a.csv")
    with pytest.raises(BurstgenError, match="very same numbers were read for x and signal"):
        read("a.csv")


def test_reporters_and_controls_are_given_for_all_or_for_each(read):
    long(ERK=3 * AKT, AKT=5 * ERK).to_csv("control.csv")
    wide(7 * ERK).to_csv("own.csv")
    problem = read(columns()[0], control="control.csv", reporter={"gain": "fit"})
    for signal, values in zip(problem.recordings[0].signals, (3 * AKT, 5 * ERK), strict=True):
        np.testing.assert_allclose(signal.control, values - values.mean(axis=1, keepdims=True))
        assert problem.reporter_of(signal.observable).model_fields_set == {"gain"}
    problem = read("a.csv", control={"signal": "own.csv"}, reporter={"x": {"offset": 2}})
    erk, akt = problem.recordings[0].signals
    assert erk.control is None and akt.control.std() == pytest.approx(7 * (ERK.T - ERK.mean(axis=1)).std())
    assert problem.reporter_of("x").model_fields_set == {"offset"} and problem.reporter_of("signal") is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("data: a.csv\nreporter: {ERK: {gain: 2}}", "'ERK', under reporter.*Did you mean 'pERK'"),
        ("data: a.csv\nreporter: {pERK: {gian: 2}}", "study.yaml:4.*Did you mean 'gain'"),
        ("data: a.csv\ncontrol: {pATK: c.csv}", "under control.*Did you mean 'pAKT'"),
        ("data: {a: {files: {pERK: a.csv}}}", "lack those of the observable 'pAKT'"),
    ],
)
def test_mistakes_are_named(tmp_path, line, message):
    (tmp_path / "study.yaml").write_text(f"model: m\nobservable: {{pERK: ERK, pAKT: AKT}}\n{line}\n")
    with pytest.raises(BurstgenError, match=message):
        read_study(tmp_path / "study.yaml")


def test_each_observables_files_are_relative_to_the_study_and_protected(tmp_path):
    text = "model: m\nobservable: [a, b]\ndata: {e: {files: {a: a.csv, b: [b.csv]}}}\ncontrol: {b: c.csv}"
    for name in (names := ["study.yaml", "a.csv", "b.csv", "c.csv"]):
        (tmp_path / name).write_text(text)
    assert inputs_of(read_study(tmp_path / "study.yaml")) == [str(tmp_path / name) for name in names]


@pytest.mark.slow
def test_two_sheets_of_a_lab(read):
    (path,) = shared("data/lab/two-mrnas").glob("*.xlsx")
    problem = read(path, observable={"x": "RFP", "signal": "GFP_corrected"})
    for signal, sheet in zip(problem.recordings[0].signals, ("RFP", "GFP_corrected"), strict=True):
        np.testing.assert_allclose(
            signal.values, pd.read_excel(path, sheet, index_col=0, engine="calamine").loc[0:].T
        )


def test_two_planes_of_a_labs_array(read):
    path = shared("data/lab/caspase/ExpData.mat")
    problem = read({"files": path, "variable": "Data{2}.SCTL.Y(:,*,:)"}, observable={"x": 3, "signal": 4})
    stored = scipy.io.loadmat(path, simplify_cells=True)["Data"][1]["SCTL"]
    for signal, plane in zip(problem.recordings[0].signals, (2, 3), strict=True):
        expected = pd.DataFrame(stored["Y"][:, plane], stored["time"]).dropna(how="all")
        np.testing.assert_array_equal(signal.values, expected.T)
        np.testing.assert_array_equal(signal.times, expected.index)


@pytest.mark.slow
def test_two_sets_of_columns_of_a_lab(read):
    path = shared("data/lab/erk-codex/GrowthFactor_ErkAkt_Bivariate.zip")
    with zipfile.ZipFile(path) as archive, archive.open("dataset.csv") as file:
        table = pd.read_csv(file).query("`class` == 2")
    (recording,) = read({"files": path, "every": 5, "where": {"class_name": "EGF"}}).recordings
    assert recording.cells.tolist() == table["ID"].tolist() and set(recording.labels["class_name"]) == {"EGF"}
    for signal, name in zip(recording.signals, ("ERK_", "AKT_"), strict=True):
        np.testing.assert_allclose(signal.values, table.filter(like=name).dropna(axis=1, how="all"))
