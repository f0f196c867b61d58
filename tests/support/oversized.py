"""Small files that grow without bound when they are opened."""

import io
import struct
import zipfile
import zlib

import openpyxl
import scipy.io


def matlab_header(kind, shape, name=b"", length=48):
    """The start of an array, up to its name. Decoders do not check the `length` that a nested one states."""
    named = struct.pack("<HH4s", 1, len(name), name) if name else struct.pack("<II", 1, 0)
    return struct.pack("<8I2i", 14, length, 6, 8, kind, 0, 5, 8, *shape) + named


def matlab_file(variable):
    start, packed = io.BytesIO(), zlib.compress(variable)
    scipy.io.savemat(start, {})
    return start.getvalue() + struct.pack("<II", 15, len(packed)) + packed


def nested_cells(depth):
    return matlab_header(1, (1, 1), b"x") + matlab_header(1, (1, 1)) * depth + struct.pack("<II", 14, 0)


def workbook_with(part, before, inserted, compression=zipfile.ZIP_DEFLATED):
    book, content, result = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["time_min", "a"], [0, 1], [5, 2]):
        book.active.append(row)
    book.save(content)
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(result, "w", compression) as new:
        for name in old.namelist():
            xml = old.read(name)
            new.writestr(name, xml.replace(before, inserted + before, 1) if name.endswith(part) else xml)
    return result.getvalue()
