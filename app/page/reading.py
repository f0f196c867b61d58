"""How one file is read: the reader's questions, and the table with each column's role."""

import itertools
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import Any

from nicegui import ui

from burstgen.analysis import FilePreview
from burstgen.app.conditions import divide, divide_by_default
from burstgen.app.draft import Draft, with_unit
from burstgen.app.page.parts import FIELD, UNITS, box, button, choice, notice
from burstgen.app.page.tab import Tab

Answer = Callable[[dict[str, Any]], Awaitable[None]]
_OPTIONS = {
    "variable": "The signal",
    "sheet": "The sheet",
    "member": "The file in the archive",
    "layout": "Cells stand in",
    "time_column": "The column of times",
    "cell_column": "The column that names the cells",
    "time_unit": "The unit of the times",
    "every": "One sample every",
    "where": "Take only",
    "keep": "Keep as a cell",
    "drop": "Leave out",
    "decimal": "The decimal mark",
}
_OF_THE_MICROSCOPE = {"every", "time_unit"}
"""An answer to these also goes to other files that ask the same."""
_COLOURS = {"time": "time", "signal": "signal", "cells": "signal", "samples": "signal", "label": "label"}
_COLOURS |= {"names the cells": "names"}
_LONGEST_RUN, _MOST_COLUMNS = 6, 60


def show(tab: Tab, draft: Draft, file: str, read: dict[str, FilePreview]) -> None:
    name = next((name for name, one in read.items() if one.refusal or one.questions), next(iter(read)))
    found, options, short = read[name], draft.options_of(name), tab.session.folder.shortened

    async def answer(given: dict[str, Any]) -> None:
        await tab.edit(partial(_answer, tab, file, given))

    async def split(labels: list[str]) -> None:
        await tab.edit(lambda draft: divide(tab.session, draft, file, labels))

    if found.refusal:
        with notice(short(found.refusal.text), "error"):
            _controls(found.refusal.choices, answer)
    for question in found.questions[:1]:
        with notice(short(question.problem)):
            _controls(question.choices, answer)
    if found.form:
        ui.label(f"Read as {found.form}. Click a column's role to change it.").classes("hint")
    by = list(options.get("where", {}))
    _table(tab, found, options, answer, lambda heading: split([*by, heading]))
    if not found.questions and (labels := list(dict.fromkeys([*by, *found.conditions]))):
        hint = "hint='Cells without a value there are left out.' use-chips"
        choice("Conditions by", labels, by, split, multiple=True).props(hint)
    with box("line tight"):
        for key in (key for key in draft.entries[name] if key in options and key != "where"):
            text = f"{_OPTIONS.get(key, key)}: {shown(options[key])}"
            ui.chip(text, removable=True, on_value_change=partial(answer, {key: None})).props("outline dense")
    for note in {one.text: one for own in read.values() for one in own.notes}.values():
        choices = {key: values for key, values in note.choices.items() if values and key != "where"}
        with notice(short(note.problem if note.choices else note.text), "warning" if choices else "note"):
            _controls(choices, answer)


def _answer(tab: Tab, file: str, given: dict[str, Any], draft: Draft) -> None:
    files = [file]
    for other, (name, *_) in draft.files.items():
        if other != file and given.keys() <= _OF_THE_MICROSCOPE and all(given.values()):
            found = tab.session.file(other, draft.options_of(name))
            asked = {key for remark in (*found.questions, *found.notes) for key in list(remark.choices)[:1]}
            files += [other] * (given.keys() <= asked)
    for one in files:
        draft.set_options(one, given)
        divide_by_default(tab.session, draft, one)


def shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {shown(one)}" for key, one in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _controls(choices: dict[str, tuple[Any, ...]], answer: Answer) -> None:
    for option, values in choices.items():
        label = _OPTIONS.get(option, option.replace("_", " ").capitalize())
        with box("line"):
            if option in ("every", "resample"):
                _interval(label, option, answer)
            elif not values:
                field = ui.input(label).props(FIELD)
                button("Apply", lambda option=option, field=field: answer({option: field.value or None}))  # type: ignore[misc]
            elif len(values) <= 4:
                ui.label(f"{label}:")
                for value in values:
                    button(shown(value), partial(answer, {option: value})).props("dense padding='2px 12px'")
            else:
                texts = dict(enumerate(map(shown, values)))
                choice(label, texts, None, lambda k, o=option, v=values: answer({o: v[k]})).classes("grow")  # type: ignore[misc]


def _interval(label: str, option: str, answer: Answer) -> None:
    async def apply() -> None:
        if length.value is not None:
            await answer({option: with_unit(length.value, unit.value)})

    length = ui.number(label).props(f"{FIELD} step=any").on("keydown.enter", apply)
    unit = ui.select(UNITS, value="min").props(f"{FIELD} aria-label=Unit")
    button("Apply", apply, main=True)


def _columns(headings: list[str], roles: dict[str, str], wanted: str) -> Iterator[int | str]:
    """The places of those to show. A long run of cells or samples is cut short, and a text stands for the rest."""
    if wanted:
        yield from (k for k, heading in enumerate(headings) if wanted.casefold() in heading.casefold())
        return
    for _, group in itertools.groupby(range(len(headings)), lambda k: roles.get(headings[k])):
        run = list(group)
        if len(run) > _LONGEST_RUN and len(headings) > _MOST_COLUMNS:
            yield from run[:4]
            yield f"{len(run) - 5:,} more"
            yield run[-1]
        else:
            yield from run


def _table(
    tab: Tab, found: FilePreview, options: dict[str, Any], answer: Answer, split: Callable[[str], Any]
) -> None:
    headings = list(found.roles if found.table is None else found.table.columns)
    rows = [] if found.table is None else found.table.to_numpy().tolist()

    def fill(wanted: str) -> None:
        places = list(itertools.islice(_columns(headings, found.roles, wanted), _MOST_COLUMNS))
        with area.clear(), ui.element("table"):
            with ui.element("tr"):
                for k in places:
                    with ui.element("td"):
                        if isinstance(k, int):
                            _role(headings[k], found, options, answer, split)
            for tag, row in [("th", headings), *(("td", row) for row in rows)]:
                with ui.element("tr"):
                    for k in places:
                        with ui.element(tag):
                            ui.label(row[k][:60] if isinstance(k, int) else k if tag == "th" else "…")

    if headings:
        area = box("sheet")
        fill("")
    if len(headings) > 12:
        search = ui.input("Find a column", on_change=lambda event: fill(event.value or ""))
        search.props(f"{FIELD} clearable debounce=300")


def _role(
    heading: str, found: FilePreview, options: dict[str, Any], answer: Answer, split: Callable[[str], Any]
) -> None:
    def listed(option: str) -> list[str]:
        value = options.get(option, [])
        return [value] if isinstance(value, str) else list(value)

    role = found.roles.get(heading, "unknown")
    free = {
        option: [one for one in listed(option) if one != heading]
        for option in ("time_column", "cell_column", "variable", "keep", "drop")
        if heading in listed(option)
    }
    changes: dict[str, dict[str, Any]] = {
        "The time": {"time_column": heading},
        "Names the cells": {"cell_column": [*listed("cell_column"), heading]},
        "The signal": {"variable": heading},
        "A cell": {"keep": [*listed("keep"), heading]},
        "Leave it out": {"drop": [*listed("drop"), heading]},
    }
    actions = {
        text: partial(answer, free | change)
        for text, change in changes.items()
        if change.keys().isdisjoint(free)
    }
    actions["A condition"] = partial(split, heading)
    if free:
        actions["Let burstgen decide"] = partial(answer, free)
    opener = ui.button("a cell" if role == "cells" else role, color=None).classes(
        f"role {_COLOURS.get(role, '')}"
    )
    opener.props("flat dense no-caps no-wrap icon-right=arrow_drop_down").props["aria-label"] = (
        f"{heading}: {role}"
    )
    with opener, ui.menu():
        for text, action in actions.items():
            ui.menu_item(text, on_click=action).props("dense role=menuitem")
