"""The paths in a study's content: resolved for reading, and made relative for storing."""

import os
from collections.abc import Callable
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from burstgen.analysis.features.bursts.auto import AUTO


def _is_bare(name: str) -> bool:
    return name == Path(name).stem


def with_paths(
    content: dict[str, Any], change: Callable[[str], str], is_name: Callable[[str], bool] = _is_bare
) -> dict[str, Any]:
    """A study's content with `change` applied to every path. `is_name` tells a shipped model or spec."""

    def files(given: Any) -> Any:
        """Of all observables, or by observable."""
        return (
            {id_: files(own) for id_, own in given.items()}
            if isinstance(given, dict)
            else [*map(change, given)]
        )

    def entry(given: Any) -> Any:
        return given | {"files": files(given["files"])} if isinstance(given, dict) else files(given)

    changed: dict[str, Any] = {
        key: {name: entry(given) for name, given in content[key].items()} for key in ("data", "held_out")
    }
    model, *specs = (name if is_name(name) else change(name) for name in (content["model"], *content["spec"]))
    if isinstance(detector := content["detector"], str) and detector != AUTO:
        changed["detector"] = change(detector)
    return content | changed | {"model": model, "spec": specs, "control": files(content["control"])}


def _absolute(path: str | Path) -> Path:
    """Without `..`, and without following links, whose targets the user may not know."""
    return Path(os.path.normpath(Path(path).absolute()))


def portable(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With paths relative to `folder`, so that a result can be shared and moved with its data.

    A file keeps only its name where the way to it would spell out the user's own folders.
    """
    start, home = _absolute(folder), Path(os.path.expanduser("~"))  # noqa: PTH111

    def relative(name: str) -> str:
        if PureWindowsPath(name).drive and not Path(name).drive:
            return PureWindowsPath(name).name
        path = _absolute(name)
        shared = next((parent for parent in (start, *start.parents) if path.is_relative_to(parent)), None)
        if shared is None or shared == shared.parent or (shared in home.parents and home in path.parents):
            return path.name
        way = PurePosixPath(*Path(os.path.relpath(path, start)).parts)
        return f"./{way}" if _is_bare(str(way)) else str(way)

    return with_paths(content, relative)


def located(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The reverse of `portable`. Absolute paths, which earlier releases stored, stay as they are."""
    return with_paths(
        content, lambda name: name if PureWindowsPath(name).drive else str(_absolute(folder / name))
    )
