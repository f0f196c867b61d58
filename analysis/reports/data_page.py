"""The report of measured cells alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.data.inspection import common_window
from burstgen.analysis.data.labels import conditions, shown
from burstgen.analysis.features.bursts.detector import Detector
from burstgen.analysis.features.bursts.statistics import cell_statistics, population_statistics
from burstgen.analysis.reports.axes import in_suitable_unit
from burstgen.analysis.reports.conditions import (
    conditions_figure,
    label_names,
    labels_of,
    split,
    tracks_figure,
)
from burstgen.analysis.reports.origin import file_names, files_of
from burstgen.analysis.reports.page import Page
from burstgen.analysis.reports.sections import add_bursts
from burstgen.analysis.reports.wording.quantities import by_amount
from burstgen.analysis.trajectories import times_of, unit_of
from burstgen.base.yaml_files import yaml_text


def _row(cells: xr.DataArray, detector: Detector) -> dict[str, float]:
    table = population_statistics(cells, detector=detector)
    return {
        "cells": len(cells),
        "bursts a cell": table.at["count", "mean"],
        "its standard error": table.at["count", "std"] / np.sqrt(max(table.at["count", "n"], 1)),
        **{f"median {name}": table.at[name, "median"] for name in ("height", "duration", "interval")},
    }


def fill_data_page(page: Page, cells: xr.DataArray, by: Sequence[str], detector: Detector) -> None:
    times, unit, labels = times_of(cells), unit_of(cells) or "", labels_of(cells)
    files = files_of(cells)
    page.title = ", ".join(files[:3]) or "Measured cells"
    page.origin = {"Data": file_names(files) or "cells given in Python"}
    complete, window = int(np.isfinite(cells.values).all(axis=1).sum()), common_window(cells)
    facts = {"signal": cells.name} if cells.name else {}
    facts["cells"] = f"{len(cells):,}, of which {complete:,} were followed throughout"
    facts["times"] = f"{len(times)}, from {times[0]:g} to {times[-1]:g} {unit}"
    if window and complete < len(cells):
        facts["common window"] = (
            f"{window.start:g} to {window.until:g} {unit}, covered by {window.tracks:,} cells"
        )
    for name, values in conditions(labels).items():
        facts[f"label {name}"] = ", ".join(by_amount(map(shown, values))[:20]) + (
            ", ..." if len(values) > 20 else ""
        )
    page.facts(facts)
    groups = split(cells := in_suitable_unit(cells), label_names(cells, by))
    page.section("Trajectories")
    page.figure(tracks_figure(groups), "Up to 150 single cells a panel, and the median of all at each time.")
    page.section("Bursts")
    if complete < len(cells):
        page.text(
            "Some tracks are incomplete, and a shorter track has fewer bursts. Compare counts with care."
        )
    if by:
        each = {title: cell_statistics(group, detector=detector) for title, group in groups.items()}
        numbers = pd.concat(each, names=["condition"]).reset_index()
        page.figure(conditions_figure(groups, detector), "One detector serves all conditions.", numbers)
        table = pd.DataFrame({title: _row(group, detector) for title, group in groups.items()}).T
        page.table(
            table.astype({"cells": int}),
            "Height, duration and interval are per burst." + f" Times are in {unit_of(cells)}." * bool(unit),
        )
    else:
        add_bursts(page, {"measured": cells}, detector)
    page.section("Repeating it")
    used = {"data": files, **({"by": list(by)} if by else {}), "detector": detector.model_dump()}
    page.code(cells.attrs.get("reading", "") + yaml_text(used))
