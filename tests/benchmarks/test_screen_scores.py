"""The counting behind the manual's figures on the screen, on answers that are written out by hand."""

import runpy
from pathlib import Path

scores = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "screen_scores.py"))


def true(source, kind="stable", share=0.3, cv=0.5):
    return {"source": source, "kind": kind, "share": share, "cv": cv}


def found(source, group, kind="stable", named=True, share=0.3):
    bounds = {"share_low": share - 0.05, "share_high": share + 0.05, "cv_low": 0.6, "cv_high": 0.8}
    return {"source": source, "kind": kind, "group": group, "named": named, "share": share} | bounds


def row(kind, truth, budget, ranking=()):
    labels = {"case": "toy", "kind": kind, "seed": 0, "verdict": "explained", "seconds": 1.0}
    return labels | {"truth": {"budget": truth}, "budget": budget, "ranking": list(ranking)}


def counted(*rows):
    table = scores["figures"](rows)["all"].droplevel("goal")
    return {key: text.split()[0] for key, text in table.items()}


def test_sources_are_found_themselves_or_in_a_group_and_only_if_named():
    truth = [true("a"), true("b", "fluctuating"), true("c")]
    budget = [found("a", 1), found("twin", 2, share=0.5), found("c", 3, named=False), found("stray", 4)]
    figures = counted(row("sources", truth, budget, [found("b", 2, "fluctuating")]))
    assert {figure: text for (trials, figure), text in figures.items() if trials == "sources"} == {
        "a source is named, itself or in its group": "2/3",
        "a source is named itself": "1/3",
        "of those found: the kind is right": "1/2",
        "of those found: ids in the group": "1.5",
        "of those found: the interval holds the share": "1/2",
        "of those found: its width": "0.1",
        "of those named: the interval holds the cv": "0/1",
        "what is named is true, or in its group": "2/3",
    }


def test_a_rival_has_no_true_source_even_of_the_same_name():
    figures = counted(
        row("rival", [true("a")], [found("a", 1)]), row("none", [], [found("a", 1, named=False)])
    )
    assert (figures["rival", "a step is named"], figures["none", "a step is named"]) == ("1/1", "0/1")
    assert figures["all six", "what is named is true, or in its group"] == "0/1"


def test_molecules_count_only_where_they_win_and_no_fluctuation_is_named():
    molecules = found("molecules", 1, "other", named=False, share=0.5)
    budgets = [[molecules], [molecules, found("a", 2, "fluctuating")], []]
    figures = counted(*(row("molecules", [], budget) for budget in budgets))
    assert figures["molecules, fluctuating", "they are told apart"] == "1/3"


def test_a_second_reporter_splits_a_group_only_if_it_keeps_the_source():
    one = row("one_reporter", [true("a")], [found("b", 1)], [found("a", 1)])
    for name, split in (("a", "1/1"), ("b", "0/1")):
        figures = counted(one, row("two_reporters", [true("a")], [found(name, 1)]))
        assert figures["two_reporters", "a group that one reporter left is split"] == split
