import warnings

import numpy as np
import pytest
import scipy.io
from scipy.signal import lfilter

from burstgen.analysis import judge, read_cells, score
from burstgen.analysis.data import same_cells as module
from burstgen.analysis.data.same_cells import same_cells
from burstgen.base.errors import BurstgenWarning
from support import shared
from support.cells import bursting, cells_of, smad

quiet = pytest.mark.filterwarnings("ignore::burstgen.base.errors.BurstgenWarning")


def wandering(random, cells, samples, memory=0.9):
    kicks = random.standard_normal((cells, samples + 50))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], kicks)[:, 50:]


def measured(random, truth, gain=1.0):
    return gain * (5 + truth + 0.1 * random.standard_normal(truth.shape))


def independent(random, cells, samples):
    t, k = np.arange(samples), random.lognormal(0, 0.3, (cells, 1))
    when, flicker = random.integers(0, samples, (cells, 1)), 0.05 * random.standard_normal(samples)
    kinds = {
        "identical": np.tile(np.sin(t / 3), (cells, 1)),
        "one constant": 1 - np.exp(-k * t / 20),
        "few values of a constant": 1 - np.exp(-k.round(1) * t / 20),
        "in phase": k * np.sin(t / 3),
        "own periods": np.sin(k * t / 3),
        "sharp pulses": np.exp(4 * np.sin(k * t / 3)) / 20,
        "one pulse": np.exp(-(((t - when) / 4) ** 2)),
        "flat baseline": 1 + (t > samples // 3) * wandering(random, cells, samples),
        "late onset": np.maximum(1 - np.exp((when - t) / 8), 0),
        "rare molecules": random.poisson(0.3, (cells, samples)) * 1.0,
        "slow counts": np.round(2 * wandering(random, cells, samples, 0.995)),
        "short tracks": np.where(abs(t - when) < 12, wandering(random, cells, samples), np.nan),
    }
    for name, values in kinds.items():
        yield name, values
        yield f"{name}, rounded", values.round(3)
        yield f"{name}, noisy", values + 0.01 * random.standard_normal(values.shape)
        yield f"{name}, flickering", values + flicker
    yield "few periods", np.exp(3 * np.sin(k.round(1) * t / 4))
    solved = (1 - np.exp(-k.round(1) * t / 20)) * (1 + 1e-8 * np.sin(1e3 * k.round(1) * t**2))
    yield "few values of a constant, with a solver's error", solved
    movies = 0.05 * random.standard_normal((2, samples))[12 * np.arange(cells) // cells // 7]
    yield "flat baseline in two flickering movies", kinds["flat baseline"] + movies
    yield "rare molecules in flickering light", (1 + kinds["rare molecules"]) * (1 + flicker)


@pytest.mark.parametrize("shape", [(12, 289), (30, 60), (30, 600), (600, 120)])
def test_independent_cells_are_never_the_same(shape):
    cases = independent(np.random.default_rng(shape), *shape)
    assert [name for name, values in cases if same_cells(values)] == []


@pytest.mark.parametrize(
    "values", [np.empty((0, 9)), np.ones((1, 30)), np.ones((9, 2)), np.full((9, 30), np.nan)]
)
def test_degenerate_tracks(values):
    with warnings.catch_warnings(action="error"):
        assert not same_cells(values)


@pytest.mark.parametrize("kind", ["continuous", "rounded", "counts", "ragged"])
def test_copies_are_counted_exactly_in_any_order(kind):
    random = np.random.default_rng(1)
    cells = measured(random, wandering(random, 50, 40))
    cells = {
        "continuous": cells,
        "rounded": cells.round(2),
        "counts": random.poisson(20, cells.shape) * 1.0,
        "ragged": np.where(abs(np.arange(40) - random.integers(10, 30, (50, 1))) < 15, cells, np.nan),
    }[kind]
    source = random.permutation([*range(50), *range(20), *range(5)])
    found = same_cells(cells[source])
    assert (found.again, found.sisters) == (25, 0)
    assert sorted(source[~found.repeated.any(axis=1)]) == list(range(50))


def test_each_branch_of_a_family_tree_is_left_once():
    random = np.random.default_rng(2)
    cells = measured(random, wandering(random, 80, 120))
    for family in cells.reshape(20, 4, -1):
        first, second, third = random.integers([10, 50, 50], [40, 100, 100])
        family[1:, :first] = family[0, :first]
        family[1, :second], family[3, :third] = family[0, :second], family[2, :third]
    cells = random.permutation(cells)
    found = same_cells(cells)
    assert (found.again, found.sisters) == (0, 60)
    np.testing.assert_array_equal(np.sort(cells[~found.repeated]), np.unique(cells))


@pytest.mark.parametrize(("batch", "analyses"), [(1500, 2), (1500, 3), (120, 2)])
def test_other_image_analyses_are_found(batch, analyses, monkeypatch):
    monkeypatch.setattr(module, "_BATCH", batch)
    random = np.random.default_rng(3)
    truth = wandering(random, 200, 150)
    source = random.permutation([*range(200), *list(range(150)) * (analyses - 1)])
    cells = measured(random, truth[source], random.uniform(0.9, 1.1, (len(source), 1)))
    cells[::7, 120:] = np.nan
    left = source[~same_cells(cells).repeated.any(axis=1)]
    assert len(set(left)) >= 195 and len(left) <= 210


def test_copies_in_another_unit_are_found_but_two_alone_prove_nothing():
    cells = bursting(50, 4, 100).values
    assert same_cells(np.vstack([cells, 2 * cells[:20] + 1])).again == pytest.approx(20, abs=1)
    assert not same_cells(np.vstack([cells, 2 * cells[:2] + 1]))


def test_reading_warns_and_keeps_every_track(tmp_path):
    values = bursting(30, 0, 80).values
    np.save(tmp_path / "a.npy", values)
    np.save(tmp_path / "b.npy", values[:9:-1])
    with pytest.warns(BurstgenWarning, match="20 of 50 tracks hold the same cells"):
        assert len(read_cells(tmp_path / "a.npy", tmp_path / "b.npy", every=5, layout="rows")) == 50


@quiet
def test_yardsticks_count_each_cell_once_and_the_score_takes_all():
    simulated, once = bursting(300, 0, 150), bursting(60, 1, 150)
    twice = cells_of(np.vstack([once, once[::-1]])).assign_coords(file=("cell", ["a"] * 60 + ["b"] * 60))
    single, double = judge(simulated, once), judge(simulated, twice)
    assert double.cells == 60 and double.replicates is None
    assert double.total.typical == pytest.approx(single.total.typical, rel=0.2)
    assert double.total.score == pytest.approx(score(simulated, twice).total)


@quiet
def test_a_replicate_is_scored_without_the_cells_that_it_repeats():
    simulated, cells = bursting(20, 0, 150), bursting(60, 1, 150).values
    files = np.array(["a"] * 20 + ["b"] * 50)
    overlapping = cells_of(np.vstack([cells, cells[:10]])).assign_coords(file=("cell", files))
    assert judge(simulated, overlapping).replicates == pytest.approx(
        judge(simulated, overlapping[:60]).replicates
    )


@pytest.mark.parametrize("dose", ["2_5", "5", "25", "100"])
def test_the_smad_files_of_two_years_hold_the_same_cells(dose):
    with pytest.warns(BurstgenWarning, match="same cells"):
        cells = smad(f"Stimulation_{dose}pM_2013", f"Stimulation_{dose}pM_2014")
    first = np.count_nonzero(cells["file"] == cells["file"][0])
    assert 0.9 * first < same_cells(cells.values).again < 1.03 * first


@quiet
@pytest.mark.slow
def test_independent_real_cells_are_not_the_same():
    lab = shared("data/lab")
    erk, mrnas = lab / "erk-codex/GrowthFactor_ErkAkt_Bivariate.zip", next(lab.glob("two-mrnas/*.xlsx"))
    deaths = scipy.io.loadmat(lab / "caspase/ExpData.mat", simplify_cells=True)["Data"][:8]
    populations = [
        smad("Stimulation_1pM_2013", "Stimulation_1pM_2014"),
        smad("Stimulation_25pM_2013", "Stimulation_100pM_2014"),
        smad("Centered_Controls"),
        read_cells(erk, variable="ERK", every=5),
        read_cells(lab / "nfkb-d2fc/ExpData.mat", variable="ExpData.*.IKK_spotNumber", every=4),
        read_cells(lab / "trackmate/spots.csv", variable="AREA", every=1),
        read_cells(mrnas, sheet="RFP"),
        *(one["SCTL"]["Y"][:, 2].T for one in deaths),
    ]
    assert not any(same_cells(np.asarray(cells)) for cells in populations)


def test_counts_that_jump_together_by_chance_are_no_sisters_in_flickering_light():
    random = np.random.default_rng(6)
    for _ in range(50):
        counts = np.round(2 * wandering(random, 30, 600, 0.995))
        assert not same_cells(counts + 0.05 * random.standard_normal(600))
