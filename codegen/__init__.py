"""Turns SBML and YAML models into simulators."""

from typing import TYPE_CHECKING

from burstgen.base.lazy import lazy_exports

if TYPE_CHECKING:
    from burstgen.codegen.building import build
    from burstgen.codegen.export import export_sbml

__all__ = ["build", "export_sbml"]
__getattr__, __dir__ = lazy_exports(__name__, {"building": ("build",), "export": ("export_sbml",)})
