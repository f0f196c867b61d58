"""What can be decided before a run: which terms are constant, and the order of the sparse LU."""
