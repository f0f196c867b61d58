"""Collects every problem with a model, so that the user can mend them in one go."""

from collections.abc import Iterator
from contextlib import contextmanager

from burstgen.base.errors import ModelError, UnsupportedError

MAX_PROBLEMS = 200


class TooMuch(Exception):
    """Reading stops here; the reason is among the problems."""


class LimitError(ModelError):
    """A problem that is too costly to look for again."""


class Problems:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.unsupported = False

    def add(self, place: str, problem: str, *, unsupported: bool = False) -> None:
        message = f"{place}: {problem}" if place else problem
        self.unsupported |= unsupported
        if message not in self.messages:
            self.messages.append(message)
        if len(self.messages) >= MAX_PROBLEMS:
            raise TooMuch

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Note a ModelError that the body raises, and carry on after the body."""
        try:
            yield
        except ModelError as error:
            for line in str(error).splitlines():
                self.add(place, line, unsupported=isinstance(error, UnsupportedError))
            if isinstance(error, LimitError):
                raise TooMuch from error

    def raise_any(self, most: int = MAX_PROBLEMS) -> None:
        if self.messages:
            shown = self.messages[:most]
            if len(self.messages) > most:
                shown.append(f"... and {len(self.messages) - most} more, which `codegen check` lists.")
            elif len(shown) == MAX_PROBLEMS:
                shown.append(f"Reading stopped after {MAX_PROBLEMS} problems.")
            raise (UnsupportedError if self.unsupported else ModelError)("\n".join(shown))
