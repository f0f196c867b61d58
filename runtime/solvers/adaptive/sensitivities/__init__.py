"""Forward sensitivities in tiles: `esdirk.py` steps them, and `crossing.py` takes them over switches and events."""
