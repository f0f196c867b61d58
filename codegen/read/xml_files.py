"""SBML files as screened text. libsbml crashes on some input, so it sees only what has passed here.

The screened text keeps the lines of the original, without its notes, annotations and optional packages.
"""

import gzip
import io
import json
import os
import re
import textwrap
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

import defusedxml.ElementTree

from burstgen.base.errors import ModelError
from burstgen.base.yaml_parsing import decode, read_bytes

NAMESPACE = "urn:burstgen:spec"
HEADER = '<?xml version="1.0" encoding="UTF-8"?>'
MAX_BYTES = 64 * 2**20
MAX_ELEMENTS = 500_000
MAX_NESTING = 2_000
"""Of elements, where each operand counts as a level, since libsbml stores a + b + c as (a + b) + c."""
MAX_IMPORTS = 100

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_READ_PACKAGES = ("", "comp", "l3v2extendedmath")
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


@dataclass
class SbmlFile:
    path: Path
    pieces: list[str] = field(default_factory=list)
    """The screened text."""
    elements: int = 0
    imports: dict[int, tuple[str, Path]] = field(default_factory=dict)
    """For each piece that is the `source` of an external model: its id and its file."""
    packages: dict[str, bool] = field(default_factory=dict)
    """Whether each package that was left out is required."""
    spec: tuple[str, int] | None = None
    """The text of burstgen's annotation, and its first line."""


def read_xml(path: Path) -> str:
    """The text of a file in any encoding, compressed or not, without its XML declaration."""
    return xml_text(read_bytes(path, MAX_BYTES), path)


def xml_text(content: bytes, path: Path) -> str:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ModelError(f"{path}: damaged gzip file ({error}). Download it again.") from error
        if len(content) > MAX_BYTES:
            raise ModelError(
                f"{path}: unpacks to more than the limit of {MAX_BYTES >> 20} MB. Check the file."
            )
    if content.startswith((b"PK\x03\x04", b"BZh")):
        raise ModelError(f"{path}: this is an archive. Unpack it and name the SBML file inside.")
    declared = re.match(rb"\s*<\?xml\s[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)", content)
    encoding = declared[1].decode() if declared and json.detect_encoding(content) == "utf-8" else "utf-8"
    try:
        legacy = not encoding.lower().startswith("utf") and "<a".encode(encoding) == b"<a"
        text = content.decode(encoding, errors="replace") if legacy else decode(content)
    except (LookupError, UnicodeError) as error:
        raise ModelError(f"{path}:1: unknown encoding '{encoding}'. Save the file as UTF-8.") from error
    start = _DECLARATION.match(text)
    return "\n" * start[0].count("\n") + text[start.end() :] if start else text


def confined(name: str, beside: Path, folder: Path, place: str) -> Path:
    """The file that `name` means in a file in `beside`. It must lie within `folder`, links followed."""
    if not re.match(r"[A-Za-z][\w+.-]*:|[/\\]", name) and "\0" not in name:
        path = Path(os.path.realpath(beside / name))
        if path.is_relative_to(os.path.realpath(folder)):
            return path
    raise ModelError(
        f"{place}: '{name}' is outside the folder {folder}, and is not read. "
        "Copy the file into that folder and name it by a relative path."
    )


def parse_tree(text: str, path: Path) -> ElementTree.Element:
    """XML other than SBML, within the same limits."""
    if text.count("<") > 2 * MAX_ELEMENTS:
        raise ModelError(f"{path}: more than the limit of {MAX_ELEMENTS:,} elements. Check the file.")
    try:
        root: ElementTree.Element = defusedxml.ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        problem = expat.ErrorString(error.code)
        raise ModelError(
            f"{path}:{error.position[0]}: not valid XML ({problem}). Download it again."
        ) from error
    except defusedxml.DefusedXmlException as error:
        raise ModelError(f"{path}: a DOCTYPE with entities is not read. Remove it.") from error
    return root


def screen_all(
    path: Path, folder: Path | None = None, read: Callable[[Path], str] = read_xml
) -> dict[Path, SbmlFile]:
    """The file, first, and all that it imports from within `folder`, by default its own, by their real paths."""
    folder = folder or path.parent
    files = {Path(os.path.realpath(path)): screen(read(path), path, folder)}
    waiting = list(files.values())
    while waiting:
        importer = waiting.pop()
        for _, source in importer.imports.values():
            if source not in files:
                if len(files) > MAX_IMPORTS:
                    raise ModelError(
                        f"{path}: imports more than the limit of {MAX_IMPORTS} files. Merge some."
                    )
                files[source] = screen(read(source), source, folder)
                waiting.append(files[source])
                if sum(file.elements for file in files.values()) > MAX_ELEMENTS:
                    raise ModelError(
                        f"{path}: its imports pass the limit of {MAX_ELEMENTS:,} elements. Use fewer."
                    )
    return files


def screen(text: str, path: Path, folder: Path) -> SbmlFile:
    reader = _Screen(SbmlFile(path), folder)
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ModelError(
            f"{path}:{error.lineno}: not valid XML ({expat.ErrorString(error.code)}). "
            "Check that this is a complete SBML file; a YAML model must end in .yaml, and Antimony in .ant."
        ) from error
    return reader.file


def _split(name: str) -> tuple[str, str, str]:
    """The namespace, the local name and the name as written."""
    parts = name.split("\n")
    if len(parts) == 1:
        return "", name, name
    return parts[0], parts[1], ":".join(reversed(parts[1:]))


def _package(namespace: str) -> str:
    if namespace.startswith("http://projects.eml.org/bcb/sbml/"):
        return "layout"
    match = _PACKAGE.fullmatch(namespace)
    return match[1] if match else ""


class _Screen:
    def __init__(self, file: SbmlFile, folder: Path) -> None:
        self.file, self.folder = file, folder
        self.parser = parser = expat.ParserCreate("utf-8", "\n")
        parser.namespace_prefixes = parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self.doctype
        parser.StartNamespaceDeclHandler = self.declare
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.characters
        self.open: list[str] = []
        self.heights: list[int] = []
        self.declared: list[str] = []
        self.skipped = 0
        self.line = 1
        self.text: list[str] | None = None
        """Collects the content of a number or of burstgen's annotation."""
        self.number_type = ""

    def refuse(self, problem: str) -> NoReturn:
        raise ModelError(f"{self.file.path}:{self.parser.CurrentLineNumber}: {problem}.")

    def doctype(self, name: str, system: str | None, public: str | None, internal: int) -> None:
        if system or public or internal:
            self.refuse("a DOCTYPE with entities or an address is not read, and SBML needs none. Remove it")

    def declare(self, prefix: str | None, namespace: str | None) -> None:
        if _package(namespace or "") in _READ_PACKAGES:
            self.declared.append(f" xmlns{':' + prefix if prefix else ''}={quoteattr(namespace or '')}")
        else:
            self.file.packages.setdefault(_package(namespace or ""), False)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, local, written = _split(name)
        declared, self.declared = self.declared, []
        if not self.open and local == "sedML":
            self.refuse(
                "this is SED-ML, which is read only in an archive. Name the .omex file or the SBML file"
            )
        if not self.open and local != "sbml":
            self.refuse(f"this is not SBML: it starts with <{local}>, not <sbml>. Check the download")
        if len(self.open) + self.skipped > MAX_NESTING:
            self.refuse(
                f"nested deeper than the limit of {MAX_NESTING:,} levels. Split the formula into rules"
            )
        if namespace == NAMESPACE:
            self.start_spec(local)
        unread = _package(namespace) not in _READ_PACKAGES
        if self.skipped or unread or local in ("notes", "annotation", "annotation-xml"):
            self.skipped += 1
        elif self.text is not None:
            self.text.append(f"<{local}>")
            self.skipped += 1
        else:
            self.file.elements += 1
            if self.file.elements > MAX_ELEMENTS:
                self.refuse(f"more than the limit of {MAX_ELEMENTS:,} elements. Use a smaller model")
            if len(attributes) + len(declared) > 100 or sum(map(len, attributes.values())) > 100_000:
                self.refuse("past the limit of 100 attributes or 100,000 characters in a tag. Shorten it")
            self.open.append(local)
            self.heights.append(0)
            line, self.line = self.line, self.parser.CurrentLineNumber
            self.file.pieces += ["\n" * (self.line - line), f"<{written}", *declared]
            if local == "cn":
                self.text = []
                self.number_type = attributes.pop("type", "") if attributes.get("base", "10") == "10" else "?"
            self.attributes(local, attributes)
            self.file.pieces.append(">")

    def start_spec(self, local: str) -> None:
        if self.open not in (["sbml"], ["sbml", "model"]):
            if "modelDefinition" not in self.open:
                self.refuse("burstgen's annotation belongs to <model>. Move it there")
        elif local != "spec" or self.file.spec or self.skipped != 1:
            self.refuse("burstgen's annotation is one <spec> element that holds YAML text. Rewrite it so")
        else:
            self.text, self.file.spec = [], ("", self.parser.CurrentLineNumber)

    def attributes(self, element: str, attributes: dict[str, str]) -> None:
        plain = {_split(name)[1]: value for name, value in attributes.items()}
        for name, value in attributes.items():
            namespace, local, written = _split(name)
            if _package(namespace) not in _READ_PACKAGES:
                if local == "required":
                    self.file.packages[_package(namespace)] = value.strip() in ("true", "1")
                continue
            if local == "formula" and len(re.findall(r"[-+*/^(]", value)) > MAX_NESTING:
                self.refuse(f"a formula has more than the limit of {MAX_NESTING:,} operations. Split it")
            self.file.pieces += [f" {written}=", quoteattr(value)]
            if (element, local) == ("externalModelDefinition", "source"):
                place = f"{self.file.path}:{self.line}"
                source = confined(
                    unquote(value.removeprefix("file:")), self.file.path.parent, self.folder, place
                )
                self.file.imports[len(self.file.pieces) - 1] = (plain.get("id", ""), source)

    def characters(self, text: str) -> None:
        if self.text is not None:
            self.text.append(text)
        elif not self.skipped and not text.isspace():
            self.file.pieces.append(escape(text).replace("\n", " "))

    def end(self, name: str) -> None:
        namespace, local, written = _split(name)
        if self.skipped:
            self.skipped -= 1
            if namespace == NAMESPACE and self.text is not None and self.file.spec:
                self.file.spec, self.text = (textwrap.dedent("".join(self.text)), self.file.spec[1]), None
            return
        if self.text is not None:
            self.file.pieces.append(self.number("".join(self.text)))
            self.text = None
        self.file.pieces.append(f"{' ' * (local == 'csymbol')}</{written}>")  # libsbml needs some text there.
        self.open.pop()
        height = self.heights.pop()
        if height > MAX_NESTING:
            self.refuse(
                f"a formula is past the limit of {MAX_NESTING:,} operands or levels. Split it into rules"
            )
        if self.open and self.open[-1] in ("apply", "piecewise", "piece", "otherwise"):
            self.heights[-1] = max(self.heights[-1], height) + 1

    def number(self, text: str) -> str:
        """Any kind of <cn> as a plain decimal. libsbml would read '1,5' as 1, and rounds e-notation twice."""
        parts = [part.strip() for part in text.split("<sep>")]
        count = {"": 1, "real": 1, "integer": 1, "double": 1, "e-notation": 2, "rational": 2}
        if len(parts) == count.get(self.number_type) and all(map(_NUMBER.fullmatch, parts)):
            if self.number_type == "rational" and float(parts[1]) != 0:
                return repr(float(parts[0]) / float(parts[1]))
            if self.number_type != "rational" and _NUMBER.fullmatch("e".join(parts)):
                return repr(float("e".join(parts)))
        self.refuse(f"'{' '.join(parts)[:40]}' is not a decimal number. Write it like 1.5 or 2e-3")
