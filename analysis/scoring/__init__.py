"""How far simulated cells are from measured ones."""
