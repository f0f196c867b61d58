"""Screened SBML text as a libsbml document."""

from pathlib import Path
from typing import Any

import libsbml

from burstgen.codegen.read.problems import Problems
from burstgen.codegen.read.xml_files import HEADER, SbmlFile


def parse_document(file: SbmlFile, problems: Problems) -> Any:
    for package, required in file.packages.items():
        if required:
            problem = f"the SBML package '{package}' is required by this file and not supported."
            problems.add(str(file.path), f"{problem} Export the model as core SBML.", unsupported=True)
    document = libsbml.readSBMLFromString(HEADER + "".join(file.pieces))
    errors = [document.getError(n) for n in range(document.getNumErrors())]
    errors = [error for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]
    for error in errors:
        details = error.getLine(), error.getErrorId(), error.getMessage(), error.getShortMessage()
        note_invalid(problems, file.path, *details)
    if errors:
        return document
    model = document.getModel()
    if model is None:
        problems.add(str(file.path), "there is no <model> in this file. Check that it is complete.")
    elif "fbc" in file.packages and not all(r.isSetKineticLaw() for r in model.getListOfReactions()):
        problem = "a flux balance model (package 'fbc') has no kinetics to simulate. Use a kinetic model."
        problems.add(str(file.path), problem, unsupported=True)
    return document


def note_invalid(problems: Problems, path: Path, line: int, rule: int, message: str, title: str) -> None:
    """libsbml's message quotes the rule first, and ends with what is wrong in this file, if it knows."""
    last = " ".join(message.strip().rpartition("\n")[2].split())
    detail = title if last.startswith("Reference:") or not last else last
    problems.add(
        f"{path}:{line}" if line else str(path),
        f"invalid SBML (rule {rule}): {detail[:400].rstrip('.')}. Correct it, or export the model again.",
    )
