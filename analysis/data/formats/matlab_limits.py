"""What a MATLAB file would grow into, found without building it.

The decoders recurse in C and allocate whatever a header claims, so a small file could crash them or fill the memory.
"""

import math
import struct
import tempfile
import zlib
from contextlib import suppress
from typing import IO, Any

import h5py
import numpy as np

from burstgen.analysis.data.formats.archives import Source
from burstgen.analysis.data.limits import MAX_ARRAY_BYTES, MAX_DEPTH, MAX_PARTS, MAX_VALUES, check_size

_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_HEADER_PARTS = {_CELL: 2, _STRUCT: 4, _OBJECT: 5, _FUNCTION: 2, _OPAQUE: 3}
"""For each class that holds other arrays, how many elements stand between its flags and those."""


class _Walk:
    """Through the elements of the formats v5 to v7, in the order in which a decoder takes them."""

    def __init__(self, source: Source, order: str) -> None:
        self.source, self.order, self.parts = source, order, 0

    def tag(self, file: IO[bytes]) -> tuple[int, int]:
        return struct.unpack(f"{self.order}II", file.read(8))

    def element(self, file: IO[bytes]) -> tuple[int, bytes]:
        """Its length, and its first bytes. Up to four stand within the tag."""
        kind, length = self.tag(file)
        if kind >> 16:
            return kind >> 16, struct.pack(f"{self.order}I", length)[: kind >> 16]
        start = file.read(min(length, 256))
        file.seek(length - len(start) + -length % 8, 1)
        return length, start

    def numbers(self, raw: bytes) -> list[int]:
        return np.frombuffer(raw, f"{self.order}u4", len(raw) // 4).tolist()

    def array(self, file: IO[bytes], depth: int) -> None:
        check_size(self.source, depth, MAX_DEPTH, "levels of nested cells or structs")
        kind, length = self.tag(file)
        if kind != _MATRIX or not length:
            return
        flags = self.numbers(self.element(file)[1])[0]
        kind = flags & 0xFF
        header = [self.element(file) for _ in range(_HEADER_PARTS.get(kind, 2))]
        size = 1 if kind in (_FUNCTION, _OPAQUE, _SPARSE) else math.prod(self.numbers(header[0][1]))
        check_size(self.source, size, MAX_ARRAY_BYTES)
        if kind in _HEADER_PARTS:
            fields = (
                header[-1][0] // max(1, *self.numbers(header[-2][1])) if kind in (_STRUCT, _OBJECT) else 1
            )
            self.parts += size * max(fields, 1)
            check_size(self.source, self.parts, MAX_PARTS, "cells and fields")
            for _ in range(size * fields):
                self.array(file, depth + 1)
        elif (
            not depth and not header[1][0]
        ):  # the nameless bytes at the end are a file that holds the objects
            file.seek(16, 1)
            self.array(file, 1)
        else:
            for _ in range(1 + 2 * (kind == _SPARSE) + bool(flags & 0x800)):
                self.element(file)

    def variable(self, file: IO[bytes], end: int, inflated: int) -> int:
        """Takes and gives the bytes that the file's compressed variables have unpacked to."""
        start, stream = file.tell(), zlib.decompressobj()
        with tempfile.SpooledTemporaryFile(2**25) as plain:
            compressed = self.tag(file)[0] == _COMPRESSED
            while compressed and (block := file.read(min(2**14, end - file.tell()))):
                inflated += plain.write(stream.decompress(block))
                check_size(self.source, inflated, MAX_ARRAY_BYTES, "unpacked bytes")
            plain.seek(0)
            file.seek(start)
            with suppress(
                struct.error, IndexError
            ):  # the decoder will stop here too, and pass this variable over
                self.array(plain if compressed else file, 0)
        return inflated


def check_v5(source: Source) -> None:
    size = source.file.stat().st_size
    with source.file.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        walk, start, inflated = _Walk(source, order or ""), 128, 0
        while order and start + 8 <= size:
            file.seek(start)
            if (end := start + 8 + walk.tag(file)[1]) > size:
                raise EOFError("it ends early")
            file.seek(start)
            start, inflated = end, walk.variable(file, end, inflated)


def hdf5_size(source: Source, item: Any, known: dict[Any, int], depth: int = 0) -> int:
    """The values that an item of a v7.3 file holds, with those that it refers to as often as it does.

    Each part counts as so many values that `MAX_PARTS` of them reach the limit. `known` has the sizes found so far.
    """
    check_size(source, depth, MAX_DEPTH, "levels of nested cells or structs")
    if item.id in known:
        return known[item.id]
    size, parts = MAX_VALUES // MAX_PARTS, []
    if isinstance(item, h5py.Group):
        parts = list(item.values())
    elif item.attrs.get("MATLAB_empty", 0) and item.size <= 32:
        size += math.prod(map(int, np.ravel(item[()])))
    elif h5py.check_ref_dtype(item.dtype) and item.size <= MAX_PARTS:
        parts = [item.file[reference] for reference in filter(None, np.ravel(item[()]))]
    else:
        size += int(item.size) * (100 if item.dtype == object else max(1, item.dtype.itemsize // 16))
    known[item.id] = size + sum(hdf5_size(source, part, known, depth + 1) for part in parts)
    return known[item.id]
