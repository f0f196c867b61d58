"""What the headings of a table mean."""

import re
from typing import NamedTuple

from burstgen.base.time_units import known_unit

_TIMES = {"time", "t", "times", "timepoint", "timepoints", "elapsedtime", "elapsed", "positiont"}
_FRAMES = {"frame", "frames", "framenumber", "frameno", "frameindex", "slice"}
_CELLS = (
    "trackid",
    "track",
    "cellid",
    "cell",
    "cellnumber",
    "cellno",
    "cellname",
    "trajectory",
    "particle",
    "id",
)
_SUMMARIES = {"mean", "average", "avg", "median", "sd", "std", "stdev", "sem", "err", "total", "sum"}


class TimeHeading(NamedTuple):
    rank: int
    """Lower for the surer sign that a column holds the times."""
    unit: str | None = None
    """As written, if it is not a known one."""
    frames: bool = False


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def same_heading(first: str, second: str) -> bool:
    return _words(first) == _words(second)


def unit_in(text: str) -> str | None:
    """The unit of time that ends a heading, as in `Time (h)`, `t_min` or `(sec)`."""
    words = _words(text)
    return known_unit(words[-1]) if words else None


def time_heading(text: str) -> TimeHeading | None:
    words = _words(text)
    whole, stem = "".join(words), "".join(word for word in words[:-1] if word != "in")
    if whole in _TIMES and words[-1] != "s":
        return TimeHeading(0 if whole != "t" else 1)
    if whole in _FRAMES or (stem in _TIMES and words[-1] in _FRAMES):
        return TimeHeading(2, frames=True)
    if (unit := unit_in(text)) and (stem in _TIMES or words[0] == "time"):
        return TimeHeading(0 if stem in _TIMES else 1, unit)
    if bracket := re.fullmatch(r"(.*?)[(\[](.+)[)\]]", text[:80]):
        return TimeHeading(0, bracket[2]) if "".join(_words(bracket[1])) in _TIMES else None
    if len(whole) > 1 and (unit := known_unit(whole)):
        return TimeHeading(3, unit)
    return None


def cell_rank(text: str) -> int | None:
    """For the heading of a column of cell names, a number that is lower for a surer sign."""
    whole = "".join(_words(text))
    return _CELLS.index(whole) if whole in _CELLS else None


def is_summary(text: str) -> bool:
    """Whether this heads a statistic that a spreadsheet's user added beside the cells."""
    return "".join(_words(text)) in _SUMMARIES
