"""`codegen score`"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from burstgen.cli.data_options import (
    Controls,
    ControlWhere,
    DetectorOption,
    Observable,
    Start,
    Until,
    WeightsOption,
    chosen_detector,
    chosen_weights,
    read_control,
    read_data,
    reads_data,
)


def _read_simulated(path: Path, observable: str | None, reading: dict[str, Any]) -> Any:
    """Options that describe the layout of the measured files do not apply to a run that burstgen saved."""
    from burstgen.analysis.data.advice import NoMatch, ReadingError

    saved = path.suffix.lower() == ".nc"
    if path.suffix.lower() == ".csv" and path.is_file():
        with path.open("rb") as file:
            saved = file.read(10) == b"cell,time,"
    kept = {name: value for name, value in reading.items() if not saved or name in ("time_unit", "resample")}
    if saved:
        kept["max_gap"] = 0  # what a simulation lacks is a failure, not a missed frame
    try:
        return read_data([path], kept | ({"variable": observable} if observable else {}))
    except ReadingError as error:
        wanting = {advice.option for advice in error.advice}
        if "variable" in wanting and saved and not observable and "variable" in reading:
            return _read_simulated(path, reading["variable"], reading)
        if "where" in kept and not isinstance(
            error, NoMatch
        ):  # simulated cells need not have the data's labels
            return _read_simulated(path, observable, {name: kept[name] for name in kept if name != "where"})
        raise error.renamed(variable="observable") from None


@reads_data
def score(
    simulated: Annotated[Path, typer.Argument(metavar="SIMULATED", help="A saved run, or any data file.")],
    data: Annotated[list[Path], typer.Option(metavar="FILE", help="Measured cells; repeat to pool files.")],
    control: Controls = None,
    observable: Observable = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    detector: DetectorOption = None,
    weights: WeightsOption = None,
    until: Until = None,
    start: Start = None,
    control_where: ControlWhere = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Score simulated cells against measured ones.

    Lower is better. The verdict says whether the score is within sampling error.

    Example: codegen score run.nc --data cells.csv --where dose=100 --until '10 h'
    """
    from burstgen import analysis
    from burstgen.analysis.data.formats.saved_runs import repeat_warnings
    from burstgen.analysis.reports import terminal

    run, measured = _read_simulated(simulated, observable, reading), read_data(data, reading, until, start)
    repeat_warnings(simulated)
    using = {
        "control": read_control(control, reading, control_where),
        "detector": chosen_detector(detector, measured),
        "weights": chosen_weights(weights, detector),
    }
    result, verdict = analysis.score(run, measured, **using), analysis.judge(run, measured, **using)
    if as_json:
        parts = {"components": result.components.to_dict(), "table": result.table.to_dict()}
        parts["verdict"] = verdict.model_dump(mode="json") | {
            "adequate": verdict.adequate,
            "text": str(verdict),
        }
        print(json.dumps({"format": 1, "total": result.total, **parts}, indent=2))
        return
    print(*terminal.score_summary(result, verdict), sep="\n")
