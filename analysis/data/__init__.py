"""Files → tracks as they were measured, as (cell, time)."""
