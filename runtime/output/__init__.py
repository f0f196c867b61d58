"""What a run records, and where that goes: memory, statistics or a file."""
