"""The workspace in which one cell's molecules are counted, and its propensities.

`amounts` are the truth, in molecules. The kernels see them as `work.y`, in the model's own units.
"""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.jit import inlined, internal
from burstgen.runtime.native.pointers import Pointer, at, call, doubles
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.solvers.failures import ALIVE, BAD_AMOUNT, BAD_PROPENSITY
from burstgen.runtime.solvers.particles.bounds import BOUNDS
from burstgen.runtime.solvers.particles.generator import WORDS, uniform
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.workspace import CellWorkspace, state_at

BUDGET, DRAWS, STEP, PACE, WINDOW, OPENED, CLOSES, RANKED, UNRANKED, CULPRIT, AMOUNTS = range(
    WORDS, WORDS + 11
)
"""What a cell keeps between calls: its generator, the hazard left until its next firing, the number of
Poisson variates drawn, three step lengths, its window's ends, the firings before and since its channels were
last ranked, the channel that made it fail, and then its `amounts`, `abundant`, `ranking` and `tallies`."""

LARGEST_COUNT = 2.0**53


class Part(Struct):
    """A cell's part of the shared species during one interval, in molecules and by state."""

    first: int
    """The first state that is shared with other cells, or the number of states."""
    pool: Doubles
    """The mean over cells at the start, with what this cell's events have done to it since."""
    owed: Doubles
    origin: Doubles
    excursion: Doubles
    speed: Doubles
    kept: Doubles
    flow: Doubles
    cells: int = 0
    assigned: float = math.inf
    """When an event last changed the pool; `jolted` is when one changed it too much to go on."""
    jolted: float = math.inf


class Particles(Struct):
    network: Network
    work: CellWorkspace
    part: Part
    fire: int
    """The address of `exact.fire`."""
    per_unit: float
    fractions: int
    """Whether no species is counted in whole molecules."""
    exact: int
    """Whether every reaction is fired singly."""
    tolerance: float
    atol: float
    """Of method hybrid's equations. If 0, it is `tolerance` molecules."""
    step_limit: float
    negligible: float
    """A propensity too small to fire in any run. One no more negative than this is a rounding error."""
    own: Doubles
    amounts: Doubles
    """The states, then the laws' values, then 1."""
    abundant: Doubles
    """For each state, 1 while method hybrid integrates it."""
    scale: Doubles
    """For each state, the molecules in one of its units."""
    conversion: Doubles
    """For each channel, what turns its coefficient into that of a propensity over counts."""
    coefficients: Doubles
    ceilings: Doubles
    """The coefficients' upper bounds from `now` to `end`. They include the laws that depend on time."""
    span: Doubles
    bounds: Doubles
    samples: Doubles
    propensities: Doubles
    """An infinite one comes last, to end a search that rounding has taken too far."""
    ranking: Integers
    """The order in which channels are searched, by the `tallies` of their recent firings."""
    tallies: Integers
    lower: Doubles
    upper: Doubles
    """`fire` returns once it has taken a state out of these limits."""
    duration: float
    supply: Doubles
    """For each state, about how many molecules of it this thread's cells were due: it tests a guessed unit."""
    enough: float = 0.0
    """The supply that ends the doubt, or 0 once there is none."""
    now: float = 0.0
    end: float = 0.0
    longest: float = 0.0
    before_trigger: float = 0.0
    """The last instant before the change of a trigger that was last found. It shortens the next search."""
    varying: int = 0
    """Whether any propensity changes with time between `now` and `end`."""
    status: int = ALIVE
    batch: int = 0
    """The most firings in one call of `fire`."""
    firings: int = 0
    steps: int = 0
    rejected: int = 0
    clipped: int = 0
    time_clipped: float = 0.0


def new_own(network: Network) -> np.ndarray:
    """What a cell starts with. Nothing in it depends on the length of the run."""
    amounts = np.append(np.zeros(network.states + network.laws), 1.0)
    ranking = np.append(np.arange(network.channels + 1), [0] * network.channels).view(np.float64)
    own = np.concatenate([np.zeros(AMOUNTS), amounts, np.zeros(network.states), ranking])
    own[[BUDGET, PACE, WINDOW, CLOSES]] = np.nan, np.inf, 1.0, -np.inf
    return own


def new_particles(network: Network, work: CellWorkspace, shared: int, **settings: Any) -> Particles:
    states, channels = network.states, network.channels
    own = doubles(len(new_own(network)))
    starts = np.cumsum([AMOUNTS, states + network.laws + 1, states, channels + 1])
    _, amounts, abundant, ranking, tallies = np.split(own.array, starts)
    w = Particles(
        network=network,
        work=work,
        part=Part(
            first=states - shared,
            **{
                name: doubles(states)
                for name in ("pool", "owed", "origin", "excursion", "speed", "kept", "flow")
            },
        ),
        own=own,
        amounts=Pointer(amounts),
        abundant=Pointer(abundant),
        span=doubles(2),
        bounds=doubles(BOUNDS * max(channels, work.events.count)),
        samples=doubles(channels + network.laws),
        propensities=doubles(channels + 1),
        ranking=Pointer(ranking.view(np.int64)),
        tallies=Pointer(tallies.view(np.int64)),
        lower=Pointer(np.where(network.interrupts.array, np.inf, -np.inf)),
        upper=Pointer(np.full(states, np.inf)),
        scale=doubles(states),
        supply=doubles(states),
        **{name: doubles(channels) for name in ("conversion", "coefficients", "ceilings")},
        **settings,
    )
    w.propensities.array[channels] = np.inf
    return w


@inlined
def propensity(network: Network, amounts: Any, coefficient: float, j: int) -> float:
    factors = at(network.factors, 3 * j)
    value = (coefficient * amounts[factors[0]]) * (amounts[factors[1]] * amounts[factors[2]])
    k = network.first_guard[j]
    while k < network.first_guard[j + 1]:
        value = value if amounts[network.guards[k]] >= network.needs[k] else 0.0
        k += 1
    return value if coefficient != 0.0 else 0.0


@internal
def checked(w: Particles, value: float, j: int) -> float:
    """A propensity that can be used. If this one cannot, the cell fails."""
    if 0.0 <= value < math.inf:
        return value
    if not -w.negligible <= value < 0.0:
        w.status = BAD_PROPENSITY
        w.own[CULPRIT] = j
    return 0.0


@internal
def publish(w: Particles) -> None:
    """Show the amounts to the kernels."""
    for i in range(w.network.states):
        w.work.y[i] = w.amounts[i] / w.scale[i]


@internal
def coefficients_at(w: Particles, t: float, out: Any) -> None:
    call(w.network.rate_coefficients, state_at(w.work, t, w.work.y), w.work.p, out, out)
    for j in range(w.network.channels):
        out[j] *= w.conversion[j]


@internal
def laws_at(w: Particles, t: float, y: Any, out: Any) -> None:
    if w.network.laws > 0:
        call(w.network.rate_laws, state_at(w.work, t, y), w.work.p, out, out)


@internal
def evaluate(w: Particles, t: float, out: Any) -> float:
    """All propensities at time t, and their sum."""
    network, total = w.network, 0.0
    if network.laws > 0:
        publish(w)
        laws_at(w, t, w.work.y, at(w.amounts, network.states))
    if w.varying:
        coefficients_at(w, t, w.coefficients)
    for j in range(network.channels):
        out[j] = checked(w, propensity(network, w.amounts, w.coefficients[j], j), j)
        total += out[j]
    return total


@internal
def hide_timed_laws(w: Particles) -> None:
    """Before `propensity` is taken of the ceilings, which have these laws in them."""
    for k in range(w.network.laws if w.network.timed_laws else 0):
        if w.network.timed_law[k]:
            w.amounts[w.network.states + k] = 1.0


@inlined
def apply(network: Network, amounts: Any, j: int, times: float) -> None:
    for k in range(network.first_change[j], network.first_change[j + 1]):
        amounts[network.changed[k]] += times * network.gains[k]


@internal
def add_supply(w: Particles, elapsed: float) -> None:
    """After a step: what was there during it, and what the reactions made on average."""
    network, least = w.network, math.inf
    hide_timed_laws(w)
    for j in range(network.channels):
        firings = elapsed * max(propensity(network, w.amounts, w.ceilings[j], j), 0.0)
        for k in range(network.first_change[j], network.first_change[j + 1]):
            w.supply[network.changed[k]] += firings * max(network.gains[k], 0.0)
    for i in range(network.states):
        w.supply[i] += w.amounts[i] * elapsed / w.duration
        least = min(least, w.supply[i]) if network.reacts[i] else least
    w.enough = w.enough if least < w.enough else 0.0


@internal
def rounded(w: Particles, amount: float) -> float:
    """One of the two nearest whole numbers, with `amount` as the mean."""
    nearest = np.floor(amount + 0.5)
    if abs(amount - nearest) <= 1e-14 * nearest + 1e-12:
        return nearest
    below = np.floor(amount)
    return below + (uniform(w.own) < amount - below)


@internal
def make_whole(w: Particles) -> None:
    """Round what must be counted, after a protocol or an event has set it."""
    for i in range(w.network.states):
        if w.network.reacts[i]:
            if not (w.fractions or w.abundant[i]):
                w.supply[i] += w.amounts[i] if w.amounts[i] < 1.0 else 0.0
                w.amounts[i] = rounded(w, w.amounts[i])
            if not 0.0 <= w.amounts[i] < math.inf:
                w.status = BAD_AMOUNT
