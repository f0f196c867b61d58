"""Pieces that several steps use. A user's text goes only into labels and values, never into markup or `props`."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from nicegui import events, ui

from burstgen.runtime import Simulator

FIELD = "outlined dense options-dense"
UNITS = ["s", "min", "h", "d"]


def box(classes: str) -> ui.element:
    return ui.element("div").classes(classes)


def card(title: str = "", hint: str = "") -> ui.element:
    with box("card") as made:
        if title:
            ui.label(title).classes("title").props("role=heading aria-level=2")
        if hint:
            ui.label(hint).classes("hint")
    return made


def notice(text: str, kind: str = "warning") -> ui.element:
    """`kind` is `error`, `warning`, `note` or `answer`."""
    with box(f"notice {kind}") as made:
        ui.label(text)
    return made


def button(text: str, action: Callable[[], Any], main: bool = False, icon: str | None = None) -> ui.button:
    return ui.button(text, on_click=action, icon=icon).props(f"no-caps {'unelevated' if main else 'outline'}")


def choice(label: str, options: Any, value: Any, chosen: Callable[[Any], Any], **more: Any) -> ui.select:
    """A long list can be searched."""
    made = ui.select(options, label=label, value=value, with_input=len(options) > 12, **more).props(FIELD)
    return made.on_value_change(lambda event: chosen(event.value))


def number(
    label: str, value: float | None, entered: Callable[[float], Any], unit: str | None = None
) -> ui.number:
    """Acts on Enter or when it is left, and not at every key."""
    field = ui.number(label, value=value, suffix=unit).props(f"{FIELD} step=any")

    def commit() -> Any:
        nonlocal value
        if field.value is not None and field.value != value:
            return entered(value := float(field.value))
        return None

    return field.on("blur", commit).on("keydown.enter", commit)


def drop_zone(
    text: str, dropped: Callable[[list[ui.upload.FileUpload]], Awaitable[None]], multiple: bool
) -> None:
    async def arrived(event: events.MultiUploadEventArguments) -> None:
        upload.reset()
        await dropped(event.files)

    with box("drop"):
        ui.icon("upload_file")
        ui.label(text)
        # It lies unseen over the whole zone, so that a click opens the file dialog and a drop lands on it.
        upload = ui.upload(multiple=multiple, auto_upload=True, on_multi_upload=arrived)


def legend(*entries: tuple[str, str]) -> None:
    with box("line legend"):
        for colour, text in entries:
            ui.label(text).style(f"--colour: {colour}")


def named(simulator: Simulator, ids: Iterable[str]) -> dict[str, str]:
    """Each id with the name that the model gives it."""
    names = {id_: simulator.label_of(id_)[0] for id_ in ids}
    return {id_: f"{id_} ({name})" if name and name != id_ else id_ for id_, name in names.items()}
