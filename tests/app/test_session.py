import shutil
from types import SimpleNamespace

import pytest

from burstgen.app.conditions import divide, divide_by_default
from burstgen.app.folder import Folder
from burstgen.app.screening import Screening
from burstgen.app.session import Session
from burstgen.runtime import BurstgenError

TABLE = "cell,dose,time (h),y\n" + "".join(
    f"{cell},{(10, 2, '')[cell % 3]},{time},{cell + time % 2}\n" for cell in range(9) for time in range(5)
)


@pytest.fixture
def session(tmp_path):
    session = Session(Folder(tmp_path / "work"))
    session.folder.keep("cells.csv", [TABLE.encode()])
    session.folder.study.write_text("model: p53\ndata: [cells.csv]\n")
    return session


def test_conditions_sort_by_number_and_can_be_pooled_again(session):
    session.edit(lambda draft: divide_by_default(session, draft, "cells.csv"))
    assert [len(own["signal"].values) for own in session.preview()[0].measured.values()] == [3, 3]
    assert list(session.draft().entries) == ["dose 2", "dose 10"]
    session.edit(lambda draft: divide(session, draft, "cells.csv", []))
    assert list(session.draft().entries) == ["cells"]
    with pytest.raises(BurstgenError, match="cannot be a condition"):
        session.edit(lambda draft: divide(session, draft, "cells.csv", ["y"]))


@pytest.mark.parametrize(
    "study",
    [
        "model: p53\ndata: [../cells.csv]",
        "model: p53\ndata: [cells.csv]\ncontrol: ../cells.csv",
        "model: p53\ndata: [cells.csv]\nheld_out: {damage: ../cells.csv}",
        "model: p53\ndata: [cells.csv]\nspec: ../cells.csv",
        "model: ../built\ndata: [cells.csv]",
    ],
)
def test_nothing_outside_the_folder_is_read(session, tmp_path, study):
    (tmp_path / "cells.csv").write_text(TABLE)
    session.folder.study.write_text(study)
    for call in (session.preview, session.start_screen, lambda: session.file("../cells.csv", {})):
        with pytest.raises(BurstgenError, match="outside the app's folder"):
            call()


def test_each_version_of_a_study_has_its_own_screen_wherever_it_lies(session, tmp_path):
    def with_shift(shift):
        session.edit(lambda draft: draft.set_shift("default", shift, "h"))
        return session.screen_folder().name

    first = with_shift(1)
    assert with_shift(2) != first == with_shift(1)
    shutil.copytree(session.folder.home, tmp_path / "moved")
    assert Session(Folder(tmp_path / "moved")).screen_folder().name == first
    (session.folder.home / "cells.csv").write_text(TABLE + "9,2,0,1\n")
    assert session.screen_folder().name != first


def test_the_study_stays_while_its_screen_runs(session):
    session.screening = SimpleNamespace(running=True)
    with pytest.raises(BurstgenError, match="Cancel the screen"):
        session.edit(lambda draft: draft.set_shift("default", 1, "h"))


def test_the_end_of_the_app_stops_its_screen(session):
    session.start_screen()
    session.close()
    assert session.screening.cancelled and not session.screening.running and session.screening.failure is None


@pytest.mark.slow
def test_a_screen_that_fails_says_why_and_imports_no_dropped_file(session):
    session.folder.keep("typer.py", [b"raise SystemExit('imported')"])
    session.folder.study.write_text("model: p53\n")
    screening = Screening(session.folder.study, session.folder.home / "out")
    screening._listener.join()
    assert "'data' is missing" in screening.failure
