"""The study while it is being put together. Its file is all the state that the app has."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from burstgen.analysis import Study
from burstgen.app.folder import Folder
from burstgen.base.errors import BurstgenError
from burstgen.base.files import write_text
from burstgen.base.yaml_files import to_record, validate, yaml_text
from burstgen.base.yaml_parsing import Document, read_yaml

Entry = dict[str, Any]
AS_WRITTEN = "default"
_HEADING = "# Written by `codegen app`. `codegen screen` takes this file as it is.\n"
_NO_OPTIONS = ("files", "shift", "experiment", "replicates", "match")
_OF_THE_MODEL = (
    "spec",
    "observable",
    "candidates",
    "blocks",
    "parameters",
    "hold",
    "average",
    "step",
    "method",
)


def _text(content: dict[str, Any]) -> str:
    first = [key for key in ("model", "spec", "observable") if key in content]
    return _HEADING + yaml_text({key: content[key] for key in (*first, *content)})


def _completed(content: dict[str, Any]) -> dict[str, Any]:
    """A draft may still lack its model and its data."""
    return {"model": "none", **content, "data": content.get("data") or ["none"]}


def _squeezed(name: str) -> str:
    return name.replace(" ", "").casefold()


class Draft:
    """Keys that the app knows nothing of stay as they are. Nothing is written before `save`."""

    def __init__(self, folder: Folder) -> None:
        self.folder, path = folder, folder.inside(folder.study.name)
        self._found = path.read_bytes() if path.exists() else b""
        document = read_yaml(path) if self._found.strip() else Document({}, {(): str(path)})
        if isinstance(document.data, dict):
            document = Document(_completed(given := document.data), document.origins)
        study = validate(document, Study)
        self._own = self._found.replace(b"\r\n", b"\n") in (b"", _text(given).encode())
        self.entries: dict[str, Entry] = {
            name: {"files": list(entry)} if isinstance(entry, tuple) else _stated(entry)
            for name, entry in (study.data.items() if given.get("data") else ())
        }
        self.content: dict[str, Any] = given | {"data": self.entries}
        self._saved = _text(self.content)

    def save(self) -> None:
        """A file that someone else wrote is first copied, since its comments and its layout would be lost."""
        self.content = {key: value for key, value in self.content.items() if value not in (None, {}, [])}
        to_record(_completed(self.content), Study, "study")
        if (text := _text(self.content)) == self._saved:
            return
        if not self._own:
            self.folder.keep(f"{self.folder.study.stem}-original.yaml", [self._found])
        write_text(self.folder.study, text)

    @property
    def model(self) -> str | None:
        return self.content.get("model")

    @property
    def several_observables(self) -> bool:
        """Such a study says itself where each stands in its files, which the app leaves alone."""
        own_files = any(isinstance(entry["files"], dict) for entry in self.entries.values())
        return own_files or isinstance(self.content.get("observable"), dict | list)

    @property
    def files(self) -> dict[str, list[str]]:
        """Each data file, with the names of the entries that read it."""
        found: dict[str, list[str]] = {}
        for name, entry in self.entries.items():
            for file in entry["files"]:
                found.setdefault(file, []).append(name)
        return found

    def options_of(self, name: str) -> dict[str, Any]:
        """Those with which an entry is read."""
        own = {key: value for key, value in self.entries[name].items() if key not in _NO_OPTIONS}
        options = {"every": self.content.get("every"), **self.content.get("reading", {}), **own}
        return {key: value for key, value in options.items() if value is not None}

    def add_file(self, file: str) -> None:
        self._add(re.sub(r"(\.\w+)?(\.gz|\.bz2|\.xz)?$", "", Path(file).name, count=1), {"files": [file]})

    def _add(self, name: str, entry: Entry) -> None:
        names = (name + f" ({k})" * (k > 1) for k in range(1, len(self.entries) + 2))
        self.entries[next(one for one in names if one not in self.entries)] = {
            "experiment": AS_WRITTEN
        } | entry

    def remove(self, names: Iterable[str]) -> None:
        for name in list(names):
            del self.entries[name]
            self.content.get("bounds", {}).pop(f"{name}.shift", None)

    def use_as_control(self, name: str) -> None:
        """The entry's cells then stand for the noise of the measurement, in place of any earlier control."""
        self.content |= {"control": self.entries[name]["files"], "control_reading": self.options_of(name)}
        self.remove([name])

    def drop_control(self) -> None:
        self.content |= {"control": None, "control_reading": None}

    def set_options(self, file: str, options: Mapping[str, Any]) -> None:
        """None takes one back. A selection by `where` adds to an entry's own."""
        for name in self.files[file]:
            for key, value in options.items():
                if value is None or value == []:
                    self.entries[name].pop(key, None)
                else:
                    self.entries[name][key] = (
                        self.options_of(name).get(key, {}) | value if key == "where" else value
                    )

    def split(self, file: str, selections: Sequence[Mapping[str, Any]]) -> None:
        """In place of the file's entries, one for each `where`. An empty one takes all cells."""
        old = [self.entries[name] for name in self.files[file]]
        common = {key: value for key, value in old[0].items() if all(one.get(key) == value for one in old)}
        common = {"files": old[0]["files"]} | {key: common[key] for key in common if key != "where"}
        self.remove(self.files[file])
        for where in selections:
            parts = (
                value if isinstance(value, str) else f"{label} {value:g}" for label, value in where.items()
            )
            self._add(", ".join(parts) or Path(file).stem, common | ({"where": dict(where)} if where else {}))

    def choose_model(self, model: str, experiments: Iterable[str]) -> None:
        """What was said of another model goes. A condition that is named like an experiment gets that."""
        for key in _OF_THE_MODEL:
            if key != "observable" or not self.several_observables:
                self.content.pop(key, None)
        bounds = self.content.get("bounds", {})
        self.content |= {
            "model": model,
            "bounds": {key: bounds[key] for key in bounds if key.endswith(".shift")},
        }
        known = {_squeezed(name): name for name in experiments}
        for name, entry in self.entries.items():
            entry["experiment"] = known.get(_squeezed(name), AS_WRITTEN)

    @property
    def dose(self) -> str | None:
        """The one id that every entry sets, if each experiment is written out and sets no other."""
        experiments = [entry.get("experiment") for entry in self.entries.values()]
        ids = {tuple(one.get("set", ())) if isinstance(one, dict) else () for one in experiments}
        return next(iter(ids))[0] if len(ids) == 1 and len(next(iter(ids))) == 1 else None

    def set_dose(self, name: str, id_: str, value: float) -> None:
        experiment = self.entries[name].get("experiment")
        kept = experiment if isinstance(experiment, dict) else {}
        self.entries[name]["experiment"] = kept | {"set": {id_: value}}

    def set_shift(self, name: str, shift: float, unit: str | None, leeway: float = 0.0) -> None:
        """With a `leeway`, the screen may move it so far to either side."""
        bounds = self.content.setdefault("bounds", {})
        bounds.pop(f"{name}.shift", None)
        self.entries[name].pop("shift", None)
        if leeway or shift:
            self.entries[name]["shift"] = "fit" if leeway else with_unit(shift, unit)
        if leeway:
            bounds[f"{name}.shift"] = [with_unit(shift + side * leeway, unit) for side in (-1, 1)]


def _stated(entry: Any) -> Entry:
    stated = entry.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if "where" in stated:
        stated["where"] = {key: one[0] if len(one) == 1 else one for key, one in stated["where"].items()}
    return {"files": stated["files"]} | stated


def with_unit(time: float, unit: str | None) -> str | float:
    if not abs(time) < float("inf"):
        raise BurstgenError("a time must be a finite number.")
    return f"{time:.6g} {unit}" if unit else float(f"{time:.6g}")
