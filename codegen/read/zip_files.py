"""The files in a zip archive, read into memory within the limits of a model file. Nothing is unpacked to disk."""

import io
import posixpath
import re
import zipfile
import zlib
from pathlib import Path

from burstgen.base.errors import ModelError
from burstgen.base.yaml_parsing import read_bytes
from burstgen.codegen.read.xml_files import MAX_BYTES

MAX_FILES = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def is_zip(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    except OSError:
        return False


def member_name(name: str, beside: str = "") -> str:
    """What `name` means in the file `beside`, in the form that `ZipFiles.names` has."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(beside), name.replace("\\", "/")))


class ZipFiles:
    def __init__(self, path: Path) -> None:
        self.path, self._room = path, MAX_BYTES
        self._read: dict[str, bytes] = {}
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(read_bytes(path, MAX_BYTES)))
        except _DAMAGE as error:
            raise ModelError(f"{path}: this archive is damaged ({error}). Download it again.") from error
        if len(self._zip.filelist) > MAX_FILES:
            raise ModelError(f"{path}: holds more than the limit of {MAX_FILES:,} files. Check the archive.")
        self.names: dict[str, zipfile.ZipInfo] = {}
        for entry in self._zip.filelist:
            name = member_name(entry.filename)
            if re.match(r"/|[A-Za-z]:|\.\.(/|$)", name):
                raise ModelError(
                    f"{path}: {entry.filename!r:.200} points outside the archive, which is therefore not read. "
                    "Get it again from its source."
                )
            if name in self.names and self.names[name].CRC != entry.CRC:
                raise ModelError(f"{path}: holds two different files called {name!r:.200}. Keep one.")
            if not entry.filename.endswith("/") and not posixpath.basename(name).startswith("._"):
                self.names[name] = entry

    def start_of(self, name: str, size: int) -> bytes:
        if name not in self.names:
            raise ModelError(f"{self.path}: there is no '{name}' in this archive. Add it to the archive.")
        entry = self.names[name]
        # Python unpacks the other methods without a limit, and COMBINE archives do not use them.
        if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ModelError(
                f"{self.path / name}: this is encrypted or unusually compressed. Unpack the archive yourself."
            )
        try:
            with self._zip.open(entry) as file:
                return file.read(size)
        except _DAMAGE as error:
            raise ModelError(f"{self.path}: this archive is damaged ({error}). Download it again.") from error

    def read(self, name: str) -> bytes:
        """The limit holds for all that is read from one archive together."""
        if name not in self._read:
            content = self.start_of(name, self._room + 1)
            if len(content) > self._room:
                raise ModelError(
                    f"{self.path / name}: unpacks to more than the limit of {MAX_BYTES >> 20} MB. Check the archive."
                )
            self._room -= len(content)
            self._read[name] = content
        return self._read[name]
