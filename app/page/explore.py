"""Step 4: sliders for one source and for the dose."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from nicegui import ui

from burstgen.analysis import Screen
from burstgen.app.page.parts import box, card, choice, named
from burstgen.app.page.pictures import Pictures
from burstgen.app.page.tab import Drawing, Tab
from burstgen.app.trial import Trial, first_trial, sources_of
from burstgen.runtime import Simulator


def prepare(tab: Tab) -> Drawing:
    (preview, simulator), screen = tab.session.preview(), tab.session.result()
    trial = tab.chosen.get("trial")
    if not trial or trial.preview is not preview or trial.screen != screen:
        trial = tab.chosen["trial"] = first_trial(preview, simulator, screen)
    return partial(_draw, tab, trial, simulator)


def _slider(
    label: str,
    steps: Sequence[float],
    value: float,
    shown: Callable[[float], str],
    moved: Callable[[float], Any],
) -> None:
    """Over `steps`, rounded to two digits, and the present value."""
    values = sorted({*(float(f"{step:.2g}") for step in steps), value})

    def move(event: Any) -> None:
        text.set_text(shown(values[event.value]))
        moved(values[event.value])

    with box("slider"):
        with box("line"):
            ui.label(label).classes("grow")
            text = ui.label(shown(value)).classes("name")
        slider = ui.slider(min=0, max=len(values) - 1, value=values.index(value), on_change=move)
        slider.props["aria-label"] = label


def _draw(tab: Tab, trial: Trial, simulator: Simulator) -> None:
    preview = trial.preview
    with box("columns"):
        side = box("stack")
        pictures = Pictures(tab, trial)

    async def rebuild(**changes: Any) -> None:
        vars(trial).update(changes)
        await tab.body.refresh()

    async def take(source: str) -> None:
        trial.take(source)
        await rebuild()

    def slide(name: str, value: Any) -> None:
        setattr(trial, name, value)
        pictures.ask()

    with side, card("Try a source of noise"):
        sources = named(simulator, sources_of(preview, simulator))
        choice("What differs between cells", sources, trial.source, take)
        can_fluctuate = trial.source in simulator.constants
        trial.fluctuates &= can_fluctuate
        kind = ui.toggle({True: "fluctuates in time", False: "is stable"}, value=trial.fluctuates)
        kind.props("no-caps unelevated spread dense").set_enabled(can_fluctuate)
        kind.on_value_change(lambda event: rebuild(fluctuates=event.value))
        strengths = [0, *np.geomspace(0.02, 2, 51)]
        _slider("Strength (cv)", strengths, trial.cv, "{:.0%}".format, partial(slide, "cv"))
        ui.label("Its standard deviation, as a share of its mean.").classes("hint")
        if trial.fluctuates:
            times = pictures.measured.visits
            taus = np.geomspace(np.median(np.diff(times)), 2 * np.ptp(times), 50)
            _slider(
                "Correlation time", list(taus), trial.tau, partial(_time, preview.unit), partial(slide, "tau")
            )
            ui.label("How long a cell stays high or low.").classes("hint")
        if trial.screen:
            others = ui.checkbox("With all else that the screen found", value=not trial.alone)
            others.on_value_change(lambda event: slide("alone", not event.value))
    with side, card("The experiment"):
        if len(preview.measured) > 1:
            names = list(preview.measured)
            choice("Condition", names, trial.experiment, lambda name: rebuild(experiment=name, doses={}))
        if len(preview.observables) > 1:
            choice(
                "Reporter", list(preview.observables), trial.observable, lambda id_: rebuild(observable=id_)
            )
        values = (
            simulator.constants | simulator.species | _fitted(trial.screen) | preview.doses[trial.experiment]
        )
        choice("The dose is", named(simulator, values), trial.dose, lambda id_: rebuild(dose=id_, doses={}))
        if dose := trial.dose:
            used = {own.get(dose, values[dose]) for own in preview.doses.values()}
            sizes = [abs(value) for value in used if value] or [1.0]
            steps = [0, *used, *np.geomspace(min(sizes) / 10, max(sizes) * 10, 50)]
            value = trial.doses.get(dose, values[dose])
            _slider("Dose", steps, value, "{:.4g}".format, lambda value: slide("doses", {dose: value}))
    pictures.ask()


def _time(unit: str | None, time: float) -> str:
    return f"{float(f'{time:.3g}'):g} {unit or ''}"


def _fitted(screen: Screen | None) -> dict[str, float]:
    return {id_: one.fitted for id_, one in screen.kinetics.constants.items()} if screen else {}
