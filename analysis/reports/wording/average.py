"""A fit of the average, and how the model was read, in words."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from burstgen.analysis.reports.wording.quantities import with_name
from burstgen.base.time_units import conversion
from burstgen.base.yaml_files import yaml_text

if TYPE_CHECKING:
    from burstgen.analysis.forward.population import Reporter
    from burstgen.analysis.results.average import Average


def course_name(experiment: str, observable: str | None = None) -> str:
    """`observable` is given where a study has several."""
    return f"{observable} in {experiment}" if observable else experiment


def of_average(average: "Average") -> str:
    before, after = (average.misfits**2).mean() ** 0.5
    sizes = f"they miss by {after:.2g} standard errors, and by {before:.2g} at the model's own values"
    if average.adequate:
        return f"The fitted means are within sampling error of the data: {sizes}."
    course: Any = average.misfits["fitted"].idxmax()
    name = course_name(*course) if isinstance(course, tuple) else course
    worst = f" The worst is {name}." if len(average.misfits) > 1 else ""
    return f"The fitted means are not within sampling error of the data: {sizes}.{worst}"


def readings(
    reporters: Mapping[str, "Reporter | None"],
    shifts: Mapping[str, float],
    unit: str | None,
    data_unit: str | None,
) -> list[str]:
    """The reporter of each observable, and the shifts of the data's clock in the data's unit."""
    factor, shown = conversion(unit, data_unit), f" {data_unit}" if data_unit else ""
    lines = [
        f"Reporter{f' of {id_}' * (len(reporters) > 1)}: {', '.join(f'{key} {value:.4g}' for key, value in one)}."
        for id_, one in reporters.items()
        if one
    ]
    return lines + [
        f"Shift of {name}: {shift * factor:.4g}{shown}." for name, shift in shifts.items() if shift
    ]


def constants_table(average: "Average") -> pd.DataFrame:
    """`Average.table`, with the model's name after each id."""
    labels = average.provenance.labels if average.provenance else {}
    return average.table.rename(index=lambda id_: with_name(id_, labels.get(id_, ("", ""))[0]))


def spec_text(result: "Average", model: str) -> str:
    """A line for each constant, with the factor by which it moved."""
    notes = [
        f"The constants of {model}, fitted by burstgen to population means. Use it with --spec.",
        str(result),
        *result.warnings,
    ]
    lines = [f"# {line}" for note in (*notes, *result.readings()) for line in textwrap.wrap(note, 108)]
    lines += ["format: 1", "set:" if result.constants else "set: {}"]
    for id_, row in result.table.iterrows():
        entry = yaml_text({str(id_): float(f"{row['fitted']:.6g}")}).strip().strip("{}")
        lines.append(f"  {entry}  # {row['factor']:.3g} times {row['published']:.6g}")
    return "\n".join(lines) + "\n"
