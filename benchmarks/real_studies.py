"""Screen the real studies of examples/screen: the table and the pictures of docs/real-studies.md.

    python benchmarks/real_studies.py FOLDER [NAME ...] [--page docs/real-studies.md] [--planted N]

Each is screened in FOLDER/NAME, and the same command continues. Beside the studies themselves there are:

identical_1 to _3  Twelve individuals who do not differ, at the times of the theophylline study.
smad_2013          The SMAD cells as they were measured in 2013, from 2.5 pM up.
smad_without_5pM   The SMAD study with one dose held out, which is then predicted.
"""

import argparse
import io
import shutil
import subprocess
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from real_files import NEEDS, lay_out

from burstgen.analysis import read_study, screen
from burstgen.analysis.features.classifier import accuracy
from burstgen.analysis.results.screen import Screen
from burstgen.analysis.study.problem import Problem
from burstgen.analysis.study.reading import read_problem
from burstgen.codegen import build

VARIANTS = {f"identical_{number}": "theophylline" for number in (1, 2, 3)}
VARIANTS |= {"smad_2013": "smad", "smad_without_5pM": "smad"}
COLOURS = {"stable": "#0072b2", "fluctuating": "#d55e00", "other": "#999999"}
_ROWS = 6


def problem_of(file: Path) -> Problem:
    study = read_study(file)
    with warnings.catch_warnings(action="ignore"):
        return read_problem(build(study.model, spec=study.spec), study, once=True)


def write_identical(study: Path, seed: int) -> None:
    """The closed form at nlme's medians, with its noise."""
    (signal,), (ka, clearance, volume) = problem_of(study).fitted[0].signals, (1.57, 2.8, 32.0)
    cells, columns = np.nonzero(signal.seen)
    hours = signal.times[columns]
    serum = 320 * ka / (volume * ka - clearance) * (np.exp(-clearance / volume * hours) - np.exp(-ka * hours))
    serum += np.random.default_rng(seed).normal(0, 0.7, len(serum))
    table = pd.DataFrame({"cell": cells, "time (h)": hours, "serum": serum})
    table.to_csv(study.with_name("identical.csv"), index=False)


def prepared(name: str, folder: Path, planted: int | None) -> Path:
    """The variants do not measure their error rate."""
    study = lay_out(VARIANTS.get(name, name), folder)
    text = study.read_text()
    if name.startswith("identical"):
        write_identical(study, int(name[-1]))
        text = text.replace("[theo_sd.rda]", "[identical.csv]")
    elif name == "smad_2013":
        text = text.replace("pM_2014", "pM_2013").replace("_1pM_2013", "_1pM_2014")
    elif name == "smad_without_5pM":
        entry = "  5pM: Stimulation_5pM_2014.mat\n"
        text = f"{text.replace(entry, '')}held_out:\n{entry}"
    planted = 0 if name in VARIANTS else planted
    study.write_text(text + f"planted: {planted}\n" * (planted is not None))
    return study


def fresh_cells(folder: Path) -> dict[str, pd.DataFrame]:
    """By experiment. The columns are (observable, time)."""
    table = pd.read_csv(folder / "simulated.csv", dtype={"experiment": str})
    return {
        name: own.drop(columns="experiment").pivot(index="cell", columns="time")
        for name, own in table.groupby("experiment", sort=False)
    }


def resemblance(problem: Problem, fresh: dict[str, pd.DataFrame]) -> Iterator[dict[str, object]]:
    """The misfit of the mean is a share of its range, and the spread is the simulated over the measured."""
    for recording in problem.recordings:
        if recording.name not in fresh:
            print(f"  simulated.csv lacks {recording.name}.")
            continue
        measured, simulated = [], []
        for signal in recording.signals:
            own = fresh[recording.name][signal.observable].dropna(axis=1, how="all")
            values = own.reindex(columns=signal.times, method="nearest").to_numpy()
            measured.append(signal.by_visit(signal.values))
            simulated.append(signal.by_visit(signal.with_gaps(values)))
        tables = [
            (pd.DataFrame(one), pd.DataFrame(other)) for one, other in zip(measured, simulated, strict=True)
        ]
        misfits = [
            ((a.mean() - b.mean()) ** 2).mean() ** 0.5 / (a.mean().max() - a.mean().min()) for a, b in tables
        ]
        yield {
            "experiment": recording.name + " (held out)" * recording.held_out,
            "cells": len(measured[0]),
            "classifier": np.mean([accuracy(measured, simulated, seed) for seed in range(3)]),
            "misfit of the mean": np.mean(misfits),
            "spread": np.mean([(b.var().mean() / a.var().mean()) ** 0.5 for a, b in tables]),
        }


def picture(result: Screen, fresh: pd.DataFrame, file: Path) -> None:
    """The budget beside simulated cells. It shows no measurements, which are not ours to pass on."""
    observables = fresh.columns.unique(0)
    figure = Figure(figsize=(3.4 + 2.3 * len(observables), 1.9), layout="constrained")
    bars, *panels = figure.subplots(1, 1 + len(observables))
    rows = result.budget_table.head(_ROWS)[::-1]
    places = np.arange(len(rows))
    bars.barh(places, 100 * rows["share"], color=[COLOURS[kind] for kind in rows["kind"]])
    bars.hlines(places, 100 * rows["share_low"], 100 * rows["share_high"], color="black", linewidth=1)
    bars.set_yticks(places, [f"{row.source}{' *' * row.named}" for row in rows.itertuples()])
    bars.set(xlim=(0, 100), xlabel="share of the variance (%)")
    for panel, observable in zip(panels, observables, strict=True):
        panel.plot(fresh[observable].dropna(axis=1, how="all").head(15).T, linewidth=0.5)
        panel.set(xlabel=f"time ({result.time_unit})", ylabel=observable)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=80)


def table_row(name: str, result: Screen, accuracies: pd.Series) -> str:
    shares = [
        f"{f'**{one.source}** ({one.kind})' if one.named else one.source} {100 * one.share:.0f} %"
        for one in result.budget
        if one.named or one.share >= 0.1
    ]
    told = " to ".join(dict.fromkeys(f"{100 * value:.0f}" for value in accuracies.agg(["min", "max"])))
    return (
        f"| `{name}` | {sum(result.cells.values()):,} | `{result.verdict}` | {', '.join(shares)} | {told} % |"
    )


def write_results(page: Path, rows: dict[str, str]) -> None:
    """As the first section of the page, whose others stay as they are."""
    lines = [
        "| study | cells | verdict | shares of a tenth or more, with named sources in bold | classifier | |",
        "|---|---|---|---|---|---|",
        *(f"{row} ![The budget of {name}]({page.stem}/{name}.png) |" for name, row in rows.items()),
    ]
    opening, *sections = (page.read_text() if page.exists() else "# Real studies\n").split("\n## ")
    others = [one for one in sections if not one.startswith("Results\n")]
    page.write_text("\n## ".join([opening, "\n".join(["Results", "", *lines, ""]), *others]))


def beside_nlme(result: Screen, folder: Path) -> str:
    if not shutil.which("Rscript"):
        return "nlme is skipped: Rscript is not installed."
    command = ["Rscript", str(Path(__file__).with_name("theophylline.R")), str(folder / "theo_sd.rda")]
    nlme = pd.read_csv(
        io.StringIO(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    )
    columns = ["source", "cv", "cv_low", "cv_high"]
    own = result.budget_table[[*columns, "kind"]]
    return (
        nlme[columns].merge(own, "left", "source", suffixes=(" of nlme", "")).round(2).to_string(index=False)
    )


def agreement(results: dict[str, Screen]) -> str:
    """Each row's share in several screens, with a star where it is named."""
    columns = {
        name: {
            (
                one.source,
                one.kind,
            ): f"{one.share:.2f} ({one.share_low:.2f}-{one.share_high:.2f}){' *' * one.named}"
            for one in result.budget
        }
        for name, result in results.items()
    }
    return pd.DataFrame(columns).fillna("").to_string()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(NEEDS | VARIANTS)}")
    parser.add_argument(
        "--page", type=Path, help="its section Results is replaced; default: FOLDER/results.md"
    )
    parser.add_argument("--planted", type=int, help="the studies' key of that name")
    parser.add_argument("--threads", type=int)
    options, results, rows = parser.parse_intermixed_args(), {}, {}
    if unknown := set(options.names) - {*NEEDS, *VARIANTS}:
        parser.error(f"there is no study {', '.join(unknown)}")
    page = options.page or options.folder / "results.md"
    for name in options.names or NEEDS | VARIANTS:
        folder, began = options.folder / name, time.process_time()
        study = prepared(name, folder, options.planted)
        problem = problem_of(study)
        result = results[name] = screen(
            study, problem.simulator, out=folder / "screen", threads=options.threads
        )
        print(
            f"\n{name}, in {time.process_time() - began:.0f} processor seconds: {result.verdict}. {result.answer}"
        )
        if name.startswith("identical"):
            continue
        fresh = fresh_cells(folder / "screen")
        table = pd.DataFrame(resemblance(problem, fresh))
        print(
            result.budget_table.round(2).to_string(index=False),
            table.round(2).to_string(index=False),
            sep="\n",
        )
        if name == "theophylline":
            print(beside_nlme(result, folder))
        if name in NEEDS:
            picture(result, fresh[problem.fitted[-1].name], page.with_suffix("") / f"{name}.png")
            rows[name] = table_row(name, result, table["classifier"])
    if len(smad := {name: result for name, result in results.items() if name.startswith("smad")}) > 1:
        print(f"\n{agreement(smad)}")
    if rows:
        write_results(page, rows)
        print(f"\nThe table and the pictures are in {page}.")


if __name__ == "__main__":
    main()
