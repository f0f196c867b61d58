"""The pictures of step 2: the model's courses over the measured means, to pick one and to drag it into place."""

import json
from functools import partial
from typing import Any

import numpy as np
from nicegui import ui

from burstgen.analysis import StudyPreview
from burstgen.app.draft import Draft
from burstgen.app.page import plot
from burstgen.app.page.parts import box, button, card, choice, legend, named, notice, number
from burstgen.app.page.tab import Drawing, Part, Tab
from burstgen.base.errors import BurstgenError

Courses = dict[str, tuple[np.ndarray, np.ndarray]]
_OFFERED = 5
_ZOOM = 0.2
_LEEWAY = 0.05
"""Of the recording's length: how far the screen may move a stimulus that was placed by eye."""


def prepare(part: Part) -> Drawing:
    try:
        return _prepare(part.tab, part)
    except BurstgenError as error:
        return partial(_way_out, part.tab, part.tab.worded(error))


def _way_out(tab: Tab, refusal: str) -> None:
    """Without the pictures, the observable and the stimulus could not be changed."""

    def forget(draft: Draft) -> None:
        if not draft.several_observables:
            draft.content.pop("observable", None)
        for name in draft.entries:
            draft.set_shift(name, 0, None)

    with notice(refusal, "error"), box("line"):
        button("Back to the data", partial(tab.go, "Data"))
        button("Forget the observable and the stimulus's time", partial(tab.edit, forget))


def _prepare(tab: Tab, part: Part) -> Drawing:
    draft, (preview, simulator) = tab.session.draft(), tab.session.preview(stand_in=True)
    signal = (
        tab.chosen["signal"] if tab.chosen.get("signal") in preview.observables else preview.observables[0]
    )
    chosen = signal if draft.content.get("observable") or len(simulator.spec.observables) == 1 else None
    names = named(simulator, dict.fromkeys([*simulator.spec.observables, *simulator.species, signal]))
    likeness = {} if draft.several_observables else preview.likeness(signal)
    offered = [] if draft.several_observables else list(likeness or names)[:_OFFERED]
    offered = [*offered[:-1], chosen] if offered and chosen and chosen not in offered else offered
    courses = preview.courses(signal, list(dict.fromkeys([*offered, signal])))
    warnings = [*_alike(draft), *(preview.warnings if chosen else ())]

    if not any(np.ptp(values) for own in courses.values() for _, values in own.values()):
        warnings.insert(0, "The model stands still. If it needs a stimulus, give it a dose or an experiment.")

    async def pick(id_: str) -> None:
        if draft.several_observables:
            tab.chosen["signal"] = id_
            await part.refresh()
        else:
            await tab.edit(lambda draft: draft.content.update(observable=id_), part)

    def draw() -> None:
        for text in warnings:
            notice(tab.session.folder.shortened(text))
        if draft.several_observables:
            choice("Show", list(preview.observables), signal, pick)
        else:
            order = "These move most like your cells' mean" if likeness else "Your cells' mean hardly moves"
            with card(
                "What does your reporter show?", f"{order}. Pick what you measured, not just the best match."
            ):
                with box("candidates"):
                    for id_ in offered:
                        with ui.element("button").on("click", partial(pick, id_)) as tile:
                            tile.props["aria-pressed"] = str(id_ == chosen).lower()
                            _candidate(preview, signal, courses[id_], names[id_], likeness.get(id_))
                if len(names) > len(offered):
                    choice("Or any other", names, None if chosen in offered else chosen, pick)
        if chosen:
            _overlay(tab, part, draft, preview, signal, courses[signal])
        with box("line end"):
            button("Next: the screen", partial(tab.go, "Screen"), main=True).set_enabled(bool(chosen))

    return draw


def _alike(draft: Draft) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name, entry in draft.entries.items():
        groups.setdefault(json.dumps(entry.get("experiment") or name), []).append(name)
    return [
        f"The model treats {', '.join(names)} alike. Unless they are repeats, give each its dose or its experiment."
        for names in groups.values()
        if len(names) > 1
    ]


def _candidate(
    preview: StudyPreview, signal: str, courses: Courses, name: str, likeness: float | None
) -> None:
    """In the condition that responds most."""
    widest = max(courses, key=lambda name: np.ptp(preview.measured[name][signal].mean))
    cells, course = preview.measured[widest][signal], courses[widest]
    layers = [plot.line(cells.visits, cells.mean, plot.MEAN), plot.line(*course, plot.MODEL)]
    plot.Plot("", layers, plot.span([cells.times]), plot.span([cells.mean, course[1]], 0.05))
    id_, _, rest = name.partition(" (")
    ui.label(id_).classes("name").props["title"] = name
    ui.label(rest[:-1]).classes("hint")
    if likeness is not None:
        ui.label(f"likeness {likeness:.2f}").classes("hint")


def _overlay(
    tab: Tab, part: Part, draft: Draft, preview: StudyPreview, signal: str, courses: Courses
) -> None:
    measured = {name: own[signal] for name, own in preview.measured.items()}
    first, last = plot.span(one.times for one in measured.values())
    x = first, first + (last - first) * (_ZOOM if tab.chosen.get("zoom") else 1)
    shown = [one.mean + side * one.spread for one in measured.values() for side in (-1, 1)]
    y = plot.span([*shown, *(values for _, values in courses.values())], 0.12)
    fitted = any(entry.get("shift") == "fit" for entry in draft.entries.values())
    tab.chosen.setdefault("together", len(set(preview.shifts.values())) == 1)

    def place(shifts: dict[str, float], refine: bool) -> Any:
        def change(draft: Draft) -> None:
            for name, shift in shifts.items():
                draft.set_shift(name, shift, preview.unit, refine * _LEEWAY * (last - first))

        return tab.edit(change, part)

    def move(name: str, shift: float) -> Any:
        return place(dict.fromkeys(measured if tab.chosen["together"] else [name], shift), fitted)

    async def zoom(event: Any) -> None:
        tab.chosen["zoom"] = event.value
        await part.refresh()

    digits = 2 - int(np.floor(np.log10((x[1] - x[0]) / 2)))
    hint = "Drag the model until it starts when your cells do. It is stretched to their range, and not yet fitted."
    with card("When did the stimulus come?", hint):
        legend(
            (plot.MEASURED, "single cells"), (plot.MEAN, "their mean"), (plot.MODEL, f"{signal} in the model")
        )
        with box(f"panels {'single' * (len(measured) == 1)}"):
            for name, cells in measured.items():
                layers = [
                    plot.tracks(cells.times, cells.values, plot.MEASURED, 0.45),
                    plot.line(cells.visits, cells.mean, plot.MEAN),
                    plot.line(*courses[name], plot.MODEL, follows=True),
                ]
                shift, axis = preview.shifts[name], plot.time_axis(preview.unit)
                with box("panel"):
                    with box("line caption"):
                        ui.label(name).classes("name grow")
                        number(
                            "stimulus at", float(f"{shift:.6g}"), partial(move, name), preview.unit
                        ).classes("narrow")
                    picture = plot.Plot(
                        f"The model over the mean of {name}", layers, x, y, axis, marker=shift
                    )
                    picture.on("dragged", lambda event, name=name: move(name, round(event.args, digits)))
        with box("line"):
            ui.checkbox("Zoom in on the start", value=tab.chosen.get("zoom", False), on_change=zoom)
            if len(measured) > 1:
                together = ui.checkbox("At the same time in all conditions", value=tab.chosen["together"])
                together.on_value_change(lambda event: tab.chosen.update(together=event.value))
            refine = ui.checkbox("Let the screen refine this time", value=fitted)
            refine.on_value_change(lambda event: place(preview.shifts, bool(event.value)))
