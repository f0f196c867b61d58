"""The content of a screen's cells.csv and tracks.csv."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from burstgen.analysis.forward.heterogeneity import Heterogeneity
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.inference.cells.ensemble import NON_RESPONDER, Ensemble
from burstgen.analysis.inference.cells.posterior import Posterior, posterior
from burstgen.analysis.jobs.runner import Jobs
from burstgen.analysis.reports.wording import single_cells as wording
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording

_REMOTE = 2.0
"""Of `Estimates.remoteness`."""


def single_cells(
    problem: Problem, pathway: Pathway, population: Heterogeneity, named: Collection[str], jobs: Jobs
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each cell of the fitted experiments, and one for each time at which a cell was measured.

    The second table has the course of each fluctuating source whose id is `named`.
    """
    followed = [one.parameter for one in population.sources if one.tau and one.parameter in named]
    cells, tracks, labels = [], [], []
    for recording in problem.fitted:
        ensemble = Ensemble(pathway, population, recording, followed)
        found = posterior(ensemble, jobs)
        cells.append(_cells(ensemble, found))
        tracks.append(_tracks(ensemble, found))
        labels.append(pd.DataFrame(recording.labels, cells[-1].index))
    table = pd.concat(cells, ignore_index=True)
    for place, (name, label) in enumerate(pd.concat(labels, ignore_index=True).items(), 2):
        table.insert(place, _free(str(name), table.columns, "label_"), label)
    return table, pd.concat(tracks, ignore_index=True)


def _free(name: str, taken: Collection[str], prefix: str) -> str:
    return _free(prefix + name, taken, prefix) if name in taken else name


def _names(recording: Recording) -> np.ndarray:
    names = recording.cells
    return (np.arange(len(recording.signals[0].values)) if names is None else names).astype(str)


def _cells(ensemble: Ensemble, found: Posterior) -> pd.DataFrame:
    recording = ensemble.recording
    samples = sum(signal.seen.sum(axis=1) for signal in recording.signals)
    note = np.select(
        [samples == 0, np.isnan(found.misfit), found.remoteness > _REMOTE],
        [wording.NO_SAMPLES, wording.NOT_SIMULATED, wording.REMOTE],
        "",
    )
    columns: dict[str, Any] = {"experiment": recording.name, "cell": _names(recording), "samples": samples}
    columns |= {"misfit": found.misfit, "note": note}
    for value, mean, sd in zip(ensemble.values, found.values.T, found.values_sd.T, strict=True):
        name = _free(value.name, columns, "own_")
        columns[name] = mean.clip(*value.limits)
        if value != NON_RESPONDER:
            columns[f"{name}_sd"] = sd
    return pd.DataFrame(columns)


def _tracks(ensemble: Ensemble, found: Posterior) -> pd.DataFrame:
    recording, times = ensemble.recording, ensemble.times
    grids, seen = [], np.zeros((len(found.fitted), len(times)), bool)
    for signal, fitted in zip(recording.signals, ensemble.by_signal(found.fitted), strict=True):
        own, both = np.searchsorted(times, signal.times), np.full((2, *seen.shape), np.nan)
        seen[:, own] |= signal.seen
        both[:, :, own] = signal.values, fitted
        grids.append((signal.observable, "fitted", *both))
    grids += [
        (id_, "sd", found.courses[:, k], found.courses_sd[:, k]) for k, id_ in enumerate(ensemble.followed)
    ]
    cell, time = np.nonzero(seen)
    columns: dict[str, Any] = {
        "experiment": recording.name,
        "cell": _names(recording)[cell],
        "time": times[time],
    }
    for name, ending, first, second in grids:
        name = _free(name, columns, "own_")
        columns |= {name: first[seen], f"{name}_{ending}": second[seen]}
    return pd.DataFrame(columns)
