import warnings

import numpy as np
import pandas as pd
import pytest

from burstgen.analysis import read_cells


@pytest.fixture
def tracks():
    """Smooth, noisy (cell, time) values that differ in level, size and phase."""

    def make(cells=6, samples=20, seed=0, digits=4):
        random = np.random.default_rng(seed)
        level, size, phase = (
            random.uniform(low, high, (cells, 1)) for low, high in ((1, 2), (0.2, 0.6), (0, 3))
        )
        waves = level + size * np.sin(np.arange(samples) / 3 + phase)
        return (waves + random.normal(0, 0.03, waves.shape)).round(digits)

    return make


@pytest.fixture
def save(tmp_path):
    def write(content, name="cells.csv", **to_csv):
        if isinstance(content, dict):
            content = pd.DataFrame(content)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(**{"index": False} | to_csv)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def heard():
    """Read, and give the cells and all warnings as one text."""

    def read(*paths, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            cells = read_cells(*paths, **options)
        return cells, "\n".join(str(warning.message) for warning in caught)

    return read
