"""A model's channels as tables for compiled code. A `first_...` table gives where each list starts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from burstgen.runtime.built.program import Program
from burstgen.runtime.built.reactions import MOST_FACTORS, Channel, Reactions
from burstgen.runtime.native.pointers import Pointer, floats, integers
from burstgen.runtime.native.structs import Doubles, Integers, Struct
from burstgen.runtime.solvers.particles.bounds import bound_rates, bound_triggers


class Network(Struct):
    """A channel is one direction of a reaction. Its propensity is a coefficient times three `factors`."""

    states: int
    channels: int
    laws: int
    rate_coefficients: int
    """The kernel's address; the next three likewise."""
    rate_laws: int
    bound_rates: int
    bound_triggers: int
    """0 if no trigger depends on time."""
    factors: Integers
    """For each channel, three places in a cell's `amounts`, which holds the states, the laws and a 1."""
    law_of: Integers
    timed: Integers
    timed_law: Integers
    timed_channels: int
    timed_laws: int
    first_guard: Integers
    guards: Integers
    """The reactants whose absence the propensity does not show, and in `needs` how many it takes."""
    needs: Doubles
    first_change: Integers
    changed: Integers
    gains: Doubles
    first_dependent: Integers
    dependents: Integers
    """The channels whose propensities a firing changes."""
    first_reader: Integers
    readers: Integers
    """The channels whose propensities depend on a state."""
    reacts: Integers
    in_law: Integers
    watched: Integers
    """For each state, whether a trigger depends on it."""
    moves_trigger: Integers
    """For each channel, whether it changes such a state, or such a pool."""
    interrupts: Integers
    """For each state, whether its change ends a batch of firings: for a trigger, a history or a law's bounds."""
    order: Doubles
    """For each state, the highest order among the propensities that depend on it; 0 if nothing does."""


def inputs(reactions: Reactions, channel: Channel) -> set[int]:
    """The states that a propensity depends on."""
    through_law = reactions.laws[channel.law].reads if channel.law >= 0 else ()
    return {*channel.factors, *through_law, *(state for state, _ in channel.needs)}


def readers_of(reactions: Reactions, states: int) -> list[list[int]]:
    readers: list[list[int]] = [[] for _ in range(states)]
    for j, channel in enumerate(reactions.channels):
        for state in inputs(reactions, channel):
            readers[state].append(j)
    return readers


def starts(lists: Sequence[Sequence[Any]]) -> Pointer:
    return integers(np.cumsum([0, *map(len, lists)]))


def _guards(channel: Channel, fractions: bool) -> list[tuple[int, float]]:
    """A single reactant that is a factor needs no guard, except against a law that is NaN without it."""
    implied = [state for state, n in channel.needs if n == 1 and state in channel.factors]
    guards: list[tuple[int, float]] = [(state, n) for state, n in channel.needs if state not in implied]
    return guards + [(state, 1e-100 if fractions else 1) for state in implied if channel.law >= 0]


def new_network(program: Program, *, fractions: bool, shared: int) -> Network:
    """With `fractions`, mass action goes on although less than one molecule is left.

    The `shared` last states are watched by the pool, and not by each cell.
    """
    reactions, states = program.manifest.reactions, program.manifest.states
    channels, laws, one = reactions.channels, reactions.laws, len(states) + len(reactions.laws)
    readers = readers_of(reactions, len(states))
    factors = [[*c.factors, *([len(states) + c.law] if c.law >= 0 else [])] for c in channels]
    guards = [_guards(channel, fractions) for channel in channels]
    dependents = [sorted({j for state, _ in c.changes for j in readers[state]}) for c in channels]
    in_law = {state for law in laws for state in law.reads}
    bounded = {state for c in channels if c.law >= 0 and laws[c.law].timed for state in inputs(reactions, c)}
    watched = [k in reactions.watched and k < len(states) - shared for k in range(len(states))]
    orders = [max(1, len(c.factors) + 2 * (c.law >= 0)) for c in channels]
    followed = {*reactions.watched, *reactions.remembered}
    return Network(
        states=len(states),
        channels=len(channels),
        laws=len(laws),
        rate_coefficients=program.address("rate_coefficients", lanes=False),
        rate_laws=program.address("rate_laws", lanes=False) if laws else 0,
        bound_rates=bound_rates(program) if any(c.timed for c in channels) else 0,
        bound_triggers=bound_triggers(program) if reactions.timed_triggers else 0,
        factors=integers([row + [one] * (MOST_FACTORS - len(row)) for row in factors]),
        law_of=integers([c.law for c in channels]),
        timed=integers([c.timed for c in channels]),
        timed_law=integers([law.timed for law in laws]),
        timed_channels=sum(c.timed for c in channels),
        timed_laws=sum(law.timed for law in laws),
        first_guard=starts(guards),
        guards=integers([state for row in guards for state, _ in row]),
        needs=floats([n for row in guards for _, n in row]),
        first_change=starts([c.changes for c in channels]),
        changed=integers([state for c in channels for state, _ in c.changes]),
        gains=floats([gain for c in channels for _, gain in c.changes]),
        first_dependent=starts(dependents),
        dependents=integers([j for row in dependents for j in row]),
        first_reader=starts(readers),
        readers=integers([j for row in readers for j in row]),
        reacts=integers([state.reacts for state in states]),
        in_law=integers([k in in_law for k in range(len(states))]),
        watched=integers(watched),
        moves_trigger=integers([any(k in reactions.watched for k, _ in c.changes) for c in channels]),
        interrupts=integers(
            [watched[k] or k in bounded or k in reactions.remembered for k in range(len(states))]
        ),
        order=floats([max((orders[j] for j in row), default=k in followed) for k, row in enumerate(readers)]),
    )
