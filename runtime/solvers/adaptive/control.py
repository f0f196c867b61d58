"""The rules by which a step's length is controlled. Each takes one cell's numbers or a tile's lanes alike."""

import math
from typing import Any

from burstgen.runtime.native.functions import maximum, minimum, sqrt, where
from burstgen.runtime.native.lanes import traced

RESOLUTION = 1e-15
"""A few units in the last place of a time."""
RESOLVED = 1e3
"""A step of this many shortest ones is an ordinary step."""
FIRST_STEP = 1e-7
"""After a start or a change, relative to the way to the next stop."""


@traced
def shortest_step(t: Any, last_stop: Any, next_stop: Any) -> Any:
    return RESOLUTION * abs(t) + 1e-25 * (abs(last_stop) + abs(next_stop))


@traced
def wanted_step(step: Any, shortest: Any, frequency: Any) -> Any:
    """At most a quarter of the period that goes with this angular frequency."""
    longest = where(frequency < math.inf, 0.5 * math.pi / frequency, math.inf)
    return where(step > shortest, where(longest < step, longest, step), shortest)


@traced
def growth(error: Any) -> Any:
    """By which to multiply a step with this error, in units of the tolerance."""
    return minimum(maximum(0.9 / sqrt(sqrt(error)), 0.1), 6.0)


@traced
def next_step(proposal: Any, h: Any, wanted: Any, error: Any) -> Any:
    """A step that was only cut short by a stop says nothing against the one that was wanted."""
    return where((error <= 1.0) & (h < 0.99 * wanted) & (proposal < wanted), wanted, proposal)


@traced
def blur_of_time(jumped: Any, end: Any) -> Any:
    """The share of a step's change that the rounding of time leaves uncertain, and that no shorter step can mend.

    A rate that starts to rise from 0 late in a run is known only as well as the time since it started.
    """
    return minimum(10.0 * RESOLUTION * abs(end) / (end - jumped), 1e-3)


@traced
def tolerance(old: Any, new: Any, atol: Any, rtol: Any, blur: Any) -> Any:
    return atol + rtol * where(abs(old) > abs(new), abs(old), abs(new)) + blur * abs(new - old)


@traced
def leap_over_zero(old: Any, new: Any) -> Any:
    """How far from 0 a step that falls through it stays, at its nearer end. Negative for any other step.

    A saturated rate such as x / (K + x) is smooth on both sides of its pole, so the error estimate misses a step that
    leaps over both 0 and -K. Counting this as an error makes a state come close to 0, where its equations then decide.
    """
    return where(old < -new, old, -new)


@traced
def regrows(y: Any, change: Any, diagonal: Any, atol: Any) -> Any:
    """Whether a state multiplies while it is below its tolerance, given its entries of w f and of I - w ∂f/∂y."""
    size, rate = abs(y), 1.0 - diagonal
    return (size > 0.0) & (size < 100.0 * atol) & (abs(change) < 10.0 * rate * size)


@traced
def on_curve(old: Any, new: Any, quadratic: Any, cubic: Any, s: Any) -> Any:
    """A state at the fraction s of a step.

    `old` is added last, so that rounding cannot move the state against its slope and back over a threshold.
    """
    return (s * (new - old) + s * (1.0 - s) * (quadratic + s * cubic)) + old
