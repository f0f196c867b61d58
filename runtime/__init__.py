"""Loads generated simulators and runs them."""

from typing import TYPE_CHECKING

from burstgen.base.errors import BurstgenError, BurstgenWarning
from burstgen.base.lazy import lazy_exports

if TYPE_CHECKING:
    from burstgen.runtime.output.results import read_run, save_run
    from burstgen.runtime.simulator import Simulator, load

__all__ = ["BurstgenError", "BurstgenWarning", "Simulator", "load", "read_run", "save_run"]
__getattr__, __dir__ = lazy_exports(
    __name__, {"output.results": ("read_run", "save_run"), "simulator": ("Simulator", "load")}
)
