"""Files as they lie on disk, or unpacked from gzip, bzip2, xz and zip within the limits on size."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from burstgen.analysis.data.limits import DAMAGE, MAX_ARRAY_BYTES, MAX_TABLE_BYTES, check_size, unpacked_limit
from burstgen.analysis.data.options import Options, choose, starred
from burstgen.analysis.data.tables.numbers import is_number
from burstgen.analysis.data.tables.sheets import Sheet, text_sheet
from burstgen.base.errors import DataError

_CHECKED_ARRAYS = (".mat", ".nc", ".npy", ".npz", ".parquet", ".pq")
"""These state their sizes, which are checked before anything is built."""
ARRAYS = (*_CHECKED_ARRAYS, ".rds", ".rdata", ".rda")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_TEXTS = (".csv", ".tsv", ".txt", ".dat", ".tab")
_PACKED = (".gz", ".bz2", ".xz", ".zip")
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ\0": lzma.open}
_PAPERWORK = ("readme", "license", "licence", "citation", ".", "~$")
_DEEPEST = 3
_LOOKUP_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Source:
    """A file that is ready to be read."""

    file: Path
    name: str
    """For messages: the path that the user gave, and the member."""
    suffix: str
    lookups: tuple[Sheet, ...] = ()
    """Tables of the same archive that hold no time courses, and may say what its labels stand for."""

    def __str__(self) -> str:
        return self.name


def _unpack(stream: IO[bytes], target: Path, name: str, suffix: str, packed: int) -> None:
    """Counts what really comes out, since the size that an archive states may be false."""
    limit, size = MAX_ARRAY_BYTES if suffix in ARRAYS else MAX_TABLE_BYTES, 0
    limit = limit if suffix in _CHECKED_ARRAYS else unpacked_limit(packed, limit)
    with target.open("wb") as file:
        while block := stream.read(2**20):
            size += len(block)
            check_size(name, size, limit, "unpacked bytes")
            file.write(block)


def members(archive: zipfile.ZipFile) -> list[str]:
    """Those files of an archive that may hold data."""
    paths = {name: PurePosixPath(name.casefold()) for name in archive.namelist() if not name.endswith("/")}
    names = [name for name, path in paths.items() if not path.name.startswith(_PAPERWORK)]
    return [name for name in names if paths[name].suffix in ARRAYS + WORKBOOKS + _TEXTS + _PACKED] or names


def _lookups(archive: zipfile.ZipFile, names: list[str], where: str) -> dict[str, Sheet]:
    """The small tables that have words, and numbers in one column at most."""
    found = {}
    for name in names if len(names) <= 20 else ():
        if (
            PurePosixPath(name).suffix.casefold() in _TEXTS
            and archive.getinfo(name).file_size < _LOOKUP_BYTES
        ):
            with archive.open(name) as stream:
                raw = stream.read(_LOOKUP_BYTES)
            try:
                sheet = text_sheet(f"{where}, {name}", raw.decode("utf-8-sig", errors="replace"))
            except DataError:
                continue
            numeric = [any(map(is_number, column)) for column in sheet.entries[-200:].T]
            if sum(numeric) <= 1 and not all(numeric):
                found[name] = sheet
    return found


def matching_members(path: Path, pattern: str | None) -> list[str]:
    """Those with data that a pattern with stars matches."""
    if "*" not in (pattern or "") or path.suffix.casefold() != ".zip":
        return []
    with suppress(*DAMAGE, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:  # `opened` names the damage
        names = members(archive)
        lookups = _lookups(archive, names, str(path))
        return starred([name for name in names if name not in lookups], pattern)
    return []


def _member(source: Source, options: Options, target: Path, packed: int) -> Source:
    with zipfile.ZipFile(source.file) as archive:
        names = members(archive)
        lookups = _lookups(archive, names, source.name) if len(names) > 1 else {}
        wanted = options.member
        if wanted is None:
            names = [name for name in names if name not in lookups] or names
        elif wanted in archive.namelist():
            names = [wanted]
        elif len(ending := [name for name in names if name.endswith(f"/{wanted}")]) == 1:
            wanted = ending[0]
        chosen = choose(source, names, wanted, "member")
        name, suffix = f"{source}, {chosen}", PurePosixPath(chosen).suffix.casefold()
        if archive.getinfo(chosen).flag_bits & 1:
            raise DataError(f"{name}: this is encrypted. Unpack it yourself, with its password.")
        with archive.open(chosen) as stream:
            _unpack(stream, target, name, suffix, packed)
    others = tuple(sheet for other, sheet in lookups.items() if other != chosen)
    return Source(target.rename(target.with_name(f"{target.name}-{_safe(chosen)}")), name, suffix, others)


def _safe(name: str) -> str:
    """The last two suffixes, which tell what a member is, and nothing that could name another place."""
    return "".join(suffix for suffix in PurePosixPath(name).suffixes[-2:] if suffix[1:].isalnum())[:40]


@contextmanager
def opened(path: Path, options: Options) -> Iterator[Source]:
    """The file itself or, while the context lasts, what is packed in it."""
    if not path.is_file():
        raise DataError(f"{path}: {'this is not a' if path.exists() else 'no such'} file. Check the path.")
    source = Source(path, str(path), path.suffix.casefold())
    with ExitStack() as stack:
        for depth in range(_DEEPEST + 1):
            with source.file.open("rb") as file:
                start = file.read(6)
            unpack = next((opener for mark, opener in _STREAMS.items() if start.startswith(mark)), None)
            unpack = unpack or (bz2.open if source.suffix == ".bz2" else None)
            if unpack is None and source.suffix != ".zip":
                break
            if depth == _DEEPEST:
                raise DataError(f"{source}: this is packed more than {_DEEPEST} times. Unpack it yourself.")
            target = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "unpacked"
            try:
                if unpack is None:
                    source = _member(source, options, target, path.stat().st_size)
                    options = options.model_copy(update={"member": None})
                    continue
                packed = source.suffix in _PACKED
                suffix = Path(source.file.stem).suffix.casefold() if packed else source.suffix
                with unpack(source.file) as stream:
                    _unpack(stream, target, source.name, suffix, path.stat().st_size)
                source = Source(target, source.name, suffix, source.lookups)
            except (*DAMAGE, zipfile.BadZipFile, lzma.LZMAError) as error:
                raise DataError(f"{source}: this cannot be unpacked ({error}). Pack it again.") from error
        yield source
