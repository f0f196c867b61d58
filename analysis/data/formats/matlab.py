"""MATLAB files, v4 to v7.3, as plain nested values. mat-io decodes them; the limits are checked here first.

mat-io has no wheels for Intel Macs and ARM Linux. Without it, scipy and h5py decode what they can.
"""

import math
import re
import struct
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import h5py
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

from burstgen.analysis.data.advice import caution, quoted
from burstgen.analysis.data.formats.archives import Source
from burstgen.analysis.data.formats.matlab_limits import check_v5, hdf5_size
from burstgen.analysis.data.formats.saved_runs import check_hdf5
from burstgen.analysis.data.formats.variables import CellArray, StructArray
from burstgen.analysis.data.limits import DAMAGE, check_size
from burstgen.analysis.data.options import Options
from burstgen.base.errors import DataError

_FAILURES = (*DAMAGE, AttributeError, ArithmeticError, struct.error)
_NUMERIC = re.compile(r"double|single|u?int\d+")


def _one_by_one(names: list[str], load: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """So that one odd variable does not make the rest unreadable. Those that fail are None."""
    loaded: dict[str, Any] = dict.fromkeys(name for name in names if not name.startswith("__"))
    for name in loaded:
        with suppress(*_FAILURES):
            loaded[name] = load(name)[name]
    return loaded


def _numbers_in(item: Any) -> Any:
    """A matrix of a v7.3 file, or a struct of such."""
    kind = np.asarray(item.attrs.get("MATLAB_class", "double")).astype(str).item()
    if isinstance(item, h5py.Group) and kind == "struct":
        return _one_by_one(list(item), lambda name: {name: _numbers_in(item[name])})
    if not isinstance(item, h5py.Dataset) or not _NUMERIC.fullmatch(kind) or item.dtype.kind not in "fiu":
        raise ValueError("this needs mat-io")
    return np.empty((0, 0)) if item.attrs.get("MATLAB_empty", 0) else item[()].T


def _names_in(source: Source) -> list[str]:
    try:
        return [name for name, _, _ in scipy.io.whosmat(source.file)]
    except TypeError:  # scipy cannot list a file that holds an object, but it can read the rest
        return list(scipy.io.loadmat(source.file))


def _mat_io() -> Any:
    # Importing mat-io changes this option for the whole program.
    with warnings.catch_warnings(action="ignore"), pd.option_context("future.infer_string", True):
        try:
            import matio
        except ImportError:
            return None
    return matio


def _load_hdf5(source: Source, options: Options, *, fully: bool) -> dict[str, Any]:
    check_hdf5(source.file)
    with h5py.File(source.file, "r") as file:
        known: dict[Any, int] = {}
        sizes = {name: hdf5_size(source, item, known) for name, item in file.items() if name != "#refs#"}
        root = (options.variable or "").replace("{", ".").replace("(", ".").split(".")[0]
        if root in sizes:  # other large variables need not be loaded
            sizes = {
                name: size for name, size in sizes.items() if name in (root, "#subsystem#") or size < 10**6
            }
        check_size(source, sum(sizes.values()))
        bare = [name for name in sizes if isinstance(file[name], h5py.Dataset) and not file[name].attrs]
        found = {name: file[name][()].T for name in bare}
        names = [name for name in sizes if name not in bare and not name.startswith("#")]
        if not fully:
            return found | _one_by_one(names, lambda name: {name: _numbers_in(file[name])})
    from matio.v7 import loadmat7

    return found | _one_by_one(names, lambda name: loadmat7(source.file, "<", [name], False, False))


def _as_label(entry: Any) -> Any:
    """`readtable` keeps text as a cell array of chars, whose entries come as arrays."""
    is_text = isinstance(entry, np.ndarray) and entry.dtype.kind in "UT" and entry.size <= 1
    return "".join(entry.ravel()) if is_text else entry


def _plain(value: Any) -> Any:
    """Structs as dicts, text as strings, durations as such; None for objects of other classes."""
    if isinstance(value, pd.DataFrame):
        return value.apply(lambda column: column.map(_as_label) if column.dtype == object else column)
    if isinstance(value, str | dict):
        return value
    if isinstance(value, pd.Categorical):
        return np.asarray(value.astype(str), object)
    if scipy.sparse.issparse(value):
        return value.toarray() if math.prod(value.shape) < 10**7 else None
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        records = [{name: _plain(entry[name]) for name in value.dtype.names} for entry in value.ravel("F")]
        return records[0] if len(records) == 1 else StructArray(records, value.shape)
    if value.dtype.kind in "UT":
        return str(value.ravel()[0]) if value.size == 1 else value.astype(object)
    if value.dtype == object:
        entries = np.empty(value.shape, object)
        for place, entry in np.ndenumerate(value):
            entries[place] = _plain(entry)
        return CellArray(entries)
    return value


def load_matlab(source: Source, options: Options) -> dict[str, Any]:
    failures: tuple[type[Exception], ...] = (*_FAILURES, scipy.io.matlab.MatReadError)
    remedy = " Tables, strings and cell arrays of v7.3 need `pip install mat-io`."
    if matio := _mat_io():
        from matio.utils.matclass import MatConvertError, MatReadError

        failures, remedy = (*failures, MatReadError, MatConvertError), ""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes that cannot be converted, and are passed over
            if h5py.is_hdf5(source.file):
                loaded = _load_hdf5(source, options, fully=matio is not None)
            else:
                check_v5(source)
                loaded = {}
                with suppress(*failures):
                    loaded = matio.load_from_mat(source.file) if matio else {}
                if not loaded:
                    names = _names_in(source)
                    loaded = _one_by_one(
                        names, lambda name: scipy.io.loadmat(source.file, variable_names=[name])
                    )
        loaded = {
            name: None if isinstance(x, scipy.io.matlab.MatlabOpaque) else x for name, x in loaded.items()
        }
        if lost := [name for name, value in loaded.items() if value is None]:
            if len(lost) == len(loaded):
                raise ValueError("none of its variables can be decoded")
            caution(f"{source}: {quoted(lost)} could not be decoded, and was passed over.{remedy}")
        return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    except failures as error:
        raise DataError(
            f"{source}: this is not a readable MATLAB file ({error}). Save it again.{remedy}"
        ) from error
