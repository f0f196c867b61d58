"""What burstgen raises and warns when the cause lies in the user's input."""

import difflib
import warnings
from collections.abc import Iterable


class BurstgenError(Exception):
    """A mistake that the user can mend. The message names the place and the remedy."""


class ModelError(BurstgenError):
    """A model, spec or study file cannot be read, or contradicts itself."""


class UnsupportedError(ModelError):
    """The model is valid but uses a feature that burstgen lacks."""


class RunError(BurstgenError):
    """A simulation cannot be run as asked."""


class DataError(BurstgenError):
    """Measured or simulated trajectories cannot be read or analysed."""


class OutputError(BurstgenError):
    """A result cannot be written where asked."""


class BurstgenWarning(UserWarning):
    """A result was computed but needs a second look."""


def warn(notes: Iterable[str], depth: int = 2) -> list[str]:
    """Issue each as a `BurstgenWarning` at the user's line, `depth` calls up. Gives them as a list."""
    for note in (kept := list(notes)):
        warnings.warn(note, BurstgenWarning, stacklevel=2 + depth)
    return kept


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or lists them."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    local = [candidate for candidate in names if candidate.endswith(f".{name}")]
    near = local or [folded[match] for match in difflib.get_close_matches(name.casefold(), folded, n=1)]
    if near:
        return f"Did you mean '{near[0]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."
