"""Fitting a model's constants to the population means."""
