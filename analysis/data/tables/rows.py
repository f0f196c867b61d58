"""Tables with a row for each cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError
from burstgen.analysis.data.labels import typed
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.body import check_headings, left_out
from burstgen.analysis.data.tables.clocks import even_step, every_of, parse_times
from burstgen.analysis.data.tables.header import SEARCHED_ROWS, cell_columns, chosen_columns
from burstgen.analysis.data.tables.headings import (
    ROW_NUMBERS,
    names_times,
    numbered,
    same_heading,
    time_heading,
)
from burstgen.analysis.data.tables.non_cells import only_cells
from burstgen.analysis.data.tables.non_samples import only_samples
from burstgen.analysis.data.tables.numbers import (
    decimal_mark,
    is_missing,
    is_number,
    is_text,
    parse_values,
    split_time,
)
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError


def numbered_samples(header: np.ndarray) -> dict[str, list[int]]:
    """The columns whose headings differ only in a number, by what comes before it. Plain times are under ''."""
    stems: dict[str, list[int]] = {}
    for k, entry in enumerate(header):
        if split_time(entry):
            stems.setdefault("", []).append(k)
        elif parts := numbered(entry):
            stems.setdefault(parts[0], []).append(k)
    return {stem: columns for stem, columns in stems.items() if len(columns) > 1}


def _is_headed(sheet: Sheet, options: Options) -> bool:
    top, below = sheet.entries[0], sheet.entries[1:SEARCHED_ROWS]
    if cell_columns(sheet, options) or time_heading(top[0]) or options.time_column:
        return True
    numeric = [any(map(is_number, column)) for column in below.T]
    if any(is_text(entry) for entry, numbers in zip(top, numeric, strict=True) if numbers):
        return True
    across = top[[is_number(entry) for entry in top]]
    return len(below) > 0 and (
        even_step(across, gaps=True) is not None or (not top[0] and is_text(below[0, 0]))
    )


def _samples(sheet: Sheet, headed: bool, options: Options) -> tuple[str | None, list[int], set[int]]:
    """The stem of the samples' headings, their columns, and the columns of all signals."""
    header = sheet.entries[0]
    chosen = chosen_columns(sheet.path, list(header) if headed else [], sheet.columns, options)
    stems = numbered_samples(header) if headed else {}
    longest = max(map(len, stems.values()), default=0)
    stems = {
        stem: columns for stem, columns in stems.items() if len(columns) >= min(longest, max(longest / 4, 3))
    }
    signals = {k for columns in stems.values() for k in columns}
    if chosen is not None:
        stems = {stem: inside for stem, ks in stems.items() if (inside := sorted(set(ks) & set(chosen)))}
    if not stems:
        body, named = sheet.entries[int(headed) : SEARCHED_ROWS], cell_columns(sheet, options)
        worded = [sum(map(is_text, column)) > sum(map(is_number, column)) for column in body.T]
        rest = [k for k in range(len(header)) if k not in named and not worded[k]]
        return (
            None,
            chosen or [k for k in rest if not headed or header[k].casefold() not in ROW_NUMBERS],
            signals,
        )
    stem = next((stem for stem in stems if same_heading(stem, options.variable or "?")), None)
    if stem is None:
        lone = len(stems) == 1
        stem = choose(sheet.path, [stem or "times" for stem in stems], None if lone else options.variable)
    stem = stem if stem in stems else ""
    if chosen is None:
        _check_neighbours(sheet, stems[stem], signals)
    return stem, stems[stem], signals


def _check_neighbours(sheet: Sheet, samples: list[int], signals: set[int]) -> None:
    """A sample whose heading is mistyped must not pass for a label."""
    for k in set(range(max(samples[0] - 1, 1), min(samples[-1] + 2, len(sheet.columns)))) - signals:
        heading, numbers = sheet.entries[0, k], list(filter(is_number, sheet.entries[1:SEARCHED_ROWS, k]))
        garbled = is_missing(heading) or re.search(r"\d|^#", heading)
        measured = len({number for number in numbers if not number.isdecimal()}) > len(numbers) / 2
        if numbers and (samples[0] < k < samples[-1] or (garbled and measured)):
            left, right = ([sheet.columns[j] for j in samples if (j > k) == side] for side in (False, True))
            spans = [f"{part[0]}:{part[-1]}" for part in (left, right) if part]
            raise ReadingError(
                f"{sheet.place(0, k)}: '{heading[:40]}' is not a time.",
                Advice("Correct this heading, or pass over its column with", "columns", (spans,)),
            )


def _timed(tracks: Tracks, top: Sheet, stem: str, corner: str, decimal: str, options: Options) -> Tracks:
    """With the times that the headings give. Those that only count, without a unit, are frames."""
    texts = [(numbered(entry) or ("", entry))[1] if stem else entry for entry in top.entries[0]]
    column = replace(top, entries=np.array([texts], object)).transpose()
    times, unit = parse_times(column, "." if stem else decimal, corner, options)
    for k in np.flatnonzero(pd.Index(times).duplicated())[:1]:
        raise ReadingError(
            f"{top.place(0, k)}: the time {times[k]:g} occurs twice.",
            Advice("Choose one run of times with", "columns", (f"{top.columns[0]}:{top.columns[k - 1]}",)),
        )
    heading = time_heading(stem) or time_heading(corner)
    unit = unit or (heading.unit if heading else None)
    counts = unit is None and np.diff(np.sort(times)).min(initial=np.inf) == 1 and (times % 1 == 0).all()
    plain = not stem and all(map(is_number, texts))
    if plain:
        counts = counts and not heading and every_of(options) not in (None, 1)
    elif names_times(stem) or not stem:
        counts = counts and not (options.time_unit and not options.every)
    frames = counts or bool(heading and heading.frames)
    return replace(tracks, time=times, unit=unit, clock="frames" if frames else "times")


def _without_notes(body: Sheet, header: np.ndarray, samples: list[int]) -> Sheet:
    def is_note(row: np.ndarray) -> bool:
        entries = row[samples]
        if any(map(is_number, entries)):
            return False
        sentence = (row != "").sum() == 1 and re.match(r"#|\S+ \S+ \S", "".join(row))
        return bool(sentence) or (any(map(is_text, entries)) and not re.search(r"\d", "".join(entries)))

    body = body.take(~(body.entries == header).all(axis=1))  # joined files repeat the header
    notes = np.array([is_note(row) for row in body.entries], bool)
    notes[:1] |= set(body.entries[:1].flat) <= {"-", "–", ""}  # a line of units
    left_out(body.path, [next(filter(None, row)) for row in body.entries[notes]])
    return body.take(~notes)


def _names_and_labels(
    sheet: Sheet, body: Sheet, others: list[int], headed: bool, options: Options
) -> tuple[list[str] | None, dict[str, np.ndarray]]:
    header = sheet.entries[0] if headed else np.full(len(sheet.columns), "", object)
    naming = cell_columns(sheet, options)
    if not naming:
        unique = [k for k in others if len(set(body.entries[:, k])) == len(body.rows)]
        worded = [k for k in unique if all(map(is_text, body.entries[:, k]))]
        corner = [0] if 0 in others and headed and (not header[0] or time_heading(header[0])) else []
        naming = (worded or corner)[:1]
    names = [":".join(parts) for parts in body.entries[:, naming]] if naming else None
    labels = {
        header[k] or f"column_{sheet.columns[k]}": typed(body.entries[:, k])
        for k in others
        if [k] != naming and not all(map(is_missing, body.entries[:, k]))
    }
    return names, labels


def row_tracks(sheet: Sheet, options: Options) -> Tracks:
    headed = _is_headed(sheet, options)
    if headed:
        check_headings(sheet)
    stem, samples, signals = _samples(sheet, headed, options)
    body = _without_notes(sheet.take(slice(1, None)), sheet.entries[0], samples) if headed else sheet
    if not len(body.rows) or not samples:
        raise DataError(
            f"{sheet.path}: there are no values. Check the delimiter, and that the export finished."
        )
    steps = np.diff(sheet.columns[samples])
    if stem is None and not options.columns and len(steps) and steps.min() != steps.max():
        raise DataError(
            f"{body.place(0, samples[steps.argmax() + 1])}: the stretch without numbers before this may be a "
            "missed frame, and there are no times to tell. Delete it, or write NaN in it."
        )
    block, top = body.take(columns=samples), sheet.take([0], samples)
    decimal = decimal_mark(options.decimal, block, *([top] if stem == "" else []))
    others = sorted(set(range(len(sheet.columns))) - signals - set(samples))
    names, labels = _names_and_labels(sheet, body, others, headed, options)
    tracks = Tracks.of_matrix(parse_values(block, decimal), None, names, variable=stem or None)
    tracks = replace(tracks, labels=labels, form="a row for each cell")
    if stem is not None:
        tracks = _timed(tracks, top, stem, sheet.entries[0, 0] if 0 in others else "", decimal, options)
    elif not options.columns:
        tracks = only_samples(sheet.path, tracks, "column", block.columns)
    by_name = {str(sheet.columns[k]): sheet.entries[0, k] for k in others if headed}
    return replace(only_cells(sheet.path, tracks, options), label_columns=by_name)
