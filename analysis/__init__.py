"""Reading single-cell data, detecting bursts, scoring simulations against data, and calibration."""

from burstgen.analysis.checks.sampling_error import Verdict
from burstgen.analysis.commands.average import fit_average
from burstgen.analysis.commands.file_preview import FilePreview, preview_file
from burstgen.analysis.commands.fit import compare, fit
from burstgen.analysis.commands.screen import screen
from burstgen.analysis.commands.study_preview import StudyPreview
from burstgen.analysis.commands.sweep import sweep
from burstgen.analysis.data.cells import read_cells
from burstgen.analysis.features.bursts.correlations import (
    autocorrelation,
    compartment_correlation,
    motility_by_bursts,
)
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.statistics import cell_statistics, population_statistics
from burstgen.analysis.features.bursts.synthetic import synthetic_cells
from burstgen.analysis.features.bursts.tables import detect_bursts, trend
from burstgen.analysis.features.bursts.tuning import tune_detector
from burstgen.analysis.features.distance.components import Score, Weights
from burstgen.analysis.inference.scoring import add_control_noise, judge, score
from burstgen.analysis.reports.plots import plot_bursts, plot_trajectories, plot_violins
from burstgen.analysis.reports.report import report
from burstgen.analysis.reports.score_plots import plot_convergence, plot_ranking, plot_roc, plot_score
from burstgen.analysis.results.average import Average
from burstgen.analysis.results.fit import Comparison, Fit
from burstgen.analysis.results.fit_files import read_result
from burstgen.analysis.results.pickles import register_former_modules
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.results.screen_files import read_screen
from burstgen.analysis.study.file import Study, read_study

register_former_modules()

__all__ = [
    "Average",
    "Comparison",
    "Detector",
    "FilePreview",
    "Fit",
    "Score",
    "Screen",
    "Study",
    "StudyPreview",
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
    "preview_file",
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
