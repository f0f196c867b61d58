"""One cycle of reactions that has any choice of the features, and its solution by scipy.

    L <-> A,    A + R <-> C,    C -> R and after a lag -> P,    P -> A at a rate that Free, a part of P, sets

Nothing is lost on the way round, so the steady state depends on all that was there at the start, in transit too.
Z reports Free. L may be shared, the binding may be fast, and events make A, L and P jump.
"""

import bisect
import functools
import json
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from support.models import simulator, with_fast_reactions

CELLS, END = 3, 6.0
SPECIES = ("L", "A", "R", "C", "P", "Z")
RECORDED = (*SPECIES, "Free")
RANGES = dict.fromkeys(("u", "v", "k", "q", "K", "half", "bind", *SPECIES[:-1]), (0.5, 2.0))
RANGES |= {"lag": (0.4, 1.6), "w": (0.1, 0.3), "Z": (0.0, 0.5), "dose": (0.3, 1.0), "gain": (1.0, 1.0)}
RANGES |= {"moment": (0.5, 5.0), "threshold": (2.0, 4.0), "wait": (0.1, 1.0)}
"""Z changes by less than 1 in a unit of time, so `time + Z` passes its threshold steeply."""


@functools.cache
def model(features):
    def late(x):
        return f"delay({x}, lag)" if "delay" in features else x

    reactions = {
        "take": ("L -> A", "u * (1 + sin(time) / 2) * L"),
        "release": ("A -> L", "v * A"),
        "binding": ("A + R <-> C", "bind * A * R - bind * K * C"),
        "leave": ("C -> R", "k * C"),
        "arrive": ("-> P", f"k * {late('C')}"),
        "back": ("P -> A", "gain * q * Free"),
        "report": ("-> Z", f"w * {late('Free')}"),
        "fade": ("Z ->", "Z / 4"),
    }
    if "delay" not in features:
        reactions["leave"] = ("C -> R + P", reactions.pop("arrive")[1])
    parts = {
        "species": dict.fromkeys(SPECIES, 1),
        "parameters": {name: 1 for name in RANGES if name not in SPECIES},
        "reactions": {id_: {"equation": e, "rate": rate} for id_, (e, rate) in reactions.items()},
        "shared": ["L"] * ("shared" in features),
        "blocks": {"noisy": {"noise": {"q": {"cv": 0.3, "tau": 1}}, "burn_in": 2}},
    }
    if "rule" in features:
        parts["parameters"]["Free"] = 1
        parts["algebraic_rules"] = {"Free": "Free + Free / (half + Free) - P"}
    elif "linear rule" in features:
        parts["algebraic_rules"] = {"Free": "Free + Free / half - P"}
    else:
        parts["rules"] = {"Free": "P * half / (1 + half)"}
    if "event" in features:
        # A molecule of Z that decays can make `adapt` fire again, which then changes nothing.
        parts["events"] = {
            "feed": {"when": "time >= moment", "set": {"A": "A + dose", "L": "L + dose"}},
            "adapt": {
                "when": "time + Z > threshold",
                "delay": "wait",
                "set": {"gain": 0.5, "P": "P / (2 * gain)"},
            },
        }
        parts["events"]["adapt"]["values_from_trigger_time"] = False
    text = json.dumps(parts)
    return with_fast_reactions(text, "binding") if "fast" in features else simulator(text)


def _root(a, b, c):
    """The solution of a x² + b x = c that is 0 where c is, for b > 0 or a > 0."""
    return 2 * c / (b + np.sqrt(b * b + 4 * a * c))


class Cells:
    """The method of steps. The rows of `y` are the species and the amount in transit, and its columns the cells."""

    def __init__(self, features, values, start):
        self.features, self.t = features, start
        self.p = {name: np.full(CELLS, value, dtype=float) for name, value in values.items()}
        self.p["lag"] *= "delay" in features
        self.y = np.array([*(self.p[name] for name in SPECIES), self.p["k"] * self.p["lag"] * self.p["C"]])
        self._due = self.adapts = np.full(CELLS, np.inf)
        self._armed = np.full(CELLS, "event" in features)
        self._forget()

    def _forget(self):
        self._before, self._starts, self._pieces, self._jumps = self.y.copy(), [], [], [self.t]

    def _free(self, total):
        half = self.p["half"]
        return (
            _root(1, half + 1 - total, half * total) if "rule" in self.features else total * half / (1 + half)
        )

    def _bound(self, y):
        """With fast binding, `y` is right only in the totals A + C and R + C."""
        if "fast" not in self.features:
            return y
        y, a, r = y.copy(), y[1] + y[3], y[2] + y[3]
        y[3] = _root(-1, a + r + self.p["K"], a * r)
        y[1], y[2] = a - y[3], r - y[3]
        return y

    def _late(self, t, y, middle):
        """`middle` tells from which side a jump is seen."""
        if "delay" not in self.features:
            return y
        seen = {}
        for lag in set(self.p["lag"]):
            inside = t - lag + 1e-9 * np.sign(middle - t)
            piece = bisect.bisect(self._starts, inside) - 1
            seen[lag] = (
                self._before if piece < 0 else self._bound(self._pieces[piece](t - lag).reshape(-1, CELLS))
            )
        return np.array([seen[lag][:, cell] for cell, lag in enumerate(self.p["lag"])]).T

    def _slopes(self, t, flat, middle):
        p, y = self.p, self._bound(flat.reshape(-1, CELLS))
        (ligand, a, r, c, product, z, _), late = y, self._late(t, y, middle)
        taken = p["u"] * (1 + np.sin(t) / 2) * ligand - p["v"] * a
        bound, left, arrived = p["bind"] * (a * r - p["K"] * c), p["k"] * c, p["k"] * late[3]
        back = p["gain"] * p["q"] * self._free(product)
        lost = np.full(CELLS, taken.mean()) if "shared" in self.features else taken
        reported = p["w"] * self._free(late[4]) - z / 4
        return np.ravel(
            [
                -lost,
                taken - bound + back,
                left - bound,
                bound - left,
                arrived - back,
                reported,
                left - arrived,
            ]
        )

    def _fire(self):
        p, due = self.p, self._due <= self.t
        triggered = self._armed & (self.t + self.y[5] > p["threshold"] - 1e-10)
        self._due = np.where(triggered, self.t + p["wait"], np.where(due, np.inf, self._due))
        self._armed &= ~triggered
        self.adapts = np.where(triggered, self._due, self.adapts)
        self.y[4], p["gain"] = np.where(due, self.y[4] / 2, self.y[4]), np.where(due, 0.5, p["gain"])
        if fed := "event" in self.features and self.t == p["moment"][0]:
            self.y[:2] += p["dose"]
        self._jumps += [self.t] * int(fed or due.any())

    def run_to(self, end):
        """Gives what is `RECORDED` there."""

        def trigger(t, flat, _):
            return np.where(self._armed, t + flat.reshape(-1, CELLS)[5] - self.p["threshold"], -1).max()

        trigger.terminal, lags = True, self.p["lag"]
        while self.t < end:
            marks = np.array([end, *self._due, self.p["moment"][0], self.t + lags.min()])
            breakpoints = np.add.outer(self._jumps, [lags, 2 * lags]).ravel()
            stop = min([*marks[marks > self.t], *breakpoints[breakpoints > self.t + 1e-9]])
            options = {"events": trigger, "args": ((self.t + stop) / 2,), "rtol": 1e-9, "atol": 1e-11}
            part = solve_ivp(self._slopes, (self.t, stop), self.y.ravel(), "DOP853", None, True, **options)
            assert part.success
            self._starts.append(self.t)
            self._pieces.append(part.sol)
            self.t, self.y = part.t[-1], self._bound(part.y[:, -1].reshape(-1, CELLS).copy())
            self._fire()
        return np.array([*self._bound(self.y)[:-1], self._free(self.y[4])])

    def add(self, species, amount):
        self.y[SPECIES.index(species)] += amount
        self._jumps.append(self.t)

    def come_to_rest(self):
        """Each cell by itself, from the flux that goes round."""
        for cell in range(CELLS):
            p, y = {name: value[cell] for name, value in self.p.items()}, self.y[:, cell]
            receptors, total = y[2] + y[3], y.sum() - y[2] - y[5]

            def at(c, p=p, receptors=receptors):
                flux = p["k"] * c
                a = (p["K"] * c + (0 if "fast" in self.features else flux / p["bind"])) / (receptors - c)
                free = flux / (p["gain"] * p["q"])
                product = free + free / (p["half"] + free * ("rule" in self.features))
                ligand = p["v"] * a / (p["u"] * (1 + np.sin(self.t) / 2))
                return np.array([ligand, a, receptors - c, c, product, 4 * p["w"] * free, flux * p["lag"]])

            def excess(c, at=at, total=total):
                return at(c)[[0, 1, 3, 4, 6]].sum() - total

            self.y[:, cell] = at(brentq(excess, 0, receptors * (1 - 1e-9), xtol=1e-14))
        self._forget()
        self._fire()


@dataclass(frozen=True)
class Case:
    """A model, and values for it."""

    features: frozenset

    def __str__(self):
        return "+".join(sorted(self.features)).replace(" ", "_") or "none"

    @property
    def simulator(self):
        return model(self.features - {"vary"})

    def random(self, purpose):
        return np.random.default_rng([*"".join(sorted(self.features)).encode(), purpose])

    @functools.cached_property
    def values(self):
        random = self.random(0)
        return {name: random.uniform(*bounds) for name, bounds in RANGES.items()}
