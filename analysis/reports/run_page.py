"""The report of one simulation, alone or beside measured cells."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.data.formats.saved_runs import stored
from burstgen.analysis.features.bursts.tables import DetectorLike, as_detector
from burstgen.analysis.features.distance.components import Score, Weights
from burstgen.analysis.inference.scoring import add_control_noise, judge, score
from burstgen.analysis.reports.figures import panels, run_figure, run_title
from burstgen.analysis.reports.origin import file_names, files_of
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.score_plots import plot_score
from burstgen.analysis.reports.sections import add_bursts, add_overlay, on_common_times, spaced
from burstgen.analysis.trajectories import as_cells, interval, recorded, times_of, unit_of, warn
from burstgen.base.errors import DataError, suggest
from burstgen.base.time_units import regular_times
from burstgen.base.yaml_files import yaml_text

_LONGEST_SETTING = 2000
"""Characters of a setting that are shown."""


def _summary(page: Page, run: xr.Dataset) -> None:
    times = times_of(run)
    facts = {
        key: run.attrs[key] for key in ("model", "block", "experiment", "method", "seed") if key in run.attrs
    }
    facts = {key: "none" if value == "" else value for key, value in facts.items()}
    if "failed" in run:
        facts["cells"] = f"{run['failed'].size:,}, of which {int(run['failed'].sum()):,} failed"
    facts["times"] = f"{len(times)}, from {times[0]:g} to {times[-1]:g} {unit_of(run) or ''}"
    page.facts(facts)


def _add_score(page: Page, result: Score) -> None:
    page.section("Score")
    page.text(f"The score is {result.total:.2f}; lower is better. Another seed gives another score.")
    page.table(spaced(pd.DataFrame([result.table])), "Squared components, median and std added.", decimals=2)
    figure, (ax,) = panels()
    plot_score(result, ax=ax)
    page.figure(figure, "The 21 weighted components, squared. They add up to the score.")


def _call(run: xr.Dataset) -> str:
    """The call that made the run. Long settings are taken from the saved run instead of being spelled out."""
    settings = {
        name: value for name, value in stored(run, "settings", dict).items() if value not in (None, {})
    }
    times = times_of(run)
    from_zero = len(times) > 2 and times[0] == 0 == settings.get("start", 0)
    if from_zero and np.array_equal(settings.get("times", ()), regular_times(0, times[1], len(times))):
        del settings["times"]
        settings |= {"until": float(times[-1]), "every": float(times[1])}
    lines = []
    for name, value in settings.items():
        long = len(repr(value)) > _LONGEST_SETTING
        text = f"json.loads(run.attrs['settings'])[{name!r}]" if long else repr(value)
        lines.append(f"    {name if name.isidentifier() else repr(name)}={text},\n")
    return f"again = sim.run(\n{''.join(lines)})"


def _add_repeat(page: Page, run: xr.Dataset, analysis: dict[str, Any]) -> None:
    page.section("Repeating it")
    page.text("Build the same model with the same spec files, check that sim.hash is the one below, and run:")
    page.code(_call(run))
    page.facts({"model hash": run.attrs.get("model_hash")} | stored(run, "versions", dict))
    if counts := stored(run, "counts", dict):
        page.subsection("Work of the solver")
        page.facts(counts)
    if analysis:
        page.subsection("Settings of the analysis")
        page.code(yaml_text(analysis))


def _observable(run: xr.Dataset, wanted: str | None, *, needed: bool) -> str | None:
    names = recorded(run)
    if wanted is not None and wanted not in names:
        raise DataError(f"The run did not record '{wanted}'. {suggest(wanted, names)}")
    if wanted is None and len(names) != 1 and needed:
        raise DataError(
            f"The run recorded {', '.join(names[:12])}. Name the one that the data measure with "
            "--observable NAME (observable= in Python)."
        )
    return wanted or (names[0] if len(names) == 1 else None)


def _without_bursts(run: xr.Dataset, name: str | None) -> str | None:
    """Why the run's bursts cannot be shown, if so."""
    if name is None:
        return "Several variables were recorded. Choose one with --observable NAME to see its bursts."
    if "cell" not in run[name].dims:
        return "The run kept no single cells for this variable, so it has no bursts."
    try:
        interval(times_of(run), "The run's values")
    except DataError as error:
        return str(error)
    return None


def fill_run_page(
    page: Page,
    run: xr.Dataset,
    data: xr.DataArray | None,
    control: xr.DataArray | None,
    observable: str | None,
    settings: DetectorLike,
    weights: Weights,
) -> None:
    name = _observable(run, observable, needed=data is not None or control is not None)
    page.title = run_title(run) or "Simulation"
    page.origin |= {
        "Data": "" if data is None else file_names(files_of(data)) or "cells given in Python",
        "Model": str(run.attrs.get("model", "")),
    }
    for message in stored(run, "warnings", list):
        warn(str(message))
    obstacle, used, result = _without_bursts(run, name), {}, None
    if data is not None:
        data, used["data"] = as_cells(data), files_of(data)
        detector = as_detector(settings, data)
        if "cell" in run[name].dims:
            using: dict[str, Any] = {"control": control, "detector": detector, "weights": weights}
            result = score(run[name], data, **using)
            page.text(str(judge(run[name], data, **using)))
    else:
        detector = as_detector(None) if obstacle else as_detector(settings, run[name])
    _summary(page, run)
    page.section("Trajectories")
    if data is None or len(recorded(run)) > 1:
        page.figure(run_figure(run), "The recorded variables, as simulated.")
    if name is not None:
        seen = run[name] if control is None else add_control_noise(run[name], control)
        if control is not None:
            used["control"] = files_of(control)
        if data is not None:
            add_overlay(page, seen, data, "" if control is None else "The simulation includes control noise.")
    page.section("Bursts")
    analysis: dict[str, Any] = dict(used)
    if obstacle:
        page.text(obstacle)
    else:
        add_bursts(page, {"simulated": seen} if data is None else on_common_times(seen, data), detector)
        analysis["detector"] = detector.model_dump()
    if result:
        _add_score(page, result)
        analysis |= {"detector": detector.model_dump(), "weights": weights.model_dump()}
    _add_repeat(page, run, analysis)
