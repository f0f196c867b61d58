"""The pictures of step 4: simulated cells beside the measured ones."""

from functools import partial

from nicegui import background_tasks, ui

from burstgen.app.page import plot
from burstgen.app.page.parts import box, card, legend, notice
from burstgen.app.page.tab import Tab
from burstgen.app.trial import Trial
from burstgen.base.errors import BurstgenError

_CELLS = 375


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
            ui.label(
                f"The constants are {'those that the screen fitted' if trial.screen else 'not fitted yet'}. "
                "A likeness by eye proves nothing: other sources may look the same, which the screen tests."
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
        run = partial(
            trial.preview.simulated, doses=trial.doses, cells=_CELLS, screen=trial.screen, alone=trial.alone
        )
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
