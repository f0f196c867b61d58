import numpy as np
import pytest

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.reporter import Pairs, ReporterFit, gain_and_offset, least_noise_variance
from burstgen.analysis.study.keys import ReporterSettings
from support.studies import at_own_times


@pytest.mark.parametrize("known", [(None, None), (None, 3.0), (2.0, None)])
def test_gain_and_offset_are_the_numerical_minimum(known):
    from scipy.optimize import minimize

    means, spreads = (Pairs(x, 2 * x + y, w) for x, y, w in np.random.default_rng(0).uniform(1, 4, (2, 3, 9)))

    def filled(point):
        return [free if given is None else given for free, given in zip(point, known, strict=True)]

    def cost(point):
        gain, offset = filled(point)
        misfits = (
            offset + gain * means.simulated - means.measured,
            gain * spreads.simulated - spreads.measured,
        )
        return means.weights @ misfits[0] ** 2 + spreads.weights @ misfits[1] ** 2

    assert gain_and_offset(*known, means, spreads)[:2] == pytest.approx(
        filled(minimize(cost, [1, 1]).x), rel=1e-5
    )


def test_a_model_that_is_upside_down_or_moves_only_by_rounding_explains_nothing():
    data = np.arange(5.0)
    found = gain_and_offset(None, None, Pairs(np.array([-data, 7 + 1e-12 * data]), data, np.ones(5)))
    assert found.gain.tolist() == [0, 1] and found.offset == pytest.approx([2, -5])


@pytest.mark.parametrize("own_times", [False, True])
def test_the_reporter_is_recovered_and_the_cells_own_roughness_is_no_noise(own_times):
    random = np.random.default_rng(0)
    times, seen = at_own_times(500) if own_times else (np.arange(0.0, 600, 20), True)

    def cells():
        return times / 100 * random.normal(1, 0.1, (500, 1)) + random.normal(0, 0.1, (500, len(times)))

    values = np.where(seen, 30 + 20 * cells() + random.normal(0, 3, (500, len(times))), np.nan)
    fitting = ReporterFit(
        ReporterSettings(gain="fit", offset="fit", noise="fit"), [Signal("", times, values)]
    )
    found, from_means = fitting.match([cells()])
    assert dict(found) == pytest.approx({"gain": 20, "offset": 30, "noise": 3}, rel=0.05) and from_means > 0.9


def test_sharp_pulses_do_not_pass_for_noise():
    random = np.random.default_rng(0)
    values = random.normal(0, 0.1, (200, 100)) + 5 * (random.random((200, 100)) < 0.004)
    signal = Signal("", np.arange(100.0), values)
    assert signal.noise_variance > 0.3**2
    assert (
        least_noise_variance(signal, 1.0) == pytest.approx(0.1**2, rel=0.2)
        and least_noise_variance(signal, 0.001) == 0.001
    )
