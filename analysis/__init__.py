"""Reading single-cell data, detecting bursts, scoring simulations against data, and calibration."""

from burstgen.analysis.bursts import detect_bursts
from burstgen.analysis.detector import Detector
from burstgen.analysis.distance import Score, Weights, score
from burstgen.analysis.reading.cells import read_cells

__all__ = [
    "Detector",
    "Score",
    "Weights",
    "detect_bursts",
    "read_cells",
    "score",
]
