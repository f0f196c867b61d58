"""`method="theta"`: fixed steps for noisy cells, eight cells to a tile and one SIMD lane to a cell.

solver.py      from a `PopulationState` to tiles and back
time_loop.py   the steps of the `grid`, halved where needed
coupling.py    one step for the whole population, around its shared species
scheme.py      one step for one tile: the θ-scheme itself, with `noise`, `newton`, `checks` and `fallback`
fusion.py      the noise and the first Newton iterations of `fused_step`, compiled as one kernel
"""
