"""How often `codegen screen` finds a planted source: the figures of docs/screen.md.

    python benchmarks/screen_accuracy.py FOLDER [--models tgfb p53 ...] [--trials planted noise ...]

Each trial's result is added to FOLDER/trials.jsonl, so that the same command continues. Every recording comes from
planted.py, on seeds that no screen uses, and has its own fit of the average, noise level, library and ranking.
Simulations that two libraries have in common are run once.

planted  The model is right. To save most of the time, the calibration (the temperature and the limit of the
         distance) is that of the first recording whose effect lies in the same threefold band.
two      Two sources at once, with the calibration shared in the same way.
noise    Measurement noise alone. Each goes as far as the verdict `no_variation`.
wrong    Every other constant is 20 % off, in each recording in another way. Each has its own calibration.
other    The cells come from another model. Each has its own calibration, unless none could make it `explained`.
"""

import argparse
import json
import math
import os
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import planted
from planted import Case

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.inference.screening import stages
from burstgen.analysis.inference.screening.evidence import Calibration
from burstgen.analysis.inference.screening.kinetics import is_unsound
from burstgen.analysis.inference.screening.measured import measured_of
from burstgen.analysis.inference.screening.problem import Screening, with_reporter
from burstgen.analysis.inference.screening.setting import NoiseModel
from burstgen.analysis.inference.screening.survey import candidates_of
from burstgen.analysis.jobs.folder import claim
from burstgen.analysis.jobs.runner import Jobs, open_jobs
from burstgen.analysis.jobs.seeds import Use
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment

SEED = int(os.environ.get("SCREEN_SEED", "3141"))
"""Set another while changing the method, so that the reported recordings are never tuned on."""
COUNTS = {"planted": 100, "noise": 20, "wrong": 10, "other": 20, "two": 6}
"""For each model."""
BAND = 3.0
Row = dict[str, Any]


def random_for(*labels: str | int) -> np.random.Generator:
    return np.random.default_rng([SEED, *json.dumps(labels).encode()])


def screening_of(case: planted.Case, jobs: Jobs, values: np.ndarray) -> Screening:
    simulator = planted.simulator_of(case.model)
    study = with_reporter(as_study({"model": case.model, "observable": case.observable, "data": "cells.csv"}))
    times, name = np.round(case.every * np.arange(values.shape[1]), 9), case.experiment or "default"
    protocol = simulator.spec.experiments[case.experiment] if case.experiment else Experiment()
    recording = Recording(name, protocol, (Signal(case.observable, times, values),))
    problem, candidates = Problem(simulator, study, (recording,)), candidates_of(simulator, study)[0]
    return Screening(jobs, problem, [measured_of(study, recording)], candidates)


def row_of(outcome: stages.Outcome, truths: list[planted.Truth]) -> Row:
    """What was named, against the truth. A verdict that names nothing is a miss."""
    named, true = outcome.verdict == "explained", [(one.parameter, one.kind) for one in truths]
    order = [tuple(one.source.candidate) for one in outcome.ranking]
    group = [tuple(one.source.candidate) for one in outcome.ranking if one.group == 1]
    probability = outcome.ranking[0].probability if order else 0.0
    if outcome.pairs and named:
        pair = outcome.pairs[0][0]
        both = [tuple(pair.sources[place].candidate) for place in np.argsort(pair.shares)[::-1]]
        order, probability = list(dict.fromkeys(both + order)), 0.5
        group = [
            tuple(one.source.candidate) for one in outcome.ranking if one.group == _group(outcome, order[0])
        ]
    return {
        "truth": truths,
        "verdict": outcome.verdict,
        "found": order[:3],
        "pair": named and bool(outcome.pairs),
        "first": named and order[0] in true,
        "group_first": named and any(one in group for one in true),
        "first_three": named and all(one in order[:3] for one in true),
        "kind": named and order[0][1] == true[0][1],
        "group_size": len(group) if named else None,
        "probability": probability if named else 0.0,
        "distance": outcome.distance,
        "limit": outcome.calibration.distance_limit,
        "separation": outcome.separation,
        "misfit": outcome.setting.scale.misfit / outcome.setting.scale.response,
        "refitted": bool(outcome.setting.average.constants),
        "stated": outcome.reliability and outcome.reliability.first,
    }


def _group(outcome: stages.Outcome, candidate: tuple) -> int:
    return next(one.group for one in outcome.ranking if one.source.candidate == candidate)


class Trials:
    def __init__(self, name: str, jobs: Jobs) -> None:
        self.name, self.case, self.jobs = name, planted.CASES[name], jobs
        self.bands: dict[tuple[int, bool], tuple[Calibration, Any]] = {}

    def _recorded(
        self, origin: Case, random: np.random.Generator, constants: dict[str, float], sources: int = 1
    ) -> tuple[Screening, stages.ReferenceTable, list[planted.Truth], float]:
        noise = planted.noise_of(origin)
        truths, cells = planted.draw(origin, random, constants, sources)
        screening = screening_of(self.case, self.jobs, planted.measure(cells, noise, random))
        return screening, stages.reference_table(screening), truths, planted.effect(cells) / noise

    def planted(self, number: int, sources: int = 1) -> Row:
        random = random_for(self.name, "planted", sources, number)
        screening, table, truths, effect = self._recorded(self.case, random, {}, sources)
        band = (int(math.log(2 * effect, BAND)), bool(table.setting.average.constants))
        if band not in self.bands:
            self.bands[band] = stages.calibrated(screening, table)
        return row_of(stages.decide(screening, table, *self.bands[band]), truths) | {"effect": effect}

    def two(self, number: int) -> Row:
        return self.planted(number, sources=2)

    def noise(self, number: int) -> Row:
        random = random_for(self.name, "noise", number)
        values = planted.measure(planted.plain(self.case)[None], planted.noise_of(self.case), random)
        screening = screening_of(self.case, self.jobs, values)
        setting = screening.setting(screening.average({}))
        varies = not NoiseModel(setting, self.jobs.seed(Use.REPORT)).check(setting.moments).passed
        return {"verdict": "explained" if varies else "no_variation"}

    def wrong(self, number: int) -> Row:
        random = random_for(self.name, "wrong", number)
        constants = planted.wrong_constants(self.case, random)
        screening, table, truths, effect = self._recorded(self.case, random, constants)
        outcome = stages.decide(screening, table, *stages.calibrated(screening, table))
        return row_of(outcome, truths) | {"effect": effect}

    def other(self, number: int) -> Row:
        random = random_for(self.name, "other", number)
        screening, table, truths, effect = self._recorded(planted.OTHERS[self.name], random, {})
        if not table.noise.passed and is_unsound(table.setting):
            return {"truth": truths, "verdict": "unexplained", "effect": effect}
        outcome = stages.decide(screening, table, *stages.calibrated(screening, table))
        return row_of(outcome, truths) | {"effect": effect}


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    def figures(trial: str, part: pd.DataFrame) -> pd.Series:
        named = {"trials": len(part), "named": (part["verdict"] == "explained").mean()}
        if trial in ("noise", "other"):
            return pd.Series(named)
        shares = (
            part[["first", "group_first", "first_three", "kind", "pair", "group_size"]].astype(float).mean()
        )
        sure = part[part["probability"] >= 0.8]
        return pd.Series(
            named | dict(shares) | {"sure": len(sure), "sure_right": sure["first"].astype(float).mean()}
        )

    both = pd.concat([rows, rows.assign(model="ALL")]).groupby(["trial", "model"], sort=True)
    return pd.DataFrame({key: figures(key[0], part) for key, part in both}).T


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", nargs="*", default=list(planted.CASES), choices=list(planted.CASES))
    parser.add_argument("--trials", nargs="*", default=list(COUNTS), choices=list(COUNTS))
    parser.add_argument(
        "--most", type=int, default=max(COUNTS.values()), help="of each kind, for a first look"
    )
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    log = options.folder / "trials.jsonl"
    options.folder.mkdir(parents=True, exist_ok=True)
    log.touch()
    done = {
        (row["model"], row["trial"], row["number"]) for row in map(json.loads, log.read_text().splitlines())
    }
    warnings.simplefilter("ignore")
    for name in options.models:
        place = claim(options.folder / name, {"validation": name})
        with open_jobs(0, place, threads=options.threads) as jobs:
            jobs.store.known = remembering(jobs.store.known)
            trials = Trials(name, jobs)
            for trial, number in (
                (kind, k) for kind in options.trials for k in range(min(COUNTS[kind], options.most))
            ):
                if (name, trial, number) not in done:
                    began, labels = time.process_time(), {"model": name, "trial": trial, "number": number}
                    row = getattr(trials, trial)(number)
                    labels["seconds"] = round(time.process_time() - began, 1)
                    with log.open("a") as file:
                        file.write(json.dumps(labels | row) + "\n")
    print(summary(pd.read_json(log, lines=True)).to_string(float_format="{:.2f}".format, na_rep=""))


def remembering(known: Any) -> Any:
    """Reading a simulation from the store takes longer than using it."""
    found: dict[str, Any] = {}

    def cached(keys: list[str]) -> dict[str, Any]:
        found.update(known(key for key in keys if key not in found))
        return {key: found[key] for key in keys if key in found}

    return cached


if __name__ == "__main__":
    main()
