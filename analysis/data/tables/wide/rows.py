"""Tables with a row for each cell."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from burstgen.analysis.data.advice import Advice, ReadingError, caution
from burstgen.analysis.data.labels import label_role, typed
from burstgen.analysis.data.options import Options, choose
from burstgen.analysis.data.tables.body import check_headings, check_no_skips, left_out
from burstgen.analysis.data.tables.clocks import even_step, only_count, parse_times
from burstgen.analysis.data.tables.header import SEARCHED_ROWS, cell_columns, chosen_columns
from burstgen.analysis.data.tables.headings import (
    ROW_NUMBERS,
    TimeHeading,
    names_times,
    numbering,
    same_heading,
    time_heading,
)
from burstgen.analysis.data.tables.numbers import (
    decimal_mark,
    is_missing,
    is_number,
    is_text,
    parse_values,
    rough_values,
)
from burstgen.analysis.data.tables.sheets import Sheet
from burstgen.analysis.data.tables.wide.samples import only_samples
from burstgen.analysis.data.tables.wide.series import only_cells
from burstgen.analysis.data.tracks import Tracks
from burstgen.base.errors import DataError

_SAMPLES, _OTHER = "samples", "another signal"


def _is_headed(sheet: Sheet, options: Options) -> bool:
    top, below = sheet.entries[0], sheet.entries[1:SEARCHED_ROWS]
    numeric = np.array([any(map(is_number, column)) for column in below.T])
    named = cell_columns(sheet, options) or time_heading(top[0]) or options.time_column
    counts = even_step(list(filter(is_number, top)), gaps=True) is not None
    return bool(
        named
        or any(map(is_text, top[numeric]))
        or (len(below) and (counts or (not top[0] and is_text(below[0, 0]))))
    )


def _signal(
    sheet: Sheet, stems: dict[str, dict[int, str]], options: Options
) -> tuple[np.ndarray, str | None]:
    """Which columns hold samples of the signal or of another, and the stem of its headings if they are numbered."""
    header, roles = sheet.entries[0], np.full(len(sheet.columns), "", object)
    chosen = chosen_columns(sheet.path, list(header), sheet.columns, options)
    longest = max(map(len, stems.values()), default=0)
    signals = {stem: set(ks) for stem, ks in stems.items() if len(ks) >= min(longest, max(longest / 4, 3))}
    roles[list(set().union(*signals.values()))] = _OTHER
    signals = {stem or "times": inside for stem, ks in signals.items() if (inside := ks & set(chosen or ks))}
    if not signals:
        numeric = [
            sum(map(is_text, column)) <= sum(map(is_number, column))
            for column in sheet.entries[1:SEARCHED_ROWS].T
        ]
        rest = np.array(numeric) & [name.casefold() not in ROW_NUMBERS for name in header]
        rest[cell_columns(sheet, options)] = False
        roles[chosen or rest] = _SAMPLES
        return roles, None
    named = [stem for stem in signals if same_heading(stem, options.variable or "?") or len(signals) == 1]
    stem = choose(sheet.path, list(signals), next(iter(named), options.variable))
    roles[list(signals[stem])] = _SAMPLES
    return roles, stem if stem in stems else ""


def _check_neighbours(sheet: Sheet, roles: np.ndarray) -> None:
    """A label has far fewer values than there are cells. A sample whose heading is mistyped must not pass for one."""
    samples = np.flatnonzero(roles == _SAMPLES)
    for k in np.intersect1d(np.flatnonzero(roles == ""), np.arange(samples[0] - 1, samples[-1] + 2)):
        nearest = samples[np.argsort(np.abs(samples - k))[[0, 1 % len(samples)]]]
        own, beside, further = rough_values(sheet.entries[1:SEARCHED_ROWS, [k, *nearest]]).T
        heading, seen = sheet.entries[0, k], np.isfinite(own)
        measured = len(set(own[own % 1 > 0])) > seen.sum() / 2
        spans = [
            f"{part[0]}:{part[-1]}"
            for part in np.split(sheet.columns[samples], [sum(samples < k)])
            if len(part)
        ]
        advice = Advice("Correct this heading, or pass over its column with", "columns", (spans,))
        garbled = k > 0 and measured and (is_missing(heading) or re.search(r"\d|^#", heading))
        if garbled or (seen.any() and samples[0] < k < samples[-1]):
            raise ReadingError(f"{sheet.place(0, k)}: '{heading[:40]}' is not a time.", advice)
        if measured and np.nansum(np.abs(own - beside)) < 2 * np.nansum(np.abs(beside - further)):
            caution(
                f"{sheet.place(0, k)}: '{heading[:40]}' is no time, but its values look like samples.", advice
            )


def _timed(tracks: Tracks, top: Sheet, stem: str, corner: str, decimal: str, options: Options) -> Tracks:
    """With the times in `top`, the numbers of the headings. Those that only count, without a unit, are frames."""
    plain = not stem and all(map(is_number, top.entries[0]))
    times, unit = parse_times(top.transpose(), decimal if plain else ".", corner, options)
    for k in np.flatnonzero(pd.Index(times).duplicated())[:1]:
        raise ReadingError(
            f"{top.place(0, k)}: the time {times[k]:g} occurs twice.",
            Advice("Choose one run of times with", "columns", (f"{top.columns[0]}:{top.columns[k - 1]}",)),
        )
    heading = time_heading(stem) or time_heading(corner) or TimeHeading(-1)
    unit = unit or heading.unit
    counts = unit is None and only_count(times)
    in_unit = (names_times(stem) or not stem) and options.time_unit and not options.every
    clock = "frames" if counts and not plain and not in_unit else heading.clock
    return replace(tracks, time=times, unit=unit, clock=clock)


def _is_note(row: np.ndarray, samples: np.ndarray) -> bool:
    entries = row[samples]
    sentence = (row != "").sum() == 1 and re.match(r"#|\S+ \S+ \S", "".join(row))
    worded = any(map(is_text, entries)) and not re.search(r"\d", "".join(entries))
    return bool(sentence or worded)


def _rows_of_cells(sheet: Sheet, samples: np.ndarray) -> Sheet:
    body = sheet.take(slice(1, None))
    body = body.take(~(body.entries == sheet.entries[0]).all(axis=1))  # joined files repeat the header
    notes = np.array(
        [not any(map(is_number, row[samples])) and _is_note(row, samples) for row in body.entries], bool
    )
    notes[:1] |= set(body.entries[:1].flat) <= {"-", "–", ""}  # a line of units
    left_out(body.path, [next(filter(None, row)) for row in body.entries[notes]])
    return body.take(~notes)


def _naming(sheet: Sheet, body: Sheet, others: np.ndarray, options: Options) -> list[int]:
    """The columns that name the cells: those so headed, the first with a word for each, or a blank corner's."""
    worded = [k for k in others if len(set(filter(is_text, body.entries[:, k]))) == len(body.rows)]
    corner = [k for k in others[others == 0] if not sheet.entries[0, k] or time_heading(sheet.entries[0, k])]
    return cell_columns(sheet, options) or (worded or corner)[:1]


def row_tracks(sheet: Sheet, options: Options) -> list[Tracks]:
    headed = _is_headed(sheet, options)
    sheet = sheet if headed else sheet.numbered()
    header, titles = sheet.entries[0], np.array(sheet.titles, object)
    check_headings(sheet, header != "")
    stems = numbering(header) if headed else {}
    roles, stem = _signal(sheet, stems, options)
    samples = np.flatnonzero(roles == _SAMPLES)
    body = _rows_of_cells(sheet, samples)
    block, others = body.take(columns=samples), np.flatnonzero(roles == "")
    if not block.entries.size:
        raise DataError(
            f"{sheet.path}: there are no values. Check the delimiter, and that the export finished."
        )
    naming = _naming(sheet, body, others, options)
    roles[others], roles[naming] = "left out: is empty", "names the cells"
    described = [k for k in others if [k] != naming and not all(map(is_missing, body.entries[:, k]))]
    labels = {titles[k]: typed(body.entries[:, k]) for k in described}
    roles[described] = [label_role(titles[k], labels[titles[k]]) for k in described]
    top = sheet.take([0], samples)
    decimal = decimal_mark(options.decimal, block, *([top] if stem == "" else []))
    names = [":".join(parts) for parts in body.entries[:, naming]] if naming else None
    tracks = replace(
        Tracks.of_matrix(parse_values(block, decimal), names), labels=labels, variable=stem or None
    )
    if stem is not None:
        if not options.columns:
            _check_neighbours(sheet, np.where(np.isin(roles, (_SAMPLES, _OTHER)), roles, ""))
        top = replace(top, entries=np.array([[stems[stem][k] for k in samples.tolist()]], object))
        tracks = _timed(tracks, top, stem, header[0] if 0 in others else "", decimal, options)
    elif not options.columns:
        check_no_skips(block.transpose(), block.columns)
        tracks = only_samples(sheet.path, tracks, "column", block.columns)
    rest = [f"column {number}" not in chain(*tracks.roles.values()) for number in sheet.columns]
    tracks = tracks.stating(zip(titles[rest], roles[rest], strict=True))
    by_number = {str(sheet.columns[k]): titles[k] for k in others}
    return [
        replace(only_cells(sheet.path, tracks, options), label_columns=by_number, form="a row for each cell")
    ]
