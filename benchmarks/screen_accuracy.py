"""How often `codegen screen` is right about planted recordings: the figures of docs/screen.md.

    python benchmarks/screen_accuracy.py FOLDER [--cases p53 erk ...] [--each sources=10 none=4 ...]

Each recording goes through the whole screen from its files, and adds a row to FOLDER/trials.jsonl. The same command
continues, also with larger numbers. Kinds and cases take turns, so a run that is stopped early is balanced, and
--tables shows its figures. planted.py and planted_contrasts.py describe the kinds.
"""

import argparse
import json
import os
import shutil
import subprocess
import time
import traceback
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import planted
import planted_contrasts as contrasts
import screen_scores
from screen_scores import Row

from burstgen.analysis import read_study, screen
from burstgen.analysis.jobs.executors import thread_count

EACH = {"sources": 20, "none": 10, "rival": 10, "wrong": 8, "alone": 8, "noise": 4}
EACH |= {"molecules": 10, "fluctuating": 10, "one_reporter": 4, "two_reporters": 4}
"""Recordings of each kind, for each case that has it."""
PLANTERS = {
    **dict.fromkeys(planted.KINDS, (planted.plant, planted.EVERY_CASE)),
    **dict.fromkeys(["molecules", "fluctuating"], (contrasts.plant_intrinsic, contrasts.INTRINSIC)),
    **dict.fromkeys(
        ["one_reporter", "two_reporters"], (contrasts.plant_reporters, contrasts.SECOND_REPORTER)
    ),
}
REPORTED = list(planted.CASES | contrasts.INTRINSIC)
FIRST_TUNING_SEED = 1000


class Trial(NamedTuple):
    case: str
    kind: str
    seed: int

    def __str__(self) -> str:
        return f"{self.case}-{self.kind}-{self.seed}"


def schedule(cases: Sequence[str], each: Mapping[str, int], first_seed: int) -> list[Trial]:
    """In an order in which every beginning has the kinds in about their final proportions."""
    turns = sorted((number / count, kind, number) for kind, count in each.items() for number in range(count))
    return [
        Trial(case, kind, first_seed + number)
        for _, kind, number in turns
        for case in cases
        if case in PLANTERS[kind][1]
    ]


def _against_truth(folder: Path, source: Row) -> Row:
    """Each cell's inferred value or course. One that is missing is outside its interval."""
    id_, stable = source["source"], source["kind"] == "stable"
    table = pd.read_csv(folder / "screen" / ("cells.csv" if stable else "tracks.csv"))
    true = np.load(folder / "truth.npz")[id_][table["cell"].str.removeprefix("cell_").astype(int)]
    if not stable:
        times = pd.read_csv(folder / "cells.csv", usecols=["time"])["time"]
        true = true[np.arange(len(true)), np.rint(table["time"] / times[1]).astype(int)]
    covered = abs(table[id_] - true) <= 1.645 * table[f"{id_}_sd"]
    return {
        "kind": source["kind"],
        "correlation": table[id_].corr(pd.Series(true)),
        "covered": covered.mean(),
    }


def _answer(study: Path, truth: Row, kind: str, cells: bool) -> Row:
    """The screen writes its files only where single cells are to be judged, since they take time."""
    judged = cells and kind in screen_scores.WITH_SOURCES
    dominant = [
        one for one in screen_scores.sources_of(truth) if judged and one["share"] >= screen_scores.DOMINANT
    ]
    simulator = planted.simulator_of(read_study(study).model)
    result = screen(study, simulator, out=study.with_name("screen") if dominant else None, threads=1)
    named = {(one.source, one.kind) for one in result.budget if one.named}
    groups = {one.group for one in (*result.budget, *result.ranking[:3])}
    return {
        "verdict": result.verdict,
        "answer": result.answer,
        "checks": [one.model_dump() for one in result.checks],
        "budget": [one.model_dump() for one in result.budget],
        "ranking": [
            {"source": one.parameter, "kind": one.kind, "group": one.group, "probability": one.probability}
            for one in result.ranking
            if one.group in groups
        ],
        "cells": [
            _against_truth(study.parent, one) for one in dominant if (one["source"], one["kind"]) in named
        ],
    }


def judged(trial: Trial, folder: Path, cells: bool, keep: bool) -> Row:
    warnings.simplefilter("ignore")
    shutil.rmtree(place := folder / str(trial), ignore_errors=True)
    study = PLANTERS[trial.kind][0](*trial, place)
    truth, began = json.loads((place / "truth.json").read_text()), time.process_time()
    try:
        answer = _answer(study, truth, trial.kind, cells)
    except Exception:
        answer = {"verdict": "failed", "answer": traceback.format_exc(), "budget": [], "ranking": []}
    if not keep and answer["verdict"] != "failed":
        shutil.rmtree(place)
    seconds = round(time.process_time() - began, 1)
    return trial._asdict() | {"seconds": seconds, "truth": {"budget": truth["budget"]}} | answer


def _in_short(row: Row) -> str:
    def listed(rows: Sequence[Row]) -> str:
        return ", ".join(f"{one['source']} {one['kind'][0]} {one['share']:.2f}" for one in rows) or "nothing"

    planted_ = listed(screen_scores.sources_of(row["truth"]))
    named = listed([one for one in row["budget"] if one["named"]])
    trial = Trial(row["case"], row["kind"], row["seed"])
    return f"{trial} ({row['seconds']:.0f} s): {row['verdict']}; planted {planted_}; named {named}"


def _revision() -> str:
    command = ["git", "-C", str(Path(__file__).parent), "describe", "--always", "--dirty"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def _read(log: Path) -> list[Row]:
    """Without a last line that an interruption has cut."""
    return [json.loads(line) for line in log.read_text().split("\n")[:-1]] if log.exists() else []


def _count(text: str) -> tuple[str, int]:
    kind, _, number = text.partition("=")
    if kind not in EACH or not number.isdigit():
        raise argparse.ArgumentTypeError(f"give KIND=NUMBER, with one of {', '.join(EACH)}")
    return kind, int(number)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", nargs="+", choices=[*REPORTED, *planted.TUNING], metavar="CASE")
    parser.add_argument("--each", nargs="+", type=_count, metavar="KIND=NUMBER", help=f"default: {EACH}")
    parser.add_argument(
        "--tuning", action="store_true", help="the seeds and pathways that are never reported"
    )
    parser.add_argument("--processes", type=int, help="default: one a core")
    parser.add_argument("--no-cells", action="store_true", help="do not judge each cell's own values")
    parser.add_argument("--keep", action="store_true", help="keep the recordings, as FOLDER/CASE-KIND-SEED")
    parser.add_argument("--tables", action="store_true", help="only show the figures so far")
    options = parser.parse_args()
    options.cases = options.cases or (list(planted.TUNING) if options.tuning else REPORTED)
    if not options.tuning and planted.TUNING.keys() & options.cases:
        parser.error(f"{', '.join(planted.TUNING)} need --tuning")
    return options


def main() -> None:
    options = _options()
    log = options.folder / ("tuning.jsonl" if options.tuning else "trials.jsonl")
    rows, revision = _read(log), _revision()
    done = {Trial(row["case"], row["kind"], row["seed"]) for row in rows}
    trials = schedule(options.cases, dict(options.each or EACH), FIRST_TUNING_SEED * options.tuning)
    if not options.tables and (trials := [trial for trial in trials if trial not in done]):
        options.folder.mkdir(parents=True, exist_ok=True)
        os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        job = partial(judged, folder=options.folder, cells=not options.no_cells, keep=options.keep)
        with get_context("spawn").Pool(thread_count(options.processes)) as pool, log.open("ab+") as file:
            file.truncate(log.read_bytes().rfind(b"\n") + 1)
            for row in pool.imap_unordered(job, trials):
                rows.append(row | {"revision": revision})
                file.write(json.dumps(rows[-1]).encode() + b"\n")
                file.flush()
                print(_in_short(row), flush=True)
    if rows := [row for row in rows if row["case"] in options.cases]:
        print(f"\n{len(rows)} recordings, screened at {', '.join(sorted({row['revision'] for row in rows}))}")
        print(screen_scores.figures(rows).to_string(), screen_scores.verdicts(rows).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
