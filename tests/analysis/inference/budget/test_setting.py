import pytest

from burstgen.analysis.inference.budget.setting import with_reporter
from burstgen.analysis.study.file import as_study, read_study
from support.pulse import STUDY


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("{noise: 2}", ("fit", "fit", 2)),
        ("{gain: 1}", (1, 0, "fit")),
        ("{gain: fit}", ("fit", 0, "fit")),
        ("{offset: 0, noise: 0}", ("fit", 0, "fit")),
    ],
)
def test_a_reporter_that_states_no_gain_has_it_fitted(tmp_path, stated, expected):
    (tmp_path / "study.yaml").write_text(f"{STUDY}reporter: {stated}")
    study = as_study(read_study(tmp_path / "study.yaml"), seed=1)
    assert tuple(dict(with_reporter(study).reporter).values()) == expected
