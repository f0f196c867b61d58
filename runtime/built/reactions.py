"""The part of a manifest that describes a model as one-way reactions between whole molecules."""

from itertools import pairwise

from burstgen.base.spec import Record

MOST_FACTORS = 3
"""How many counts and laws a propensity is the product of, besides its coefficient."""


class Channel(Record):
    """One direction of a reaction. Its rate is its entry of `rate_coefficients` × `factors` × its law."""

    reaction: str
    changes: tuple[tuple[int, int], ...]
    """(state, molecules gained)."""
    needs: tuple[tuple[int, int], ...] = ()
    """(state, molecules without which it cannot fire)."""
    factors: tuple[int, ...] = ()
    """States."""
    law: int = -1
    """Its entry of `rate_laws`, where it is not of mass action."""
    timed: bool = False
    """Whether its coefficient or its law depends on time."""


class Law(Record):
    reads: tuple[int, ...]
    """The reacting states that it depends on."""
    timed: bool = False


class Reactions(Record):
    refusal: str = ""
    """Why the model cannot be run as particles, if so."""
    counts_molecules: bool = False
    channels: tuple[Channel, ...] = ()
    laws: tuple[Law, ...] = ()
    watched: tuple[int, ...] = ()
    """The reacting states that events' triggers depend on."""
    remembered: tuple[int, ...] = ()
    """Those that delayed formulas and their lags depend on."""
    timed_triggers: bool = False
    stoichiometries: tuple[tuple[str, float], ...] = ()
    """The named stoichiometries, with the values that the channels were built from."""
    splits_explained: bool = False
    """False in the first release's builds, which took any minus sign in a reversible law for a backward rate."""

    @property
    def doubtful_splits(self) -> list[str]:
        """The reactions whose backward channel such a build may have invented."""
        return [
            back.reaction
            for forth, back in pairwise(() if self.splits_explained else self.channels)
            if forth.reaction == back.reaction
            and not (forth.needs and back.needs and {*back.factors} <= dict(back.needs).keys())
        ]
