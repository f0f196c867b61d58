"""The arithmetic in one step of the TGF-β model, against what the core can do."""

import json
import os
import re
import tempfile
from collections import Counter
from functools import partial
from typing import Any

from timing import TGFB, seconds, show

from burstgen.base.files import cache_folder
from burstgen.codegen import build
from burstgen.runtime.native import kernel
from burstgen.runtime.native.jit import entry
from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import rows
from burstgen.runtime.solvers.theta.fusion import fuse

_DOUBLES = {"x": 2, "y": 4, "z": 8}


@entry
def multiply_and_add(x: Any, rounds: int) -> None:
    """Enough independent chains for two units with a latency of five cycles."""
    a, b, c, d, e, f, g, h, i, j, m = x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10]
    for _ in range(rounds):
        a, b, c, d, e = a * m + m, b * m + m, c * m + m, d * m + m, e * m + m
        f, g, h, i, j = f * m + m, g * m + m, h * m + m, i * m + m, j * m + m
    x[0] = a + b + c + d + e + f + g + h + i + j


def main() -> None:
    simulator = build("tgfb")
    with tempfile.TemporaryDirectory() as folder:
        # Only code that was compiled in this process has its assembly at hand.
        cache, os.environ["BURSTGEN_CACHE"] = str(cache_folder()), folder
        fuse(
            simulator._program,
            simulator.spec.blocks["internalization"],
            coupled=True,
            alike=True,
        )
        os.environ["BURSTGEN_CACHE"] = cache
    texts = [
        text
        for name, f in kernel._COMPILED.items()
        if name.startswith("two_iterations")
        for text in f.inspect_asm().values()
    ]
    found = re.findall(
        r"^\tv(fn?m(?:add|sub)|add|sub|mul|div|sqrt)\d*([ps])d\t.*%([xyz])mm\d+$",
        "".join(texts),
        re.MULTILINE,
    )
    if not found:
        print("The count of instructions is skipped: it reads x86 assembly")
        return
    # Kernels that loop over the halves of their lanes are known by their table of constants.
    lanes = LANES // 2 if all(".Lconstants" in text for text in texts) else LANES
    flops: Counter[str] = Counter()
    for operation, packing, register in found:
        flops[packing] += (
            (1 + operation.startswith("f")) * (_DOUBLES[register] if packing == "p" else 1) / lanes
        )

    print("One step of one TGF-β cell: noise and two Newton iterations, without drawing the random numbers")
    run = partial(simulator.run, 1500, threads=1, **TGFB)
    steps = json.loads(run().attrs["counts"])["tile_steps"] * LANES
    cost = seconds(run) / steps
    multiply_and_add(rows(11), 1)
    peak = 20 * LANES * 10**7 / seconds(partial(multiply_and_add, rows(11), 10**7))
    show("arithmetic", flops.total(), "flop")
    show("of that in packed instructions", 100 * flops["p"] / flops.total(), "%")
    show("time, with everything else that a run does", 1e9 * cost, "ns")
    show("the core's peak, in fused multiply-adds", peak / 1e9, "Gflop/s")
    show("share of that peak", 100 * flops.total() / cost / peak, "%")


if __name__ == "__main__":
    main()
