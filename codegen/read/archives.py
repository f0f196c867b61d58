"""COMBINE archives (.omex): which model one holds, and how its SED-ML says that it is to be run.

The files in an archive have the paths that they would have if it were a folder.
"""

import os
import posixpath
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from burstgen.base import yaml_parsing
from burstgen.base.errors import ModelError, suggest
from burstgen.base.yaml_parsing import Document, decode, parse_yaml
from burstgen.codegen.read import sedml_changes, xml_files
from burstgen.codegen.read.sedml import SedFile, TimeCourse
from burstgen.codegen.read.sources import is_study
from burstgen.codegen.read.zip_files import ZipFiles, member_name

_ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?(\w+)", re.DOTALL
)
_ENOUGH_FOR_THE_ROOT = 2**14


def _some(names: Iterable[str], most: int = 12) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + f" and {len(listed) - most} more" * (len(listed) > most)


class Archive:
    """`choice` names a SED-ML task, a SED-ML file, or an SBML file to be taken as it is written."""

    def __init__(self, path: Path, choice: str | None = None) -> None:
        self.path, self._files = path, ZipFiles(path)
        self.notes: list[str] = []
        """What the archive asks for and burstgen does not do."""
        self.course: TimeCourse | None = None
        self._changed: dict[str, str] = {}
        self._masters, listed = self._manifest()
        kinds = {name: self._kind(name) for name in self._files.names if name in listed or _is_xml(name)}
        for name in (name for name, kind in kinds.items() if not kind):
            self.notes.append(f"{path / name}: this is empty or not XML, and is not used.")
        ordered = sorted(kinds, key=lambda name: name not in self._masters)
        self._models, experiments = ([n for n in ordered if kinds[n] == kind] for kind in ("sbml", "sedML"))
        if not self._models:
            raise ModelError(
                f"{path}: this archive holds no SBML file, only {_some(self._files.names) or 'folders'}. "
                "Download the model as SBML."
            )
        if choice in self._models:
            self.member = str(choice)
            return
        self.member = ""
        if choice in experiments:
            experiments, choice, self._masters = [str(choice)], None, {str(choice)}
        try:
            self._take_task(self._read_experiments(experiments), choice)
        except ModelError as error:
            raise type(error)(
                f"{error} To run the model as it is written, without the SED-ML, name '{path}#{self._models[0]}'."
            ) from error
        self.member = self.member or self._only_model()

    def read_xml(self, path: Path) -> str:
        name = Path(os.path.realpath(path)).relative_to(os.path.realpath(self.path)).as_posix()
        return self._changed.get(name) or xml_files.xml_text(self._files.read(name), self.path / name)

    def specs(self) -> list[Document]:
        """The task's times, then a spec file beside the model."""
        found = [self.course.spec()] if self.course else []
        for name in (posixpath.splitext(self.member)[0] + suffix for suffix in (".yaml", ".yml")):
            if name in self._files.names:
                if len(content := self._files.read(name)) > yaml_parsing.MAX_BYTES:
                    raise ModelError(f"{self.path / name}: larger than the limit for a spec file. Check it.")
                found.append(parse_yaml(decode(content), str(self.path / name)))
        return [document for document in found if not is_study(document.data)]

    def origin(self) -> str:
        if not self.course:
            return f"{self.member}, as it is written"
        return (
            f"{self.member}, with the times and the {len(self.course.changes)} changed values of SED-ML task "
            f"'{self.course.id}', but not its tolerances, plots or reports"
        )

    def _tree(self, name: str) -> Element:
        return xml_files.parse_tree(self.read_xml(self.path / name), self.path / name)

    def _kind(self, name: str) -> str:
        start = self._files.start_of(name, _ENOUGH_FOR_THE_ROOT)
        if root := _ROOT.match(decode(start).lstrip("\ufeff")):
            return root[1]
        # So that a damaged file is reported, and not passed over.
        return {".sedml": "sedML", ".sbml": "sbml"}.get(posixpath.splitext(name)[1].lower(), "")

    def _manifest(self) -> tuple[set[str], set[str]]:
        """The files that it calls the main ones, and those that it calls SBML or SED-ML."""
        masters, listed = set(), set()
        manifests = [name for name in self._files.names if posixpath.basename(name) == "manifest.xml"]
        for manifest in sorted(manifests, key=len)[:1]:
            for entry in self._tree(manifest).iterfind("{*}content"):
                name = self._find(entry.get("location", "").lstrip("/"), manifest)
                if re.search("sbml|sed-?ml", entry.get("format", "")):
                    if name not in self._files.names:
                        self.notes.append(f"{self.path}: its manifest lists '{name}', which is not in it.")
                    listed.add(name)
                if entry.get("master", "").strip().lower() in ("true", "1"):
                    masters.add(name)
        return masters, listed

    def _find(self, location: str, beside: str) -> str:
        name = member_name(location, beside)
        return name if name in self._files.names else member_name(unquote(location), beside)

    def _read_experiments(self, names: list[str]) -> dict[str, SedFile]:
        """Beside a master file, a damaged one is only noted."""
        files = {}
        for name in names:
            try:
                files[name] = SedFile(self._tree(name), str(self.path / name))
            except ModelError as error:
                if name in self._masters or self._masters.isdisjoint(names):
                    raise
                self.notes.append(f"{error} This file is not used.")
        return files

    def _of_masters(self, files: dict[str, SedFile]) -> list[tuple[str, str]]:
        """The tasks of the master SED-ML file. Without one, all that run no other model than the master."""
        tasks = [(name, id_) for name, file in files.items() for id_ in file.tasks]
        if not self._masters.isdisjoint(files):
            return [task for task in tasks if task[0] in self._masters]
        masters = set(map(_url_twin, self._masters.intersection(self._models)))
        others = {name for name in self._models if masters and _url_twin(name) not in masters}
        return [(name, id_) for name, id_ in tasks if self._find(files[name].source(id_), name) not in others]

    def _take_task(self, files: dict[str, SedFile], choice: str | None) -> None:
        """The first time course is never passed over for a later one, which would be another experiment."""
        tasks = [(name, id_) for name, file in files.items() for id_ in file.tasks]
        if choice is not None and choice not in (ids := [id_ for _, id_ in tasks]):
            known = suggest(choice, [*ids, *files, *self._models])
            raise ModelError(f"{self.path}: there is no task or file '{choice}' in this archive. {known}")
        courses = [task for task in tasks if files[task[0]].kind(task[1]) == "uniformTimeCourse"]
        leading = self._of_masters(files)
        chosen = [task for task in tasks if task[1] == choice]
        chosen = chosen or [task for task in leading if task in courses][:1]
        if len(chosen) > 1:
            raise ModelError(f"{self.path}: several files have a task '{choice}'. Name the file instead.")
        for name, id_ in chosen:
            self._take(files[name].time_course(id_), name)
        if not chosen and self._masters.isdisjoint(self._models):
            self._masters |= {self._find(files[name].source(id_), name) for name, id_ in leading}
        others = [] if choice else [task for task in tasks if task not in chosen]
        unused = [f"{files[name].kind(id_)} '{id_}'" for name, id_ in others]
        unused += [part for file in files.values() for part in file.unused_parts()]
        if files and (unused or not chosen):
            taken = (
                f"task '{chosen[0][1]}' is taken"
                if chosen
                else f"{'the master file has' if courses else 'there is'} no plain time course, so nothing is taken"
            )
            note = f"{self.path}: {taken} from the SED-ML." + f" Not used: {_some(unused)}." * bool(unused)
            if spare := [task for task in others if task in courses]:
                name, id_ = spare[0]
                unique = [task[1] for task in tasks].count(id_) == 1
                note += (
                    f" For another time course, name the model as '{self.path}#{id_ if unique else name}'."
                )
            self.notes.append(note)

    def _take(self, course: TimeCourse, beside: str) -> None:
        place, member = f"{course.file}: task '{course.id}'", self._find(course.source, beside)
        if member not in self._models:
            stand_ins = self._main_models()
            if member in self._files.names or len(stand_ins) > 1:
                raise ModelError(f"{place} runs '{course.source}', which is not an SBML file in the archive.")
            member = stand_ins[0]
            self.notes.append(
                f"{place} runs '{course.source}', which is not in the archive. Its main model, {member}, is used."
            )
        if course.changes:
            text = self.read_xml(self.path / member)
            xml_files.screen(text, self.path / member, self.path)
            try:
                self._changed[member], overridden = sedml_changes.changed(text, course.changes, place)
            except RecursionError as error:
                raise ModelError(
                    f"{place} changes a model whose formulas nest too deeply for that."
                ) from error
            self.notes += overridden
        self.course, self.member = course, member
        self.notes += course.notes

    def _main_models(self) -> list[str]:
        candidates = [name for name in self._models if name in self._masters] or self._models
        if len(candidates) > 1:
            screened = (xml_files.screen(self.read_xml(p := self.path / n), p, self.path) for n in candidates)
            imported = {source for file in screened for _, source in file.imports.values()}
            candidates = [
                name
                for name in candidates
                if Path(os.path.realpath(self.path / name)) not in imported
                and (_url_twin(name) == name or _url_twin(name) not in candidates)
            ] or candidates
        return candidates

    def _only_model(self) -> str:
        if len(candidates := self._main_models()) > 1:
            raise ModelError(
                f"{self.path}: this archive holds several models ({_some(candidates)}). "
                f"Name one, as in '{self.path}#{candidates[0]}'."
            )
        return candidates[0]


def _url_twin(name: str) -> str:
    """BioModels gives each model twice, with two kinds of link in its annotations."""
    return re.sub(r"_urn\.xml$", "_url.xml", name)


def _is_xml(name: str) -> bool:
    return name.lower().endswith((".xml", ".sbml", ".sedml"))
