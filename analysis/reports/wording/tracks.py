"""The warnings about tracks as they were given: their gaps, their controls, the detector and the span that is scored.

Those in capitals are templates for `str.format`.
"""

NO_UNIT = (
    "The model names no unit of time, and is taken to count in {unit}. "
    "State its unit in a spec, as in `time: {{unit: s}}`."
)
SHORT_TRACKS = "{count} tracks cover less than {share:.0%} of the times; left out."

SPARSE_CONTROLS = (
    "The control cells are sampled only every {every:g}; interpolating them lessens their noise."
)
MIRRORED_CONTROLS = "No control track is complete, so {count} were extended with their own mirror images."
INCOMPLETE_CONTROLS = "{count} of {tracks} control tracks are incomplete and were left out."

SPANS = "The simulation covers the times {:g} to {:g}, the data {:g} to {:g}."
COMMON_SPAN = "{spans} Only the common span is scored."
SPARSE_SIMULATION = (
    "The simulation is sampled every {own:g} and was interpolated. Simulate with every={every:g}."
)
FAILED_CELLS = "{count} of {cells} simulated cells have missing values and count as failed."

_AUTO = "the detector 'auto' (--detector auto) takes its settings from the data."
_CHECK_UNIT = (
    "(times {first:g} to {last:g}, every {every:g} {unit}). "
    f"Check the time unit (--time-unit), or change the detector's settings: {_AUTO}"
)
_MEANS_LITTLE = f". The bursts will mean little; {_AUTO}"
TOO_SHORT = f"The recording is too short for the bursts that the detector looks for {_CHECK_UNIT}"
TOO_SPARSE = f"The samples are too far apart for the detector to tell bursts from the trend {_CHECK_UNIT}"
TOO_NOISY = "Measurement noise of about {:.2g} alone passes the default detector's thresholds" + _MEANS_LITTLE
OTHER_WIDTH = "The cells' peaks are about {:.3g} min wide, and the default detector's {:g}" + _MEANS_LITTLE
OTHER_HEIGHT = "The cells' peaks are about {:.2g} high, and the default detector's {:g}" + _MEANS_LITTLE


def describe_gaps(counts: dict[str, int], cells: int, max_gap: int) -> str:
    """A sentence on the counts of `fill_gaps`; empty if nothing was missing."""
    phrases = {
        "interpolated": f"had gaps of up to {max_gap} samples, which were interpolated",
        "broken": "have longer gaps, which stay missing",
        "late": "start late",
        "early": "end early",
        "empty": "have no values",
    }
    found = [f"{counts[kind]} {phrase}" for kind, phrase in phrases.items() if counts[kind]]
    return f"of {cells} tracks, {'; '.join(found)}." if found else ""


def unmatched_cells(experiment: str, kept: int, counts: dict[str, int]) -> str:
    each = ", ".join(f"{id_} has {count}" for id_, count in counts.items())
    return f"{experiment}: only the {kept} cells that have samples of every observable are used ({each})."
