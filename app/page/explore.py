"""Step 4: sliders for one source and for the dose, and simulated cells beside the measured ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from nicegui import background_tasks, ui

from burstgen.analysis import Screen, StudyPreview
from burstgen.app.page import plot
from burstgen.app.page.parts import box, card, choice, legend, named, notice
from burstgen.app.page.tab import Drawing, Tab
from burstgen.base.errors import BurstgenError
from burstgen.base.time_units import conversion
from burstgen.runtime import Simulator

_CELLS = 375


@dataclass
class Trial:
    """Where the controls stand. They stay so for as long as the study and its result do."""

    preview: StudyPreview
    screen: Screen | None
    experiment: str
    observable: str
    source: str
    cv: float
    tau: float
    fluctuates: bool = True
    dose: str | None = None
    doses: dict[str, float] = field(default_factory=dict)


def prepare(tab: Tab) -> Drawing:
    (preview, simulator), screen = tab.session.preview(), tab.session.result()
    trial = tab.chosen.get("trial")
    if not trial or trial.preview is not preview or trial.screen != screen:
        trial = tab.chosen["trial"] = _first_trial(preview, simulator, screen)
    return partial(_draw, tab, trial, simulator)


def _sources(preview: StudyPreview, simulator: Simulator) -> list[str]:
    """A relative change of 0 is none."""
    doses = {id_ for own in preview.doses.values() for id_, value in own.items() if value}
    values = simulator.constants | simulator.species
    return [
        id_ for id_, value in values.items() if (value or id_ in doses) and id_ not in simulator.spec.shared
    ]


def _first_trial(preview: StudyPreview, simulator: Simulator, screen: Screen | None) -> Trial:
    """The screen's leading source, in the condition that responds most."""
    observable, sources = preview.observables[0], _sources(preview, simulator)
    if not sources:
        raise BurstgenError("This model has no constant that could differ between cells.")
    experiment = max(preview.measured, key=lambda name: np.ptp(preview.measured[name][observable].mean))
    length = float(np.ptp(preview.measured[experiment][observable].times))
    trial = Trial(preview, screen, experiment, observable, sources[0], 0.3, float(f"{length / 8:.2g}"))
    trial.dose = next(iter(preview.doses[experiment]), None)
    found = (*screen.sources, *screen.ranking) if screen else ()
    if best := next((one for one in found if one.cv and one.parameter in sources), None):
        trial.source, trial.cv, trial.fluctuates = best.parameter, best.cv or trial.cv, bool(best.tau)
        if best.tau and screen:
            trial.tau = best.tau * conversion(screen.time_unit, preview.unit)
    return trial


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

    def slide(name: str, value: Any) -> None:
        setattr(trial, name, value)
        pictures.ask()

    with side, card("Try a source of noise"):
        sources = named(simulator, _sources(preview, simulator))
        choice("What differs between cells", sources, trial.source, lambda id_: rebuild(source=id_))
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
            shown = lambda tau: f"{tau:.4g} {preview.unit or ''}"  # noqa: E731
            _slider("Correlation time", list(taus), trial.tau, shown, partial(slide, "tau"))
            ui.label("How long a cell stays high or low.").classes("hint")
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


def _fitted(screen: Screen | None) -> dict[str, float]:
    return {id_: one.fitted for id_, one in screen.kinetics.constants.items()} if screen else {}


class Pictures:
    """While one simulation runs, the sliders may move on. Only where they then stand is simulated next."""

    def __init__(self, tab: Tab, trial: Trial) -> None:
        self.tab, self.trial, self._asked, self._drawing = tab, trial, False, False
        self.measured = cells = trial.preview.measured[trial.experiment][trial.observable]
        x, y = plot.span([cells.times]), plot.span([cells.values], 0.15, 0.001)
        axis = plot.time_axis(trial.preview.unit)
        self._mean = plot.line(cells.visits, cells.mean, plot.MEAN)
        self._spread = plot.line(cells.visits, cells.spread, plot.MEASURED)
        with box("stack"), card():
            with box("panels pair"):
                with box("panel"):
                    ui.label(f"{len(cells.values):,} measured cells: {trial.experiment}").classes("name")
                    layers = [plot.tracks(cells.times, cells.values, plot.MEASURED), self._mean]
                    plot.Plot("The measured cells", layers, x, y, axis).classes("tall")
                with box("panel"):
                    ui.label(f"{_CELLS} simulated cells").classes("name")
                    self._cells = plot.Plot("The simulated cells", [], x, y, axis).classes("tall")
                with box("panel"):
                    ui.label("The mean").classes("name")
                    self._means = plot.Plot("The means", [], x, y, axis)
                with box("panel"):
                    ui.label("The standard deviation between cells").classes("name")
                    self._spreads = plot.Plot("The spreads", [], x, y, axis)
            legend((plot.MEASURED, "measured"), (plot.MODEL, "simulated"))
            constants = (
                "as the screen fitted them"
                if trial.screen
                else "as published, until a screen has fitted them"
            )
            ui.label(
                f"The model's constants are {constants}. A likeness by eye proves nothing: other sources may look "
                "the same, which the screen tests."
            ).classes("hint")
            self._notices = box("stack")

    def ask(self) -> None:
        self._asked = True
        if not self._drawing:
            self._drawing = True
            background_tasks.create(self._follow())

    async def _follow(self) -> None:
        try:
            with self.tab.busy():
                while self._asked and not self._cells.is_deleted:
                    self._asked = False
                    await self._redraw()
        finally:
            self._drawing = False

    async def _redraw(self) -> None:
        trial, measured = self.trial, self.measured
        run = partial(trial.preview.simulated, doses=trial.doses, cells=_CELLS, screen=trial.screen)
        tau = trial.tau if trial.fluctuates else None
        try:
            simulated, said = await self.tab.work(run, trial.experiment, trial.source, trial.cv, tau)
        except BurstgenError as error:
            simulated, said = {}, [self.tab.worded(error)]
        if self._cells.is_deleted:
            return
        with self._notices.clear():
            for text in said:
                notice(text, "warning" if simulated else "error")
        tracks, means, spreads = (
            [],
            [plot.line(measured.visits, measured.mean, plot.MEASURED)],
            [self._spread],
        )
        both = [measured]
        if cells := simulated.get(trial.observable):
            tracks = [
                plot.tracks(cells.times, cells.values, plot.MODEL),
                plot.line(cells.visits, cells.mean, "#6b2a00"),
            ]
            means.append(plot.line(cells.visits, cells.mean, plot.MODEL))
            spreads.append(plot.line(cells.visits, cells.spread, plot.MODEL))
            both.append(cells)
        self._cells.redraw(tracks)
        self._means.redraw(means, y=plot.span((one.mean for one in both), 0.08))
        self._spreads.redraw(spreads, y=(0, plot.span((one.spread for one in both), 0.1)[1]))
