"""Tables with a row for each cell and time."""
