"""Any model as one SBML file that holds its spec as an annotation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from defusedxml import minidom

from burstgen.base.errors import ModelError, OutputError
from burstgen.base.files import PathLike, write_text
from burstgen.base.spec import Spec
from burstgen.base.yaml_files import yaml_text
from burstgen.codegen.read import xml_files
from burstgen.codegen.read.reading import Reading, examine


def export_sbml(model: PathLike, out: PathLike, *, spec: PathLike | Sequence[PathLike] | None = None) -> Path:
    """Write a model's file or a shipped model to `out` as SBML, with its spec inside."""
    reading = examine(model, spec)
    return save_sbml(sbml_text(reading, reading.checked().spec), out, reading.path)


def save_sbml(text: str, out: PathLike, source: Path) -> Path:
    path = Path(out)
    if path.suffix.lower() not in (".xml", ".sbml"):
        raise OutputError(f"{out}: SBML is written to a file that ends in .xml or .sbml. Change the name.")
    if path.resolve() == source.resolve():
        raise OutputError(f"{out}: this is the model that is being exported. Choose another name.")
    write_text(path, text)
    return path


def spec_text(spec: Spec) -> str:
    return yaml_text({"format": spec.format, **spec.model_dump(exclude_defaults=True)})


def sbml_text(reading: Reading, spec: Spec | None) -> str:
    """The model with `spec` as its only burstgen annotation. All else is kept as written, digits included."""
    try:
        document = minidom.parseString(reading.sbml_text())
        for old in document.getElementsByTagNameNS(xml_files.NAMESPACE, "spec"):
            old.parentNode.removeChild(old)
        if spec is not None:
            element = document.createElementNS(xml_files.NAMESPACE, "burstgen:spec")
            element.setAttribute("xmlns:burstgen", xml_files.NAMESPACE)
            element.appendChild(document.createTextNode("\n" + spec_text(spec)))
            _annotation(document).appendChild(element)
        return f"{xml_files.HEADER}\n{document.documentElement.toxml()}\n"
    except RecursionError as error:
        raise ModelError(
            f"{reading.path}: nested too deeply to be written. Split the longest formula."
        ) from error


def _child(parent: Any, name: str) -> Any:
    return next((child for child in parent.childNodes if child.localName == name), None)


def _annotation(document: Any) -> Any:
    """The model's annotation, which SBML places after its notes and before all else."""
    model = _child(document.documentElement, "model")
    annotation, notes = _child(model, "annotation"), _child(model, "notes")
    if annotation is None:
        annotation = document.createElement(model.tagName.removesuffix("model") + "annotation")
        model.insertBefore(annotation, notes.nextSibling if notes else model.firstChild)
        model.insertBefore(document.createTextNode("\n    "), annotation)
    return annotation
