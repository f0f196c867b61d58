"""A one-species model with data made from known values, small enough to fit in a fraction of a second."""

import numpy as np
import pandas as pd
import pytest

MODEL = """
species: {x: k / d}
parameters: {k: 0.05, d: 0.05, dose: 1, unused: 1, offset: 0}
reactions:
  make: {equation: -> x, rate: k * dose}
  decay: {equation: x ->, mass_action: d}
observables: {signal: x + offset}
time: {until: 600, every: 10, step: 5, unit: min}
blocks:
  production:
    burn_in: 100
    noise: {k: {mean: 0.08, sigma: 0.015, theta: 0.02}}
  twin:
    burn_in: 100
    noise: {k: {mean: 0.0801, sigma: 0.015, theta: 0.02}}
  wild:
    noise: {k: {mean: 0.02, sigma: 0.1, theta: 0.02}}
  quiet: {}
experiments:
  low: {set: {dose: 1}}
  high: {set: {dose: 3}}
"""

STUDY = """
model: toy.yaml
cells: 48
data: {low: low.nc}
held_out: {high: high.nc}
blocks: [production]
repeats: 4
search: {max_evaluations: 20}
"""


@pytest.fixture(scope="session")
def toy_folder(tmp_path_factory):
    """Holds toy.yaml, study.yaml, and the data low.nc and high.nc."""
    from burstgen.codegen import build
    from burstgen.runtime import save_run

    folder = tmp_path_factory.mktemp("toy")
    (folder / "toy.yaml").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY)
    simulator = build(folder / "toy.yaml")
    for seed, name in enumerate(("low", "high")):
        run = simulator.run(cells=300, block="production", experiment=name, seed=seed, threads=1)
        save_run(run, folder / f"{name}.nc")
    return folder


@pytest.fixture(scope="session")
def toy(toy_folder):
    from burstgen.codegen import build

    return build(toy_folder / "toy.yaml")


@pytest.fixture
def study(toy_folder):
    """The content of study.yaml with some keys replaced."""
    from burstgen.analysis import read_study

    return lambda **changes: read_study(toy_folder / "study.yaml").model_dump() | changes


def lab_file(path, values, *, gain=250.0, offset=900.0, noise=10.0, before=6, cut=True, seed=0):
    """Cells as a lab would save them: a column each, in hours, with `before` samples ahead of the stimulus."""
    random = np.random.default_rng(seed)
    values = offset + gain * np.pad(np.asarray(values), ((0, 0), (before, 0)), mode="edge")
    values = values + random.normal(0, noise, values.shape)
    for row in values[::2] if cut else ():
        row[: random.integers(15)] = row[-random.integers(1, 15) :] = row[random.integers(20, 40)] = np.nan
    times = pd.Index(np.arange(values.shape[1]) / 6, name="time (h)")
    pd.DataFrame(values.T, times).add_prefix("cell ").to_csv(path)
    return str(path)


def at_own_times(cells, seed=0, visits=(0, 10, 20, 40, 60, 100, 150, 240, 400, 580)):
    """(times, seen): each cell comes up to 3 minutes late to each visit but the first."""
    late = np.random.default_rng(seed).uniform(0, 3, (cells, len(visits))).round(1) * (np.array(visits) > 0)
    times = np.unique(own := visits + late)
    return times, (own[:, :, None] == times).any(axis=1)


def long_file(path, times, values):
    """A row for each sample that is not NaN."""
    cells, columns = np.nonzero(np.isfinite(values))
    table = {"cell": cells, "time (min)": np.asarray(times)[columns], "signal": values[cells, columns]}
    pd.DataFrame(table).to_csv(path, index=False)
    return str(path)
