"""Screened SBML text as one flat libsbml document."""

import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import libsbml

from burstgen.codegen.read.problems import Problems
from burstgen.codegen.xml_files import HEADER, SbmlFile
from burstgen.runtime.errors import ModelError, OutputError, suggest

MAX_SUBMODELS = 500
MAX_FLAT_CHARACTERS = 16 * 2**20
MAX_SUBMODEL_DEPTH = 20


def load_document(files: Mapping[Path, SbmlFile], problems: Problems) -> Any:
    """The document of the first file with its submodels flattened, or None if it cannot be had."""
    before = len(problems.messages)
    documents = {path: _parse(file, problems) for path, file in files.items()}
    if len(problems.messages) > before:
        return None
    path, document = next(iter(documents.items()))
    if not _submodels(document.getModel()):
        return document
    _Hierarchy(files, documents).measure(path, document.getModel(), ())
    return _flatten(files, problems)


def _parse(file: SbmlFile, problems: Problems) -> Any:
    for package, required in file.packages.items():
        if required:
            problem = f"the SBML package '{package}' is required by this file and not supported."
            problems.add(str(file.path), f"{problem} Export the model as core SBML.", unsupported=True)
    document = libsbml.readSBMLFromString(HEADER + "".join(file.pieces))
    if _note_errors(document, file.path, problems):
        return document
    model = document.getModel()
    if model is None:
        problems.add(str(file.path), "there is no <model> in this file. Check that it is complete.")
    elif "fbc" in file.packages and not all(r.isSetKineticLaw() for r in model.getListOfReactions()):
        problem = "a flux balance model (package 'fbc') has no kinetics to simulate. Use a kinetic model."
        problems.add(str(file.path), problem, unsupported=True)
    return document


def _note_errors(document: Any, path: Path, problems: Problems) -> bool:
    errors = [document.getError(n) for n in range(document.getNumErrors())]
    errors = [error for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]
    for error in errors:
        # The rule's text comes first, and what is wrong in this file last.
        detail = [line for line in error.getMessage().splitlines() if line.strip()][-1:]
        text = " ".join(x for x in detail if not x.startswith("Reference:")) or error.getShortMessage()
        problems.add(
            f"{path}:{error.getLine()}",
            f"invalid SBML (rule {error.getErrorId()}): {' '.join(text.split())[:400].rstrip('.')}. "
            "Correct it, or export the model again.",
        )
    return bool(errors)


def _submodels(model: Any) -> list[Any]:
    plugin = model.getPlugin("comp")
    return list(plugin.getListOfSubmodels()) if plugin else []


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
        for submodel in _submodels(model):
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


def _flatten(files: Mapping[Path, SbmlFile], problems: Problems) -> Any:
    """libsbml follows imports itself, so it is given screened copies that name only each other."""
    copies = {path: f"{uuid.uuid4().hex}.xml" for path in files}
    texts = {}
    for path, file in files.items():
        pieces = list(file.pieces)
        for index, (_, source) in file.imports.items():
            pieces[index] = f'"{copies[source]}"'
        texts[copies[path]] = HEADER + "".join(pieces)
    main = next(iter(files.values()))
    document = libsbml.readSBMLFromString(next(iter(texts.values())))
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    if len(files) == 1:
        status = document.convert(options)
    else:
        try:
            with tempfile.TemporaryDirectory() as folder:
                for name, text in texts.items():
                    Path(folder, name).write_text(text, encoding="utf-8")
                document.setLocationURI(f"file:{Path(folder, next(iter(texts)))}")
                status = document.convert(options)
        except OSError as error:
            raise OutputError(
                f"{main.path}: imports need a temporary folder ({error}). Free space."
            ) from error
    if _note_errors(document, main.path, problems):
        return None
    if status != libsbml.LIBSBML_OPERATION_SUCCESS:
        raise ModelError(
            f"{main.path}: the submodels cannot be flattened. Check the file with an SBML validator."
        )
    return document
