"""What a file says of its cells (dose, well, replicate): selecting by it, and noticing when it is pooled."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from burstgen.analysis.data.advice import Advice, NoMatch, ReadingError, caution, quoted
from burstgen.analysis.data.options import Options
from burstgen.analysis.data.tables.headings import is_channel, is_condition, same_heading
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import suggest

_NO_CONDITIONS = ("file", "parent", "subpopulation")


def _number(entry: Any) -> float | None:
    if not isinstance(entry, str):
        return float(entry)
    text = entry.strip().replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else None


def typed(entries: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Labels as whole numbers or numbers if all are, and if that keeps them apart; else as text."""
    codes, distinct = pd.factorize(np.asarray(entries, object), use_na_sentinel=False)
    numbers = [np.nan if entry in ("", "NA", "NaN", "nan") else _number(entry) for entry in distinct]
    grouped = any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", str(entry)) for entry in distinct)
    if None in numbers or grouped or len(set(numbers)) < len(numbers):
        return np.array([shown(entry) for entry in distinct], object)[codes]
    values = np.array(numbers, float)
    whole = (np.abs(values) < 2**53).all() and (values == values.round()).all()
    return (values.astype(int) if whole else values)[codes]


def shown(label: Any) -> str:
    if isinstance(label, float | np.floating):
        return "" if np.isnan(label) else f"{label:.15g}"
    return str(label)


def _bounds(wanted: Any) -> tuple[float, float]:
    """Of a range such as `1:10`, `:10` or `0.5:`. Nothing lies between those of any other value."""
    ends = str(wanted).split(":")
    numbers = [
        _number(end) if end.strip() else limit for end, limit in zip(ends, (-np.inf, np.inf), strict=False)
    ]
    return (np.nan, np.nan) if len(ends) != 2 or None in numbers else tuple(numbers)  # type: ignore[return-value]


def matching(labels: np.ndarray, wanted: Iterable[Any]) -> np.ndarray:
    """Which labels are wanted. The text `90` matches the number 90.0, and spaces and case do not count.

    `1:10` matches the numbers from 1 to 10, with both ends, unless a label is spelled so.
    """

    def key(label: Any) -> Any:
        number = None if isinstance(label, bool) else _number(label)
        return "".join(str(label).split()).casefold() if number is None else float(f"{number:.7g}")

    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    texts, keys = (np.array(list(map(spelled, distinct)), object) for spelled in (shown, key))
    numbers, found = np.array([_number(text) for text in texts], float), np.zeros(len(distinct), bool)
    for one in wanted:  # an exact match comes first, since mM is not MM
        low, high = _bounds(one)
        within = (numbers >= low - 1e-7 * abs(low)) & (numbers <= high + 1e-7 * abs(high))
        found |= max(texts == shown(one), keys == key(one), within, key=np.any)
    return found[codes]


def find_label(names: Collection[str], wanted: str) -> str | None:
    """The label of this name, or the one that stands for the column of this number."""
    near = (name for name in names if same_heading(name, wanted) or name == f"column_{wanted}")
    return wanted if wanted in names else next(near, None)


def _values(labels: np.ndarray) -> list[Any]:
    return list(pd.unique(labels).tolist())


def no_label(where: object, wanted: str, labels: Mapping[str, np.ndarray]) -> ReadingError:
    choices = tuple({name: _values(label)[0]} for name, label in labels.items())
    if not labels:
        return ReadingError(f"{where}: nothing labels its cells, so they cannot be chosen by '{wanted}'.")
    problem = f"{where}: its cells have no label '{wanted}'. {suggest(wanted, labels)}"
    return ReadingError(problem, Advice("Select with", "where", choices))


def no_match(
    where: object, name: str, wanted: Iterable[Any], labels: np.ndarray, among: str = "there are"
) -> NoMatch:
    present = _values(labels)
    return NoMatch(
        f"{where}: no cell has {name} {quoted(wanted)}; {among} {quoted(map(shown, present), 16)}.",
        Advice("Select with", "where", tuple({name: value} for value in present[:100])),
    )


def selected(where: object, tracks: Tracks, options: Options) -> Tracks:
    """The cells that `where` asks for. `cell` selects by name."""
    for key, wanted in (options.where or {}).items():
        if key in tracks.selected_by:
            continue
        name = find_label(tracks.labels, key) or find_label(tracks.labels, tracks.label_columns.get(key, key))
        if name is None and key.casefold() != "cell":
            raise no_label(where, key, tracks.labels)
        labels = tracks.labels[name] if name else tracks.titles
        if not (kept := matching(labels, wanted)).any():
            raise no_match(where, name or key, wanted, labels)
        tracks = tracks.only(kept)
    return tracks


def of_signal(tracks: Tracks, options: Options) -> Tracks | None:
    """The tracks with a label that `variable` names, such as a channel; None if no label has it."""
    for label in tracks.labels.values():
        if options.variable and label.dtype == object and (kept := matching(label, [options.variable])).any():
            return replace(tracks.only(kept), variable=options.variable)
    return None


def one_signal(where: object, parts: list[Tracks], options: Options) -> list[Tracks]:
    """Where a label says what was measured (a channel, say), the tracks of one such signal."""
    parts = list(filter(None, (of_signal(part, options) for part in parts))) or parts
    for name in filter(is_channel, {name: None for part in parts for name in part.labels}):
        signals = _values(np.concatenate([part.labels.get(name, ()) for part in parts]))
        if len(signals) > 1 and not find_label(options.where or (), name):
            raise ReadingError(
                f"{where}: the tracks differ in {name} ({quoted(map(shown, signals))}), so they are different "
                "signals or channels.",
                Advice("Select one with", "where", tuple({name: value} for value in signals)),
            )
    return parts


def looked_up(tracks: Tracks, lookups: Iterable[Sheet]) -> Tracks:
    """With the labels of side tables that have a row for each value of a label, such as its name."""
    labels = dict(tracks.labels)
    for table in lookups:
        header, body = table.entries[0], table.entries[1:]
        for column, heading in enumerate(header):
            keys = pd.Index([shown(key) for key in typed(body[:, column])])
            if (name := find_label(tracks.labels, heading)) and keys.is_unique:
                rows = keys.get_indexer([shown(label) for label in labels[name]])
                if rows.min() >= 0:
                    others = (k for k in range(len(header)) if k != column and header[k])
                    labels = labels | {header[k]: typed(body[rows, k]) for k in others} | labels
    return replace(tracks, labels=labels)


def conditions(labels: Mapping[str, np.ndarray]) -> dict[str, list[Any]]:
    """The labels that divide the cells into groups, with their values. One that differs in every cell does not."""
    found = {}
    for name, label in labels.items():
        values = _values(label)
        measured = label.dtype.kind == "f" and len(values) > max(len(label) / 2, 3)
        grouping = is_condition(name) or not (measured or len(values) == len(label))
        if len(values) > 1 and grouping and name not in _NO_CONDITIONS:
            found[name] = values
    return found


def label_role(name: str, label: np.ndarray) -> str:
    """A label has far fewer values than there are cells. Anything else can be selected by, but is no condition."""
    return "label" if len(set(label)) == 1 or conditions({name: label}) else "a value for each cell"


def warn_of_pooling(where: str, labels: Mapping[str, np.ndarray], known: Iterable[str]) -> None:
    """Name the conditions that are mixed, except those that follow from the labels the user knows of."""
    names = [name for key in known if (name := find_label(labels, key))]
    frame = pd.DataFrame({name: pd.factorize(label)[0] for name, label in labels.items()})
    groups = len(frame[names].drop_duplicates()) if names else 1
    mixed = {
        name: values
        for name, values in conditions(labels).items()
        if name not in names and len(frame[[*names, name]].drop_duplicates()) > groups
    }
    if mixed:
        listed = "; ".join(f"{name} ({quoted(map(shown, mixed[name]), 4)})" for name in list(mixed)[:5])
        choices = tuple({name: value} for name, values in mixed.items() for value in values[:20])
        caution(
            f"{where}: cells that differ in {listed} were pooled.",
            Advice("Select some with", "where", choices),
        )


def labels_of(cells: xr.DataArray) -> dict[str, np.ndarray]:
    along = cells.coords.items()
    return {str(name): label.values for name, label in along if label.dims == ("cell",) and name != "cell"}
