import pytest

from burstgen.analysis import read_study, score
from burstgen.base.errors import ModelError
from burstgen.codegen import build
from support import ROOT
from support.cells import smad


def test_paths_are_relative_to_the_file_and_shipped_names_stay(tmp_path):
    path = tmp_path / "study.yaml"
    path.write_text("model: tgfb\nspec: more.yaml\ncontrol: c.mat\ndata: {5: [a.mat, sub/b.mat], 2.5: c.csv}")
    study = read_study(path)
    assert study.model == "tgfb"
    assert (study.spec, study.control) == ((str(tmp_path / "more.yaml"),), (str(tmp_path / "c.mat"),))
    assert study.data == {
        "5": (str(tmp_path / "a.mat"), str(tmp_path / "sub/b.mat")),
        "2.5": (str(tmp_path / "c.csv"),),
    }
    (tmp_path / "mine").touch()
    path.write_text("model: tgfb.xml\nspec: [tgfb_refit, mine]\ndata: a.csv")
    assert read_study(path).spec == ("tgfb_refit", str(tmp_path / "mine"))
    assert read_study(path).model == str(tmp_path / "tgfb.xml")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("heldout: {}", "study.yaml:3.*Did you mean 'held_out'"),
        ("cells: 1", "study.yaml:3: cells"),
        ("bounds: {k.mean: [2, 1]}", "k.mean must rise"),
        ("bounds: {k.mean: 2}", r"study.yaml:3.*\[low, high\]"),
        ("window: {start: 5, until: 5}", "later than"),
        ("held_out: {b: a.csv}", "both 'data' and 'held_out'"),
        ("blocks: [a, a]", "twice"),
        ("search: {optimizer: newton}", "cma"),
        ("reporter: {gain: fitted}", "study.yaml:3: reporter.gain: write a number or 'fit'"),
        ("reporter: {noise: -1}", "cannot be negative"),
        ("every: 5 parsecs", "study.yaml:3: every.*not a time"),
        ("detector: {min_heigt: 1}", "Did you mean 'min_height'"),
        ("held_out: {b: {files: b.csv, shift: fit}}", "nothing is fitted to held-out"),
        ("other_sources: [gain, ofset]", r"study.yaml:3: other_sources.*Did you mean 'offset'\?$"),
        ("planted: -1", "study.yaml:3: planted"),
        ("planted: true", "study.yaml:3: planted"),
        ("format: 2", "newer"),
    ],
)
def test_mistakes_are_named(tmp_path, line, message):
    (tmp_path / "study.yaml").write_text(f"model: m\ndata: {{a: a.csv}}\n{line}\n")
    with pytest.raises(ModelError, match=message):
        read_study(tmp_path / "study.yaml")


@pytest.mark.parametrize(
    ("line", "sources"),
    [
        ("", None),
        ("other_sources: []", ()),
        ("other_sources: onset", ("onset",)),
        ("other_sources: [offset, measurement, gain, unexplained, gain]", ("gain", "offset")),
    ],
)
def test_other_sources_tell_all_from_none(tmp_path, line, sources):
    (tmp_path / "study.yaml").write_text(f"model: m\ndata: a.csv\nplanted: 0\n{line}\n")
    study = read_study(tmp_path / "study.yaml")
    assert (study.other_sources, study.planted) == (sources, 0)


def test_the_tgfb_example_names_what_the_model_has(tgfb):
    study = read_study(ROOT / "examples/tgfb/study.yaml")
    assert set(study.blocks) <= set(tgfb.spec.blocks)
    assert {*study.data, *study.held_out} <= set(tgfb.spec.experiments)


def test_the_shipped_refit_changes_one_block(tgfb):
    refitted = build("tgfb", spec="tgfb_refit").spec.blocks
    assert [name for name, block in refitted.items() if block != tgfb.spec.blocks[name]] == [
        "internalization"
    ]
    assert refitted["internalization"].noise.keys() == tgfb.spec.blocks["internalization"].noise.keys()


@pytest.mark.slow
def test_the_five_dose_model_keeps_its_constants_near_and_its_score(tgfb):
    model = build("tgfb_five_doses")
    assert all(0.1 < value / tgfb.parameters[id_] < 10 for id_, value in model.spec.set.items())
    control, total = smad("Centered_Controls"), 0
    for dose in ("1", "2.5", "5", "25", "100"):
        data = smad(*(f"Stimulation_{dose.replace('.', '_')}pM_{year}" for year in (2013, 2014)))
        run = model.run(1500, block="five_doses", experiment=f"{dose}pM", seed=0, step=2.5, threads=1)
        total += score(run["ratio"], data, control=control).total
    assert total < 7
