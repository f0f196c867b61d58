"""Fits of each cell's stable values beside R's nlme (Debian's r-cran-nlme): theophylline, and a large transfection."""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from timing import BIOMODELS, show

from burstgen.analysis.features.signal import Signal
from burstgen.analysis.forward.heterogeneity import Heterogeneity, Measurement, Source, log_sd
from burstgen.analysis.forward.pathway import Pathway
from burstgen.analysis.inference.cells.mixed_effects import mixed_effects
from burstgen.analysis.inference.cells.tables import single_cells
from burstgen.analysis.jobs.runner import open_jobs
from burstgen.analysis.study.file import as_study
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.reading import read_problem
from burstgen.analysis.study.recording import Recording
from burstgen.base.spec import Experiment
from burstgen.codegen import build

HERE = Path(__file__).resolve().parent
LOG_SD = {"onset": 0.4, "translation": 0.7, "maturation": 0.25, "mrna_decay": 0.35, "gfp_decay": 0.3}
CELLS, SAMPLES, NOISE = 825, 180, 1000.0
"""The noise is about 1 % of a typical cell's peak."""


class Peer(NamedTuple):
    seconds: float
    noise: float
    medians: np.ndarray
    log_sd: np.ndarray
    values: np.ndarray


def nlme(model: str, signal: Signal, guesses: dict[str, float], cells: int) -> Peer | None:
    """On the first so many cells. It gets two minutes."""
    if not shutil.which("Rscript"):
        print("  nlme is skipped: there is no Rscript")
        return None
    rows, columns = np.nonzero(signal.seen[:cells])
    samples = {"cell": rows, "time": signal.times[columns], "signal": signal.values[rows, columns]}
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("samples.csv", "values.csv")]
        pd.DataFrame(samples).to_csv(files[0], index=False)
        command = [
            "Rscript",
            HERE / "single_cells.R",
            model,
            *files,
            *(f"{k}={v}" for k, v in guesses.items()),
        ]
        began, done = (
            time.perf_counter(),
            subprocess.run(command, capture_output=True, text=True, check=False),
        )
        if done.returncode:
            print(
                f"  nlme fails on {cells} cells after {time.perf_counter() - began:.0f} s:",
                *done.stderr.split()[:40],
            )
            return None
        seconds, noise, *rest = map(float, done.stdout.split())
        return Peer(
            seconds, noise, *np.reshape(rest, (2, -1)), pd.read_csv(files[1], index_col=0).sort_index().values
        )


def first_guess(means: dict[str, float], observable: str, noise: float) -> Heterogeneity:
    sources, measurement = tuple(Source(id_, 0.5) for id_ in means), Measurement(noise=(noise**2, 0, 0))
    return Heterogeneity(constants=means, sources=sources, measurements={observable: measurement})


def spreads(population: Heterogeneity) -> tuple[np.ndarray, np.ndarray]:
    """The medians, and the standard deviations of the logarithms."""
    sd = log_sd([one.cv for one in population.sources])
    return [population.constants[one.parameter] for one in population.sources] * np.exp(-(sd**2) / 2), sd


def worst(ours: np.ndarray, theirs: np.ndarray | float) -> float:
    return 100 * float(np.max(abs(ours / theirs - 1)))


def theophylline() -> None:
    print("Theophylline, twelve individuals: the largest differences from nlme")
    if not (file := BIOMODELS.parent / "lab" / "theophylline" / "theo_sd.rda").exists():
        print("  is skipped: it is not under BURSTGEN_SHARED")
        return
    with tempfile.TemporaryDirectory() as folder:
        for one in (
            file,
            *(HERE.parent / "examples" / "screen" / f"{x}.yaml" for x in ("theophylline", "one_compartment")),
        ):
            shutil.copy(one, folder)
        simulator = build(Path(folder) / "one_compartment.yaml")
        problem = read_problem(simulator, as_study(Path(folder) / "theophylline.yaml"))
    guesses = {id_: simulator.constants[id_] for id_ in ("ka", "CL", "V")}
    pathway = Pathway(simulator, guesses, {"oral": 0.02})
    with open_jobs() as jobs:
        fit = mixed_effects(pathway, first_guess(guesses, "serum", 1.0), problem.fitted, jobs)
        table = single_cells(problem, pathway, fit.population, (), jobs)[0]
    if peer := nlme("theophylline", problem.fitted[0].signal, guesses, len(table)):
        medians, sd = spreads(fit.population)
        show("the medians of ka, CL and V", worst(medians, peer.medians), "%", most=1)
        show("the standard deviations of their logarithms", worst(sd, peer.log_sd), "%", most=2)
        show(
            "the noise",
            worst(np.sqrt(fit.population.measurements["serum"].noise[0]), peer.noise),
            "%",
            most=1,
        )
        show("the 36 most probable values", worst(fit.values, peer.values), "%", most=1)
        distance = (
            abs(table[[*guesses]].values - peer.values) / table[[f"{id_}_sd" for id_ in guesses]].values
        )
        show("the 36 means of cells.csv", distance.max(), "of their sd", most=1)


def transfection() -> None:
    print(f"A transfection, {CELLS} cells at {SAMPLES} times, with five stable values each")
    simulator, random = build(HERE / "transfection.yaml"), np.random.default_rng(1)
    medians, times = np.array([simulator.constants[id_] for id_ in LOG_SD]), np.arange(1, SAMPLES + 1) / 6
    truth = medians * random.lognormal(0, [*LOG_SD.values()], (CELLS, len(LOG_SD)))
    exact = simulator.run(CELLS, set=dict(zip(LOG_SD, truth.T, strict=True)), times=times, record="GFP")[
        "GFP"
    ]
    signal = Signal("GFP", times, random.normal(exact.values, NOISE))
    guesses = dict(zip(LOG_SD, (medians * [1.3, 0.7, 1.3, 1.3, 0.7]).tolist(), strict=True))
    recording, pathway = (
        Recording("all", Experiment(), (signal,)),
        Pathway(simulator, guesses, {"all": 1 / 12}),
    )
    with open_jobs(threads=2) as jobs:
        began = time.perf_counter(), time.process_time()
        fit = mixed_effects(pathway, first_guess(guesses, "GFP", 3 * NOISE), [recording], jobs)
        show("the population and its cells, on two threads", time.perf_counter() - began[0], "s", most=15)
        show("the same in processor time", time.process_time() - began[1], "s")
        began = time.perf_counter(), time.process_time()
        table = single_cells(Problem(simulator, None, (recording,)), pathway, fit.population, (), jobs)[0]
        show("cells.csv and tracks.csv of that population", time.perf_counter() - began[0], "s", most=15)
    show(
        "the fitted noise, over the true",
        np.sqrt(fit.population.measurements["GFP"].noise[0]) / NOISE,
        most=1.01,
    )
    show("the worst of the five medians is off by", worst(spreads(fit.population)[0], medians), "%")
    show(
        "the worst of the five spreads is off by", worst(spreads(fit.population)[1], [*LOG_SD.values()]), "%"
    )
    for k, id_ in enumerate(LOG_SD):
        for what, found, held in (
            ("fit", fit.values[:, k], abs(np.log(fit.values / truth)[:, k]) < 1.645 * fit.log_sd[:, k]),
            ("cells.csv", table[id_], abs(table[id_] - truth[:, k]) < 1.645 * table[f"{id_}_sd"]),
        ):
            correlation = np.corrcoef(found, truth[:, k])[0, 1]
            show(
                f"{id_}, {what}: correlation {correlation:.3f}, intervals hold",
                100 * held.mean(),
                "%",
                least=80,
            )
    for cells in (CELLS, 100):
        if peer := nlme("transfection", signal, guesses, cells):
            show(f"nlme on {cells} cells, in closed form, in processor time", peer.seconds, "s")
            show("its noise, over the true", peer.noise / NOISE)
            show(
                "its values differ from ours by a median of",
                100 * np.median(abs(peer.values / fit.values[:cells] - 1)),
                "%",
            )
            break


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    theophylline()
    transfection()
