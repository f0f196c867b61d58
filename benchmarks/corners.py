"""Where runs could be slow: a busy machine, noise on a fast reaction, jumps, delays, and choosing a step."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from timing import BIOMODELS, TGFB, biomodel, in_turns, seconds, show

from burstgen.codegen import build
from burstgen.codegen.read.sources import locate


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


def rough_noise() -> None:
    run = partial(build("tgfb", "tgfb_vesicle").run, seed=1, threads=1)
    for cv in (0.3, 1.0):
        fast, usual = ({"noise": {id_: {"cv": cv, "tau": 150}}} for id_ in ("kf_trimmer", "k_S7_protein"))
        jobs = (partial(run, 400, block=block, step=2.5) for block in (fast, usual))
        cost(f"noise of cv {cv:g} on kf_trimmer against k_S7_protein", *jobs, most=2)
    jobs = (partial(run, 48, block=block) for block in ("vesicle", "internalization"))
    cost("the vesicle model against CIR noise", *jobs, most=20, rounds=3)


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
        rough_noise()
        delay(folder)
        build("p53", out=folder / "p53")
        os.environ["BURSTGEN_CACHE"] = str(folder / "cache")  # Only the solvers stay compiled.
        if files := biomodel(175, folder):
            step_choice("175", files[0], "EGF_off", 1800, folder)
        if (model := BIOMODELS.parents[1] / "cases" / "biomodels" / "BIOMD0000000183.xml").exists():
            step_choice("183", model, "parameter_0", 100, folder)


if __name__ == "__main__":
    main()
