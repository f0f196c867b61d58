import pytest

from burstgen.analysis import read_study
from burstgen.app.draft import Draft
from burstgen.app.folder import Folder
from burstgen.runtime import BurstgenError

BY_HAND = """# my notes
model: p53
reporter: {gain: 2}
candidates: [alpha_y]
reading: {time_unit: h}
data:
  damage: a.csv   # the good day
  low: {files: [b.csv], where: {dose: [1, 2], well: A}, experiment: {set: {beta_x: 1}}, shift: fit}
bounds: {low.shift: [0, 2]}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.yaml").write_text(BY_HAND)
    return Folder(tmp_path)


def test_a_study_is_not_rewritten_unless_it_changes(folder):
    Draft(folder).save()
    assert [path.read_text() for path in folder.home.iterdir()] == [BY_HAND]


def test_a_study_by_hand_is_copied_once_and_keeps_its_meaning(folder):
    before = read_study(folder.study)
    for shift in (1, 2):
        draft = Draft(folder)
        draft.set_shift("damage", shift, "h")
        draft.save()
    assert {path.name: path.read_text() == BY_HAND for path in folder.home.iterdir()} == {
        "study.yaml": False,
        "study-original.yaml": True,
    }
    after = read_study(folder.study)
    assert after.data["damage"].shift == "2 h"
    assert after.data["low"] == before.data["low"]
    assert after.model_dump(exclude={"data"}) == before.model_dump(exclude={"data"})
    assert after.reporter.model_fields_set == {"gain"}


def test_a_change_that_makes_no_study_is_not_saved(folder):
    draft = Draft(folder)
    draft.set_options("a.csv", {"every": "-5 min"})
    with pytest.raises(BurstgenError, match="greater than 0"):
        draft.save()
    assert folder.study.read_text() == BY_HAND


@pytest.mark.parametrize("text", ["species: {A: 1}\n", "- a list\n", "model: [\n"])
def test_another_file_is_not_taken_for_a_study(folder, text):
    folder.study.write_text(text)
    with pytest.raises(BurstgenError, match=r"study\.yaml"):
        Draft(folder)


def test_a_new_model_forgets_the_old_and_matches_experiments_by_name(folder):
    draft = Draft(folder)
    draft.split("b.csv", [{"drug": "5 PM"}, {"dose": 2.5}])
    draft.choose_model("tgfb", ["5pM"])
    draft.save()
    study = read_study(folder.study)
    assert (study.candidates, study.bounds) == ((), {})
    experiments = {name: entry.experiment for name, entry in study.data.items()}
    assert experiments == {"damage": "default", "5 PM": "5pM", "dose 2.5": "default"}


def test_a_control_is_read_as_its_entry_was(folder):
    draft = Draft(folder)
    draft.use_as_control("low")
    draft.save()
    study = read_study(folder.study)
    assert (list(study.data), study.control, study.bounds) == (["damage"], (str(folder.home / "b.csv"),), {})
    assert (study.control_reading.time_unit, study.control_reading.where["dose"]) == ("h", (1, 2))


def test_a_shift_with_leeway_is_fitted_within_it(folder):
    draft = Draft(folder)
    draft.set_shift("damage", 30, "min", leeway=5)
    draft.set_shift("low", 0, "min")
    draft.save()
    study = read_study(folder.study)
    assert [entry.shift for entry in study.data.values()] == ["fit", 0]
    assert study.bounds == {"damage.shift": ("25 min", "35 min")}
