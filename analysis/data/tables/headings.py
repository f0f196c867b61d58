"""What the headings of a table mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from burstgen.base.time_units import known_unit

_TIMES = {"time", "t", "times", "timepoint", "timepoints", "elapsedtime", "elapsed", "positiont"}
_FOREIGN_TIMES = {
    "zeit",
    "temps",
    "tiempo",
    "tempo",
    "tijd",
    "tid",
    "czas",
    "aika",
    "время",
    "时间",
    "時間",
    "시간",
}
"""These count only with a unit beside them."""
_FOREIGN_UNITS = {
    **dict.fromkeys(("sek", "sekunden", "secondes", "segundos", "seg", "secondi", "с", "сек", "秒"), "s"),
    **dict.fromkeys(("minuten", "minutos", "minuti", "мин", "分", "分钟", "분"), "min"),
    **dict.fromkeys(("stunden", "heures", "horas", "ore", "uur", "ч", "小时"), "h"),
}
_FRAMES = {"frame", "frames", "framenumber", "frameno", "frameindex", "slice", "frameid", "framenum"}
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
    "uniqid",
    "uniqueid",
    "uid",
    "trajid",
    "trajectoryid",
    "tracknumber",
    "trackno",
)


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SUMMARIES = _vocabulary("mean average avg median sd std stdev sem err total sum")
_MORE_SUMMARIES = _SUMMARIES | _vocabulary(
    "stddev stdv stderr standard deviation variance min max minimum maximum se cv ci count error mittelwert "
    "mittel durchschnitt summe stabw standardabweichung moyenne médiane somme écart media média mediana "
    "promedio suma soma somma desviación desvio deviazione gemiddelde среднее 平均 平均值 平均値"
)
_SURROUNDINGS = _vocabulary(
    "background bg bkg bkgd backgr blank hintergrund fond fondo sfondo achtergrond фон 背景 temperature temp "
    "temperatur température temperatura co2 humidity exposure stimulus stim"
)
_SHAPES = _vocabulary("area perim perimeter circ circularity major minor angle feret solidity xm ym bx by")
_IMAGEJ = _SHAPES | _vocabulary(
    "mean stddev mode min max x y width height intden rawintden median skew kurt ar round minferet feretx "
    "ferety feretangle slice ch frame"
)
_CELL_WORDS = _vocabulary(
    "cell cells roi track trace traj trajectory series nucleus nuc object region neuron zelle cellule célula "
    "celula cellula cel id"
)
_PLACES = _vocabulary(
    "well site field fov position pos replicate rep experiment exp plate movie scene series"
)
_CONDITIONS = _PLACES | _vocabulary("dose condition treatment treat group class concentration conc genotype")
_CHANNELS = _vocabulary("channel ch variable measure measurement feature reporter readout signal compartment")
ROW_NUMBERS = {"", "index", "unnamed: 0"}
"""How pandas, R and ImageJ head the numbers of their rows."""


class TimeHeading(NamedTuple):
    rank: int
    """Lower for the surer sign that a column holds the times."""
    unit: str | None = None
    """As written, if it is not a known one."""
    frames: bool = False


@lru_cache(maxsize=2**14)
def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def same_heading(first: str, second: str) -> bool:
    return first.casefold() == second.casefold() or (_words(first) == _words(second) != [])


def unit_in(text: str) -> str | None:
    """The unit of time that ends a heading, as in `Time (h)`, `t_min` or `(sec)`."""
    words = _words(text)
    return (known_unit(words[-1]) or _FOREIGN_UNITS.get(words[-1])) if words else None


def time_heading(text: str) -> TimeHeading | None:
    words = _words(text)
    whole, stem = "".join(words), "".join(word for word in words[:-1] if word != "in")
    if whole in _TIMES and words[-1] != "s":
        return TimeHeading(0 if whole != "t" else 1)
    if whole in _FRAMES or (stem in _TIMES and words[-1] in _FRAMES):
        return TimeHeading(2, frames=True)
    if (unit := unit_in(text)) and (stem in _TIMES or words[0] == "time"):
        return TimeHeading(0 if stem in _TIMES else 1, unit)
    if whole.removeprefix("image").removeprefix("metadata") in _TIMES | {"realtime", "timestamp"}:
        return TimeHeading(1) if words[-1] != "s" else None
    if unit and stem in _FOREIGN_TIMES:
        return TimeHeading(1, unit)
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


def sounds_like_summary(text: str) -> bool:
    """A weaker sign than `is_summary`: a cell may be headed `Mean ratio` too."""
    return not _MORE_SUMMARIES.isdisjoint(_words(text)) and not names_cells(text)


def is_surrounding(text: str) -> bool:
    """Whether this heads something measured around the cells, such as the background or the temperature."""
    words = {word.rstrip("0123456789") for word in _words(text)} | set(_words(text))
    return not _SURROUNDINGS.isdisjoint(words) and not names_cells(text)


def is_shape(text: str) -> bool:
    return "".join(_words(text)) in _SHAPES


def is_measurement(text: str) -> bool:
    """Whether ImageJ's Analyze menu has a measurement of this name."""
    return "".join(_words(text)) in _IMAGEJ


def names_cells(text: str) -> bool:
    return not _CELL_WORDS.isdisjoint(word.rstrip("0123456789") for word in _words(text))


def without_cell_words(stem: str) -> str:
    return "_".join(word for word in re.split(r"[ _.-]+", stem) if not names_cells(word)) or stem


def names_times(stem: str) -> bool:
    """For the part of a numbered heading before its number."""
    words = _words(stem)
    return bool(words) and not names_cells(stem) and words[-1] in _TIMES | _FRAMES | _FOREIGN_TIMES | {"tp"}


def is_place(text: str) -> bool:
    """Whether this heads wells, fields or replicates, each of which numbers its cells anew."""
    words = [word for word in _words(text) if word not in ("metadata", "image", "id", "no", "number", "name")]
    return len(words) == 1 and words[0] in _PLACES


def is_condition(text: str) -> bool:
    return not _CONDITIONS.isdisjoint(_words(text)) and _words(text)[-1] not in ("x", "y", "z", "t", "index")


def is_channel(text: str) -> bool:
    """Whether the entries below say what was measured, rather than in which cell."""
    words = [word for word in _words(text) if word not in ("metadata", "id", "no", "number", "name")]
    return len(words) == 1 and words[0] in _CHANNELS


def numbered(text: str) -> tuple[str, str] | None:
    """The stem and the number of `ERK_12`, `ratio.5`, `ERK 5 min` or `ERK (t=5)`."""
    match = re.fullmatch(
        r"(.*?[^\W\d_][\])]?|.*?\w(?=[ _]))[ _.=#]*(-?\d+(?:\.\d+)?(?: ?([a-z]+))?)", text[:200]
    )
    if match and (not match[3] or known_unit(match[3])):
        return match[1], match[2]
    if match := re.fullmatch(
        r"(\D*?)(\d+(?:\.\d+)?)( ?[a-z]+)?(\D+)", text[:200]
    ):  # the number stands within
        unit = match[3] if known_unit(match[3]) else ""
        rest = f"{match[1]} {'' if unit else match[3] or ''}{match[4]}"
        stem = " ".join(re.sub(r"\b(?:t|time) ?=|[\W_]+", " ", rest).split())
        return (stem, match[2] + unit) if stem else None
    return None


def family(text: str) -> str:
    """What is left of a heading without the number or letter that tells one cell from the next."""
    if re.fullmatch(r"[A-Za-z]\d+", text):
        return "well"
    if re.search(r"\d", text):
        return re.sub(r"\d+", "#", text.casefold())
    words = re.split(r"[ _.-]+", text.casefold())
    lettered = len(words) > 1 and (len(words[-1]) == 1 or words[0] in _CELL_WORDS)
    return " ".join([*words[:-1], "@"]) if lettered else text.casefold()
