"""Recordings whose sources are known, by which the screen is judged. Nothing here uses the screen's code.

    python benchmarks/planted.py FOLDER CASE-KIND-SEED ...

sources  One to three sources, each with a fifth of the variance or more, over a background and a brightness.
none     The background and the brightness alone.
wrong    As `sources`, but every constant is 20 % too high or too low.
rival    As `sources`, but the cells are another model's.
alone    One source and nothing else.
noise    Nothing varies.

All have noise that grows with the signal, and cut tracks.
"""

import json
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri
from timing import BIOMODELS

from burstgen.analysis.study.constants import derived_ids
from burstgen.base.yaml_files import yaml_text
from burstgen.codegen import build
from burstgen.runtime import BurstgenError, Simulator

KINDS = ("sources", "none", "wrong", "rival", "alone", "noise")
CELLS = 300
BACKGROUND, BRIGHTNESS = (0.05, 0.1), (0.1, 0.25)
FLOOR, GROWTH = (0.01, 0.03), (0.02, 0.06)
"""The noise has one part that is a share of the plain response's range, and one that is a share of the signal."""
LEAST_SHARE, MOST_TOGETHER = 0.2, 0.85
CVS = (0.15, 1.0)
TAUS = (1 / 48, 1 / 2.4)
"""Drawn log-uniformly, as a share of the recording. For TGF-β that is 30 to 600 min."""
PILOT_CELLS, TRUTH_CELLS = 32, 600


class Case(NamedTuple):
    model: str
    observable: str
    experiment: str | None
    until: float
    samples: int
    step: float
    """For the planted cells. The screen chooses its own."""
    never_named: tuple[str, ...] = ()
    """Ids that are exactly a cell's brightness or onset, so that no screen may name them. They are not planted."""

    @property
    def times(self) -> np.ndarray:
        return np.round(np.linspace(0, self.until, self.samples), 9)


def biomodel(number: int) -> str:
    return str(BIOMODELS / f"BIOMD{number:010}" / "model.xml")


_TRANSFECTION = str(Path(__file__).resolve().with_name("transfection.yaml"))
CASES = {
    "tgfb": Case("tgfb", "ratio", "100pM", 1440, 289, 1.25),
    "p53": Case("p53", "signal", "damage", 48, 241, 0.02),
    "erk": Case("erk", "activity", "sustained", 9000, 301, 5),
    "hornberg": Case(biomodel(84), "x3p", None, 40, 161, 0.05),
    "zi": Case(biomodel(163), "Smads_Complex_n", None, 480, 121, 0.5),
    "transfection": Case(_TRANSFECTION, "GFP", None, 30, 181, 1 / 24, ("dose", "translation", "onset")),
}
TUNING = {
    "boehm": Case(biomodel(591), "nucpApB", None, 240, 121, 0.5),
    "markevich": Case(biomodel(26), "Mp", None, 1000, 101, 1),
    "repressilator": Case(biomodel(12), "PX", None, 600, 151, 0.5),
}
"""The screen's limits are chosen on these pathways and on seeds from 1000. Neither is reported."""
EVERY_CASE = CASES | TUNING
RIVALS = {
    "tgfb": Case(biomodel(342), "PSmad2_Smad4_n", None, 480, 0, 0.5),
    "p53": Case(biomodel(156), "x", None, 48, 0, 0.02),
    "erk": CASES["p53"],
    "hornberg": CASES["zi"],
    "zi": CASES["hornberg"],
    "transfection": CASES["zi"],
    "boehm": TUNING["markevich"],
    "markevich": TUNING["boehm"],
    "repressilator": CASES["erk"],
}
"""For each case another model, whose cells are passed off as its own."""


class Source(NamedTuple):
    parameter: str
    cv: float
    tau: float | None = None
    process: str = "lognormal"
    """Half of the fluctuating sources follow a CIR process, which a screen does not assume."""

    @property
    def kind(self) -> str:
        return "stable" if self.tau is None else "fluctuating"


class Population(NamedTuple):
    """Its cells are log-normal about `constants`, or about the model's values, as their means."""

    case: Case
    constants: dict[str, float]
    sources: tuple[Source, ...] = ()
    background: float = 0.0
    brightness: float = 0.0
    floor: float = 0.0
    """In the observable's units."""
    growth: float = 0.0
    molecules: float = 0.0
    """In one unit of amount. If given, every reaction fires exactly, and no source may fluctuate."""


@cache
def simulator_of(model: str) -> Simulator:
    return build(model)


@cache
def own_values(case: Case) -> dict[str, float]:
    """Constants and initial amounts, without zeros, the dose and what the model derives from others."""
    simulator = simulator_of(case.model)
    values = {id_: value for id_, value in (simulator.constants | simulator.species).items() if value}
    barred = derived_ids(simulator, values) | set(simulator.spec.shared)
    barred |= set(simulator.spec.experiments[case.experiment].set) if case.experiment else set()
    return {id_: value for id_, value in values.items() if id_ not in barred}


def _lognormal(cv: float, normal: np.ndarray) -> np.ndarray:
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)


def run(case: Case, cells: int, random: np.random.Generator, **options: Any) -> xr.Dataset:
    settings = {"record": [case.observable], "method": "theta", "step": case.step} | options
    with warnings.catch_warnings(action="ignore"):
        return simulator_of(case.model).run(
            cells,
            experiment=case.experiment,
            seed=int(random.integers(2**31, 2**32)),
            times=case.times,
            threads=1,
            **settings,
        )


def simulate(
    population: Population,
    cells: int,
    random: np.random.Generator,
    also: Sequence[str] = (),
    stratified: bool = False,
) -> xr.Dataset:
    """The observable, the sources and `also`. Stratified cells give a variance with less sampling error."""
    case, means = population.case, own_values(population.case) | population.constants
    cvs = dict.fromkeys(means, population.background) if population.background else {}
    cvs |= {one.parameter: one.cv for one in population.sources if one.tau is None}
    quantiles = ndtri((np.arange(cells) + 0.5) / cells)
    values = {
        id_: means[id_]
        * _lognormal(cv, random.permutation(quantiles) if stratified else random.normal(size=cells))
        for id_, cv in cvs.items()
    }
    noise = {id_: {"process": how, "cv": cv, "tau": tau} for id_, cv, tau, how in population.sources if tau}
    block = {"noise": noise, "burn_in": 4 * max((one["tau"] for one in noise.values()), default=0)}
    record = dict.fromkeys([case.observable, *also, *(one.parameter for one in population.sources)])
    exact = {"method": "ssa", "step": None, "molecules_per_unit": population.molecules}
    how = exact if population.molecules else {"block": block}
    return run(case, cells, random, set=population.constants | values, record=list(record), **how)


def variance_of(population: Population, cells: int, random: np.random.Generator) -> float:
    """Between cells, as the mean over time. NaN if a cell fails."""
    try:
        tracks = simulate(population, cells, random, stratified=True)[population.case.observable].values
    except BurstgenError:
        return np.nan
    return float(tracks.var(axis=0).mean())


def plain(population: Population) -> np.ndarray:
    """The response of a cell in which nothing varies."""
    case = population.case
    return run(case, 1, np.random.default_rng(0), set=population.constants)[case.observable].values[0]


def variances(
    population: Population, cells: int, random: np.random.Generator
) -> dict[tuple[str, str], float]:
    """What each row of the budget makes by itself, by its name and kind."""
    bare, power = Population(population.case, population.constants), float(np.mean(plain(population) ** 2))
    found = {
        (one.parameter, one.kind): variance_of(bare._replace(sources=(one,)), cells, random)
        for one in population.sources
    }
    if population.background:
        held = tuple(Source(one.parameter, 0.0) for one in population.sources if one.tau is None)
        background = bare._replace(sources=held, background=population.background)
        found["background", "other"] = variance_of(background, cells, random)
    if population.molecules:
        found["molecules", "other"] = variance_of(
            bare._replace(molecules=population.molecules), cells, random
        )
    if population.brightness:
        found["gain", "other"] = population.brightness**2 * power
    return found | {("measurement", "other"): population.floor**2 + population.growth**2 * power}


@cache
def _reach(case: Case) -> dict[str, float]:
    """Roughly the variance that each id makes at the largest cv, from four cells each."""
    values, factors = own_values(case), _lognormal(CVS[1], np.array([-1.5, -0.5, 0.5, 1.5]))
    moved = {
        id_: value * np.where(np.arange(len(values))[:, None] == place, factors, 1).ravel()
        for place, (id_, value) in enumerate(values.items())
    }
    tracks = run(case, len(values) * len(factors), np.random.default_rng(0), set=moved, coupled=False)
    spread = tracks[case.observable].values.reshape(len(values), len(factors), -1).var(axis=1).mean(axis=1)
    return {id_: size for id_, size in zip(values, spread, strict=True) if id_ not in case.never_named}


def sized(bare: Population, source: Source, variance: float, random: np.random.Generator) -> Source | None:
    """The source at about the cv that makes this variance, or None if no cv within `CVS` comes near."""
    for _ in range(3):
        ratio = variance / (variance_of(bare._replace(sources=(source,)), PILOT_CELLS, random) or np.nan)
        if not np.isfinite(ratio):
            return None
        if (source.cv == CVS[1] and ratio > 1.3) or (source.cv == CVS[0] and ratio < 0.5):
            return None
        source = source._replace(cv=float(np.clip(source.cv * np.sqrt(ratio), *CVS)))
    return source if 0.5 < ratio < 2 else None


def _able(population: Population, fluctuates: bool, variance: float) -> list[str]:
    """The ids that might make this variance, and are not yet sources."""
    case, taken = population.case, {one.parameter for one in population.sources}
    ids = [id_ for id_, reach in _reach(case).items() if reach > variance / 2 and id_ not in taken]
    return [id_ for id_ in ids if not fluctuates or id_ in simulator_of(case.model).constants]


def _source(case: Case, id_: str, cv: float, fluctuates: bool, random: np.random.Generator) -> Source:
    if not fluctuates:
        return Source(id_, cv)
    tau = case.until * float(np.exp(random.uniform(*np.log(TAUS))))
    return Source(id_, cv, tau, str(random.choice(["cir", "lognormal"])))


def draw_source(
    population: Population, fluctuates: bool, variance: float, random: np.random.Generator
) -> Source | None:
    """Any that can make this variance."""
    bare = Population(population.case, population.constants)
    for id_ in random.permutation(_able(population, fluctuates, variance))[:6]:
        if source := sized(bare, _source(bare.case, str(id_), 0.6, fluctuates, random), variance, random):
            return source
    return None


def without_sources(case: Case, kind: str, random: np.random.Generator) -> Population:
    off = {id_: value * random.choice([0.8, 1.2]) for id_, value in own_values(case).items()}
    population = Population(case, off if kind == "wrong" else {})
    population = population._replace(
        floor=random.uniform(*FLOOR) * float(np.ptp(plain(population))), growth=random.uniform(*GROWTH)
    )
    if kind in ("alone", "noise"):
        return population
    return population._replace(background=random.uniform(*BACKGROUND), brightness=random.uniform(*BRIGHTNESS))


def _with_sources(
    population: Population, fluctuating: Sequence[bool], random: np.random.Generator
) -> Population | None:
    """Each is sized to a share of its own. None if no id can make one of those."""
    count, least = len(fluctuating), 1.12 * LEAST_SHARE
    rest = sum(variances(population, PILOT_CELLS, random).values())
    shares = least + (MOST_TOGETHER - count * least) * random.dirichlet(np.ones(count + 1))[:count]
    for share, fluctuates in zip(shares, fluctuating, strict=True):
        if not (source := draw_source(population, fluctuates, rest * share / (1 - shares.sum()), random)):
            return None
        population = population._replace(sources=(*population.sources, source))
    return population


def _with_any_source(population: Population, fluctuates: bool, random: np.random.Generator) -> Population:
    """At any cv, since it has only the noise to stand out from."""
    id_ = random.choice(_able(population, fluctuates, population.floor**2))
    cv = float(np.exp(random.uniform(*np.log(CVS))))
    return population._replace(sources=(_source(population.case, str(id_), cv, fluctuates, random),))


def draw(
    case: Case, kind: str, random: np.random.Generator
) -> tuple[Population, dict[tuple[str, str], float]]:
    """A population and its rows' variances. Where a pathway cannot carry so many sources, it gets fewer."""
    wanted = {"none": 0, "noise": 0}.get(kind, int(random.integers(1, 4)))
    fluctuating = random.random(3) < 0.5
    for attempt in range(60):
        bare, count = without_sources(case, kind, random), max(wanted - attempt // 8, min(wanted, 1))
        if attempt % 4 == 3:
            fluctuating = random.random(3) < 0.5
        if kind == "alone":
            population = _with_any_source(bare, fluctuating[0], random)
        elif not (population := _with_sources(bare, fluctuating[:count], random)):
            continue
        found = variances(population, TRUTH_CELLS, random)
        own, total = [found[one.parameter, one.kind] for one in population.sources], sum(found.values())
        if np.isfinite(total) and min(own, default=total) >= LEAST_SHARE * total:
            return population, found
    raise RuntimeError(f"No recording of the kind '{kind}' could be planted in {case.model}.")


def lost_samples(samples: int, random: np.random.Generator) -> np.ndarray:
    """A third of the tracks start late, a third end early, and one sample in a hundred is missing."""
    progress = np.linspace(0, 1, samples)
    starts = np.where(random.random(CELLS) < 1 / 3, random.uniform(0, 0.4, CELLS), 0)
    ends = np.where(random.random(CELLS) < 1 / 3, random.uniform(0.5, 1, CELLS), 1)
    return (
        (progress < starts[:, None]) | (progress > ends[:, None]) | (random.random((CELLS, samples)) < 0.01)
    )


def measure(
    population: Population, tracks: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, dict[str, float]]:
    """In a microscope's units, and the gain and offset of those."""
    signal = tracks * _lognormal(population.brightness, random.normal(size=(len(tracks), 1)))
    noise = np.hypot(population.floor, population.growth * signal) * random.normal(size=signal.shape)
    gain = 10 ** random.uniform(-1, 3)
    offset = gain * population.floor * random.uniform(0, 50)
    return offset + gain * (signal + noise), {"gain": gain, "offset": offset}


def write_cells(case: Case, values: np.ndarray, file: Path) -> None:
    table = pd.DataFrame(values.T, pd.Index(case.times, name="time"))
    table.add_prefix("cell_").to_csv(file, float_format="%.6g")


def write_study(case: Case, folder: Path, **keys: Any) -> Path:
    study = {
        "model": case.model,
        "observable": case.observable,
        "reporter": {"gain": "fit", "offset": "fit", "noise": "fit"},
        "data": {case.experiment or "default": "cells.csv"},
        "planted": 0,
    }
    (folder / "study.yaml").write_text(yaml_text(study | keys))
    return folder / "study.yaml"


def truth_of(population: Population, found: dict[tuple[str, str], float]) -> dict[str, Any]:
    sizes = {("background", "other"): population.background, ("gain", "other"): population.brightness}
    details = {key: {"cv": cv} for key, cv in sizes.items()} | {
        (one.parameter, one.kind): {"cv": one.cv, "tau": one.tau, "process": one.process}
        for one in population.sources
    }
    rows = [
        {"source": key[0], "kind": key[1], "share": variance / sum(found.values()), "cv": None, "tau": None}
        | details.get(key, {})
        for key, variance in sorted(found.items(), key=lambda item: -item[1])
    ]
    noise = {"floor": population.floor, "growth": population.growth}
    return {"model": population.case.model, "budget": rows, "noise": noise, "constants": population.constants}


def random_for(*labels: str | int) -> np.random.Generator:
    return np.random.default_rng(list(json.dumps(labels).encode()))


def record(
    case: Case,
    population: Population,
    cells: xr.Dataset,
    truth: dict[str, Any],
    random: np.random.Generator,
    folder: Path,
) -> Path:
    """Measure the population's cells, and write them as a study of `case`."""
    values, reporter = measure(population, cells[population.case.observable].values, random)
    folder.mkdir(parents=True, exist_ok=True)
    write_cells(case, np.where(lost_samples(case.samples, random), np.nan, values), folder / "cells.csv")
    own = {one.parameter: cells[one.parameter].values for one in population.sources}
    stable = {one.parameter: own[one.parameter][:, 0] for one in population.sources if one.tau is None}
    np.savez(folder / "truth.npz", **(own | stable))
    (folder / "truth.json").write_text(json.dumps(truth | {"reporter": reporter}, indent=1))
    return write_study(case, folder)


def plant(case: str, kind: str, seed: int, folder: Path) -> Path:
    """Write cells.csv, study.yaml, truth.json (the budget) and truth.npz (each cell's sources). Returns the study."""
    if kind not in KINDS:
        raise ValueError(f"The kinds are {', '.join(KINDS)}, not '{kind}'.")
    own, random = EVERY_CASE[case], random_for(case, kind, seed)
    origin = RIVALS[case]._replace(samples=own.samples) if kind == "rival" else own
    population, found = draw(origin, kind, random)
    truth = {"case": case, "kind": kind, "seed": seed} | truth_of(population, found)
    return record(own, population, simulate(population, CELLS, random), truth, random, Path(folder))


if __name__ == "__main__":
    for name in sys.argv[2:]:
        case, kind, seed = name.split("-")
        print(plant(case, kind, int(seed), Path(sys.argv[1]) / name))
