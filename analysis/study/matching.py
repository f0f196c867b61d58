"""Which tracks of several observables are those of one cell."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from burstgen.analysis.data.advice import quoted
from burstgen.analysis.study.observables import Observable
from burstgen.base.errors import DataError

Names = Sequence[Sequence[str | None]]
"""For each file or sheet that was pooled, its cells' names."""


def matched_rows(
    observables: Sequence[Observable], names: Sequence[Names], by_order: bool
) -> list[np.ndarray]:
    """For each observable, the rows of the cells that all have, in the order of the first."""
    if by_order or not all(_tell_apart(part) for own in names for part in own):
        return _by_order(observables, names)
    keys = _keys(names)
    if not set(keys[0]).intersection(*keys[1:]):
        # A heading may name the signal too, as `ERK 1` and `AKT 1` do.
        bare = [
            [
                [re.sub(re.escape(one.name or one.id), "", str(name), flags=re.I) for name in part]
                for part in own
            ]
            for one, own in zip(observables, names, strict=True)
        ]
        keys = _keys(bare) if all(_tell_apart(part) for own in bare for part in own) else keys
    rows = [{key: row for row, key in enumerate(own)} for own in keys]
    common = [key for key in keys[0] if all(key in own for own in rows)]
    if 2 * len(common) <= min(map(len, rows)):
        examples = "; ".join(
            f"{one.id} has {quoted([name for part in own for name in part], 3)}"
            for one, own in zip(observables, names, strict=True)
        )
        raise DataError(
            f"the cells cannot be matched, since the observables have {len(common) or 'no'} names in common: "
            f"{examples}. If they are the same cells in the same order, add `match: order` to the entry."
        )
    return [np.array([own[key] for key in common]) for own in rows]


def _tell_apart(names: Sequence[str | None]) -> bool:
    return None not in names and len(set(names)) == len(names)


def _keys(names: Sequence[Names]) -> list[list[Hashable]]:
    """Where pooled files repeat each other's names, each observable's n-th file holds the same cells."""
    flat = [[name for part in own for name in part] for own in names]
    if all(map(_tell_apart, flat)):
        return [list(own) for own in flat]
    return [[(k, name) for k, part in enumerate(own) for name in part] for own in names]


def _by_order(observables: Sequence[Observable], names: Sequence[Names]) -> list[np.ndarray]:
    sizes = [tuple(map(len, own)) for own in names]
    as_many_files = len(set(map(len, sizes))) == 1
    if len(set(sizes if as_many_files else map(sum, sizes))) > 1:
        counts = ", ".join(
            f"{one.id} has {' + '.join(map(str, own))}" for one, own in zip(observables, sizes, strict=True)
        )
        raise DataError(
            f"the cells cannot be matched by their order, since their numbers differ: {counts}. "
            "Give each cell the same name in all files, or leave out those that one observable lacks."
        )
    return [np.arange(sum(own)) for own in sizes]
