"""`codegen simulate`"""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.base.errors import BurstgenWarning, RunError
from burstgen.base.files import protect_inputs
from burstgen.base.progress import progress_bar
from burstgen.cli.first_run import compiling
from burstgen.cli.model_options import Model, Specs, model_files


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def _assignments(texts: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for text in texts:
        id_, _, value = text.partition("=")
        try:
            number = float(value)
        except ValueError:
            raise RunError(f"--set {text}: write ID=VALUE with a number, such as k1=0.5.") from None
        if (earlier := values.get(id_.strip(), number)) != number:
            note = f"--set {id_.strip()}={earlier:g} does nothing, since --set {text} replaces it."
            warnings.warn(note, BurstgenWarning, stacklevel=2)
        values[id_.strip()] = number
    return values


def simulate(
    model: Model,
    spec: Specs = None,
    block: Annotated[str | None, _option("B", "The noise block. Without one there is no noise.")] = None,
    experiment: Annotated[str | None, _option("E", "Without one the model runs as written.")] = None,
    cells: Annotated[int | None, _option("N", "Default: 1.")] = None,
    seed: Annotated[int | None, _option("S", "Default: drawn, and reported.")] = None,
    values: Annotated[list[str] | None, _option("ID=VALUE", "Replace a value. Repeatable.", "--set")] = None,
    start: Annotated[str | None, _option("T", "The first time, which may be before 0.")] = None,
    until: Annotated[str | None, _option("T", "The last time, such as 1440 or 24h.")] = None,
    every: Annotated[str | None, _option("DT", "The time between outputs.")] = None,
    record: Annotated[
        list[str] | None, _option("NAME", "An id, amount(ID) or concentration(ID). Repeatable.")
    ] = None,
    method: Annotated[
        str | None, _option("M", "theta, adaptive, ssa, tau, cle, cle_fixed or hybrid.")
    ] = None,
    step: Annotated[str | None, _option("DT", "The longest step. Default: the spec's, or chosen.")] = None,
    rtol: Annotated[float | None, _option("TOL", "The relative tolerance.")] = None,
    atol: Annotated[float | None, _option("TOL", "The absolute tolerance.")] = None,
    implicitness: Annotated[
        float | None, _option("W", "Of method theta, from 0.5, the default, to 1.")
    ] = None,
    molecules_per_unit: Annotated[float | None, _option("N", "For the particle methods.")] = None,
    steady_state: Annotated[
        bool, typer.Option("--steady-state", help="Let each cell come to rest first.")
    ] = False,
    uncoupled: Annotated[
        bool, typer.Option("--uncoupled", help="Give each cell its own shared species.")
    ] = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Keep only the mean and std over cells.")
    ] = False,
    check_step: Annotated[
        bool, typer.Option("--check-step", help="Instead of the run, report what halving the step changes.")
    ] = False,
    keep_state: Annotated[
        bool, typer.Option("--keep-state", help="Save the cells' final state in the .nc file, for --after.")
    ] = False,
    after: Annotated[Path | None, _option("RUN", "Continue this run, which kept its state.")] = None,
    threads: Annotated[int | None, _option("K", "Default: one for each core.")] = None,
    output: Annotated[
        Path | None, _option("FILE", ".nc or .csv. Default: CSV on standard output.", "-o", "--output")
    ] = None,
    plot: Annotated[Path | None, _option("PNG", "Draw the run.")] = None,
) -> None:
    """Simulate a population of cells.

    `codegen check MODEL` lists the model's noise blocks, experiments and ids.

    \b
    Example:
      codegen simulate tgfb --block internalization --cells 100 -o cells.nc
    """
    options: dict[str, Any] = {
        "block": block,
        "experiment": experiment,
        "seed": seed,
        "set": _assignments(values or []),
        "until": until,
        "every": every,
        "record": record or None,
        "method": method,
        "step": step,
        "rtol": rtol,
        "atol": atol,
        "implicitness": implicitness,
        "molecules_per_unit": molecules_per_unit,
        "steady_state": steady_state or None,
        "coupled": False if uncoupled else None,
        "start": start,
        "after": after,
        "threads": threads,
    } | ({} if cells is None else {"cells": cells})
    if check_step and (output or plot or summary):
        raise RunError("--check-step only prints a table. Leave out -o, --plot and --summary.")
    if keep_state and not output:
        raise RunError("--keep-state needs a file to keep it in. Add -o run.nc.")
    protect_inputs([*model_files(model, spec), *filter(None, [after])], output, plot)
    if plot:
        from burstgen.analysis.reports.figures import check_figure_path, run_figure, save_figure

        check_figure_path(plot)
    expected = method or ("theta" if block or step or check_step else "adaptive")
    with compiling(expected, threads), progress_bar("simulating") as progress:
        from burstgen.codegen import build

        simulator = build(model, spec)
        try:
            if check_step:
                print(simulator.check_step(**options).to_string(float_format="{:.3g}".format))
                return
            run = simulator.run(
                **options, summary=summary, keep_state=keep_state, out=output, progress=progress
            )
        except RunError as error:
            raise RunError(f"{model}: {error}") from error
    if seed is None and not after and (block or run.attrs["method"] != "adaptive" or experiment):
        print(f"seed: {run.attrs['seed']}", file=sys.stderr)
    if plot:
        save_figure(run_figure(run), plot)
    if not output and not plot:
        from burstgen.runtime.output.results import write_csv

        if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
            sys.stdout.reconfigure(
                encoding="utf-8", newline="\n"
            )  # The same bytes as with -o, on any system.
        write_csv(run, sys.stdout)
