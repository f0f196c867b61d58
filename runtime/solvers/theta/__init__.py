"""The θ-scheme of strong order 1.5 for a population, a tile of cells at a time."""
