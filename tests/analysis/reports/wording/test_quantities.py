import pytest

from burstgen.analysis.reports.wording.quantities import by_amount, suitable_unit


@pytest.mark.parametrize(
    "ordered",
    [
        ["2.5 ng/ml", "25 ng/ml", "100 ng/ml", "1 µg/ml"],
        ["5pM", "100pM", "1nM"],
        ["30 min", "2 h"],
        ["EGF 2, well 3", "EGF 2, well 10", "EGF 10, well 1"],
    ],
)
def test_doses_sort_by_amount(ordered):
    assert by_amount(reversed(ordered)) == by_amount(sorted(ordered)) == ordered


def test_words_keep_their_order():
    assert by_amount(["none", "TNF 10", "LPS 5", "TNF 2"]) == ["none", "TNF 2", "TNF 10", "LPS 5"]


@pytest.mark.parametrize(
    ("span", "unit", "shown"),
    [(86400, "s", "h"), (900, "s", "min"), (180, "min", "min"), (0.05, "h", "s"), (1e5, "frames", "frames")],
)
def test_times_get_a_unit_that_suits_them(span, unit, shown):
    assert suitable_unit(span, unit) == shown
