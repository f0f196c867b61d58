from pathlib import Path

import pytest

from burstgen.analysis.forward.heterogeneity import Correlation, Heterogeneity, Measurement
from burstgen.analysis.reports.terminal import screen_summary
from burstgen.analysis.reports.wording.budget import correlated
from burstgen.analysis.reports.wording.screen import answer, cautions, paragraphs
from burstgen.analysis.reports.wording.screen_methods import assumptions, methods
from burstgen.analysis.results.screen import Mismatch, Suggestion
from burstgen.analysis.results.screen_files import read_screen
from support.screens import checks, finding, planted, screened, share

MEMORY = Mismatch(aspect="memory", experiment="low", measured=0.9, simulated=0.2)


def summary(result):
    return "\n".join(screen_summary(result.model_copy(update={"answer": answer(result)}), Path("out")))


def test_a_named_step_comes_with_its_name_share_and_strength():
    assert answer(screened()).startswith(
        "One step stands out. Fluctuations of d (decay), with a cv of 0.3 and a correlation time of 3 h, make 55 %"
    )
    assert "coefficient of variation" in summary(screened())


def test_shares_are_of_the_differences_that_the_experiments_do_not_state():
    for changes in ({}, {"verdict": "diffuse", "budget": (share("gain", "other", 1, 1),)}):
        assert "cells beyond what the experiments" in answer(screened(stated_variation=True, **changes))
        assert "beyond" not in answer(screened(**changes))


def test_a_constant_that_acts_as_the_brightness_is_given_with_it():
    both = (
        "each cell's brightness or stable differences in k (synthesis) (70 %; these data cannot tell which)"
    )
    for rows in (
        [share("gain", "other", 0.7, 2)],
        [share("k", "stable", 0.6, 2), share("gain", "other", 0.1, 2)],
    ):
        text = answer(screened(verdict="diffuse", budget=(*rows, share("measurement", "other", 0.3, 4))))
        assert text.startswith("No step of the pathway stands out.") and both in text


def test_look_alikes_are_given_and_a_step_that_is_not_named_is_not():
    ranking = (finding("d", "fluctuating", 1), finding("e", "fluctuating", 1), finding("weak", "stable", 2))
    budget = (share("d", "fluctuating", 0.6, 1, True), share("weak", "stable", 0.4, 2))
    text = answer(screened(ranking=ranking, budget=budget))
    assert "fluctuations of e would look the same" in text and "weak" not in text and "40 %" in text


@pytest.mark.parametrize(
    ("failed", "words"),
    [
        (
            {"accounted": 0.62, "remainder": 0.62},
            "62 % of the differences between the cells stay unexplained",
        ),
        (
            {"accounted": 0.62, "response": 0.8},
            "the fitted model misses 80 % of the mean response (the limit is 50",
        ),
        ({"constants": 3.004, "average": 0.3}, "the model's constants had to be moved so far"),
        ({"accounted": None}, "the check 'accounted'"),
    ],
)
def test_a_refusal_leads_with_the_check_that_failed(failed, words):
    result = screened(verdict="unexplained", checks=checks(classifier=0.9, **failed), mismatches=(MEMORY,))
    text = summary(result)
    assert text.startswith(f"No source is named, because {words}") and "stays high for a longer time" in text
    assert "decay" not in text and "was tried on" not in text and "(3, where" not in text


def test_a_partial_answer_says_what_is_off_before_what_it_names():
    text = answer(screened(verdict="partly_explained", checks=checks(classifier=0.83)))
    assert 0 < text.index("83 % of the time") < text.index("Even so, one step stands out")


def test_the_error_rate_is_in_counts_or_said_to_be_unknown():
    (text,) = paragraphs(screened())
    assert "on 8 simulated" in text and "first in 6 of them" in text and "9 sources in all, 1 of" in text
    assert "%" not in text
    assert "too few" in paragraphs(screened(verdict="diffuse", reliability=planted(claims=0)))[0]
    assert "planted: 0" in paragraphs(screened(reliability=None, study={"planted": 0}))[0]
    assert "could be planted" in paragraphs(screened(reliability=None))[0]


def test_bleaching_and_a_second_reporter_are_pointed_out():
    fading = Heterogeneity(measurements={"signal": Measurement(bleaching=0.693 / 600)})
    assert "half-life of 10 h" in cautions(screened(population=fading))[0] and not cautions(screened())
    for observable, further in (("x", True), ("signal", False)):
        suggestion = Suggestion(experiment="low", observable=observable, separation=9)
        assert ("further reporter" in paragraphs(screened(suggestions=(suggestion,)))[-1]) == further


def test_methods_and_assumptions_tell_only_of_what_took_part():
    whole = methods(screened(), ["signal"], single_cells=True)
    assert all(
        part in whole for part in ("burstgen 9.8.7", "300 cells", "brightness", "Beaumont", "8 simulated")
    )
    bare = screened(study={"other_sources": [], "reporter": {"gain": 1, "offset": 0}}, reliability=None)
    text = methods(bare, ["signal"], single_cells=False)
    assert not any(
        part in text for part in ("brightness", "background", "reporter", "Beaumont", "error rate")
    )
    assert "each cell's brightness" in assumptions(bare)[-1] and len(assumptions(screened())) == 3


def test_a_folder_without_a_budget_is_summarised():
    folder = Path(__file__).parents[3] / "formats" / "screen-1"
    text = "\n".join(screen_summary(result := read_screen(folder), folder))
    assert text.startswith(result.answer) and "probability" in text and "beta_y" in text


def test_what_goes_together_in_the_population_is_told():
    population = Heterogeneity(correlations=(Correlation("k", "d", -0.6),), shared_gain_cv=0.12)
    result = screened(population=population)
    assert correlated(result)[0].startswith("Cells with a high k (synthesis) have a low d (decay)")
    assert "share a factor of cv 0.12" in summary(result) and "share a" not in summary(screened())
