"""Reads SBML and YAML into the frozen model. A warm build imports only `sources`, which needs no sympy."""
