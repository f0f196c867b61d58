"""Fig. 4B: distances between doses"""

import itertools

import pandas as pd

from burstgen.analysis import score
from burstgen.analysis.reports.page import Page

from .lab import Finding, Lab
from .material import DOSES


def reversals(distances: pd.DataFrame) -> list[str]:
    """Where, going outward from the diagonal along a row, a farther dose is the closer one."""
    found = []
    for place, (dose, row) in enumerate(distances.iterrows()):
        for outward in (row.iloc[place:], row.iloc[place::-1]):
            found += [
                f"{dose} is {b:.2f} from {far} but {a:.2f} from {near}"
                for (near, a), (far, b) in itertools.pairwise(outward.items())
                if b < a
            ]
    return found


def show(page: Page, lab: Lab) -> list[Finding]:
    distances = pd.DataFrame(
        {
            data: {dose: score(lab.measured[dose], lab.measured[data]).total for dose in DOSES}
            for data in DOSES
        }
    )
    page.table(
        distances,
        "The score between measured populations, without control noise. A row's cells take the simulation's "
        "place. The score is not symmetric: only a lack of bursts on that side is penalised.",
        decimals=2,
    )
    exceptions = reversals(distances)
    return [
        Finding(
            "The distance grows with the difference in dose.",
            f"Except that {'; '.join(exceptions)}" if exceptions else "In every row",
            not exceptions,
        ),
        Finding("The distances themselves stand only in the figure, which we lack.", "See the table", None),
    ]
