"""Numbers, as people and spreadsheets write them."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.base.errors import DataError
from burstgen.base.time_units import known_unit

MISSING = {"", "nan", "na", "n/a", "n.a.", "null", "none", "missing", "-", "--", "–", "—", ".", "?", "<na>"}
MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "inf", "-inf", "infinity", "-infinity"}
_TIDY = str.maketrans({"−": "-", "．": ".", "\u00a0": " ", "\u202f": " ", "’": " ", "'": " "})
_NUMBER = r"[-+]?(?:\d[\d., ]{0,60}|[.,]\d{1,60})(?:[eE][-+]?\d{1,4})?"
_IS_NUMBER = re.compile(_NUMBER)
_TIME = re.compile(rf"(?:(?:time|t|X)[ =_]*)?({_NUMBER}) ?([a-z]*)\.?", re.IGNORECASE)
CLOCK = re.compile(r"(?:(\d{1,4})(?: days?,? |[.d] ?))?(\d{1,6}):(\d\d):(\d\d(?:[.,]\d+)?)")
SHORT_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d(?:[.,]\d+)?)")
_HOUR = r"[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: [AP]M)?(?:Z|[-+]\d\d:?\d\d)?"
DAY_OR_MONTH_FIRST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](?:20)?(\d\d)({_HOUR})")
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_HOUR}"
_MONTH_NAMED = rf"\d\d?[- ][A-Za-z]{{3}}[- ](?:\d\d){{1,2}}(?:{_HOUR})?"
DATE = re.compile(f"{_YEAR_FIRST}|{_MONTH_NAMED}|{DAY_OR_MONTH_FIRST.pattern}")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} ]\d{{3}})+") for mark in ".,"}


def _tidy(text: str) -> str:
    return text.translate(_TIDY).strip()


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def is_number(text: str) -> bool:
    return bool(_IS_NUMBER.fullmatch(text) or _IS_NUMBER.fullmatch(_tidy(text)))


def split_time(text: str) -> tuple[str, str | None] | None:
    """The number and the unit of `5`, `5 min`, `t=5` or `0:05:00`; None for other text."""
    if clock := CLOCK.fullmatch(text):
        hours = 24 * int(clock[1] or 0) + int(clock[2])
        return f"{hours * 3600 + int(clock[3]) * 60 + float(clock[4].replace(',', '.'))!r}e0", "s"
    if clock := SHORT_CLOCK.fullmatch(text):  # in minutes or in seconds, which the text does not say
        return f"{int(clock[1]) * 60 + float(clock[2].replace(',', '.'))!r}e0", None
    if DATE.fullmatch(text):
        with suppress(ValueError):
            return f"{pd.Timestamp(text).timestamp()!r}e0", "s"
    match = _TIME.fullmatch(_tidy(text))
    if not match or (match[2] and not known_unit(match[2])):
        return None
    return match[1].strip(), known_unit(match[2])


def is_text(entry: str) -> bool:
    return not (is_missing(entry) or is_number(entry))


def decimal_mark(given: str | None, *sheets: Sheet) -> str:
    """The entries' decimal mark. `1,234` alone does not tell, unless semicolons separate the fields."""
    if given:
        return given
    if all(sheet.delimiter != ";" and "," not in "".join(sheet.entries.flat) for sheet in sheets):
        return "."
    doubtful = None
    for sheet in sheets:
        for position, entry in np.ndenumerate(sheet.entries):
            number = (split_time(entry) or ("",))[0]
            mark = max(".,", key=number.rfind)
            if mark not in number or ":" in entry:
                continue
            if not _GROUPED[mark].fullmatch(number) or (mark == "," and sheet.delimiter == ";"):
                return mark
            doubtful = doubtful or f"{sheet.place(*position)}: '{entry}'"
    if doubtful:
        raise ReadingError(
            f"{doubtful} could be a decimal fraction or thousands.",
            Advice("Name the decimal mark with", "decimal", (".", ",")),
        )
    return "."


def parse_number(text: str, decimal: str) -> float:
    if is_missing(text):
        return np.nan
    whole, mark, fraction = _tidy(text).partition(decimal)
    grouping = "," if decimal == "." else "."
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "").replace(" ", "")
    if grouping in whole + fraction or "_" in text:
        raise ValueError(text)
    return float(f"{whole}{'.' if mark else ''}{fraction}")


def study_error(sheet: Sheet, row: int, column: int, decimal: str, wanted: str, remedy: str) -> DataError:
    entry = sheet.entries[row, column]
    if is_number(entry):
        remedy = f"The decimal mark is taken to be '{decimal}'; use one mark throughout."
    return DataError(f"{sheet.place(row, column)}: '{entry[:40]}' is not {wanted}. {remedy}")


def parse_values(sheet: Sheet, decimal: str) -> np.ndarray:
    if decimal == ".":
        with suppress(ValueError):
            return np.where(sheet.entries == "", "nan", sheet.entries).astype(float)
    values = np.empty(sheet.entries.shape)
    for (row, column), entry in np.ndenumerate(sheet.entries):
        try:
            values[row, column] = parse_number(entry, decimal)
        except ValueError:
            raise study_error(
                sheet, row, column, decimal, "a number", "Correct it, or leave it empty."
            ) from None
    return values


def rough_values(entries: np.ndarray) -> np.ndarray:
    """Numbers where entries look like some, and NaN elsewhere: enough to judge a table's shape by."""
    texts = [entry.replace(",", ".") for entry in entries.flat]
    return pd.to_numeric(np.array(texts, object), errors="coerce").astype(float).reshape(entries.shape)
