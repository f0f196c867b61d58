"""Cells that differ stably, beside libRoadRunner and Diffrax; and what their sensitivities cost.

All times are CPU times, so other work on the machine matters little. Usage: stable_cells.py [CASE ...]
"""

import functools
import importlib.util
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
import roadrunner
from timing import BIOMODELS, show

from burstgen.codegen import build, export_sbml
from burstgen.runtime.built.manifest import TIME_ROW
from burstgen.runtime.run import pilot
from burstgen.runtime.run.continuation import request_for
from burstgen.runtime.run.initial import initial_state

CELLS, SPREAD, ALLOWED = 2000, 0.3, 1e-4
PEER_CELLS, DIFFRAX_CELLS = 200, 32
"""The peers solve the first cells only. That spares them the worst of the others."""
TOLERANCES = [float(f"{digit}e-{power}") for power in range(3, 11) for digit in (5, 2, 1)]
Job = Callable[[], np.ndarray]
"""Gives the signal as (cell, time)."""


@dataclass(frozen=True)
class Case:
    model: str | Path
    signal: str
    until: float
    intervals: int
    ids: str
    """Those of the sensitivities: ten, or all nine of p53. The cells differ in the first four."""
    stiff: bool = True
    """Chooses Diffrax's method."""


def biomodel(number: int) -> Path:
    return BIOMODELS / f"BIOMD{number:010}" / "model.xml"


CASES = {
    "TGF-β": Case(
        "tgfb", "ratio", 1440, 288,
        "k_in_1 k_in_2 k_phosphorylation k_Dephos kf_trimmer kdeg_R1 kdeg_S7 mRNA_prod S2_total k_S7_protein",
    ),
    "p53": Case("p53", "p53", 48, 480, "beta_x alpha_k beta_y alpha_y alpha_0 k p53 Mdm2_precursor Mdm2"),
    "transfection": Case(
        Path(__file__).with_name("transfection.yaml"), "GFP", 30, 180,
        "onset translation mrna_decay gfp_decay dose release maturation mRNA immature GFP", stiff=False,
    ),
    "repressilator": Case(
        biomodel(12), "PX", 600, 100, "eff KM tau_mRNA tau_prot n ps_a ps_0 X Y Z", stiff=False
    ),
    "EGFR": Case(
        biomodel(48), "RP", 120, 100,
        "v1.k1f v2.k2f v3.k3f v4.V4 v5.k5f v6.k6f v8.V8 v9.k9f v13.k13f v16.V16",
    ),
    "NF-κB": Case(biomodel(230), "NFkBn", 20000, 100, "k9 k19 k28 k36 k1 k7 k29 k34 k37 k38"),
}  # fmt: skip


class Cells:
    """A case's population, with a fine solution."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.case, self.simulator = case, build(case.model)
        self.sbml, random = export_sbml(case.model, folder / "model.xml"), np.random.default_rng(1)
        constants, self.times = self.simulator.constants, np.linspace(0, case.until, case.intervals + 1)
        self.values = {x: constants[x] * random.lognormal(0, SPREAD, CELLS) for x in case.ids.split()[:4]}
        self.formula = self.simulator.spec.observables.get(case.signal, case.signal)
        program, first = self.simulator._program, {x: v[:PEER_CELLS] for x, v in self.values.items()}
        self.start = initial_state(program, request_for(program, cells=PEER_CELLS, set=first))
        self.fine = self.burstgen(2e-9)()

    def burstgen(self, rtol: float | None, cells: int = CELLS, **more: Any) -> Job:
        values = {id_: own[:cells] for id_, own in self.values.items()}
        options = {"set": values, "times": self.times, "coupled": False, "threads": 1, "rtol": rtol}

        def run() -> np.ndarray:
            pilot._REMEMBERED.clear()  # New cells would not find their tolerances there.
            return self.simulator.run(cells, record=self.case.signal, **options, **more)[
                self.case.signal
            ].values

        return run

    @functools.cached_property
    def _runner(self) -> Any:
        # Only global parameters can be set. They are renamed as REACTION_ID.
        document, options = libsbml.readSBMLFromFile(str(self.sbml)), libsbml.ConversionProperties()
        options.addOption("promoteLocalParameters", True)
        document.convert(options)
        return roadrunner.RoadRunner(libsbml.writeSBMLToString(document))

    def roadrunner(self, rtol: float | None) -> Job:
        """CVODE through the quickest calls that set a cell's values, recording only what the signal needs."""
        runner, model = self._runner, self._runner.model
        runner.integrator.resetSettings()
        if rtol:
            runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, 1e-3 * rtol
        species = compile(self.formula, "signal", "eval").co_names
        amounts = {x for x in species if self.simulator._program.species[x].is_amount}
        runner.timeCourseSelections = [x if x in amounts else f"[{x}]" for x in species]
        known = model.getGlobalParameterIds()
        indices = np.array([known.index(x.replace(".", "_")) for x in self.values], dtype=np.int32)
        rows = np.transpose(list(self.values.values()))[:PEER_CELLS].copy()
        starts = [self.start.initial.get(x, np.float64(0)) for x in model.getFloatingSpeciesIds()]
        differ = any(value.ndim for value in starts)
        starts = np.transpose([np.broadcast_to(value, PEER_CELLS) for value in starts]).copy()

        def run() -> np.ndarray:
            results = []
            for row, start in zip(rows, starts, strict=True):
                runner.reset()
                model.setGlobalParameterValues(indices, row)
                if differ:
                    model.setFloatingSpeciesConcentrations(start)
                results.append(runner.simulate(0, self.case.until, len(self.times)))
            return eval(self.formula, dict(zip(species, np.transpose(results, (2, 0, 1)), strict=True)))

        return run

    @functools.cached_property
    def _diffrax(self) -> Callable[[float], np.ndarray]:
        """Kvaerno5 or Tsit5 under vmap, in double precision. A cell with an onset is started there, with its dose."""
        import diffrax
        import jax
        import jax.numpy as jnp

        jax.config.update("jax_enable_x64", True)
        program, start = self.simulator._program, self.start
        functions = {"tanh": jnp.tanh, "maximum": jnp.maximum, "negate": lambda a: 1.0 * (a == 0)}
        functions |= {"less": lambda a, b: 1.0 * (a < b), "less_equal": lambda a, b: 1.0 * (a <= b)}
        functions |= dict.fromkeys(("real_power", "species_power"), lambda x, n: abs(x) ** n)
        clock, rates = (getattr(program.module, name).using(functions) for name in ("clock", "rates"))
        y = np.transpose([np.broadcast_to(value, PEER_CELLS) for value in start.y]).copy()
        onsets = np.broadcast_to(start.initial.get("onset", 0.0), PEER_CELLS)
        if "onset" in start.initial:
            y[:, program.state_index["lipoplex"]] = start.initial["dose"]

        def slope(t: Any, y: Any, own: dict[int, Any]) -> Any:
            p, f = [own.get(row, value) for row, value in enumerate(start.p)], [0.0] * len(start.y)
            p[TIME_ROW] = t
            clock(p)
            rates(y, p, f)
            return jnp.stack(f)

        def cell(rtol: Any, onset: Any, y: Any, own: dict[int, Any]) -> Any:
            method = diffrax.Kvaerno5() if self.case.stiff else diffrax.Tsit5()
            return diffrax.diffeqsolve(
                *(diffrax.ODETerm(slope), method, onset, self.case.until, None, y, own),
                stepsize_controller=diffrax.PIDController(rtol, 1e-3 * rtol),
                saveat=diffrax.SaveAt(ts=jnp.maximum(self.times, onset)),
                max_steps=20_000,
                throw=False,
            ).ys

        solve = jax.jit(jax.vmap(cell, (None, 0, 0, 0)))
        y, onsets = y[:DIFFRAX_CELLS], onsets[:DIFFRAX_CELLS]
        own = {row: start.p[row][:DIFFRAX_CELLS] for row in start.varying_rows}
        return lambda rtol: np.asarray(solve(rtol, onsets, y, own)).transpose(2, 0, 1)

    def diffrax(self, rtol: float) -> Job:
        ids = self.simulator._program.state_index
        return lambda: eval(self.formula, dict(zip(ids, self._diffrax(rtol), strict=True)))

    def error(self, job: Job) -> float:
        """The largest in any cell at any time, relative to that cell's largest signal."""
        try:
            got = job()
        except RuntimeError:
            return np.inf
        fine = self.fine[: len(got)]
        return float(np.nan_to_num(abs(got - fine) / fine.max(axis=1, keepdims=True), nan=np.inf).max())

    def loosest(self, make: Callable[[float], Job]) -> tuple[float, float]:
        """The first tolerance that is accurate enough, and its error. An error of 30 times as much skips a decade."""
        place = 0
        while (error := self.error(make(TOLERANCES[place]))) > ALLOWED and place + 3 < len(TOLERANCES):
            place += 3 if error > 30 * ALLOWED else 1
        return TOLERANCES[place], error


def costs(*jobs: Job) -> list[float]:
    """CPU seconds a cell, as the least of two to nine rounds. The jobs take turns, in case the host's speed drifts."""
    rounds, began = [], time.process_time()
    while len(rounds) < 2 or (time.process_time() - began < 2 and len(rounds) < 9):
        rounds.append([])
        for job in jobs:
            start, cells = time.process_time(), len(job())
            rounds[-1].append((time.process_time() - start) / cells)
    return list(np.min(rounds, axis=0))


def ratios(cells: Cells) -> Iterator[tuple[str, float, dict[str, float]]]:
    """What is compared, the ratio, and its target."""

    def race(entrants: dict[str, tuple[Job, float]]) -> list[float]:
        """Each job with its error."""
        seconds = costs(*(job for job, _ in entrants.values()))
        for (name, (_, error)), taken in zip(entrants.items(), seconds, strict=True):
            show(name + f": error {error:.1e}" * (error > 0), 1e6 * taken, "µs/cell")
        return seconds

    makers = {"burstgen": cells.burstgen, "libRoadRunner": cells.roadrunner}
    makers |= {"Diffrax": cells.diffrax} if importlib.util.find_spec("diffrax") else {}
    found = {name: cells.loosest(make) for name, make in makers.items()}
    ours, *theirs = race(
        {f"{name}, rtol {rtol:g}": (makers[name](rtol), e) for name, (rtol, e) in found.items()}
    )
    for name, taken, target in zip([*makers][1:], theirs, ({"least": 3}, {}), strict=False):
        yield f"against {name} at equal accuracy", taken / ours, target

    jobs = {f"{name}, default tolerances": makers[name](None) for name in ("burstgen", "libRoadRunner")}
    ours, theirs = race({name: (job, cells.error(job)) for name, job in jobs.items()})
    yield "against libRoadRunner, both at their defaults", theirs / ours, {"least": 1}

    ids = cells.case.ids.split()
    for what, rtol, count in (
        ("that accuracy", found["burstgen"][0], CELLS),
        ("the default", None, PEER_CELLS),
    ):
        plain, more = costs(cells.burstgen(rtol, count), cells.burstgen(rtol, count, sensitivities=ids))
        yield f"sensitivities at {what}, in plain runs", more / plain, {"most": 5}


def main() -> None:
    warnings.simplefilter("ignore")
    found = defaultdict(list)
    if not importlib.util.find_spec("diffrax"):
        print("Diffrax is skipped: pip install '.[diffrax]'")
    for title in sys.argv[1:] or CASES:
        case = CASES[title]
        print(f"{title}, {CELLS:,} cells that differ in {', '.join(case.ids.split()[:4])}, one thread")
        if isinstance(case.model, Path) and not case.model.exists():
            print("  is skipped: it is not under BURSTGEN_SHARED")
            continue
        with tempfile.TemporaryDirectory() as folder:
            for what, ratio, target in ratios(Cells(case, Path(folder))):
                show(what, ratio, "×", **target)
                found[what].append(ratio)
    print("Geometric means")
    for number, (what, values) in enumerate(found.items()):
        show(what, float(np.exp(np.log(values).mean())), "×", least=None if number else 12)


if __name__ == "__main__":
    main()
