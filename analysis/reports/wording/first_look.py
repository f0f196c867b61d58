"""What a first look at a study finds, and what to do about it."""

import math
from collections.abc import Mapping, Sequence

from burstgen.analysis.reports.wording.cautions import listing


def few_cells(cells: int, error: float) -> str:
    return (
        f"With {cells} {'cell' if cells == 1 else 'cells'}, even a spread that is measured directly is uncertain by "
        f"about {100 * error:.0f} %. Only strong sources can be found, and look-alikes will be hard to tell apart. "
        "Add cells or repeats of the experiment if you have them."
    )


def missing_shift(name: str, lag: float, likely: float, unit: str | None) -> str:
    decimals = 2 - math.floor(math.log10(abs(lag)))
    wait, shift = (f"{round(value, decimals):.12g} {unit or ''}".strip() for value in (abs(lag), likely))
    if lag > 0:
        what = f"the cells stay flat for about {wait} longer than the model does. If the stimulus came"
    else:
        what = f"the model stays flat for about {wait} longer than the cells do. If its stimulus comes"
    return f"In {name}, {what} that much later, add 'shift: {shift}' to this entry of the study, or 'shift: fit'."


def unlike(observable: str, better: Sequence[str], mirrored: bool) -> str:
    text = f"In the model, {observable} does not move as the measured mean does"
    if better:
        text += f", but {listing(better)} {'does' if len(better) == 1 else 'do'}. "
        text += "Check that 'observable' is what the reporter shows."
    else:
        text += (
            ", and nor does any species. Check the experiment's stimulus, the unit of time and the 'shift'."
        )
    return text + f" If the reporter falls as {observable} rises, give it a negative gain." * mirrored


def fading(observable: str, losses: Mapping[str, float]) -> str:
    sizes = listing([f"{100 * loss:.0f} % in {name}" for name, loss in losses.items()])
    return (
        f"The signal fades where the model's {observable} does not: it loses at least "
        f"{sizes}. If unstimulated or fixed cells fade too, it is bleaching: divide by their mean, or end the "
        "'window' earlier. If they do not, the model lacks whatever turns the signal down."
    )
