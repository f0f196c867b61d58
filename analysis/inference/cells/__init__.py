"""Each measured cell's own values, given the population that it belongs to."""
