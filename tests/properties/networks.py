"""Random small networks, and their solution by scipy.

A network's structure is compiled once. Its values, units and cells are drawn at run time. Every law is written so
that both burstgen and Python can read it, and scipy solves it in units in which everything is about 1.
"""

import functools
import json
import re
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from support.molecules import network

END, CELLS = 12.0, 5
TIMES = np.linspace(0, END, 25)
SPECIES = ("A", "B", "C", "AB", "Y", "Z", "L", "U")
"""A, B, C and the complex AB are forms of one protein. An input makes Y. The shared L is taken up as U."""

SATURATING = ("{x} / (K + {x})", "1 / (1 + K / {x})", "({x} / K) / (1 + {x} / K)")
HILL = ("{x}**n / (K**n + {x}**n)", "1 / (1 + (K / {x})**n)", "({x} / K)**n / (1 + ({x} / K)**n)")
REPRESSING = ("1 / (1 + ({x} / K)**n)", "1 - {x}**n / (K**n + {x}**n)", "K**n / (K**n + {x}**n)")
INPUTS = (
    "1 + cos(2 * pi * time / period)",
    "piecewise(period / width, abs(time - period * floor(time / period) - period / 3) < width / 2, 0)",
    "period / width * exp(-((time - period / 3) / width)**2)",
    "3 * max(0, -sin(2 * pi * time / period))",
    "period / width / 2 * exp(-(sin(pi * (time / period - 1 / 3)) * period / (pi * width))**2)",
    "1 - cos(2 * pi * time / period) * exp(-time / (9 * period))",
    "period / width / (1 + ((time - period / 3) / width)**2) / 3",
    "1 + tanh(sin(2 * pi * (time / period - 1 / 3)) * period / width / 6)",
)
EVENTS = {
    "reset": {"when": "time >= moment", "set": {"C": 0, "A": "A + C"}},
    "adapt": {"when": "U > enough", "set": {"gain": 0.3}},
    "refill": {"when": "L < low", "set": {"L": "L + dose", "refills": "refills + 1"}},
}
DIMENSIONS = {"v": (1, -1), "k": (0, -1), "b": (-1, -1), "K": (1, 0), "n": (0, 0), "gain": (0, 0)}
DIMENSIONS |= dict.fromkeys(("period", "width", "moment"), (0, 1))
DIMENSIONS |= dict.fromkeys(("enough", "low", "dose", *SPECIES), (1, 0))
"""The powers of concentration and of time in each kind of value. `k_3` is the k of reaction 3."""


@functools.cache
def reactions(seed):
    """(equation, law) for each reaction."""
    random = np.random.default_rng(seed)

    def factor(spellings, x):
        return f"({random.choice(spellings).format(x=x)})"

    def conversion(x, y):
        modifier = random.choice(["Y", "Z", "L"])
        laws = [
            f"k * {x}",
            f"b * {x} * {modifier}",
            f"v * {factor(SATURATING, x)}",
            f"k * {x} * {factor(HILL + REPRESSING, modifier)}",
        ]
        return (
            (f"{x} -> {y}", random.choice(laws))
            if random.random() < 0.8
            else (f"{x} <-> {y}", f"k * ({x} - {y} / n)")
        )

    found = [
        *(conversion(*pair) for pair in ("AB", "BC", "CA")),
        ("A + B <-> AB", "b * A * B - k * AB"),
        ("-> Y", f"gain * v * ({INPUTS[seed % len(INPUTS)]})"),
        ("Y ->", "k * Y"),
        ("-> Z", f"v * {factor(HILL, random.choice(['Y', 'C']))} * {factor(REPRESSING, 'Z')}"),
        ("Z ->", random.choice(["k * Z", f"2 * v * {factor(SATURATING, 'Z')}"])),
        ("L -> U", random.choice(["b * L * A / 2", f"k * L * {factor(SATURATING, 'Y')} / 3"])),
    ]
    return [(equation, re.sub(r"\b([vkbKn])\b", rf"\1_{j}", law)) for j, (equation, law) in enumerate(found)]


def constants(seed):
    return sorted({name for _, law in reactions(seed) for name in re.findall(r"\b[vkbKn]_\d+", law)})


def simulator(seed):
    names = [*constants(seed), "gain", "period", "width", "moment", "enough", "low", "dose"]
    model = {
        "species": dict.fromkeys(SPECIES, 1),
        "parameters": dict.fromkeys(names, 1) | {"refills": 0},
        "reactions": {f"r{j}": {"equation": e, "rate": law} for j, (e, law) in enumerate(reactions(seed))},
        "events": EVENTS,
        "shared": ["L"],
    }
    return network(json.dumps(model))


@dataclass(frozen=True)
class Case:
    """A network with values. Every period fits a whole number of times between the coarsest outputs."""

    network: int
    draw: int

    def __str__(self):
        return f"network{self.network}-draw{self.draw}"

    def random(self, purpose):
        return np.random.default_rng([self.network, self.draw, purpose])

    @functools.cached_property
    def values(self):
        """For each id, a value for each cell."""
        random = self.random(0)
        values = {name: 10 ** random.uniform(-0.5, 0.5) for name in (*constants(self.network), *"ABC")}
        values = {name: value * random.lognormal(0, 0.4, CELLS) for name, value in values.items()}
        values |= {name: random.choice([1, 2, 2.5, 4]) for name in values if name.startswith("n_")}
        values |= {"period": 6 / random.choice([1, 2, 3, 6]), "width": 10 ** random.uniform(-2.5, -1)}
        values |= {"moment": random.uniform(1, 11), "enough": random.uniform(0.1, 1, CELLS), "gain": 1}
        values |= {"L": 1, "low": random.uniform(0.2, 0.7), "dose": random.uniform(0.5, 2)}
        values |= {"AB": 0, "Y": random.choice([0, 1]), "Z": 0, "U": 0}
        return {name: np.full(CELLS, value, dtype=float) for name, value in values.items()}


def _slopes(case, coupled):
    names = {"exp": np.exp, "sin": np.sin, "cos": np.cos, "tanh": np.tanh, "floor": np.floor, "pi": np.pi}
    names |= {"max": np.maximum, "piecewise": lambda a, condition, b: np.where(condition, a, b)}
    equations, laws = zip(*reactions(case.network), strict=True)
    sides = [[side.split() for side in re.split("<?->", equation)] for equation in equations]
    gains = np.array([[right.count(x) - left.count(x) for left, right in sides] for x in SPECIES])
    code = compile(f"[{', '.join(laws)}]", "laws", "eval")

    def slopes(t, y, gain):
        state = dict(zip(SPECIES, np.maximum(y.reshape(-1, CELLS), 1e-60), strict=True))
        f = gains @ np.array(eval(code, names | case.values | state | {"time": t, "gain": gain}))
        f[-2] = f[-2].mean() if coupled else f[-2]
        return f.ravel()

    return slopes


@functools.cache
def solution(case, coupled, sooner=0.0):
    """As (species, cell, time), with L less its refills, which leaves it continuous.

    Each threshold x of an event is moved by `sooner` √x towards the species that approaches it.
    """
    values, slopes = dict(case.values), _slopes(case, coupled)
    values["low"] = values["low"] + sooner * np.sqrt(values["low"])
    values["enough"] = values["enough"] - sooner * np.sqrt(values["enough"])
    period, width, moment = (values[name][0] for name in ("period", "width", "moment"))
    pulses = np.arange(period / 3, END, period / 2)[:, None] + width * np.array([-4, -0.5, 0.5, 4])
    marks = np.union1d([*TIMES, moment], pulses[(pulses > 0) & (pulses < END)])
    y, gain, added = np.array([values[name] for name in SPECIES]), np.ones(CELLS), np.zeros(CELLS)

    def distances(y):
        return y[-2] - values["low"], np.where(gain == 1, values["enough"] - y[-1], 1.0)

    def trigger(_t, y, _gain):
        return np.min(distances(y.reshape(-1, CELLS)))

    trigger.terminal, t, found = True, 0.0, []
    for mark in marks:
        while t < mark - 1e-12:
            part = solve_ivp(
                slopes, (t, mark), y.ravel(), events=trigger, args=(gain,), rtol=1e-9, atol=1e-11
            )
            assert part.success
            t, y = part.t[-1], part.y[:, -1].reshape(-1, CELLS)
            low, full = (distance < 1e-10 for distance in distances(y))
            y[-2], added, gain = (
                y[-2] + low * values["dose"],
                added + low * values["dose"],
                np.where(full, 0.3, gain),
            )
        if mark == moment:
            y[0], y[2] = y[0] + y[2], 0.0
        if mark in TIMES:
            found.append(y - np.outer(np.array(SPECIES) == "L", added))
    return np.moveaxis(found, 0, -1)
