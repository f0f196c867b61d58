"""Step 1: the tracks by condition, beside the file that they come from."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from nicegui import ui

from burstgen.analysis import FilePreview
from burstgen.app.conditions import divide_by_default
from burstgen.app.draft import Draft, with_unit
from burstgen.app.examples import EXAMPLES, write_example
from burstgen.app.page import plot, reading
from burstgen.app.page.parts import FIELD, box, button, card, choice, drop_zone, legend, notice
from burstgen.app.page.tab import Drawing, Tab
from burstgen.base.time_units import as_time, conversion, known_unit


class Panel(NamedTuple):
    entry: str
    title: str
    times: np.ndarray
    values: np.ndarray
    unit: str | None
    guessed: bool = False


def prepare(tab: Tab) -> Drawing:
    session, draft = tab.session, tab.session.draft()
    if not draft.entries:
        return partial(_welcome, tab)
    if draft.several_observables:
        preview = session.preview()[0]
        panels = [
            Panel(name, f"{name}: {id_}", cells.times, cells.values, preview.unit)
            for id_ in preview.observables
            for name, own in preview.measured.items()
            for cells in [own[id_]]
        ]
        return partial(_draw, tab, draft, panels, {})
    read = {
        file: {name: _read(tab, draft, file, name) for name in names} for file, names in draft.files.items()
    }
    panels = [
        Panel(
            name,
            name if len(draft.entries[name]["files"]) == 1 else f"{name}: {file}",
            one.cells["time"].values,
            one.cells.values,
            one.cells["time"].attrs.get("units"),
            bool(one.questions),
        )
        for file, entries in read.items()
        for name, one in entries.items()
        if one.cells is not None
    ]
    return partial(_draw, tab, draft, panels, read)


def _read(tab: Tab, draft: Draft, file: str, name: str) -> FilePreview:
    """As in a study, the observable's name chooses among several variables."""
    options, observable = draft.options_of(name), draft.content.get("observable")
    found = tab.session.file(file, options)
    if any(observable in question.choices.get("variable", ()) for question in found.questions):
        return tab.session.file(file, options | {"variable": observable})
    return found


def _drop(tab: Tab, text: str) -> None:
    def add(draft: Draft, file: str) -> None:
        tab.chosen["file"] = file
        if file not in draft.files:
            draft.add_file(file)
            divide_by_default(tab.session, draft, file)

    drop_zone(text, lambda files: tab.edit_with_files(files, add), multiple=True)


def _welcome(tab: Tab) -> None:
    with box("welcome"):
        ui.label("Why do your cells differ?").classes("headline")
        ui.label(
            "Give single-cell time courses and a model of the pathway. burstgen tries every step of the model as the "
            "source of the differences, and says how far to believe its answer."
        ).classes("lead")
        _drop(tab, "Drop your tracks here, or click to choose files")
        ui.label(
            "CSV, Excel, MATLAB, R and NumPy files, and the tables of TrackMate, CellProfiler, ImageJ and Imaris. "
            "They stay on this computer."
        ).classes("hint")
        with card("Or try it on simulated cells"):
            for example in EXAMPLES:
                with box("example"):
                    button(example.title, partial(tab.edit, partial(write_example, example=example)))
                    ui.label(example.truth).classes("hint")


def _draw(tab: Tab, draft: Draft, panels: list[Panel], read: dict[str, dict[str, FilePreview]]) -> None:
    unsettled = [
        file for file, own in read.items() if any(one.questions or one.refusal for one in own.values())
    ]
    with box("columns even"):
        with box("stack"):
            if read:
                file = tab.chosen["file"] if tab.chosen.get("file") in read else [*unsettled, *read][0]
                with card():
                    _file_choice(tab, list(read), file, unsettled)
                    reading.show(tab, draft, file, read[file])
                _drop(tab, "Add more files")
            else:
                notice(
                    "This study has several observables. How its files are read is set in the study file.",
                    "note",
                )
        with box("stack"):
            if panels:
                _tracks(tab, draft, panels)
            with box("line end"):
                if unsettled:
                    ui.label(f"Still to settle: {', '.join(unsettled)}").classes("hint")
                button("Next: the model", partial(tab.go, "Model"), main=True).set_enabled(not unsettled)


def _file_choice(tab: Tab, files: list[str], file: str, unsettled: list[str]) -> None:
    async def look_at(other: str) -> None:
        tab.chosen["file"] = other
        await tab.body.refresh()

    def start_again(draft: Draft) -> None:
        draft.remove(draft.files[file])
        draft.add_file(file)
        divide_by_default(tab.session, draft, file)

    with box("line"):
        if len(files) > 1:
            names = {one: one + " (needs an answer)" * (one in unsettled) for one in files}
            choice("File", names, file, look_at).classes("grow")
        else:
            ui.label(file).classes("title grow")
        for text, change in (
            ("Start again", start_again),
            ("Remove", lambda draft: draft.remove(draft.files[file])),
        ):
            ui.button(text, on_click=partial(tab.edit, change)).props("flat dense no-caps")


def _tracks(tab: Tab, draft: Draft, panels: list[Panel]) -> None:
    unit = panels[0].unit
    if all(known_unit(one.unit) for one in panels):
        panels = [one._replace(times=one.times * conversion(one.unit, unit), unit=unit) for one in panels]
    common = _axes(panels) if not (draft.several_observables or any(one.guessed for one in panels)) else None
    with card():
        with box("line"):
            ui.label("Your cells").classes("title grow")
            legend((plot.MEASURED, "single cells"), (plot.MEAN, "their mean"))
        with box(f"panels {'single' * (len(panels) == 1)}"):
            for one in panels:
                with box("panel"):
                    _caption(tab, draft, one)
                    _picture(one, *(common or _axes([one])), _window(draft, one.unit))
        if known_unit(unit):
            _window_fields(tab, draft, str(unit))
        if (control := draft.content.get("control")) and not draft.several_observables:
            where = (draft.content.get("control_reading") or {}).get("where")
            text = f"Control: {reading.shown(control)}" + (f", {reading.shown(where)}" if where else "")
            with box("line"):
                remove = partial(tab.edit, Draft.drop_control)
                ui.chip(text, removable=True, on_value_change=remove).props("outline dense")


def _axes(panels: list[Panel]) -> tuple[plot.Span, plot.Span]:
    return plot.span(one.times for one in panels), plot.span((one.values for one in panels), 0.05)


def _caption(tab: Tab, draft: Draft, panel: Panel) -> None:
    with box("line caption"):
        ui.label(panel.title).classes("name").props["title"] = panel.title
        ui.label(f"{len(panel.values):,} cells" + ", as a guess" * panel.guessed).classes("hint")
        if len(draft.entries) == 1:
            return
        opener = ui.button(icon="more_horiz").props("flat dense size=sm")
        opener.props["aria-label"] = f"Options for {panel.title}"
        changes = {"Leave it out": partial(Draft.remove, names=[panel.entry])}
        if not draft.several_observables:
            text = "Use as the control: its fluctuations are the measurement's noise"
            changes[text] = partial(Draft.use_as_control, name=panel.entry)
        with opener, ui.menu():
            for text, change in changes.items():
                ui.menu_item(text, on_click=partial(tab.edit, change)).props("dense role=menuitem")


def _picture(panel: Panel, x: plot.Span, y: plot.Span, window: list[float | None]) -> None:
    layers = [plot.tracks(panel.times, panel.values, plot.MEASURED), *_mean(panel)]
    veiled = [(edge, end) for edge, end in zip(x, window, strict=True) if end is not None]
    plot.Plot(f"The tracks of {panel.title}", layers, x, y, plot.time_axis(panel.unit), veiled=veiled)


def _mean(panel: Panel) -> list[plot.Layer]:
    """Only if cells share their times. Otherwise it would jump with the cells that happen to be measured."""
    seen = np.isfinite(panel.values)
    under_way = (seen.cumsum(axis=1) > 0) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    counts = seen.sum(axis=0)
    enough = (counts >= max(3, len(seen) / 10)) & (2 * counts > under_way.sum(axis=0))
    if 2 * counts[enough].sum() < counts.sum() or not enough.any():
        return []
    return [plot.line(panel.times[enough], np.nanmean(panel.values[:, enough], axis=0), plot.MEAN)]


def _window(draft: Draft, unit: str | None) -> list[float | None]:
    """A plain number is in the unit of the model, which this step does not know."""
    ends = ((draft.content.get("window") or {}).get(end) for end in ("start", "until"))
    return [as_time(end, unit) if isinstance(end, str) and known_unit(unit) else None for end in ends]


def _window_fields(tab: Tab, draft: Draft, unit: str) -> None:
    def apply(draft: Draft) -> None:
        ends: dict[str, Any] = {end: field.value for end, field in fields.items()}
        draft.content["window"] = {
            end: with_unit(time, unit) for end, time in ends.items() if time is not None
        }

    with box("line"):
        ui.label("Use only the times").classes("hint")
        fields = {
            end: ui.number(label, value=time, suffix=unit).props(f"{FIELD} step=any").classes("narrow")
            for end, label, time in zip(
                ("start", "until"), ("from", "until"), _window(draft, unit), strict=True
            )
        }
        button("Apply", partial(tab.edit, apply))
