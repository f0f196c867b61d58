"""The memory in which a thread counts the molecules of one cell at a time."""

import math
from typing import Any

import numpy as np

from burstgen.runtime.native.pointers import Pointer, doubles
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.solvers.failures import ALIVE
from burstgen.runtime.solvers.particles.bounds import BOUNDS
from burstgen.runtime.solvers.particles.generator import WORDS
from burstgen.runtime.solvers.particles.network import Network
from burstgen.runtime.solvers.workspace import CellWorkspace

# What a cell carries from call to call is one row of doubles. It starts with its random generator.
HAZARD, DRAWS = WORDS, WORDS + 1
"""The integral of the total propensity that is left until the next firing; the Poisson variates drawn."""
STEP, FIRING_GAP, WINDOW = range(DRAWS + 1, DRAWS + 4)
"""Lengths of time: the next step, how long firings have let hybrid's steps be, and the next window."""
OPENED, CLOSES, RANKED, UNRANKED, BAD_CHANNEL, AMOUNTS = range(WINDOW + 1, WINDOW + 7)
"""The window's ends; the firings before and since the last ranking; the channel that made the cell fail.
Last come `amounts`, `abundant`, `ranking` and `tallies`. Kept states hold this row, so its layout is a format."""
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
    """When an event last changed the pool; `jumped` is when one changed it too much to go on."""
    jumped: float = math.inf


class Particles(Struct):
    """One cell as molecules. `amounts` are the truth; the kernels see them as `work.y`, in the model's units."""

    network: Network
    work: CellWorkspace
    part: Part
    fire: int
    """The address of `exact.fire`."""
    remember: int
    """This and `keep_pace` are the addresses of those in `delays`, or 0 in a model without any."""
    keep_pace: int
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
    carried: Doubles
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
    least_shares: Doubles
    """The lower bounds over the upper ones. So many of the draws are kept without computing the rate."""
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
    """The supply that confirms the guess, or 0 once it is confirmed."""
    now: float = 0.0
    end: float = 0.0
    longest: float = 0.0
    before_trigger: float = 0.0
    """The last instant before the change of a trigger that was last found. It shortens the next search."""
    varying: int = 0
    """Whether any propensity changes with time between `now` and `end`."""
    status: int = ALIVE
    most_firings: int = 0
    """The most firings in one call of `fire`."""
    firings: int = 0
    steps: int = 0
    rejected: int = 0
    clipped: int = 0
    time_clipped: float = 0.0


def new_carried(network: Network) -> np.ndarray:
    """What a cell starts with. Nothing in it depends on the length of the run."""
    amounts = np.append(np.zeros(network.states + network.laws), 1.0)
    ranking = np.append(np.arange(network.channels + 1), [0] * network.channels).view(np.float64)
    carried = np.concatenate([np.zeros(AMOUNTS), amounts, np.zeros(network.states), ranking])
    carried[[HAZARD, FIRING_GAP, WINDOW, CLOSES]] = np.nan, np.inf, 1.0, -np.inf
    return carried


def new_particles(network: Network, work: CellWorkspace, shared: int, **settings: Any) -> Particles:
    states, channels = network.states, network.channels
    carried = doubles(len(new_carried(network)))
    starts = np.cumsum([AMOUNTS, states + network.laws + 1, states, channels + 1])
    _, amounts, abundant, ranking, tallies = np.split(carried.array, starts)
    by_state = "pool", "owed", "origin", "excursion", "speed", "kept", "flow"
    cell = Particles(
        network=network,
        work=work,
        part=Part(first=states - shared, **{name: doubles(states) for name in by_state}),
        carried=carried,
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
        **{name: doubles(states) for name in ("scale", "supply")},
        **{name: doubles(channels) for name in ("conversion", "coefficients", "ceilings", "least_shares")},
        **settings,
    )
    cell.propensities.array[channels] = np.inf
    return cell
