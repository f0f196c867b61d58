"""What all tabs of one app share: the folder, the running screen, and what has been read and built."""

import asyncio
import hashlib
import json
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from burstgen.analysis import FilePreview, Screen, Study, StudyPreview, preview_file, read_screen, read_study
from burstgen.app.draft import Draft
from burstgen.app.folder import Folder
from burstgen.app.screening import Screening
from burstgen.base.errors import BurstgenError, BurstgenWarning
from burstgen.codegen import build
from burstgen.runtime import Simulator

T = TypeVar("T")


@lru_cache(maxsize=256)
def _digest(path: Path, changed: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@lru_cache(maxsize=48)
def _file_preview(path: Path, changed: int, options: str) -> FilePreview:
    return preview_file(path, **json.loads(options))


def _changed(path: Path) -> int:
    return path.stat().st_mtime_ns if path.is_file() else 0


class Session:
    """Pages call its methods through `work`, one at a time, because catching warnings is not safe across threads."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.screening: Screening | None = None
        self.model_warnings: list[str] = []
        self._worker = ThreadPoolExecutor(1)
        self._preview: tuple[str, StudyPreview] | None = None

    async def work(self, task: Callable[..., T], *arguments: Any) -> T:
        def quietly() -> T:
            with warnings.catch_warnings(action="ignore"):
                return task(*arguments)

        return await asyncio.get_running_loop().run_in_executor(self._worker, quietly)

    def close(self) -> None:
        self.cancel_screen()
        self._worker.shutdown(wait=False, cancel_futures=True)

    def draft(self) -> Draft:
        return Draft(self.folder)

    def edit(self, change: Callable[[Draft], object]) -> None:
        """Saved whole, or not at all."""
        if self.screening and self.screening.running:
            raise BurstgenError("The study cannot change while its screen runs. Cancel the screen first.")
        change(draft := self.draft())
        draft.save()

    def file(self, file: str, options: dict[str, Any]) -> FilePreview:
        path = self.folder.inside(file)
        return _file_preview(path, _changed(path), json.dumps(options, sort_keys=True))

    def build(self, model: str, spec: Sequence[str] = ()) -> Simulator:
        """A shipped model or spec goes by its name, and any other by its path."""
        for name in (model, *spec):
            self.folder.inside(name)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BurstgenWarning)
            simulator = build(model, spec=list(spec))
        self.model_warnings = [
            str(one.message) for one in caught if issubclass(one.category, BurstgenWarning)
        ]
        return simulator

    def study(self) -> tuple[Study, Simulator]:
        draft = self.draft()
        if not draft.entries:
            raise BurstgenError("There are no data yet. Drop a file in the first step.")
        if not draft.model:
            raise BurstgenError("There is no model yet. Choose one in the second step.")
        study = read_study(self.folder.study)
        for path in study.inputs:
            self.folder.inside(path)
        return study, self.build(study.model, study.spec)

    def _identity(self, study: Study, simulator: Simulator) -> str:
        """Changes with anything that a result depends on, but not when the folder is moved."""
        inputs = (Path(path) for path in study.inputs if Path(path) != self.folder.study)
        digests = [_digest(path, _changed(path)) for path in inputs]
        content = json.dumps(
            [self.draft().content, list(study.data), simulator.hash, digests], sort_keys=True, default=str
        )
        return hashlib.sha256(content.encode()).hexdigest()[:8]

    def preview(self, stand_in: bool = False) -> tuple[StudyPreview, Simulator]:
        """With `stand_in`, any observable serves while the study names none."""
        study, simulator = self.study()
        if stand_in and not study.observable and len(simulator.spec.observables) != 1:
            first = next(iter([*simulator.spec.observables, *simulator.species, *simulator.parameters]))
            study = study.model_copy(update={"observable": first})
        key = f"{self._identity(study, simulator)} {study.observable}"
        if not self._preview or self._preview[0] != key:
            self._preview = key, StudyPreview(study, simulator, self._preview[1] if self._preview else None)
        return self._preview[1], simulator

    def screen_folder(self) -> Path:
        """Each version of the study has its own, so that no result is ever lost, or shown for another study."""
        return self.folder.inside(f"{self.folder.study.stem}-screen-{self._identity(*self.study())}")

    def result(self) -> Screen | None:
        file = self.folder.inside(self.screen_folder() / "screen.json")
        return read_screen(file) if file.is_file() else None

    def start_screen(self) -> None:
        if not (self.screening and self.screening.running):
            self.screening = Screening(self.folder.study, self.screen_folder())

    def cancel_screen(self) -> None:
        if self.screening:
            self.screening.cancel()
