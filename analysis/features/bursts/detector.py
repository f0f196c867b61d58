"""The settings of burst detection."""

from typing import Any, Literal

from pydantic import model_validator

from burstgen.base.spec import NonNegative, Positive, Record
from burstgen.base.time_units import conversion, known_unit

TIME_SETTINGS = (
    "hill_smoothing",
    "hill_padding",
    "hill_distance",
    "trend_smoothing",
    "trend_padding",
    "peak_smoothing",
    "peak_padding",
    "peak_distance",
    "min_duration",
)
SIGNAL_SETTINGS = ("hill_prominence", "peak_prominence", "min_height")


class Detector(Record):
    """How bursts are told from trend and noise. The defaults are those of Kolbe et al. 2022.

    1. s = smooth(x), and every peak of s is a hill: prominence · exp(−((t − position) / width)²).
    2. trend = smooth(s − hills).
    3. Candidates are the peaks of smooth(x − trend), each with a window of ± `window` × its width.
    4. A candidate is a burst if x varies by `min_height` in it and its window lasts `min_duration`.

    A smoothing is a Gaussian's standard deviation; a padding is how long the first and last value are held
    beyond the ends. Prominences and heights are in the unit of the signal.
    """

    time_unit: Literal["ms", "s", "min", "h", "d"] = "min"
    """The unit of the times below. Settings that are left out keep their default's length of time."""
    hill_smoothing: Positive = 50.6745
    hill_padding: NonNegative = 100.0
    hill_prominence: Positive = 0.0255
    hill_distance: NonNegative = 1.388
    trend_smoothing: Positive = 249.2265
    trend_padding: NonNegative = 75.0
    peak_smoothing: Positive = 19.1085
    peak_padding: NonNegative = 240.0
    peak_prominence: Positive = 0.0655
    peak_distance: NonNegative = 55.347
    """Of two candidates this close, the lower is dropped."""
    window: Positive = 0.7884
    min_height: NonNegative = 0.03
    min_duration: NonNegative = 15.0

    @model_validator(mode="before")
    @classmethod
    def _defaults_in_own_unit(cls, given: Any) -> Any:
        unit = known_unit(given.get("time_unit")) if isinstance(given, dict) else None
        if unit is None:
            return given
        defaults = {name: cls.model_fields[name].default * conversion("min", unit) for name in TIME_SETTINGS}
        return defaults | given | {"time_unit": unit}

    def in_samples(self, every: float, unit: str | None) -> dict[str, float]:
        """The settings that are times, counted in intervals of `every`. An unknown unit is taken as ours."""
        interval = every * conversion(unit, self.time_unit)
        # Rounding keeps 15 min at exactly 3 samples of 1/12 h.
        return {name: round(getattr(self, name) / interval, 9) for name in TIME_SETTINGS}
