"""SBML's events and a block's random jumps, for every solver."""
