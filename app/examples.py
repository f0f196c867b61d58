"""Studies to try the app on. Their cells are simulated on the spot, so the right answer is known."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from burstgen.app.draft import Draft
from burstgen.codegen import build


class Example(NamedTuple):
    title: str
    model: str
    source: str
    cv: float
    tau: str
    conditions: dict[str, str]
    """Each with its experiment."""
    cells: int
    unit: str
    every: float
    until: float
    stimulus: float
    """So long after the film's start."""

    @property
    def truth(self) -> str:
        return f"In these cells {self.source} fluctuates by {self.cv:.0%}, with a correlation time of {self.tau}."


EXAMPLES = (
    Example(
        "p53 after DNA damage", "p53", "alpha_y", 0.3, "5 h", {"damaged": "damage"}, 200, "h", 0.25, 24, 2
    ),
    Example(
        "SMAD2 at three doses of TGF-β",
        "tgfb",
        "k_in_1",
        0.6,
        "4 h",
        {"2.5 pM": "2.5pM", "5 pM": "5pM", "100 pM": "100pM"},
        150,
        "min",
        10,
        900,
        60,
    ),
)


def write_example(draft: Draft, example: Example) -> None:
    """A table as a tracker would export it, in a camera's units and with its noise, and the whole study for it."""
    simulator, random, tables = build(example.model), np.random.default_rng(1), []
    times = np.arange(0, example.until + example.every / 2, example.every)
    since, column = np.unique((times - example.stimulus).clip(0), return_inverse=True)
    noise = {example.source: {"process": "lognormal", "cv": example.cv, "tau": example.tau}}
    for number, (condition, experiment) in enumerate(example.conditions.items()):
        block = {"noise": noise, "burn_in": "1 d"}
        run = simulator.run(example.cells, block=block, experiment=experiment, times=since, seed=number)
        exact = run[next(iter(simulator.spec.observables))].values[:, column]
        table = {
            "cell": np.repeat(number * example.cells + np.arange(example.cells) + 1, len(times)),
            "treatment": condition,
            f"time ({example.unit})": np.tile(times, example.cells),
            "intensity": (200 + 800 * exact + random.normal(0, 15, exact.shape)).round(1).ravel(),
        }
        tables.append(pd.DataFrame(table))
    text = pd.concat(tables).to_csv(index=False)
    file = draft.folder.keep(f"{example.model}-example.csv", [text.encode()])
    draft.add_file(file)
    draft.split(file, [{"treatment": condition} for condition in example.conditions])
    draft.choose_model(example.model, ())
    for condition, experiment in example.conditions.items():
        draft.entries[condition]["experiment"] = experiment
        draft.set_shift(condition, example.stimulus, example.unit)
