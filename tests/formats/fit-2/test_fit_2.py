"""A fit with a reporter, a verdict and rivals, as format 2 stores it. These files are never regenerated."""

import shutil
from pathlib import Path

import pytest

from burstgen.analysis import fit, read_result
from burstgen.codegen import build

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.runtime.BurstgenWarning")


def test_it_opens_and_its_checkpoint_is_continued(tmp_path):
    stored = Path(shutil.copytree(Path(__file__).parent, tmp_path / "stored"))
    earlier = read_result(stored / "fit")
    assert earlier.verdict and earlier.reporter.offset == 0 and len(earlier.rivals) == 2
    assert earlier.provenance.study["model"] == str(stored / "model.yaml")
    again = fit(stored / "study.yaml", build(stored / "model.yaml"), out=stored / "fit", threads=1)
    assert again.values == pytest.approx(earlier.values)
