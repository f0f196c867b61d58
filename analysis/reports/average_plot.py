"""The fitted average beside the measured means."""

from matplotlib.figure import Figure

from burstgen.analysis.reports.axes import COLOURS, MEASURED, plain
from burstgen.analysis.reports.figures import panels
from burstgen.analysis.reports.wording.average import course_name
from burstgen.analysis.results.average import Average
from burstgen.base.time_units import conversion


def average_figure(average: Average) -> Figure:
    """A panel for each experiment and observable, on the data's clock."""
    experiments = average.curves.reset_index().groupby(average.misfits.index.names, sort=False)
    figure, axes = panels(len(experiments), columns=2, height=2.8 if len(experiments) > 1 else 4.2)
    unit = average.data_unit
    for (name, curves), ax in zip(experiments, axes, strict=True):
        times = curves["time"] * conversion(average.time_unit, unit)
        ax.plot(times, curves["measured"], ".", color=MEASURED, markersize=4, label="measured mean")
        ax.plot(times, curves["published"], "--", color=COLOURS[1], label="the model's own values")
        ax.plot(times, curves["fitted"], color=COLOURS[0], linewidth=1.8, label="fitted")
        ax.set_title(plain(course_name(*map(str, name))), loc="left", fontsize="medium")
        ax.set(xlabel=plain(f"time ({unit})" if unit else "time"), ylabel="signal")
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure
