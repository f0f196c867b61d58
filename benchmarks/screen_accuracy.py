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
from threadpoolctl import threadpool_limits

from burstgen.analysis.inference.screening import stages as verdict
from burstgen.analysis.inference.screening.evidence import Calibration
from burstgen.analysis.inference.screening.kinetics import is_unsound
from burstgen.analysis.inference.screening.measured import measured_of
from burstgen.analysis.inference.screening.problem import Inquiry, with_reporter
from burstgen.analysis.inference.screening.setting import Silence
from burstgen.analysis.inference.screening.survey import candidates_of
from burstgen.analysis.jobs.executors import executor
from burstgen.analysis.jobs.runner import Runner, Use
from burstgen.analysis.jobs.store import open_store
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.recording import Recording, Recordings

SEED = int(os.environ.get("SCREEN_SEED", "3141"))
"""Set another while changing the method, so that the reported recordings are never tuned on."""
COUNTS = {"planted": 100, "noise": 20, "wrong": 10, "other": 20, "two": 6}
"""For each model."""
BAND = 3.0
Row = dict[str, Any]


def random_for(*labels: str | int) -> np.random.Generator:
    return np.random.default_rng([SEED, *json.dumps(labels).encode()])


def inquiry_of(case: planted.Case, runner: Runner, values: np.ndarray) -> Inquiry:
    simulator = planted.simulator_of(case.model)
    study = with_reporter(as_study({"model": case.model, "observable": case.observable, "data": "cells.csv"}))
    times, name = np.round(case.every * np.arange(values.shape[1]), 9), case.experiment or "default"
    recording = Recording(
        name, case.experiment, False, times, values, np.isfinite(values), 0.0, np.zeros(len(values)), None
    )
    recordings = Recordings(case.observable, None, None, False, (recording,), "")
    candidates = candidates_of(simulator, study)[0]
    return Inquiry(runner, simulator, study, recordings, [measured_of(study, recording)], candidates)


def row_of(outcome: verdict.Outcome, truths: list[planted.Truth]) -> Row:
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


def _group(outcome: verdict.Outcome, candidate: tuple) -> int:
    return next(one.group for one in outcome.ranking if one.source.candidate == candidate)


class Trials:
    def __init__(self, name: str, runner: Runner) -> None:
        self.name, self.case, self.runner = name, planted.CASES[name], runner
        self.bands: dict[tuple[int, bool], tuple[Calibration, Any]] = {}

    def _recorded(
        self, origin: Case, random: np.random.Generator, constants: dict[str, float], sources: int = 1
    ) -> tuple[Inquiry, verdict.Groundwork, list[planted.Truth], float]:
        noise = planted.noise_of(origin)
        truths, cells = planted.draw(origin, random, constants, sources)
        inquiry = inquiry_of(self.case, self.runner, planted.measure(cells, noise, random))
        return inquiry, verdict.lay_groundwork(inquiry), truths, planted.effect(cells) / noise

    def planted(self, number: int, sources: int = 1) -> Row:
        random = random_for(self.name, "planted", sources, number)
        inquiry, ground, truths, effect = self._recorded(self.case, random, {}, sources)
        band = (int(math.log(2 * effect, BAND)), bool(ground.setting.average.constants))
        if band not in self.bands:
            self.bands[band] = verdict.calibrated(inquiry, ground)
        return row_of(verdict.decide(inquiry, ground, *self.bands[band]), truths) | {"effect": effect}

    def two(self, number: int) -> Row:
        return self.planted(number, sources=2)

    def noise(self, number: int) -> Row:
        random = random_for(self.name, "noise", number)
        values = planted.measure(planted.plain(self.case)[None], planted.noise_of(self.case), random)
        inquiry = inquiry_of(self.case, self.runner, values)
        setting = inquiry.setting(inquiry.average({}))
        varies = Silence(setting, self.runner.seed(Use.CHECKING)).broken_by(setting.moments)
        return {"verdict": "explained" if varies else "no_variation"}

    def wrong(self, number: int) -> Row:
        random = random_for(self.name, "wrong", number)
        constants = planted.wrong_constants(self.case, random)
        inquiry, ground, truths, effect = self._recorded(self.case, random, constants)
        outcome = verdict.decide(inquiry, ground, *verdict.calibrated(inquiry, ground))
        return row_of(outcome, truths) | {"effect": effect}

    def other(self, number: int) -> Row:
        random = random_for(self.name, "other", number)
        inquiry, ground, truths, effect = self._recorded(planted.OTHERS[self.name], random, {})
        if ground.varies and is_unsound(ground.setting):
            return {"truth": truths, "verdict": "unexplained", "effect": effect}
        outcome = verdict.decide(inquiry, ground, *verdict.calibrated(inquiry, ground))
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
        (folder := options.folder / name).mkdir(exist_ok=True)
        with executor(threads=options.threads) as pool, open_store(folder) as store, threadpool_limits(1):
            store.get = remembering(store.get)
            trials = Trials(name, Runner(pool, store, 0))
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


def remembering(get: Any) -> Any:
    """Reading a simulation from the store takes longer than using it."""
    found: dict[str, Any] = {}
    return lambda key: found.get(key) or found.__setitem__(key, get(key)) or found[key]


if __name__ == "__main__":
    main()
