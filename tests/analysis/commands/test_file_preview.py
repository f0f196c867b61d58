import numpy as np
import scipy.io

from burstgen.analysis import preview_file


def test_roles_stand_under_the_headings_of_the_table_and_times_stay_as_measured(tmp_path):
    rows = (
        f"{cell},{'ab'[cell % 2]},{time},{cell + time}\n" for cell in range(6) for time in (0, 0.1, 1, 7.3)
    )
    (path := tmp_path / "a.csv").write_text("Exported today\n\ncell,drug,time (h),y\n" + "".join(rows))
    found = preview_file(path)
    assert [found.roles[name] for name in found.table] == ["names the cells", "label", "time", "signal"]
    assert found.table.iloc[1].tolist() == ["0", "a", "0.1", "0.1"]
    assert (found.conditions, found.questions) == ({"drug": ["a", "b"]}, [])
    np.testing.assert_allclose(found.cells["time"], [0, 0.1, 1, 7.3])


def test_a_refused_table_still_shows(tmp_path):
    (path := tmp_path / "a.csv").write_text("time (min),a,b\n0,1,2\n5,oops,3\n10,2,3\n15,1,1\n")
    found = preview_file(path)
    assert found.cells is None and "line 3" in found.refusal.text
    assert found.table["a"].tolist() == ["1", "oops", "2", "1"]


def test_the_fields_of_a_struct_are_offered_as_conditions(tmp_path):
    tracks = np.random.default_rng(0).normal(size=(2, 2, 40, 5)).cumsum(axis=2)
    data = {
        name: dict(zip(("erk", "akt"), own, strict=True))
        for name, own in zip(("ctl", "egf"), tracks, strict=True)
    }
    scipy.io.savemat(path := tmp_path / "a.mat", {"D": data})
    first, second = preview_file(path).questions
    assert first.choices["variable"][-2:] == ("D.*.erk", "D.*.akt") and second.choices == {"every": ()}
    assert preview_file(path, variable="D.*.erk", every=5).conditions == {"group": ["ctl", "egf"]}
