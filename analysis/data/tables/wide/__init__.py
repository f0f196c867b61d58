"""Tables and matrices with a column or a row for each cell."""
