"""The page around the four steps."""

from functools import partial
from pathlib import Path

from nicegui import ui

from burstgen.app.page import data, explore, model, screen
from burstgen.app.page.parts import box
from burstgen.app.page.plot import MEASURED
from burstgen.app.page.tab import Tab
from burstgen.app.session import Session

_STEPS = {"Data": data.prepare, "Model": model.prepare, "Screen": screen.prepare, "Explore": explore.prepare}


async def show_page(session: Session) -> None:
    ui.add_css(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    ui.colors(primary=MEASURED)
    tab, buttons = Tab(session, _STEPS), {}
    with tab.header:
        ui.label("burstgen").classes("brand")
        with ui.element("nav"):
            for number, step in enumerate(_STEPS, 1):
                with ui.element("button").on("click", partial(tab.go, step)) as buttons[step]:
                    ui.label(str(number)).classes("number").props("aria-hidden=true")
                    ui.label(step)
        with box("saved"):
            ui.label(f"Saved as you go, in {session.folder.study.name}").tooltip(str(session.folder.study))

    def mark() -> None:
        for step, button in buttons.items():
            button.props["aria-current"] = "step" if step == tab.step else "false"

    tab.on_step = mark
    await ui.context.client.connected(timeout=30)
    await tab.go("Screen" if session.screening else "Data")
