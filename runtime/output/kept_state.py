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
from burstgen.runtime.run.state import PopulationState

STATE_FORMAT = 1
_PLAIN = ("time", "cells", "origin", "disturbed", "fresh", "steps", "status", "events", "subpopulations")


def pack_state(program: Program, state: PopulationState) -> xr.Variable:
    """Values go by id, since a later release may order its rows in another way."""
    named: dict[str, Any] = {
        "y": dict(zip(program.state_index, state.y, strict=True)),
        "sizes": dict(zip(program.state_index, state.sizes, strict=True)),
        "p": {id_: state.p[row] for id_, row in program.parameter_row.items()},
        "prehistory": dict(enumerate(state.prehistory)),
        **{part: getattr(state, part) for part in ("initial", "noise", "carried")},
    }
    arrays = {name: getattr(state, name) for name in _PLAIN if getattr(state, name) is not None}
    arrays |= {f"{part}:{key}": value for part, values in named.items() for key, value in values.items()}
    buffer = io.BytesIO()
    # Only the histories of delays, which are mostly empty, are worth compressing.
    (np.savez_compressed if state.prehistory else np.savez)(buffer, **arrays)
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
        p = [np.float64(0)] * program.manifest.rows
        p[FIRST_PARAMETER_ROW : program.manifest.first_noise_term_row] = (
            arrays[f"p:{id_}"] for id_ in program.parameter_row
        )
        y, sizes = (tuple(arrays[f"{part}:{id_}"] for id_ in program.state_index) for part in ("y", "sizes"))
        prehistory = tuple(arrays[f"prehistory:{k}"] for k in range(len(program.manifest.delays)))
    except (OSError, ValueError, KeyError, EOFError, MemoryError, zlib.error, zipfile.BadZipFile) as error:
        raise DataError("after: the earlier run's state is damaged. Run it again with keep_state.") from error
    fields = {name: arrays[name] for name in _PLAIN if name in arrays}
    fields |= {
        name: arrays[name].item() for name in ("time", "cells", "origin", "disturbed", "fresh", "steps")
    }
    for part in ("initial", "noise", "carried"):
        fields[part] = {
            name.partition(":")[2]: x for name, x in arrays.items() if name.startswith(f"{part}:")
        }
    return PopulationState(y=y, p=program.with_constants(p), sizes=sizes, prehistory=prehistory, **fields)
