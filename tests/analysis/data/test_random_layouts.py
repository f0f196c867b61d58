"""Known tracks in random layouts with random extras read back exactly, or are refused by name."""

import os

import numpy as np
import pytest

from burstgen.analysis.data.advice import ReadingError
from burstgen.analysis.data.cells import read_pooled
from burstgen.analysis.data.options import Options
from support.layouts import write

pytestmark = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")
SEEDS = range(3000 if os.environ.get("BURSTGEN_LONG") else 150)


def questions_until_read(path, case):
    """Each refusal must name the file and an option to which the user has the answer."""
    options = case.options | {"max_gap": 0}
    while True:
        try:
            cells = read_pooled([path], Options(**options)).cells
            break
        except ReadingError as error:
            known = [one.option for one in error.advice if one.option in set(case.answers) - set(options)]
            assert known and path.name in str(error), error
            options[known[0]] = case.answers[known[0]]
    order = np.lexsort(np.nan_to_num(cells.values).T), np.lexsort(np.nan_to_num(case.values).T)
    np.testing.assert_array_equal(cells.values[order[0]], case.values[order[1]], path.name)
    np.testing.assert_allclose(cells["time"], case.times, atol=1e-9, err_msg=path.name)
    if case.doses:
        labels = [cells[name].values[order[0]].tolist() for name in cells.coords if name != "time"]
        assert np.array(case.doses)[order[1]].tolist() in labels, path.name
    return set(options) - set(case.options) - {"max_gap"}


def test_random_layouts(tmp_path):
    asked = [questions_until_read(*write(seed, tmp_path)) for seed in SEEDS]
    # Only the user can know which of two signals is meant. Any other question is one that the reader could not settle.
    assert np.mean([bool(options - {"variable", "where"}) for options in asked]) < 0.1
    assert np.mean(list(map(bool, asked))) < 1 / 3
