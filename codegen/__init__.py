"""Turns SBML and YAML models into simulators."""

from typing import TYPE_CHECKING

from burstgen.base.lazy import lazy_exports

if TYPE_CHECKING:
    from burstgen.codegen.building import build
    from burstgen.codegen.export import export_sbml
    from burstgen.codegen.read.sources import shipped_models

__all__ = ["build", "export_sbml", "shipped_models"]
__getattr__, __dir__ = lazy_exports(
    __name__, {"building": ("build",), "export": ("export_sbml",), "read.sources": ("shipped_models",)}
)
