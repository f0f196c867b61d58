"""Reading single-cell data, detecting bursts, scoring simulations against data, and calibration."""

from burstgen.analysis.bursts import detect_bursts, trend
from burstgen.analysis.control import add_control_noise
from burstgen.analysis.correlations import autocorrelation, compartment_correlation, motility_by_bursts
from burstgen.analysis.detector import Detector
from burstgen.analysis.distance import Score, Weights, score
from burstgen.analysis.reading.cells import read_cells
from burstgen.analysis.reports.plots import plot_bursts, plot_trajectories, plot_violins
from burstgen.analysis.reports.report import report
from burstgen.analysis.reports.score_plots import plot_convergence, plot_ranking, plot_roc, plot_score
from burstgen.analysis.statistics import cell_statistics, population_statistics
from burstgen.analysis.synthetic import synthetic_cells
from burstgen.analysis.tuning import tune_detector

__all__ = [
    "Detector",
    "Score",
    "Weights",
    "add_control_noise",
    "autocorrelation",
    "cell_statistics",
    "compartment_correlation",
    "detect_bursts",
    "motility_by_bursts",
    "plot_bursts",
    "plot_convergence",
    "plot_ranking",
    "plot_roc",
    "plot_score",
    "plot_trajectories",
    "plot_violins",
    "population_statistics",
    "read_cells",
    "report",
    "score",
    "synthetic_cells",
    "trend",
    "tune_detector",
]
