"""A model's file as SBML text, whether it is SBML, a COMBINE archive or Antimony."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from burstgen.base.errors import BurstgenWarning, ModelError
from burstgen.base.yaml_parsing import Document
from burstgen.codegen.read import antimony_files, xml_files
from burstgen.codegen.read.zip_files import is_zip


@dataclass
class Contents:
    main: Path
    """The SBML file, as messages name it."""
    folder: Path
    """All that it imports lies in here."""
    read_xml: Callable[[Path], str] = xml_files.read_xml
    specs: list[Document] = field(default_factory=list)
    """What comes with the model, besides its annotation."""
    has_users_lines: bool = True
    origin: str = ""
    notes: list[str] = field(default_factory=list)

    def screen_all(self) -> dict[Path, xml_files.SbmlFile]:
        return xml_files.screen_all(self.main, self.folder, self.read_xml)

    def warn(self) -> None:
        for note in self.notes:
            warnings.warn(note, BurstgenWarning, stacklevel=2)


def contents_of(path: Path, choice: str | None = None) -> Contents:
    if is_zip(path):
        from burstgen.codegen.read.archives import Archive

        archive = Archive(path, choice)
        unchanged = not (archive.course and archive.course.changes)
        specs = archive.specs()
        return Contents(
            path / archive.member, path, archive.read_xml, specs, unchanged, archive.origin(), archive.notes
        )
    if path.suffix.lower() == ".omex":
        raise ModelError(f"{path}: this is not a zip file, as a COMBINE archive is. Download it again.")
    if antimony_files.is_antimony(path):
        text = functools.cache(lambda _: antimony_files.translate(path))  # A warm build wants only the notes.
        notes = antimony_files.copies_of(path).notes
        return Contents(path, path.parent, text, has_users_lines=False, notes=notes)
    return Contents(path, path.parent)
