"""Files of NumPy, Arrow and R as plain nested values. Nothing in them is run: there are no pickles."""

import math
import warnings
import zipfile
from collections.abc import Mapping
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.data.formats.archives import Source
from burstgen.analysis.data.formats.variables import CellArray
from burstgen.analysis.data.limits import DAMAGE, MAX_ARRAY_BYTES, check_size, missing_extra
from burstgen.analysis.data.options import Options
from burstgen.base.errors import DataError


def _array(source: Source, file: IO[bytes]) -> Any:
    formats = np.lib.format
    read_header = (
        formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise DataError(
            f"{source}: this holds pickled objects, which are never loaded. Save an array of numbers."
        )
    check_size(source, math.prod(shape) * max(1, dtype.itemsize // 8))
    file.seek(0)
    array = formats.read_array(file, allow_pickle=False)
    if dtype.names:
        return pd.DataFrame(array.ravel().astype(dtype.newbyteorder("=")))
    return array.astype(str).astype(object) if dtype.kind in "US" else array


def load_numpy(source: Source, options: Options) -> dict[str, Any]:
    try:
        if source.suffix == ".npy":
            with source.file.open("rb") as file:
                return {"array": _array(source, file)}
        with zipfile.ZipFile(source.file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            check_size(source, size, MAX_ARRAY_BYTES, "unpacked bytes")
            return {
                name.removesuffix(".npy"): _array(source, archive.open(name)) for name in archive.namelist()
            }
    except (*DAMAGE, zipfile.BadZipFile, SyntaxError, TokenError) as error:
        raise DataError(f"{source}: this is not a readable NumPy file ({error}). Save it again.") from error


def load_parquet(source: Source, options: Options) -> dict[str, Any]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra(source, "Parquet files", "parquet") from None
    try:
        with pyarrow.parquet.ParquetFile(source.file) as file:
            about = file.metadata
            groups = [about.row_group(k) for k in range(about.num_row_groups)]
            check_size(
                source, sum(group.column(k).num_values for group in groups for k in range(about.num_columns))
            )
            check_size(
                source, sum(group.total_byte_size for group in groups), MAX_ARRAY_BYTES, "unpacked bytes"
            )
            schema = file.schema_arrow
        words = [field.name for field in schema if "string" in str(field.type) and not field.type.num_fields]
        table = pyarrow.parquet.ParquetFile(source.file, read_dictionary=words).read(use_pandas_metadata=True)
        return {"table": table.to_pandas()}
    except (*DAMAGE, pyarrow.ArrowException) as error:
        raise DataError(f"{source}: this is not a readable Parquet file ({error}). Save it again.") from error


def _from_r(value: Any) -> Any:
    if isinstance(value, xr.DataArray) and value.ndim == 2:  # a matrix with names
        return value.to_pandas().rename_axis(index=None, columns=None)
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, Mapping):
        return {str(name): _from_r(part) for name, part in value.items()}
    if isinstance(value, list):
        entries = np.empty(len(value), object)
        for k, part in enumerate(value):
            entries[k] = _from_r(part)
        return CellArray(entries)
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiub":
        return np.ma.filled(value.astype(float), np.nan)
    if isinstance(value, np.ndarray | xr.DataArray | pd.Categorical):
        array = np.asarray(value)
        return array.astype(object) if array.dtype.kind in "UO" else array
    return None


def load_r(source: Source, options: Options) -> dict[str, Any]:
    """`source` has been unpacked, since R compresses its files."""
    try:
        import rdata
    except ImportError:
        raise missing_extra(source, "R's files", "r") from None

    def guarded(expand: Any) -> Any:
        def sequence(state: Any) -> Any:  # R stores 1:1e12 in a few bytes
            check_size(source, float(state.value[0]))
            return expand(state)

        return sequence

    compact = {
        name: guarded(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        with source.file.open("rb") as file:
            if file.read(2) not in (b"X\n", b"A\n", b"A\r", b"B\n", b"RD"):
                raise ValueError("it does not start as one")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes such as tibbles, which are read as data frames
            read = rdata.read_rds if source.suffix == ".rds" else rdata.read_rda
            value = _from_r(read(source.file, altrep_constructor_dict=compact))
    except (*DAMAGE, AssertionError, AttributeError) as error:
        raise DataError(f"{source}: this is not a readable R file ({error}). Save it again.") from error
    return value if isinstance(value, dict) else {"object": value}
