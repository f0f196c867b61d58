"""What a result records of how it was made."""

import importlib.metadata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from pydantic import Field

from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.jobs.version import source_version
from burstgen.analysis.study.problem import Problem
from burstgen.base.spec import Extended


class Provenance(Extended):
    """What is needed to repeat a result."""

    _LATER = ("detectors",)

    study: dict[str, Any]
    """The study, with every default filled in. Valid as the content of a study file."""
    model: str
    model_hash: str
    observable: str
    """Several are joined by commas."""
    data_hash: str
    versions: dict[str, str]
    """Of the packages. `source` tells the states of burstgen between two releases apart."""
    detector: Detector | None = None
    """The settings that the study's `detector` came to."""
    time_unit: str | None = None
    data_unit: str | None = None
    labels: dict[str, tuple[str, str]] = Field(default_factory=dict)
    """The model's name and unit for each id that the result speaks of."""
    detectors: dict[str, Detector] = Field(default_factory=dict)
    """By observable, in place of `detector` where the study has several."""


def provenance_of(
    problem: Problem,
    ids: Iterable[str] = (),
    detectors: Sequence[Detector] = (),
    packages: Sequence[str] = (),
) -> Provenance:
    """`ids` are those that the result speaks of, and `packages` those that this method alone used."""
    simulator, several = problem.simulator, len(detectors) > 1
    versions = {name: _installed(name) for name in ("burstgen", "numpy", "numba", *packages)}
    return Provenance(
        study=problem.study.model_dump(mode="json"),
        model=simulator.name,
        model_hash=simulator.hash,
        observable=problem.observable,
        data_hash=problem.data_hash,
        versions={name: found for name, found in versions.items() if found} | {"source": source_version()},
        detector=detectors[0] if len(detectors) == 1 else None,
        detectors=dict(zip(problem.observables, detectors, strict=True)) if several else {},
        time_unit=problem.unit,
        data_unit=problem.data_unit,
        labels={id_: simulator.label_of(id_) for id_ in sorted(ids)},
    )


@cache
def _installed(name: str) -> str | None:
    return next((package.version for package in importlib.metadata.distributions(name=name)), None)
