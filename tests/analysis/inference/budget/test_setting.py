import pytest

from burstgen.analysis.inference.budget.setting import candidates_of, with_reporter
from burstgen.analysis.study.file import as_study, read_study
from burstgen.codegen import build
from support.pulse import MODEL, STUDY, problem_of, record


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


def test_a_dose_is_a_candidate_only_where_the_study_lists_it_and_an_amount_cannot_fluctuate(pulse, tmp_path):
    study = record(pulse, tmp_path, cells=10)
    (tmp_path / "model.yaml").write_text(
        MODEL.replace("pulse: {", "pulse: {set: {leak: 0.01}, ").replace("x: 0", "x: 1")
    )
    simulator = build(tmp_path / "model.yaml")
    tried, untestable = candidates_of(problem_of(simulator, study))
    assert [one.kind for one in tried if one.parameter in ("make", "x")] == [
        "fluctuating",
        "stable",
        "stable",
    ]
    assert {one.parameter: reason for one, reason in untestable.items()} == {
        "leak": "shared",
        "coupling": "zero",
        "y": "zero",
    }
    study.write_text(STUDY + "candidates: [leak]")
    assert candidates_of(problem_of(simulator, study)) == ([("leak", "fluctuating"), ("leak", "stable")], {})
