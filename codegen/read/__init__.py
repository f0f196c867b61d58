"""Reads SBML and YAML into the frozen model."""

from burstgen.codegen.read.reading import read_model

__all__ = ["read_model"]
