"""What the headings of a table mean."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from burstgen.analysis.data.tables.numbers import split_time
from burstgen.base.time_units import known_unit


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TIMES = _vocabulary("time t times timepoint timepoints elapsedtime elapsed positiont")
_FOREIGN_TIMES = _vocabulary("zeit temps tiempo tempo tijd tid czas aika время 时间 時間 시간")
"""These count only with a unit beside them."""
_FOREIGN_UNITS = {
    **dict.fromkeys(("sek", "sekunden", "secondes", "segundos", "seg", "secondi", "с", "сек", "秒"), "s"),
    **dict.fromkeys(("minuten", "minutos", "minuti", "мин", "分", "分钟", "분"), "min"),
    **dict.fromkeys(("stunden", "heures", "horas", "ore", "uur", "ч", "小时"), "h"),
}
_FRAMES = _vocabulary("frame frames framenumber frameno frameindex slice slicen frameid framenum timeindex")
_CELLS = re.split(
    " ",
    "trackid track cellid cell cellnumber cellno cellname trajectory particle uniqid uniqueid uid id trajid "
    "trajectoryid tracknumber trackno trackn",
)
"""The surest heading of a cell's name comes first."""
_SUMMARIES = _vocabulary("mean average avg median sd std stdev sem err total sum")
_MORE_SUMMARIES = _SUMMARIES | _vocabulary(
    "stddev stdv stderr standard deviation variance min max minimum maximum se cv ci count error mittelwert "
    "mittel durchschnitt summe stabw standardabweichung moyenne médiane somme écart media média mediana "
    "promedio suma soma somma desviación desvio deviazione gemiddelde среднее 平均 平均值 平均値"
)
_BACKGROUNDS = _vocabulary(
    "background bg bkg bkgd backgr blank hintergrund fond fondo sfondo achtergrond фон 背景"
)
_SURROUNDINGS = _BACKGROUNDS | _vocabulary(
    "temperature temp temperatur température temperatura co2 humidity exposure stimulus stim"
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
_CHANNELS = _vocabulary(
    "channel ch variable measure measurement feature reporter readout signal compartment plane cmt dvid ytype "
    "kanal canal canale kanaal"
)
ROW_NUMBERS = {"", "index", "unnamed: 0"}
"""How pandas, R and ImageJ head the numbers of their rows."""


class TimeHeading(NamedTuple):
    rank: int
    """Lower for the surer sign that a column holds the times; -1 if nothing says that it does."""
    unit: str | None = None
    """As written, if it is not a known one."""
    frames: bool = False

    @property
    def clock(self) -> Literal["times", "frames", "unknown"]:
        return "frames" if self.frames else "unknown" if self.rank < 0 else "times"


FRAMES = TimeHeading(0, frames=True)


@lru_cache(maxsize=2**14)
def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def same_heading(first: str, second: str) -> bool:
    return first.casefold() == second.casefold() or (_words(first) == _words(second) != [])


def unit_in(text: str) -> str | None:
    """The unit of time that ends a heading, as in `Time (h)`, `t_min` or `(sec)`."""
    words = _words(text)
    return (known_unit(words[-1]) or _FOREIGN_UNITS.get(words[-1])) if words else None


@lru_cache(maxsize=2**14)
def time_heading(text: str) -> TimeHeading | None:
    words, unit = _words(text) or [""], unit_in(text)
    whole, stem = "".join(words), "".join(word for word in words[:-1] if word != "in")
    bracket = re.fullmatch(r"(.*?)[(\[](.+)[)\]]", text[:80]) or ("", "", "")
    plain = words[-1] != "s"  # `time_s` is not `times`
    readings = (
        (whole in _TIMES and plain, TimeHeading(int(whole == "t"))),
        (whole in _FRAMES or (stem in _TIMES and words[-1] in _FRAMES), TimeHeading(2, frames=True)),
        (unit and stem in _TIMES, TimeHeading(0, unit)),
        (unit and (words[0] == "time" or stem in _FOREIGN_TIMES), TimeHeading(1, unit)),
        (
            re.sub("^(image)?(metadata)?", "", whole) in _TIMES | {"realtime", "timestamp"} and plain,
            TimeHeading(1),
        ),
        ("".join(_words(bracket[1])) in _TIMES, TimeHeading(0, bracket[2])),
        (len(whole) > 1 and known_unit(whole), TimeHeading(3, known_unit(whole))),
    )
    return next((heading for fits, heading in readings if fits), None)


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


def _mentions(text: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(
        form for word in _words(text) for form in (word, word.rstrip("0123456789"))
    )


def is_background(text: str) -> bool:
    return _mentions(text, _BACKGROUNDS) and not names_cells(text)


def is_other_quantity(text: str) -> bool:
    """Whether this may head a summary, a shape, or something measured around the cells."""
    return (
        sounds_like_summary(text)
        or is_shape(text)
        or (_mentions(text, _SURROUNDINGS) and not names_cells(text))
    )


def is_shape(text: str) -> bool:
    return "".join(_words(text)) in _SHAPES


def is_measurement(text: str) -> bool:
    """Whether ImageJ's Analyze menu has a measurement of this name."""
    return "".join(_words(text)) in _IMAGEJ


def names_cells(text: str) -> bool:
    return _mentions(text, _CELL_WORDS)


def names_times(stem: str) -> bool:
    """For the part of a numbered heading before its number."""
    words = _words(stem)
    return bool(words) and not names_cells(stem) and words[-1] in _TIMES | _FRAMES | _FOREIGN_TIMES | {"tp"}


def _subject(text: str) -> str:
    """`well`, of `Metadata_Well` or `well no.`."""
    return " ".join(
        word for word in _words(text) if word not in ("metadata", "image", "id", "no", "number", "name")
    )


def is_place(text: str) -> bool:
    """Whether this heads wells, fields or replicates, each of which numbers its cells anew."""
    return _subject(text) in _PLACES or text == "Group_Number"


def is_condition(text: str) -> bool:
    return not _CONDITIONS.isdisjoint(_words(text)) and _words(text)[-1] not in ("x", "y", "z", "t", "index")


def is_channel(text: str) -> bool:
    """Whether the entries below say what was measured, rather than in which cell."""
    return _subject(text) in _CHANNELS


def _numbered(text: str) -> tuple[str, str] | None:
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


def numbering(header: Iterable[str]) -> dict[str, dict[int, str]]:
    """The columns whose headings differ only in a number, with those numbers, by stem. Plain times are under ''."""
    names = list(header)
    if "X0" in names or any(
        re.fullmatch(r"x\d+", name) for name in names
    ):  # R writes -2.5 as X.2.5, MATLAB as x_2_5
        signed = (re.sub(r"^(?:X\.|x_)(?=\d)", "x-", name) for name in names)
        names = [re.sub(r"^(x-?\d+)_(\d+)$", r"\1.\2", name) for name in signed]
    stems: dict[str, dict[int, str]] = {}
    for k, name in enumerate(names):
        if parts := ("", name) if split_time(name) else _numbered(name):
            stem, number = parts
            columns = stems.setdefault(stem, {})
            # A repeated heading is numbered from its second use on: `ratio`, `ratio.1`.
            if k and stem and not columns and number in ("1", "2") and same_heading(names[k - 1], stem):
                columns[k - 1] = str(int(number) - 1)
            columns[k] = number
    return {stem: columns for stem, columns in stems.items() if len(columns) > 1}


def signal_and_cell(name: str) -> tuple[str, str]:
    """`Mean(nucleus 3)`, `Mean3` and `cell 3 Area` each name a signal and a cell, and `TNF 3` a group and a cell."""
    for pattern in (r"(?P<signal>%?\w+?\.?)\((?P<cell>.+)\)", r"(?P<cell>.*\d)[ _.:(-]+(?P<signal>\w+)\)?"):
        if (match := re.fullmatch(pattern, name)) and is_measurement(match["signal"]):
            return match["signal"], match["cell"]
    if family(name) == "well" and name[0] not in "XY":
        return "", name
    if family(name).endswith(" @"):
        return name[: len(family(name)) - 2], name
    # The cell's own number follows a word for cells, or else is the last.
    stem, found = re.subn(rf"(?i)(?<![a-z])(?:{'|'.join(_CELL_WORDS)})[ _.#-]*\d+[ _.-]?", "", name)
    if not found:
        stem = re.sub(r"[ _.#-]*\d+(?=\D*$)", "", name)
    return stem.strip(" _.-") or re.sub(r"[ _.#-]*\d+", "", name), name


def family(text: str) -> str:
    """What is left of a heading without the number or letter that tells one cell from the next."""
    if re.fullmatch(r"[A-Za-z]\d+", text):
        return "well"
    if re.search(r"\d", text):
        return re.sub(r"\d+", "#", text.casefold())
    words = re.split(r"[ _.-]+", text.casefold())
    lettered = len(words) > 1 and (len(words[-1]) == 1 or words[0] in _CELL_WORDS)
    return " ".join([*words[:-1], "@"]) if lettered else text.casefold()


def families(names: np.ndarray) -> np.ndarray:
    """A number for each way of heading a series. Letters that follow the alphabet are one way."""
    letters = sorted({ord(name) for name in names if len(name) == 1 and name.isalpha()})
    runs = np.split(letters, np.flatnonzero(np.diff(letters) != 1) + 1)
    lettered = dict.fromkeys(map(chr, runs[np.argmax(list(map(len, runs)))]), "@")
    return np.unique([lettered.get(name) or family(name) for name in names], return_inverse=True)[1]
