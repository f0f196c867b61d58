"""On A(t) = dose · exp(−k t), in hours, which was filmed in minutes with a gain of 50 from 1 h before its start."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import Study, StudyPreview
from burstgen.analysis.commands import study_preview
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement, Source
from burstgen.codegen import build
from burstgen.runtime import BurstgenError

MINUTES = np.arange(0, 301, 15.0)


def decay(k, dose=2.0):
    return 10 + 50 * dose * np.exp(-np.outer(k, (MINUTES / 60 - 1).clip(0)))


@pytest.fixture(scope="module")
def preview_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("preview")
    (folder / "decay.yaml").write_text(
        "species: {A: 1, B: 0}\nparameters: {k: 1}\ntime: {unit: h}\n"
        "reactions: {turn: {equation: A -> B, mass_action: k}}\n"
    )
    sd = np.sqrt(np.log1p(0.3**2))
    rates = np.exp(np.random.default_rng(0).normal(-(sd**2) / 2, sd, 400))
    pd.DataFrame(decay(rates).T, pd.Index(MINUTES, name="time (min)")).add_prefix("c").to_csv(
        folder / "a.csv"
    )
    simulator = build(folder / "decay.yaml")

    def made(shift="1 h", earlier=None, **more):
        entry = {"files": [str(folder / "a.csv")], "shift": shift, "experiment": {"set": {"A": 2}}}
        return StudyPreview(
            Study(model="decay", observable="A", data={"x": entry}, **more), simulator, earlier
        )

    return made


def test_a_course_is_on_the_clock_of_the_data_and_keeps_its_shape_when_out_of_place(preview_of):
    for shift in (60, 240):
        preview = preview_of(f"{shift} min")
        assert (preview.unit, preview.shifts) == ("min", {"x": pytest.approx(shift)})
        times, values = preview.courses("A", ["A"])["A"]["x"]
        exact, mean = np.exp(-(times - shift).clip(0) / 60), preview.measured["x"]["A"].mean
        np.testing.assert_allclose(
            values, mean.min() + np.ptp(mean) * (exact - exact.min()) / np.ptp(exact), 1e-3
        )


def test_the_true_source_looks_like_the_data_and_a_dose_does_not_move_the_gain(preview_of):
    preview = preview_of()
    measured = preview.measured["x"]["A"]
    doubled = preview.simulated("x", "k", 0.3, doses={"A": 4})[0]["A"]
    cells = preview.simulated("x", "k", 0.3)[0]["A"]
    assert cells.values.shape == (375, len(MINUTES))
    np.testing.assert_allclose(cells.mean, measured.mean, atol=1.5)
    assert cells.spread.max() == pytest.approx(measured.spread.max(), rel=0.15)
    assert np.ptp(doubled.mean) == pytest.approx(2 * np.ptp(cells.mean), rel=0.01)


def test_the_correlation_time_is_in_the_unit_of_the_data(preview_of):
    preview = preview_of(reporter={"gain": 1, "noise": 1e-9})
    cells = preview.simulated("x", "k", 0.1, 30.0)[0]["A"]
    tau, t = 0.5, 4.0
    variance = 2 * 0.1**2 * tau * (t - tau * (1 - np.exp(-t / tau)))  # of the integral of k
    assert np.log(cells.values[:, -1]).var() == pytest.approx(variance, rel=0.25)


def test_after_a_screen_the_source_joins_or_replaces_what_that_found(preview_of):
    preview, measured = preview_of(), {"A": Measurement(gain=50, offset=10, gain_cv=0.2)}
    screen = SimpleNamespace(
        population=Heterogeneity(constants={"k": 0.5}, sources=(Source("k", 0.8),), measurements=measured),
        kinetics=SimpleNamespace(steps={"x": 0.05}),
        data_hash=preview._problem.data_hash,
    )
    alone = preview.simulated("x", "k", 0, screen=screen, alone=True, doses={"A": 3})[0]["A"]
    np.testing.assert_allclose(alone.values, decay(np.full(375, 0.5), 3), rtol=1e-3)
    cells = preview.simulated("x", "k", 0, screen=screen)[0]["A"]
    np.testing.assert_allclose(cells.spread / (cells.mean - 10), 0.2, rtol=0.05)
    screen.data_hash = "other"
    with pytest.raises(BurstgenError, match="other data"):
        preview.simulated("x", "k", 0, screen=screen)


def test_files_are_read_again_only_if_that_could_give_something_else(preview_of, monkeypatch):
    earlier, reads = preview_of(), []
    read = study_preview.read_observable
    monkeypatch.setattr(study_preview, "read_observable", lambda *how: reads.append(how) or read(*how))
    assert preview_of("2 h", earlier).shifts == {"x": 120} and not reads
    assert len(preview_of("2 h", earlier, reading={"drop": ["c0"]}).measured["x"]["A"].values) == 399
