"""Errors and warnings that know which reading option would mend them."""

import json
import shlex
import warnings
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Self

from burstgen.base.errors import BurstgenWarning, DataError

Style = Literal["both", "flag", "python", "study"]

_PLACEHOLDERS = {
    "every": "DT",
    "resample": "DT",
    "time_unit": "s|min|h|d",
    "layout": "columns|rows",
    "decimal": ".|,",
    "clock": "h:mm|m:ss",
    "columns": "FIRST:LAST",
    "where": "LABEL=VALUE",
    "control_where": "LABEL=VALUE",
}


def _field(value: Any) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if "," in text or text.startswith('"') else text


def flags(option: str, value: Any) -> list[str]:
    """An option and its value as the arguments of a command."""
    if isinstance(value, dict):
        entries = [f"{key}={_field(one)}" for key, wanted in value.items() for one in listed(wanted)]
    else:
        entries = [f"{one:.10g}" if isinstance(one, float) else str(one) for one in listed(value)]
    return [part for entry in entries for part in (f"--{option.replace('_', '-')}", entry)]


def listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def quoted(names: Iterable[Any], most: int = 6) -> str:
    shown = [f"'{str(name)[:60]}'" for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


class Advice(NamedTuple):
    """One way to mend a reading: a sentence that ends in an option."""

    lead: str
    """The sentence up to the option, such as "Choose one with"."""
    option: str
    """A field of `Options`."""
    values: tuple[Any, ...] = ()
    """Values that the file allows, the likeliest first. Empty where only the user can know, as for `every`."""

    def worded(self, style: Style = "both") -> str:
        sure = len(self.values) == 1
        placeholder = _PLACEHOLDERS.get(self.option, "NAME")
        flag = f"--{self.option.replace('_', '-')} {placeholder}"
        flag = shlex.join(flags(self.option, self.values[0])) if sure else flag
        value = json.dumps(self.values[0], ensure_ascii=False) if sure else placeholder
        spelling = {
            "both": f"{flag} ({self.option}= in Python)",
            "flag": flag,
            "python": f"{self.option}={value}",
            "study": f"`reading: {{{self.option}: {value}}}`",
        }
        return f"{self.lead} {spelling[style]}."


class _Advised(Exception):
    def __init__(self, problem: str, *advice: Advice) -> None:
        super().__init__(problem, *advice)
        self.problem, self.advice = problem, advice

    def worded(self, style: Style = "both") -> str:
        """The message for a command line, a Python call or a study file."""
        return " ".join([self.problem, *(advice.worded(style) for advice in self.advice)])

    def renamed(self, **options: str) -> Self:
        """The same, for a caller that offers some options under other names."""
        advice = (one._replace(option=options.get(one.option, one.option)) for one in self.advice)
        return type(self)(self.problem, *advice)

    def __str__(self) -> str:
        return self.worded()


class ReadingError(_Advised, DataError):
    """A file was refused. `problem` says where and why; each entry of `advice` is one way out."""


class NoMatch(ReadingError):
    """`where` leaves no cell of a file, which is no fault if other files have some."""


class ReadingWarning(_Advised, BurstgenWarning):
    """A file was read on an assumption. `advice` has the options that settle or reverse it."""


def caution(problem: str, *advice: Advice) -> None:
    warnings.warn(ReadingWarning(problem, *advice), stacklevel=3)


EVERY = Advice("Give the interval with", "every")
LAYOUT = Advice("Say which holds the cells with", "layout", ("columns", "rows"))
IN_COLUMNS = Advice("Or, if each column is a cell, give", "layout", ("columns",))
TIME_UNIT = Advice("Name the unit with", "time_unit", ("min", "s", "h", "d"))
