"""Time courses on a canvas: what is to be drawn. plot.js draws it."""

import base64
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from nicegui import ui

MEASURED, MEAN, MODEL = "#0072b2", "#12344d", "#d55e00"
MOST_TRACKS, _MOST_SAMPLES = 375, 600
Span = tuple[float, float]
Layer = dict[str, Any]


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(np.clip(values, -1e30, 1e30).astype("<f4").tobytes()).decode()


def _layer(times: np.ndarray, values: np.ndarray, **style: Any) -> Layer:
    origin = float(times[0]) if len(times) else 0.0
    return {
        "origin": origin,
        "times": _packed(times - origin),
        "values": _packed(values),
        "alpha": 1,
        **style,
    }


def line(
    times: np.ndarray, values: np.ndarray, colour: str, dashed: bool = False, follows: bool = False
) -> Layer:
    """One that `follows` moves with the marker while that is dragged."""
    return _layer(times, values, colour=colour, width=2, dashed=dashed, follows=follows)


def tracks(times: np.ndarray, values: np.ndarray, colour: str, strength: float = 1.0) -> Layer:
    """Of (cell, time) values, as many as an eye and a screen can tell apart."""
    values = values[np.linspace(0, len(values) - 1, min(len(values), MOST_TRACKS)).round().astype(int)]
    stride = max(1, -(-int(np.isfinite(values).sum(axis=1).max()) // _MOST_SAMPLES))
    alpha = strength * float(np.clip(2.6 / np.sqrt(len(values)), 0.1, 0.8))
    return _layer(times[::stride], values[:, ::stride], colour=colour, alpha=alpha)


def span(arrays: Iterable[np.ndarray], margin: float = 0.0, outliers: float = 0.0) -> Span:
    """An axis that holds all the values, but for the share of `outliers` at either end."""
    values = np.concatenate([np.ravel(one) for one in arrays])
    values = values[np.isfinite(values)]
    low, high = map(float, np.quantile(values, [outliers, 1 - outliers])) if len(values) else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1.0
    return low - room, high + room


def time_axis(unit: str | None) -> str:
    return f"time ({unit})" if unit else "time"


class Plot(ui.element, component="plot.js"):
    """Without the title of a time axis it is a thumbnail. One with a `marker` emits `dragged`, with the new time."""

    def __init__(
        self,
        description: str,
        layers: Sequence[Layer],
        x: Span,
        y: Span,
        axes: str = "",
        marker: float | None = None,
        veiled: Sequence[Span] = (),
    ) -> None:
        super().__init__()
        self.classes("plot" if axes else "thumbnail")
        self.props["figure"] = {
            "description": description,
            "layers": list(layers),
            "x": x,
            "y": y,
            "axes": axes,
            "marker": marker,
            "veiled": list(veiled),
        }

    def redraw(self, layers: Sequence[Layer], **changes: Any) -> None:
        self.props["figure"] = {**self.props["figure"], "layers": list(layers), **changes}
