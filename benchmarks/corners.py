"""Where runs could be slow: busy cores, fast reactions, cells that differ, events, jumps, delays, a step's choice."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import libsbml
import numpy as np
from timing import BIOMODELS, TGFB, biomodel, in_turns, seconds, show

from burstgen.codegen import build
from burstgen.codegen.read.sources import locate
from burstgen.runtime.native import threads
from burstgen.runtime.run import step_control

UNNAMED = ("k_phosphorylation", "k_Dephos", "k_S7_protein")
"""Constants of TGF-β that no block makes noisy."""


def cost(
    what: str, job: Callable[[], object], usual: Callable[[], object], most: float, rounds: int = 5
) -> None:
    job(), usual()
    slower, faster = map(np.array, in_turns([job, usual], rounds))
    show(what, float(np.median(slower / faster)), "×", most=most)


def busy_machine() -> None:
    run = partial(build("tgfb").run, 1500, **TGFB)
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(4)]
    try:
        cost("beside four busy processes, default threads against one", run, partial(run, threads=1), 1.2, 11)
    finally:
        for process in others:
            process.kill()
            process.wait()


def fast_noise() -> None:
    run = partial(build("tgfb", "tgfb_vesicle").run, seed=1, threads=1)
    for cv in (0.3, 1.0):
        fast, usual = ({"noise": {id_: {"cv": cv, "tau": 150}}} for id_ in ("kf_trimmer", "k_S7_protein"))
        jobs = (partial(run, 400, block=block, step=2.5) for block in (fast, usual))
        cost(f"noise of cv {cv:g} on kf_trimmer against k_S7_protein", *jobs, most=2)
    jobs = (partial(run, 48, block=block) for block in ("vesicle", "internalization"))
    cost("the vesicle model against CIR noise", *jobs, most=20, rounds=3)


def watching_errors() -> None:
    simulator = build("tgfb")

    def run(every: int) -> None:
        with mock.patch.object(step_control, "_STATED_EVERY", every):
            simulator.run(1500, threads=1, **TGFB)

    for kind, every in (("stated", step_control._STATED_EVERY), ("chosen", step_control._CHOSEN_EVERY)):
        jobs = partial(run, every), partial(run, 2**30)
        cost(f"watching errors as for a {kind} step, against not at all", *jobs, most=1.06, rounds=21)


def cells_that_differ() -> None:
    simulator = build("tgfb")
    run = partial(simulator.run, 1500, threads=1, **TGFB)
    three = {id_: {"cv": 0.2, "tau": 150} for id_ in UNNAMED}
    block = {"noise": three, "vary": {id_: {"cv": 0.1} for id_ in simulator.constants}}
    cost(
        "all constants differ, three unnamed ones noisy, against a block", partial(run, block=block), run, 1.3
    )
    cost("the same without the shared pool", partial(run, block=block, coupled=False), run, 1.3)


def small_run(cells: int = 128) -> None:
    """As a screen makes them: each with new values for every cell."""
    simulator, random, inside = build("tgfb"), np.random.default_rng(1), []
    usual = {id_: value for id_, value in (simulator.constants | simulator.species).items() if value > 0}
    usual = {id_: value for id_, value in usual.items() if id_ not in ("dose", *simulator.spec.shared)}
    noise = {id_: {"process": "lognormal", "cv": 0.2, "tau": 150} for id_ in UNNAMED}
    options = TGFB | {"block": {"noise": noise}, "step": 5, "threads": 1}
    together = threads.run_together

    def timed(*arguments: Any, **more: Any) -> None:
        inside.append(seconds(partial(together, *arguments, **more), 1))

    def times() -> tuple[float, float]:
        values = {id_: value * random.lognormal(0, 0.1, cells) for id_, value in usual.items()}
        whole = seconds(partial(simulator.run, cells, set=values, **options), 1)
        return whole, 1 - inside[-1] / whole

    with mock.patch.object(threads, "run_together", timed):
        whole, outside = np.median([times() for _ in range(41)], axis=0)
    show(f"{cells} cells in which everything differs, at a step of 5 min", 1e3 * whole, "ms")
    show("of that, outside the time loop", 100 * outside, "%")


def _tgfb_with_an_event(folder: Path) -> Path:
    document = libsbml.readSBMLFromFile(str(locate("tgfb").with_suffix(".xml")))
    onset, event = document.getModel().createParameter(), document.getModel().createEvent()
    onset.setId("onset"), onset.setValue(0), onset.setConstant(True)
    event.setId("knock_down"), event.setUseValuesFromTriggerTime(True)
    trigger, assignment = event.createTrigger(), event.createEventAssignment()
    trigger.setMath(libsbml.parseL3Formula("time >= onset"))
    trigger.setInitialValue(True), trigger.setPersistent(True)
    assignment.setVariable("SMAD7"), assignment.setMath(libsbml.parseL3Formula("SMAD7 / 2"))
    libsbml.writeSBMLToFile(document, str(folder / "event.xml"))
    return folder / "event.xml"


def events(folder: Path, cells: int = 1500) -> None:
    """Each cell's event comes at a time of its own. The model that it is compared with has none at all."""
    shares, options = np.random.default_rng(1).uniform(0.05, 0.9, cells), {"cells": cells, "threads": 1}
    eventful = build(_tgfb_with_an_event(folder), locate("tgfb").with_suffix(".yaml"))
    jobs = (partial(eventful.run, set={"onset": 1440 * shares}), build("tgfb").run)
    cost(
        "TGF-β with an event in each cell, against none",
        *(partial(job, **options, **TGFB) for job in jobs),
        2,
    )

    small = Path(__file__).with_name("transfection.yaml")
    lines = small.read_text(encoding="utf-8").splitlines(keepends=True)
    (folder / "at_once.yaml").write_text(
        "".join(line for line in lines if not line.startswith(("events:", "  uptake:"))), encoding="utf-8"
    )
    options |= {"block": {"noise": {"translation": {"cv": 0.2, "tau": 5}}}, "seed": 1, "record": "GFP"}
    options |= {"until": 30, "every": 0.5, "step": 0.1}
    jobs = (
        partial(build(small).run, set={"onset": 30 * shares}, **options),
        partial(build(folder / "at_once.yaml").run, set={"lipoplex": 100}, **options),
    )
    cost("the same for mRNA transfection, in 300 steps", *jobs, 2, rounds=21)


def delay(folder: Path) -> None:
    (folder / "prompt.yaml").write_text(
        locate("hes1").read_text(encoding="utf-8").replace("delay(Hes1, lag)", "Hes1")
    )
    options = {"cells": 4000, "block": "transcription", "seed": 1, "threads": 1}
    jobs = (partial(build(model).run, **options) for model in ("hes1", folder / "prompt.yaml"))
    cost("Hes1 with noise, against the same without its delay", *jobs, most=2, rounds=11)


def step_choice(title: str, model: Path, parameter: str, until: float, folder: Path) -> None:
    (spec := folder / "noisy.yaml").write_text(
        f"time: {{until: {until}}}\nblocks: {{noisy: {{noise: {{{parameter}: {{cv: 0.2, theta: {10 / until}}}}}}}}}"
    )
    plain = seconds(lambda: build(model, spec, out=folder / title).run(), 1)
    noisy = seconds(partial(build(folder / title).run, 64, block="noisy", seed=1), 1)
    show(f"BioModels {title}: a step and 64 cells, against build and run", noisy / plain, "×", most=1)


def main() -> None:
    warnings.simplefilter("ignore")
    print("The cost of each corner")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        busy_machine()
        fast_noise()
        watching_errors()
        cells_that_differ()
        small_run()
        events(folder)
        delay(folder)
        build("p53", out=folder / "p53")
        os.environ["BURSTGEN_CACHE"] = str(folder / "cache")  # Only the solvers stay compiled.
        if files := biomodel(175, folder):
            step_choice("175", files[0], "EGF_off", 1800, folder)
        if (model := BIOMODELS.parents[1] / "cases" / "biomodels" / "BIOMD0000000183.xml").exists():
            step_choice("183", model, "parameter_0", 100, folder)


if __name__ == "__main__":
    main()
