"""Numbers and times, as people and spreadsheets write them."""

import re
from contextlib import suppress

import numpy as np

from burstgen.analysis.reading.sheets import Sheet
from burstgen.analysis.reading.tracks import option
from burstgen.base.errors import DataError
from burstgen.base.time_units import conversion, known_unit

_MISSING = {"", "nan", "na", "n/a", "n.a.", "null", "none", "missing", "-", "--", "–", "—", ".", "?", "<na>"}
_MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "inf", "-inf"}
_TIDY = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "’": " ", "'": " "})
_NUMBER = r"[-+]?(?:\d[\d., ]{0,60}|[.,]\d{1,60})(?:[eE][-+]?\d{1,4})?"
_TIME = re.compile(rf"(?:(?:time|t|X)[ =_]*)?({_NUMBER}) ?([a-z]*)\.?", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,6}):(\d\d):(\d\d(?:\.\d+)?)")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark} ]\d{{3}})+") for mark in ".,"}


def _tidy(text: str) -> str:
    return text.translate(_TIDY).strip()


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, _tidy(text)) is not None


def split_time(text: str) -> tuple[str, str | None] | None:
    """The number and the unit of `5`, `5 min`, `t=5` or `0:05:00`; None for other text."""
    if clock := _CLOCK.fullmatch(text):
        return f"{int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])!r}e0", "s"
    match = _TIME.fullmatch(_tidy(text))
    if not match or (match[2] and not known_unit(match[2])):
        return None
    return match[1].strip(), known_unit(match[2])


def decimal_mark(sheet: Sheet, given: str | None) -> str:
    """The entries' decimal mark. `1,234` alone does not tell, unless semicolons separate the fields."""
    if given:
        return given
    if sheet.delimiter != ";" and not any("," in entry for entry in sheet.entries.flat):
        return "."
    doubtful = None
    for position, entry in np.ndenumerate(sheet.entries):
        number = (split_time(entry) or ("",))[0]
        mark = max(".,", key=number.rfind)
        if mark not in number or ":" in entry:
            continue
        if not _GROUPED[mark].fullmatch(number):
            return mark
        if mark == "," and sheet.delimiter == ";":
            return mark
        doubtful = doubtful or position
    if doubtful:
        raise DataError(
            f"{sheet.place(*doubtful)}: '{sheet.entries[doubtful]}' could be a decimal fraction or "
            f"thousands. Name the decimal mark with {option('decimal', '.|,')}."
        )
    return "."


def _number(text: str, decimal: str) -> float:
    if is_missing(text):
        return np.nan
    whole, mark, fraction = _tidy(text).partition(decimal)
    grouping = "," if decimal == "." else "."
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "").replace(" ", "")
    if grouping in whole + fraction or "_" in text:
        raise ValueError(text)
    return float(f"{whole}{'.' if mark else ''}{fraction}")


def _complaint(sheet: Sheet, row: int, column: int, decimal: str, wanted: str, remedy: str) -> DataError:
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
            values[row, column] = _number(entry, decimal)
        except ValueError:
            raise _complaint(
                sheet, row, column, decimal, "a number", "Correct it, or leave it empty."
            ) from None
    return values


def parse_times(column: Sheet, decimal: str) -> tuple[np.ndarray, str | None]:
    """The times in a sheet of one column, and their unit if the entries name one."""
    parsed: dict[str, tuple[float, str | None]] = {}
    for row, entry in enumerate(column.entries[:, 0]):
        if entry not in parsed:
            number, unit = split_time(entry) or ("", None)
            try:
                parsed[entry] = _number(number, "." if ":" in entry else decimal), unit
            except ValueError:
                parsed[entry] = np.nan, None
            if not np.isfinite(parsed[entry][0]):
                remedy = "Give the time since the start: a number, or h:mm:ss."
                raise _complaint(column, row, 0, decimal, "a time", remedy)
    common = next((unit for _, unit in parsed.values() if unit), None)
    times = {entry: number * conversion(unit, common) for entry, (number, unit) in parsed.items()}
    return np.array([times[entry] for entry in column.entries[:, 0]]), common
