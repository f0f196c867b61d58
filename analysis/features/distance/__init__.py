"""How far simulated cells are from measured ones, after Kolbe et al. 2022."""
