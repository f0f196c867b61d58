"""All random numbers of a method follow from the study's seed, and none serves two purposes."""

import enum

import numpy as np


class Use(enum.IntEnum):
    START = 0
    """The optimiser's own draws."""
    SEARCH = 1
    """The simulations that a method learns from."""
    SELECTION = 2
    """Those that choose among its results, or calibrate it."""
    REPORT = 3
    """Those that its answer is checked and reported on."""


def seed_for(root: int, use: Use, *numbers: int) -> int:
    """A 31-bit seed. Its two lowest bits are its use, so that no search can meet a seed that is reported."""
    return int(np.random.SeedSequence(root, spawn_key=(use, *numbers)).generate_state(1)[0]) >> 3 << 2 | use


def sibling(seed: int, number: int) -> int:
    """Another seed of the same use, as for a further experiment whose cells must be others."""
    return (seed + len(Use) * number) % 2**31
