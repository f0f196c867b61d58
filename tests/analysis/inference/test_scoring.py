import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstgen.analysis import Weights, add_control_noise, detect_bursts, score
from burstgen.analysis.features.distance.summary import lags_for
from burstgen.analysis.inference.scoring import target_of_cells
from burstgen.base.errors import BurstgenWarning, DataError, ModelError
from support.cells import bursting, cells_of, hills

pytestmark = pytest.mark.filterwarnings("error")


def rel(a, b):
    return np.abs(a - b).sum() / (np.abs(a).sum() + np.abs(b).sum())


def plain_components(simulated, data):
    ours, theirs = detect_bursts(simulated), detect_bursts(data)
    parts = {}
    for i in range(1, 5):
        a, b = ours[ours["burst"] == i], theirs[theirs["burst"] == i]
        r = max(len(b) / len(data) - len(a) / len(simulated), 0)
        for feature in ("height", "duration"):
            for statistic, weight in (("median", 1), ("std", 0.5)):
                pair = np.nan_to_num([a[feature].agg(statistic), b[feature].agg(statistic)])
                distance = r + (1 - r) * (rel(*pair) if pair.any() else 0) if len(a) and len(b) else 1
                parts[f"{feature}_{statistic}_{i}"] = weight * distance
    a, b = (
        np.bincount(ours["cell"], minlength=len(simulated)),
        np.bincount(theirs["cell"], minlength=len(data)),
    )
    return parts | {
        "count_mean": 4 * rel(a.mean(), b.mean()),
        "count_std": 2 * rel(a.std(ddof=1), b.std(ddof=1)),
        "population_mean": 40 * rel(simulated.values.mean(0), data.values.mean(0)),
        "population_std": 4 * rel(simulated.values.std(0, ddof=1), data.values.std(0, ddof=1)),
        "failed": 0,
    }


@pytest.mark.parametrize("samples", [90, 150, 289])
def test_components_follow_their_definition(samples):
    simulated, data = 0.5 * bursting(30, 1, samples), bursting(50, 2, samples)
    result = score(simulated, data)
    assert result.components.to_dict() == pytest.approx(plain_components(simulated, data))
    assert result.total == pytest.approx((result.components**2).sum())
    assert result.table.drop("total").sum() == pytest.approx(result.total)
    assert result.table["duration_2"] == pytest.approx(
        (result.components.filter(regex="duration.*2") ** 2).sum()
    )


@given(st.integers(0, 999))
def test_the_same_cells_in_any_order_score_zero(seed):
    data = bursting(30, seed)
    assert score(data[np.random.default_rng(seed).permutation(30)], data).total < 1e-20


def test_changed_data_are_analysed_again():
    simulated, data = bursting(30), bursting(30, 1)
    before = score(simulated, data)
    assert score(simulated, data, detector={"min_height": 0.5}).values[16] != before.values[16]
    data[:] = simulated.values
    assert score(simulated, data).total < 1e-20 < before.total


def test_control_noise_is_centred_repeated_and_clipped():
    control = cells_of([[10, 12, 14], [5, 5, 2]])
    noisy = add_control_noise(cells_of(np.ones((3, 3))), control)
    np.testing.assert_array_equal(noisy, [[0, 1, 3], [2, 2, 0], [0, 1, 3]])
    simulated, data, control = bursting(9) - 3.5, bursting(20, 1), bursting(4, 2)
    expected = score(add_control_noise(simulated, control), data)
    assert score(simulated, data, control=control).values == pytest.approx(expected.values)


def test_failed_cells_are_left_out_and_charged():
    simulated, data = bursting(10), bursting(20, 1)
    simulated[8, 200:], simulated[9, 5] = np.nan, np.inf
    with pytest.warns(BurstgenWarning, match="2 of 10 simulated"):
        result = score(simulated, data)
    assert result.values == pytest.approx((*score(simulated[:8], data).values[:-1], 80 * 0.2))


@pytest.mark.parametrize("samples", [2, 3, 289])
@pytest.mark.parametrize("count", [1, 3])
def test_degenerate_populations_have_a_finite_score(samples, count):
    warnings.simplefilter("ignore", BurstgenWarning)
    usual = bursting(count, 0, samples)
    for data in (usual, 0 * usual, 0 * usual + 0.1):
        for simulated in (usual, 0 * usual, np.nan * usual, 1e300 * usual):
            assert np.isfinite(score(simulated, data).total)
    with pytest.raises(DataError, match="no values"):
        score(usual, np.nan * usual)
    with pytest.raises(DataError, match="too large"):
        score(usual, 1e300 * usual)
    with pytest.raises(DataError, match="at least one cell"):
        score(usual[:0], usual)


def test_identical_cells_have_exactly_no_spread():
    same = cells_of(np.tile(hills(200, 500, 800, 1100, height=0.37), (7, 1)))
    assert score(same, same[:3]).total < 1e-25


def test_weights_scale_their_components():
    simulated, data = bursting(10), bursting(20, 1)
    usual = score(simulated, data).components
    changed = score(
        simulated, data, weights={"population_mean": 10, "height_median": [0, 1, 1, 3]}
    ).components
    factors = {"population_mean": 0.25, "height_median_1": 0, "height_median_4": 3}
    assert changed.to_dict() == pytest.approx(
        {name: usual[name] * factors.get(name, 1) for name in usual.index}
    )
    with pytest.raises(ModelError, match="failed"):
        score(simulated, data, weights={"failed": -1})


def test_the_simulation_is_taken_at_the_times_and_in_the_unit_of_the_data():
    fine, data = bursting(8, 0, 600), cells_of(bursting(20, 1), unit="min")
    expected = score(cells_of(fine[:, :577:2]), data).values
    assert score(cells_of(fine, np.arange(600) / 24, "h"), data).values == pytest.approx(expected)
    target = pickle.loads(pickle.dumps(target_of_cells(data, weights=Weights())))

    assert target.score(fine.values[:, :577:2]).values == pytest.approx(expected)


def test_mismatched_times_are_reported():
    simulated, data = bursting(8), bursting(20, 1)
    with pytest.warns(BurstgenWarning, match="common span"):
        assert score(simulated[:, :200], data) == score(simulated, data[:, :200])
    with pytest.warns(BurstgenWarning, match="every=5"):
        score(simulated[:, ::2], data)
    with pytest.raises(DataError, match="covers the times"):
        score(simulated[:, :100], data[:, 150:])
    with pytest.raises(DataError, match="longer controls"):
        score(simulated, data, control=data[:, :100])


def cut(cells, seed=0):
    """Tracks that start late, end early, and have a short and a long gap."""
    random, values = np.random.default_rng(seed), cells.values.copy()
    for row in values[2:]:
        row[: random.integers(80)] = row[len(row) - random.integers(1, 80) :] = np.nan
        for length in (3, 12) if random.random() < 0.3 else (2,):
            start = random.integers(90, 190)
            row[start : start + length] = np.nan
    return cells.copy(data=values)


@pytest.mark.parametrize("count", [12, 60])
def test_simulated_cells_are_cut_like_the_measured_ones(count):
    warnings.simplefilter("ignore", BurstgenWarning)
    cells = bursting(count, 1)
    assert score(cells, cut(cells), weights={"increments": 10}).total < 1e-20
    assert score(bursting(count, 2), cut(cells)).total > 0.1


def test_the_bursts_of_partial_tracks_count():
    warnings.simplefilter("ignore", BurstgenWarning)
    simulated, data = bursting(12), cut(bursting(12, 1))
    expected = plain_components(cut(simulated), data)
    found = score(simulated, data).components
    assert found[:18].to_dict() == pytest.approx({name: expected[name] for name in found.index[:18]})
    assert np.isfinite(score(simulated[:3], data[2:]).total)


def test_increments_follow_their_definition():
    simulated, data = bursting(10, 0, 64), 2 * bursting(20, 1, 64)

    def changes(cells):
        return np.sqrt(
            [np.var(cells.values[:, k:] - cells.values[:, :-k], axis=0, ddof=1).mean() for k in lags]
        )

    lags = lags_for(64)
    ours, theirs = changes(simulated), changes(data)
    result = score(simulated, data, weights={"increments": 3})
    assert result.values[-1] == pytest.approx(3 * np.sqrt(np.mean(((ours - theirs) / (ours + theirs)) ** 2)))
    assert result.values[:-1] == score(simulated, data).values
    assert result.table.drop("total").sum() == pytest.approx(result.total)


def test_damped_a_stray_burst_does_not_decide_the_score():
    warnings.simplefilter("ignore", BurstgenWarning)
    data = cells_of(np.linspace(1, 2, 100)[:, None] * hills())
    simulated = data.copy()
    simulated[0] = hills(700)
    assert score(simulated, data).total > 20
    assert score(simulated, data, weights={"damped": True}).total < 0.2


def test_controls_that_are_all_incomplete_are_mirrored():
    control = cells_of([[np.nan, np.nan, 1, 2, 6], [np.nan, np.nan, np.nan, np.nan, 3]])
    with pytest.warns(BurstgenWarning) as caught:
        noisy = add_control_noise(cells_of(np.full((1, 5), 10)), control)
    assert "1 were extended" in str(caught[-1].message)
    np.testing.assert_allclose(noisy[0], 10 + np.array([6, 2, 1, 2, 6]) - 3.4)
