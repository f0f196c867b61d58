"""A verdict for a result of format 1, worked out from the cells that its folder holds."""

from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from burstgen.analysis.checks.sampling_error import verdict_on
from burstgen.analysis.features.distance.target import Target
from burstgen.analysis.features.distance.yardstick import Yardstick, yardstick_of
from burstgen.analysis.inference.scoring import target_of_cells
from burstgen.analysis.results.assessment import Assessment
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.results.fit_files import Result, read_sample

A = TypeVar("A", bound=Assessment)


def with_verdicts(result: Result, folder: Path) -> Result:
    """The stored scores stay as they are. Rivals and replicates were not stored, and stay absent."""
    study: dict[str, Any] = result.provenance.study
    known: dict[str, tuple[Target, Yardstick]] = {}

    def judged(assessed: A) -> A:
        if assessed.verdict:
            return assessed
        scores, fitted = [], []
        for number, one in enumerate(assessed.scores):
            simulated, measured = read_sample(folder, assessed.name, one.experiment)
            if one.experiment not in known:
                target = target_of_cells(
                    measured, detector=study.get("detector"), weights=study.get("weights")
                )
                known[one.experiment] = (
                    target,
                    yardstick_of(target, len(simulated), len(assessed.seeds), number),
                )
            target, chance = known[one.experiment]
            squares = np.square(list(one.components.values())).mean(axis=1)
            evidence = chance, squares, target.compare(simulated.values)[1]
            scores.append(one.model_copy(update={"verdict": verdict_on(*zip(evidence))}))
            fitted += [] if one.held_out else [evidence]
        return assessed.model_copy(
            update={"scores": tuple(scores), "verdict": verdict_on(*zip(*fitted, strict=True))}
        )

    if isinstance(result, Fit):
        return cast(Result, judged(result))
    assert isinstance(result, Comparison)
    return cast(Result, result.model_copy(update={"ranking": tuple(map(judged, result.ranking))}))
