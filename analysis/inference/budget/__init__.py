"""Dividing the differences between measured cells among all their sources, by the simulated method of moments."""
