"""What a result records of its study, and the identity by which a checkpoint knows it."""

import importlib.metadata
from typing import Any

from burstgen.analysis.features.bursts.auto import AUTO
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.inference.blocks.objective import Objective
from burstgen.analysis.results.fit import Provenance
from burstgen.analysis.study.file import Study, entries
from burstgen.base.spec import Block

_PLACES = {"model", "spec", "data", "held_out", "control", "every", "reading", "control_reading", "blocks"}
"""Keys that say where things are found. What is found there identifies a study, so files may move."""
_OF_OTHER_COMMANDS = {"candidates", "average"}


def provenance_of(objective: Objective, study: Study, blocks: dict[str, Block]) -> Provenance:
    simulator, recordings = objective.simulator, objective.recordings
    ids = {*study.parameters, *(id_ for block in blocks.values() for id_ in (*block.noise, *block.vary))}
    return Provenance(
        study=study.model_dump(mode="json"),
        model=simulator.name,
        model_hash=simulator.hash,
        observable=recordings.observable,
        data_hash=recordings.hash,
        versions=_versions(study),
        detector=objective.detector,
        time_unit=recordings.unit,
        data_unit=recordings.data_unit,
        labels={id_: simulator.label_of(id_) for id_ in sorted(ids)},
    )


def identity_of(objective: Objective, study: Study, command: str, blocks: dict[str, Block]) -> dict[str, Any]:
    """Without defaults and versions, so that a later release, which may have more settings, can continue."""
    identity = study.model_dump(mode="json", exclude=_PLACES | _OF_OTHER_COMMANDS, exclude_defaults=True)
    identity.setdefault("search", {}).pop("max_evaluations", None)
    if isinstance(study.detector, str) and study.detector != AUTO:
        identity["detector"] = objective.detector.model_dump(exclude_defaults=True)
        if objective.detector == Detector():
            del identity["detector"]
    given = [entry for key in ("data", "held_out") for entry in entries(study, key).values()]
    protocols = [
        [one.shift, entry.experiment] for one, entry in zip(objective.experiments, given, strict=True)
    ]
    if any(protocol != [0, None] for protocol in protocols):
        identity["shifts and protocols"] = protocols
    return identity | {
        "command": command,
        "model": objective.simulator.hash,
        "blocks": list(blocks),
        "observable": objective.recordings.observable,
        "data": objective.recordings.hash,
        "experiments": [(one.name, one.held_out) for one in objective.experiments],
    }


def _versions(study: Study) -> dict[str, str]:
    wanted = ["burstgen", "numpy", "numba", "pyscat" if study.search.optimizer == "scatter" else "cma"]
    found = {name: next(iter(importlib.metadata.distributions(name=name)), None) for name in wanted}
    return {name: package.version for name, package in found.items() if package}
