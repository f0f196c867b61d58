"""The notes in cells.csv."""

NO_SAMPLES = "not fitted: it has no samples"
NOT_SIMULATED = "not fitted: the solver lost most cells of the population"
REMOTE = "unlike all simulated cells: its values are extrapolated"
