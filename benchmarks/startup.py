"""How long a user waits: for a first build, for a cached one, and for a fresh process.

Usage: python benchmarks/startup.py [the `codegen` command of an earlier release, to compare the first run with]
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import biomodel, in_turns, seconds, show

BUILD = """
import json, resource, sys, time
from burstgen.codegen import build
model, block, *specs = sys.argv[1:]
start = time.perf_counter()
simulator = build(model, specs)
simulator.run(times=[1e-3], threads=1)
simulator.run(times=[1e-3], threads=1, block=block, step=1e-3)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([time.perf_counter() - start, peak / 1e9]))
"""
LOAD = "import sys; from burstgen.runtime import load; load(sys.argv[1]).run(32, block='internalization')"
TINY = "{species: {A: 1}, parameters: {k: 1}, rate_rules: {A: -k}, blocks: {b: {noise: {k: {sigma: 0.1, theta: 1}}}}}"


def first_run(commands: list[Path]) -> None:
    print("The very first simulation of 375 noisy TGF-β cells, with an empty cache")
    arguments = ["simulate", "tgfb", "--block", "internalization", "--cells", "375", "-o"]

    def run(command: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | {"BURSTGEN_CACHE": f"{folder}/cache"}
            subprocess.run(
                [command, *arguments, f"{folder}/run.nc"], env=environment, check=True, capture_output=True
            )

    ours, *earlier = map(np.array, in_turns([partial(run, command) for command in commands], 3))
    show("this release", float(np.median(ours)), "s")
    for theirs in earlier:
        show("as a share of the earlier release's time", float(np.median(ours / theirs)))


def main() -> None:
    first_run([Path(sys.executable).with_name("codegen"), *map(Path, sys.argv[1:])])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = os.environ | {"BURSTGEN_CACHE": str(folder / "cache")}

        def run(*command: object) -> str:
            return subprocess.run(
                list(map(str, command)), env=environment, check=True, stdout=subprocess.PIPE, text=True
            ).stdout

        def measure(title: str, most: float, *arguments: object) -> None:
            (cold, peak), (warm, _) = (
                json.loads(run(sys.executable, "-c", BUILD, *arguments)) for _ in range(2)
            )
            show(f"{title}, cold", cold, "s", most=most)
            show(f"{title}, peak memory", peak, "GB", most=4)
            show(f"{title}, warm", warm, "s", most=1)

        print("Build, compile and take one step by the adaptive method and with one block, after imports")
        (folder / "tiny.yaml").write_text(TINY)
        show(
            "the solvers, once for all models",
            json.loads(run(sys.executable, "-c", BUILD, folder / "tiny.yaml", "b"))[0],
            "s",
        )
        measure("ERK, 8 species", 5, "erk", "input")
        measure("TGF-β, 23 species", 20, "tgfb", "internalization")
        for number, species, most in ((175, 120, 60), (235, 622, 300)):
            if files := biomodel(number, folder):
                measure(f"BioModels {number}, {species} species", most, files[0], "noisy", files[1])

        print("A fresh process, imports included")
        command = Path(sys.executable).with_name("codegen")
        run(command, "build", "tgfb", "-o", folder / "tgfb")
        show(
            "load TGF-β and run 32 noisy cells",
            seconds(partial(run, sys.executable, "-c", LOAD, folder / "tgfb")),
            "s",
            most=3,
        )
        show("codegen --help", seconds(partial(run, command, "--help")), "s", most=0.5)


if __name__ == "__main__":
    main()
