"""Correlations between the logarithms of values that differ stably between cells."""

from collections.abc import Mapping

import numpy as np

from burstgen.base.errors import suggest

Stated = Mapping[str, Mapping[str, float]]
"""For each id that has a cv, its correlations with others. A pair stands under either id, or alike under both."""
_ROUNDING = 1e-6
"""An eigenvalue may be so far below 0, since files state a singular matrix to a few digits only."""


def correlated_groups(stated: Stated) -> list[tuple[list[str], np.ndarray]]:
    """Each set of ids that correlations link, sorted, with its matrix. Raises ValueError if no cells can have them."""
    pairs: dict[frozenset[str], float] = {}
    for id_, others in stated.items():
        for other, value in others.items():
            if other == id_:
                raise ValueError(f"the correlation of '{id_}' with itself is always 1. Remove it")
            if other not in stated:
                advice = (
                    suggest(other, (one for one in stated if one != id_))
                    if len(stated) > 1
                    else "Give it one"
                )
                raise ValueError(
                    f"'{id_}' is correlated with '{other}', which has no cv in this 'vary'. {advice}"
                )
            if (earlier := pairs.setdefault(frozenset((id_, other)), value)) != value:
                raise ValueError(
                    f"the correlation of '{other}' and '{id_}' is both {earlier:g} and {value:g}. State it once"
                )
    groups: list[frozenset[str]] = []
    for pair in (pair for pair, value in pairs.items() if value):
        groups = [
            *(one for one in groups if not one & pair),
            pair.union(*(one for one in groups if one & pair)),
        ]
    found = []
    for ids in map(sorted, groups):
        matrix = np.array([[pairs.get(frozenset((a, b)), float(a == b)) for b in ids] for a in ids])
        if (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
            raise ValueError(
                f"no cells can have these correlations between {', '.join(ids)}: their matrix is not positive "
                f"semi-definite (it has the eigenvalue {least:.2g}). A pair that is not stated counts as 0, so state "
                "those that follow from the others, or weaken them"
            )
        found.append((ids, matrix))
    return found


def correlated(normals: Mapping[str, np.ndarray], stated: Stated) -> dict[str, np.ndarray]:
    """Independent standard normal numbers, mixed to have these correlations. An id that has none keeps its own.

    The symmetric root of the matrix mixes them: it favours no id, and changes little where a correlation does.
    The sums are written out, so that a cell's numbers depend neither on the number of cells nor on BLAS's threads.
    """
    mixed = dict(normals)
    for ids, matrix in correlated_groups(stated):
        values, vectors = np.linalg.eigh(matrix)
        root = vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
        for id_, weights in zip(ids, root, strict=True):
            mixed[id_] = sum(weight * normals[other] for other, weight in zip(ids, weights, strict=True))
    return mixed
