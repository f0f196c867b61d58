"""One browser tab: how a step reads, changes the study, and shows itself again."""

import traceback
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from nicegui import ui

from burstgen.app.draft import Draft
from burstgen.app.page.parts import box, notice
from burstgen.app.session import Session
from burstgen.base.errors import BurstgenError
from burstgen.base.files import reason

T = TypeVar("T")
Drawing = Callable[[], object]
"""Makes a part's elements from what has been computed for it, so that the old ones stay until the new are ready."""


class Part:
    """An area of the page. `prepare` runs in the worker."""

    def __init__(self, tab: "Tab", prepare: Callable[["Part"], Drawing], classes: str = "stack") -> None:
        self.tab, self.prepare, self.area = tab, prepare, box(classes)
        self._asked = 0

    async def refresh(self) -> None:
        self._asked += 1
        asked = self._asked
        try:
            draw = await self.tab.work(self.prepare, self)
        except (BurstgenError, OSError) as error:
            draw = partial(notice, self.tab.worded(error), "error")
        except Exception as error:
            traceback.print_exception(error)
            draw = partial(
                notice, f"burstgen has a fault, which the terminal shows in full: {error!r}", "error"
            )
        if asked == self._asked and not self.area.is_deleted:
            with self.area.clear():
                draw()


class Tab:
    def __init__(self, session: Session, steps: Mapping[str, Callable[["Tab"], Drawing]]) -> None:
        self.session, self._steps, self._tasks = session, steps, 0
        self.chosen: dict[str, Any] = {}
        """What is only looked at, and so no part of the study: the file whose table shows, the sliders."""
        self.step = next(iter(steps))
        self.on_step: Callable[[], None] = lambda: None
        self._root = box("page")
        with self._root:
            self.header = box("header")
            box("working")
            self._complaint = box("complaint")
            self.body = Part(self, lambda _: self._steps[self.step](self), "stack body")

    def worded(self, error: Exception) -> str:
        text = f"{error.filename}: {reason(error)}." if isinstance(error, OSError) else error
        return self.session.folder.shortened(text)

    @contextmanager
    def busy(self) -> Iterator[None]:
        self._tasks += 1
        self._root.classes("busy")
        try:
            yield
        finally:
            self._tasks -= 1
            if not self._tasks:
                self._root.classes(remove="busy")

    async def work(self, task: Callable[..., T], *arguments: Any) -> T:
        with self.busy():
            return await self.session.work(task, *arguments)

    async def go(self, step: str) -> None:
        self.step = step
        self.on_step()
        self._complaint.clear()
        with self.body.area.clear():
            ui.label("One moment. A model's first run compiles it, which can take a minute.").classes(
                "hint waiting"
            )
        await self.body.refresh()

    async def attempt(self, action: Awaitable[object], part: Part | None = None) -> None:
        """Then the part, by default the whole step, shows how things stand, whether or not the action was refused."""
        with self.busy():
            self._complaint.clear()
            try:
                await action
            except (BurstgenError, OSError) as error:
                with self._complaint, notice(self.worded(error), "error").props("role=alert"):
                    ui.button("Close", on_click=self._complaint.clear).props("flat dense no-caps")
                part = None
            await (part or self.body).refresh()

    async def edit(self, change: Callable[[Draft], object], part: Part | None = None) -> None:
        await self.attempt(self.work(self.session.edit, change), part)

    async def edit_with_files(
        self, files: list[ui.upload.FileUpload], change: Callable[[Draft, str], object]
    ) -> None:
        """`change` gets the name under which each file is kept."""

        async def each() -> None:
            for file in files:
                name = await self.work(self.session.folder.keep, file.name, [await file.read()])
                await self.work(self.session.edit, lambda draft, name=name: change(draft, name))

        await self.attempt(each())
