"""Step 3: running the screen, and its report."""

import shlex
import time
from datetime import timedelta
from functools import partial
from pathlib import Path
from urllib.parse import quote

from nicegui import ui

from burstgen.app.page.parts import box, button, card, notice
from burstgen.app.page.tab import Drawing, Tab
from burstgen.app.screening import Screening


def prepare(tab: Tab) -> Drawing:
    session = tab.session
    if session.screening and session.screening.running:
        return partial(_running, tab, session.screening)
    out = session.screen_folder()
    if session.result():
        files = sorted(path.name for path in out.iterdir() if path.suffix in (".csv", ".yaml", ".html"))
        return partial(_report, tab, out, files)
    preview, simulator = session.preview()
    counts = {name: len(next(iter(own.values())).values) for name, own in preview.measured.items()}
    facts = {
        "Cells": ", ".join(f"{count:,} in {name}" for name, count in counts.items()),
        "Model": f"{simulator.name}, with {len(simulator.constants)} constants",
        "Observed": ", ".join(preview.observables),
    }
    last = session.screening if session.screening and session.screening.out == out else None
    return partial(_ready, tab, out, facts, preview.warnings, last.failure if last else None)


def _command(tab: Tab, out: Path) -> None:
    with box("line tight"):
        ui.label("The same in a terminal:").classes("hint")
        ui.label(shlex.join(["codegen", "screen", tab.session.folder.study.name, "-o", out.name])).classes(
            "code"
        )


def _ready(tab: Tab, out: Path, facts: dict[str, str], warnings: list[str], failure: str | None) -> None:
    hint = (
        "The screen fits the model to your cells' mean, and then tries each constant as the source of their "
        "differences. That takes minutes, or longer for a large model."
    )
    with box("welcome"), card("What makes these cells differ?", hint):
        with box("facts"):
            for name, fact in facts.items():
                ui.label(name).classes("hint")
                ui.label(fact)
        for text in warnings:
            notice(tab.session.folder.shortened(text))
        if failure:
            notice(tab.session.folder.shortened(failure), "error")
        elif out.exists():
            notice("This screen was interrupted. It goes on from where it stopped.", "note")
        text = "Resume the screen" if out.exists() and not failure else "Start the screen"
        with box("line"):
            button(
                text, lambda: tab.attempt(tab.work(tab.session.start_screen)), main=True, icon="play_arrow"
            )
        _command(tab, out)


def _running(tab: Tab, screening: Screening) -> None:
    async def follow() -> None:
        bar.set_value(screening.done)
        stage.set_text(f"{screening.done:.0%}: {screening.stage}")
        clock.set_text(f"running for {timedelta(seconds=round(time.monotonic() - screening.began))}")
        if not screening.running:
            timer.deactivate()
            await tab.body.refresh()

    hint = "You can close this tab. The screen goes on for as long as the app runs, and can be resumed after that."
    with box("welcome"), card("The screen is running", hint):
        bar = ui.linear_progress(screening.done, show_value=False, size="12px").props("rounded")
        with box("line"):
            stage = ui.label(screening.stage).classes("grow stage")
            clock = ui.label().classes("hint")
        with box("line"):
            button("Cancel", lambda: tab.attempt(tab.work(screening.cancel)))
        timer = ui.timer(0.5, follow)


def _report(tab: Tab, out: Path, files: list[str]) -> None:
    with box("line"):
        ui.label("Download").classes("hint")
        for name in files:
            ui.link(name, f"/screen/{quote(name)}").props["download"] = name
        box("grow")
        button("Next: explore", partial(tab.go, "Explore"), main=True)
    frame = ui.element("iframe").classes("report")
    frame.props('title="The report" sandbox="allow-same-origin allow-downloads" src="/screen/report.html"')
    _command(tab, out)
