"""Finding the tracks in a table, and the role of every column."""
