"""The adaptive method on tiles of cells. Start at `time_loop.py`."""
