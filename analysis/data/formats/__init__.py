"""Opening each kind of file: its tables and its stored variables."""
