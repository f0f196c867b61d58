"""A population's final state as one variable of its run, so that it is saved and read with the run.

The variable holds the bytes of a NumPy .npz archive, which has no pickles, and its attribute `format`.
"""

import io
import zipfile
import zlib
from typing import Any

import numpy as np
import xarray as xr

from burstgen.base.errors import DataError
from burstgen.runtime.built.manifest import FIRST_PARAMETER_ROW
from burstgen.runtime.built.program import Program
from burstgen.runtime.output.results import STATE, variable
from burstgen.runtime.run.past import Cubics, Past, Polygons, in_order
from burstgen.runtime.run.state import PopulationState

STATE_FORMAT = 2
_PLAIN = ("time", "cells", "origin", "disturbed", "fresh", "steps", "status", "events", "subpopulations")
_BY_NAME = ("initial", "noise", "carried", "factors", "fixed")


def _pack_history(history: Past | None) -> dict[str, np.ndarray]:
    if isinstance(history, Cubics):
        return {"nodes": np.concatenate(history.cells), "ends": np.cumsum([*map(len, history.cells)])}
    return {"times": history.times, "values": history.values} if history else {}


def _unpack_history(arrays: dict[str, Any]) -> Past | None:
    if "history:nodes" in arrays:
        return Cubics(tuple(np.split(arrays["history:nodes"], arrays["history:ends"][:-1])))
    if "history:times" in arrays:
        return Polygons(arrays["history:times"], arrays["history:values"])
    return _from_rings(arrays) if "carried:history nodes" in arrays else None


def _from_rings(arrays: dict[str, Any]) -> Past:
    """Format 1 holds the solvers' rings: one for each cell, or for method theta one of (node, tile, delay, lane)."""
    times, values, counts = (arrays.pop(f"carried:history {part}") for part in ("times", "values", "nodes"))
    if times.ndim == 2:
        rings = zip(times, values, counts, strict=True)
        return Cubics(tuple(np.column_stack([t, x])[in_order(int(n), len(t))] for t, x, n in rings))
    places = in_order(int(counts), len(times))
    by_cell = values.swapaxes(1, 2).reshape(len(values), values.shape[2], -1)
    return Polygons(times[places], by_cell[places, :, : arrays["cells"]])


def pack_state(program: Program, state: PopulationState) -> xr.Variable:
    """Values go by id, since a later release may order its rows in another way."""
    named: dict[str, Any] = {
        "y": dict(zip(program.state_index, state.y, strict=True)),
        "sizes": dict(zip(program.state_index, state.sizes, strict=True)),
        "p": {id_: state.p[row] for id_, row in program.parameter_row.items()},
        "prehistory": dict(enumerate(state.prehistory)),
        "history": _pack_history(state.history),
        **{part: getattr(state, part) for part in _BY_NAME},
    }
    arrays = {name: getattr(state, name) for name in _PLAIN if getattr(state, name) is not None}
    arrays |= {f"{part}:{key}": value for part, values in named.items() for key, value in values.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            # Only the records of events, which are mostly room for delayed ones, are worth compressing.
            entry.compress_type = zipfile.ZIP_DEFLATED if name == "events" else zipfile.ZIP_STORED
            with archive.open(entry, "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)
    packed = variable((f"{STATE} byte",), np.frombuffer(buffer.getvalue(), dtype=np.uint8))
    packed.attrs["format"] = STATE_FORMAT
    return packed


def unpack_state(program: Program, packed: xr.DataArray) -> PopulationState:
    if packed.attrs.get("format", STATE_FORMAT) > STATE_FORMAT:
        raise DataError(
            "after: the earlier run's state has a format newer than this burstgen. Upgrade burstgen."
        )
    try:
        with np.load(io.BytesIO(packed.values.astype(np.uint8).tobytes()), allow_pickle=False) as archive:
            arrays = {name: archive[name][()] for name in archive.files}
        # A later build may keep more of the initial values among its parameters.
        arrays = {f"p:initial({id_})": arrays[f"initial:{id_}"] for id_ in program.state_index} | arrays
        p = [np.float64(0)] * program.manifest.rows
        p[FIRST_PARAMETER_ROW : program.manifest.first_noise_term_row] = (
            arrays[f"p:{id_}"] for id_ in program.parameter_row
        )
        y, sizes = (tuple(arrays[f"{part}:{id_}"] for id_ in program.state_index) for part in ("y", "sizes"))
        prehistory = tuple(arrays[f"prehistory:{k}"] for k in range(len(program.manifest.delays)))
        history = _unpack_history(arrays)
    except (OSError, ValueError, KeyError, EOFError, MemoryError, zlib.error, zipfile.BadZipFile) as error:
        raise DataError("after: the earlier run's state is damaged. Run it again with keep_state.") from error
    fields = {name: arrays[name] for name in _PLAIN if name in arrays}
    fields |= {
        name: arrays[name].item() for name in ("time", "cells", "origin", "disturbed", "fresh", "steps")
    }
    for part in _BY_NAME:
        fields[part] = {
            name.partition(":")[2]: x for name, x in arrays.items() if name.startswith(f"{part}:")
        }
    return PopulationState(
        y=y, p=program.with_constants(p), sizes=sizes, prehistory=prehistory, history=history, **fields
    )
