import numpy as np
import pytest

from burstgen.analysis import sweep
from burstgen.base.errors import BurstgenWarning, RunError


def test_every_combination_meets_the_closed_form(toy):
    result = sweep(toy, {"k": [0.1, 0.2, 0.4], "d": [0.05, 0.1]}, experiments=["low", "high"], threads=2)
    signal = result["signal"]
    assert signal.dims == ("experiment", "k", "d", "cell", "time")
    for name, dose in {"low": 1, "high": 3}.items():
        expected = signal.k / signal.d * (dose + (1 - dose) * np.exp(-signal.d * signal.time))
        np.testing.assert_allclose(signal.sel(experiment=name, cell=0), expected, rtol=1e-4)


def test_runs_share_their_seed_and_warn_once(toy):
    with pytest.warns(BurstgenWarning, match="Feller") as caught:
        result = sweep(toy, {"dose": [1, 2]}, cells=5, block="wild", record=["dose", "x"], threads=1)
        assert len(caught) == 1
        alone = toy.run(
            cells=5, block="wild", set={"dose": 2}, record=["x"], seed=result.attrs["seed"], threads=1
        )
    np.testing.assert_array_equal(result["x"].sel({"dose.": 2}), alone["x"])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({}, {}, "nothing to sweep"),
        ({"k": 3}, {}, "list of different numbers"),
        ({"k": [1, 1]}, {}, "list of different numbers"),
        ({"k": [1]}, {"set": {"k": 2}}, "both swept and set"),
        ({"k": [1]}, {"workers": 1, "scheduler": "unused"}, "only one of"),
        (dict.fromkeys(["k", "d", "dose", "unused"], range(1, 1001)), {}, "GB"),
    ],
)
def test_mistakes_are_named(toy, values, options, message):
    with pytest.raises(RunError, match=message):
        sweep(toy, values, **options)
