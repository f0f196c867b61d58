"""Models in the Antimony language, which the antimony package translates to SBML.

The package would import any file on the machine. It is given copies instead, of files in the model's folder only.
"""

import importlib.util
import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from burstgen.base.errors import ModelError, OutputError, UnsupportedError
from burstgen.base.yaml_parsing import MAX_BYTES, decode, read_bytes
from burstgen.codegen.read import xml_files
from burstgen.codegen.read.antimony_text import redirected, slips, unmasked

SUFFIXES = (".ant", ".antimony", ".txt")
MAX_SECONDS = 30


def is_antimony(path: Path) -> bool:
    """Browsers save SBML as .txt too."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    return not decode(read_bytes(path, xml_files.MAX_BYTES)).lstrip().startswith("<")


@dataclass
class Copies:
    texts: dict[Path, str] = field(default_factory=dict)
    """The model's file and all that it imports, in which each import names a copy by its position here."""
    notes: list[str] = field(default_factory=list)

    def add(self, path: Path, folder: Path) -> str:
        if path.resolve() not in (known := [file.resolve() for file in self.texts]):
            if len(known) > xml_files.MAX_IMPORTS:
                raise ModelError(
                    f"{path}: past the limit of {xml_files.MAX_IMPORTS} imports. Merge some files."
                )
            known.append(path.resolve())
            self.texts[path] = ""
            self.texts[path] = self._text(path, folder)
        return f"copy-{known.index(path.resolve())}.txt"

    def _text(self, path: Path, folder: Path) -> str:
        text = decode(read_bytes(path, MAX_BYTES)).replace("\r\n", "\n").replace("\r", "\n")
        if text.lstrip().startswith("<"):
            file = xml_files.screen(xml_files.read_xml(path), path, folder)
            if file.imports or any(file.packages.values()):
                raise UnsupportedError(
                    f"{path}: Antimony can import only core SBML. Export this file as such."
                )
            return xml_files.HEADER + "".join(file.pieces)

        def copy_of(name: str, place: str) -> str:
            source = xml_files.confined(name, path.parent, folder, place)
            try:
                read_bytes(source, MAX_BYTES)
            except ModelError as error:
                raise ModelError(f"{place}: {error}") from error
            return self.add(source, folder)

        self.notes += slips(text, path)
        return redirected(text, path, copy_of) + "\n"


def copies_of(path: Path) -> Copies:
    copies = Copies()
    copies.add(path, path.parent)
    return copies


def translate(path: Path) -> str:
    """The main model of the file as flat SBML."""
    if importlib.util.find_spec("antimony") is None:
        raise UnsupportedError(
            f"{path}: models in the Antimony language need one more package. Run `pip install antimony`."
        )
    copies = copies_of(path)
    command = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("antimony_script.py")),
        "copy-0.txt",
        "outcome",
    ]
    try:
        with tempfile.TemporaryDirectory() as folder:
            for number, text in enumerate(copies.texts.values()):
                Path(folder, f"copy-{number}.txt").write_text(text, encoding="utf-8", newline="\n")
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=MAX_SECONDS, check=False)
            if done.returncode:
                raise ModelError(
                    f"{path}: the antimony package failed on this file. Check that it is Antimony."
                )
            outcome = json.loads(read_bytes(Path(folder, "outcome"), 2 * xml_files.MAX_BYTES))
    except subprocess.TimeoutExpired as error:
        raise ModelError(f"{path}: translating takes over {MAX_SECONDS} s. Use fewer submodels.") from error
    except OSError as error:
        raise OutputError(f"{path}: translating needs a temporary folder ({error}). Free space.") from error
    if not outcome["sbml"]:
        raise ModelError(_in_users_names(unmasked(outcome["error"]), copies))
    text = xml_files.xml_text(unmasked(outcome["sbml"]).encode(errors="replace"), path)
    if "<listOf" not in text:
        raise ModelError(f"{path}: there is no model in this file. Check that it is the right one.")
    return text.replace(' id="__main"', "", 1)


def _in_users_names(error: str, copies: Copies) -> str:
    """The package reports errors only as text, in which the copies' names are exchanged for the originals'."""
    files, text = list(copies.texts), " ".join(error.split())
    start = re.match(r"Error in (?:file )?'?copy-(\d+)\.txt'?, line (\d+): ", text)
    place, text = (f"{files[int(start[1])]}:{start[2]}", text[start.end() :]) if start else (files[0], text)
    for number, file in enumerate(files):
        text = text.replace(f"copy-{number}.txt", file.name)
    return f"{place}: not valid Antimony: {text[:600].rstrip('.')}. Correct it."
