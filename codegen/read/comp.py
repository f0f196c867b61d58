"""Hierarchical models (the `comp` package) as flat SBML text."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from burstgen.base.errors import ModelError, OutputError, suggest
from burstgen.codegen.read.documents import note_invalid
from burstgen.codegen.read.problems import Problems
from burstgen.codegen.read.xml_files import HEADER, SbmlFile

MAX_SUBMODELS = 500
MAX_FLAT_CHARACTERS = 16 * 2**20
MAX_SUBMODEL_DEPTH = 20
MAX_SECONDS = 120

_NUMBER = re.compile(
    r'((?: value| size| initialAmount| initialConcentration| stoichiometry)="|<cn[^>]*>) *'
    r'([-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?) *(?="|</)'
)


def submodels(model: Any) -> list[Any]:
    plugin = model.getPlugin("comp")
    return list(plugin.getListOfSubmodels()) if plugin else []


def flatten(files: Mapping[Path, SbmlFile], documents: Mapping[Path, Any], problems: Problems) -> str | None:
    """The first file with its submodels written out, or None if there are problems."""
    path, main = next(iter(files.items()))
    _Hierarchy(files, documents).measure(path, documents[path].getModel(), ())
    # libsbml follows imports itself, so it is given screened copies that name only each other.
    copies = {path: f"{number}.xml" for number, path in enumerate(files)}
    texts = {}
    for path, file in files.items():
        pieces = list(file.pieces)
        for index, (_, source) in file.imports.items():
            pieces[index] = f'"{copies[source]}"'
        texts[copies[path]] = HEADER + "".join(pieces)
    outcome = _run_libsbml(texts, main.path)
    for line, *details in outcome["errors"]:
        note_invalid(problems, main.path, line if len(files) == 1 else 0, *details)
    if outcome["sbml"] is None and not outcome["errors"]:
        raise ModelError(
            f"{main.path}: libsbml cannot flatten the submodels. Check their ports, replacements and "
            "deletions with an SBML validator."
        )
    return outcome["sbml"] and _with_all_digits(outcome["sbml"], "".join(texts.values()))


def _run_libsbml(texts: Mapping[str, str], path: Path) -> dict[str, Any]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("flatten_script.py")), next(iter(texts))]
    try:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in texts.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=MAX_SECONDS, check=False)
    except subprocess.TimeoutExpired as error:
        raise ModelError(f"{path}: flattening takes over {MAX_SECONDS} s. Use fewer submodels.") from error
    except OSError as error:
        raise OutputError(f"{path}: flattening needs a temporary folder ({error}). Free space.") from error
    return {"sbml": None, "errors": []} if done.returncode else json.loads(done.stdout)


def _with_all_digits(flat: str, original: str) -> str:
    """libsbml writes 15 digits. Restore the rest wherever only one original number fits."""
    sources: dict[float, set[float]] = {}
    for _, text in _NUMBER.findall(original):
        sources.setdefault(float(f"{float(text):.15g}"), set()).add(float(text))

    def restored(match: re.Match[str]) -> str:
        fitting = sources.get(float(match[2]), set())
        return match[1] + repr(*fitting) if len(fitting) == 1 and "integer" not in match[1] else match[0]

    return _NUMBER.sub(restored, flat)


class _Hierarchy:
    """Follows submodels without copying them, to find cycles and the size of the flat model."""

    def __init__(self, files: Mapping[Path, SbmlFile], documents: Mapping[Path, Any]) -> None:
        self.files, self.documents = files, documents
        self.submodels = self.characters = 0

    def measure(self, path: Path, model: Any, above: tuple[tuple[Path, str], ...]) -> None:
        place = f"{self.files[path].path}:{model.getLine()}"
        if (path, model.getId()) in above:
            raise ModelError(f"{place}: the model '{model.getId()}' contains itself. Remove that submodel.")
        self.submodels += bool(above)
        self.characters += len(model.toSBML())
        if (
            self.submodels > MAX_SUBMODELS
            or self.characters > MAX_FLAT_CHARACTERS
            or len(above) > MAX_SUBMODEL_DEPTH
        ):
            raise ModelError(
                f"{place}: flattening goes past the limit of {MAX_SUBMODELS} submodels, {MAX_SUBMODEL_DEPTH} "
                f"levels or {MAX_FLAT_CHARACTERS >> 20} MB. Use fewer submodels."
            )
        for submodel in submodels(model):
            inner = self.resolve(
                path, submodel.getModelRef(), f"{self.files[path].path}:{submodel.getLine()}"
            )
            self.measure(*inner, (*above, (path, model.getId())))

    def resolve(self, path: Path, name: str, place: str) -> tuple[Path, Any]:
        for _ in range(MAX_SUBMODEL_DEPTH):
            document = self.documents[path]
            plugin = document.getPlugin("comp")
            models = [document.getModel(), *(plugin.getListOfModelDefinitions() if plugin else ())]
            sources = dict(self.files[path].imports.values())
            ids = [*(model.getId() for model in models), *sources]
            if name and ids.count(name) != 1:
                problem = "several models are" if name in ids else "no model is"
                raise ModelError(f"{place}: {problem} called '{name}'. {suggest(name, set(ids) - {name})}")
            if name not in sources:
                return path, models[ids.index(name) if name else 0]
            external = plugin.getExternalModelDefinition(name) if plugin else None
            if external is None:
                break
            path, name = sources[name], external.getModelRef()
        raise ModelError(
            f"{place}: the import of '{name}' never reaches a model. Check the imports for a cycle."
        )
