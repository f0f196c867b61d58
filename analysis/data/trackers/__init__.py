"""The tables of programs whose columns have known meanings."""
