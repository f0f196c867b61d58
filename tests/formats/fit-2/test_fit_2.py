"""A fit with a reporter, a verdict and rivals, as format 2 stores it. These files are never regenerated."""

import shutil
from importlib import metadata
from pathlib import Path

import pytest

from burstgen.analysis import fit, read_result
from burstgen.analysis.inference.blocks.migration import with_verdicts
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.codegen import build

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")


def need_the_same_optimiser(earlier):
    if earlier.provenance.versions["cma"] != metadata.version("cma"):
        pytest.skip("another release of cma proposes other candidates than the checkpoint holds")


def test_it_opens_and_its_checkpoint_is_continued(tmp_path):
    stored = Path(shutil.copytree(Path(__file__).parent, tmp_path / "stored"))
    earlier = read_result(stored / "fit")
    assert earlier.verdict and earlier.reporter.offset == 0 and len(earlier.rivals) == 2
    assert earlier.provenance.study["model"] == str(stored / "model.yaml")
    again = fit(stored / "study.yaml", build(stored / "model.yaml"), out=stored / "fit", threads=1)
    need_the_same_optimiser(earlier)
    assert again.values == pytest.approx(earlier.values)


def test_a_fit_of_format_1_gets_a_verdict_and_none_of_its_search_is_repeated(tmp_path, monkeypatch):
    stored = Path(shutil.copytree(Path(__file__).parent.with_name("1"), tmp_path / "stored"))
    earlier = read_result(stored / "fit")
    assert "within the sampling error" in with_verdicts(earlier, stored / "fit").conclusion
    need_the_same_optimiser(earlier)
    monkeypatch.setattr(Objective, "total", lambda *_: pytest.fail("a remembered score was computed again"))
    again = fit(stored / "study.yaml", build(stored / "model.yaml"), out=stored / "fit", threads=1)
    assert again.values == earlier.values


def test_a_larger_budget_is_searched_and_not_answered_with_the_stored_fit(tmp_path):
    stored = Path(shutil.copytree(Path(__file__).parent, tmp_path / "stored"))
    longer = fit(
        stored / "study.yaml", build(stored / "model.yaml"), out=stored / "fit", max_evaluations=32, threads=1
    )
    assert longer.max_evaluations == 32 and read_result(stored / "fit") == longer
