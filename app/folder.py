"""The one folder in which the app reads and writes."""

import filecmp
import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from burstgen.base.errors import BurstgenError, OutputError
from burstgen.base.files import PathLike, is_device, replacing


class Folder:
    """The study file lies in it, or in one of its subfolders. What the app writes goes beside that file."""

    def __init__(self, study: Path, root: Path | None = None) -> None:
        study = study.expanduser().absolute()
        if study.is_dir() or not (study.suffix or study.exists()):
            study /= "study.yaml"
        self.home = study.parent.resolve()
        self.root = root.expanduser().resolve() if root else self.home
        self.study = self.inside(study.name)

    def inside(self, name: PathLike) -> Path:
        """The path that a name in the study stands for. A link counts as its target."""
        path = self.home / os.path.expanduser(name)  # noqa: PTH111
        if not Path(os.path.realpath(path)).is_relative_to(self.root):
            raise BurstgenError(
                f"{name} lies outside the app's folder, {self.root}. Copy it there, or start the app with "
                "--folder and a folder that holds both it and the study."
            )
        return path

    def shortened(self, message: object) -> str:
        """With the files called as in the study."""
        return str(message).replace(f"{self.home}{os.sep}", "")

    def keep(self, name: str, content: Iterable[bytes]) -> str:
        """Save a file, and give the name that it got. It replaces none, and is not saved twice."""
        name = re.sub(r'[\0-\x1f<>:"/\\|?*]', "_", name).strip(". ~")
        if not name or is_device(name):
            raise OutputError(f"'{name}' cannot be the name of a file. Rename it, and drop it again.")
        ending = re.search(r"(\.\w+)?(\.gz|\.bz2|\.xz)?$", name, re.IGNORECASE)
        stem, suffix = (name[: ending.start()], ending[0]) if ending else (name, "")
        names = (self.home / f"{stem}{f'-{k}' * (k > 1)}{suffix}" for k in itertools.count(1))
        taken = []
        while os.path.lexists(free := next(names)) or free == self.study:
            taken += [free] * (free.is_file() and not free.is_symlink() and free != self.study)
        try:
            with replacing(free) as scratch:
                with scratch.open("wb") as stream:
                    stream.writelines(content)
                for path in taken:
                    if filecmp.cmp(scratch, path, shallow=False):
                        raise _AlreadyThere(path.name)
        except _AlreadyThere as twin:
            return str(twin)
        return free.name


class _AlreadyThere(Exception):
    """Leaves `replacing` before the new file takes its place."""
