"""Reading single-cell data, detecting bursts, scoring simulations against data, and calibration."""

from burstgen.analysis.bursts.correlations import autocorrelation, compartment_correlation, motility_by_bursts
from burstgen.analysis.bursts.detector import Detector
from burstgen.analysis.bursts.statistics import cell_statistics, population_statistics
from burstgen.analysis.bursts.synthetic import synthetic_cells
from burstgen.analysis.bursts.tables import detect_bursts, trend
from burstgen.analysis.bursts.tuning import tune_detector
from burstgen.analysis.calibration.average_result import Average
from burstgen.analysis.calibration.averaging import fit_average
from burstgen.analysis.calibration.fitting import compare, fit
from burstgen.analysis.calibration.results import Comparison, Fit
from burstgen.analysis.calibration.storage import read_result
from burstgen.analysis.calibration.study import Study, read_study
from burstgen.analysis.calibration.sweeps import sweep
from burstgen.analysis.data.cells import read_cells
from burstgen.analysis.reports.plots import plot_bursts, plot_trajectories, plot_violins
from burstgen.analysis.reports.report import report
from burstgen.analysis.reports.score_plots import plot_convergence, plot_ranking, plot_roc, plot_score
from burstgen.analysis.scoring.components import Score, Weights
from burstgen.analysis.scoring.control import add_control_noise
from burstgen.analysis.scoring.distance import judge, score
from burstgen.analysis.scoring.verdict import Verdict
from burstgen.analysis.screening.results import Screen
from burstgen.analysis.screening.screen import screen
from burstgen.analysis.screening.storage import read_screen

__all__ = [
    "Average",
    "Comparison",
    "Detector",
    "Fit",
    "Score",
    "Screen",
    "Study",
    "Verdict",
    "Weights",
    "add_control_noise",
    "autocorrelation",
    "cell_statistics",
    "compare",
    "compartment_correlation",
    "detect_bursts",
    "fit",
    "fit_average",
    "judge",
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
    "read_result",
    "read_screen",
    "read_study",
    "report",
    "score",
    "screen",
    "sweep",
    "synthetic_cells",
    "trend",
    "tune_detector",
]
