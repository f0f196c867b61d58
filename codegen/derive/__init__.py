"""From the model to what solvers need: equations, derivatives, discontinuities, noise steps, propensities."""
