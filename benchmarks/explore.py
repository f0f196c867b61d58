"""How long the app's Explore takes from a key on a slider to the redrawn cells, in Chromium.

375 cells of TGF-β at 100 pM, every 5 min for 24 h. This needs Chromium and burstgen[dev].
Give a TGF-β study that the app has screened to time the cells of that screen's population instead.
"""

import re
import statistics
import sys
import tempfile
from pathlib import Path

import psutil
from timing import TGFB, show

from burstgen.codegen import build

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.browser import chromium, go, served

_TIMED = """canvas => {
    window.redrawn = new Promise((done) => {
        addEventListener("keydown", ({ timeStamp }) => {
            const painted = () => requestAnimationFrame(() => setTimeout(() => done(performance.now() - timeStamp)));
            new MutationObserver(painted).observe(canvas, { attributeFilter: ["data-drawn"] });
        }, { once: true, capture: true });
    });
}"""


def _cpu(processes: list[psutil.Process]) -> float:
    return sum(sum(one.cpu_times()[:2]) for one in processes)


def main(study: Path | None = None, moves: int = 10) -> None:
    print(f"Explore, 375 cells of TGF-β: the median of {moves} moves of each slider")
    with tempfile.TemporaryDirectory() as folder:
        if study is None:
            build("tgfb").run(375, **TGFB, out=Path(folder) / "cells.nc")
            (study := Path(folder) / "study.yaml").write_text("model: tgfb\ndata: {100pM: cells.nc}\n")
        with served(study) as (server, address), chromium() as browser:
            page = browser.new_page(viewport={"width": 1360, "height": 860})
            page.set_default_timeout(180_000)
            page.goto(address)
            page.wait_for_selector(".plot")
            go(page, "Explore")
            page.get_by_role("combobox", name="What differs").fill("k_in_1")
            page.get_by_role("option", name=re.compile("^k_in_1")).click()
            app = [psutil.Process(server.pid)]
            drawing = [one for one in psutil.Process().children(recursive=True) if "chrom" in one.name()]
            for label in ("Strength (cv)", "Correlation time", "Dose"):
                page.wait_for_timeout(1000)
                page.wait_for_selector(".page:not(.busy)")
                page.get_by_role("slider", name=label).focus()
                before, seconds = (_cpu(app), _cpu(drawing)), []
                for _ in range(moves):
                    page.get_by_role("img", name="The simulated cells").evaluate(_TIMED)
                    page.keyboard.press("ArrowRight")
                    seconds.append(page.evaluate("window.redrawn") / 1000)
                show(f"{label}: from the key to the picture", statistics.median(seconds), "s", most=0.3)
                for name, processes, start in zip(("app", "browser"), (app, drawing), before, strict=True):
                    show(f"  the {name}'s mean CPU time", (_cpu(processes) - start) / moves, "s")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
