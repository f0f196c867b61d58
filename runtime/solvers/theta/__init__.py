"""`method="theta"`: fixed steps for noisy cells, eight cells to a tile and one SIMD lane to a cell.

reference.py     the scheme in plain NumPy: read this first
solver.py        from a `PopulationState` to the tiles of `workspace`, for the threads of `workers`, and back
time_loop.py     the steps of the `grid`, halved where needed
coupling.py      one step for the whole population, around its shared species
scheme.py        one step for one tile, with `noise`, `delays`, `newton`, `checks`, `fallback` and `local_error`
newton.py        its implicit equation, with `damping`, by the kernels of `fused_step` or of `separate_step`
jumps.py         the same step in pieces, between each cell's random jumps
fusion.py        compiles the kernels of `fused_step`
differences.py   what a step loads and computes for each tile, where the cells' parameters differ
"""
