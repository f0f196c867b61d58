"""Moving values between rows over all cells and the tiles of `workspace`."""

from typing import Any

import numpy as np

from burstgen.runtime.native.lanes import LANES
from burstgen.runtime.native.pointers import aligned_zeros
from burstgen.runtime.solvers.theta.workspace import ABSENT, MARKS, STATUS


class Tiles:
    def __init__(self, cells: int, changing: list[Any], constant: list[Any]) -> None:
        """Each value is a number or has one entry for each cell. The `changing` ones end with the marks."""
        self._cells, self.copy_rows = cells, len(changing)
        self.array = aligned_zeros(-(-cells // LANES), 2 * len(changing) + len(constant), LANES)
        for row, value in [*enumerate(changing), *enumerate(constant, 2 * len(changing))]:
            # Lanes beyond the last cell repeat it, so that they compute nothing strange.
            padded = (
                np.pad(value, (0, -cells % LANES), "edge").reshape(-1, LANES) if np.ndim(value) else value
            )
            self.array[:, row] = padded
        self.array[-1, self.copy_rows - MARKS + STATUS, (cells - 1) % LANES + 1 :] = ABSENT

    def row(self, copy: int, row: int) -> np.ndarray:
        return self.array[:, copy * self.copy_rows + row].flatten()[: self._cells]
