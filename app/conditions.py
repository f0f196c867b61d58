"""Dividing a file's cells into conditions, each of which is an entry of the study."""

from collections.abc import Sequence

import pandas as pd

from burstgen.app.draft import Draft
from burstgen.app.session import Session
from burstgen.base.errors import BurstgenError

_MOST = 24


def divide_by_default(session: Session, draft: Draft, file: str) -> None:
    """By the likeliest label, once the file can be read, and unless it is divided already."""
    first, *more = draft.files[file]
    if more or "where" in (options := draft.options_of(first)):
        return
    found = session.file(file, options)
    few = [label for label, values in found.conditions.items() if len(values) <= _MOST]
    if few and not found.questions:
        divide(session, draft, file, few[:1])


def divide(session: Session, draft: Draft, file: str, labels: Sequence[str]) -> None:
    """A condition for each combination of these labels' values. Numbers rise, and words keep their order."""
    if not labels:
        return draft.split(file, [{}])
    options = draft.options_of(draft.files[file][0])
    whole = session.file(file, {key: value for key, value in options.items() if key != "where"})
    if whole.cells is None or whole.questions:
        raise BurstgenError(f"{file} cannot be read whole, so it cannot be divided in this way.")
    for label in set(labels) - {name for name, one in whole.cells.coords.items() if one.dims == ("cell",)}:
        raise BurstgenError(
            f"'{label}' changes within a track, or labels no cells. It cannot be a condition."
        )
    table = pd.DataFrame({label: whole.cells[label].values for label in labels})
    table = table[table != ""].dropna().drop_duplicates()
    table = table.sort_values(list(table.select_dtypes("number")), kind="stable")
    if not 0 < len(table) <= _MOST:
        raise BurstgenError(f"That would make {len(table)} conditions, and the app takes 1 to {_MOST}.")
    draft.split(file, table.to_dict("records"))
