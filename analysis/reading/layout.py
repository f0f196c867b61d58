"""Finding a table's header, and whether its cells stand in columns, in rows or one below the other."""

from collections.abc import Sequence

import numpy as np

from burstgen.analysis.reading.headings import cell_rank, same_heading, time_heading
from burstgen.analysis.reading.numbers import is_missing, is_number, split_time
from burstgen.analysis.reading.sheets import Sheet
from burstgen.analysis.reading.tracks import Options, option
from burstgen.base.errors import DataError, suggest

_SEARCHED_ROWS = 200


def named_column(sheet: Sheet, name: str) -> int:
    header = list(sheet.entries[0])
    found = [k for k, entry in enumerate(header) if entry == name]
    found = found or [k for k, entry in enumerate(header) if same_heading(entry, name)]
    if len(found) != 1:
        problem = "several columns are" if found else "no column is"
        remedy = "Rename one." if found else suggest(name, filter(None, header))
        raise DataError(f"{sheet.path}, line {sheet.rows[0]}: {problem} headed '{name}'. {remedy}")
    return found[0]


def time_column(sheet: Sheet, options: Options) -> int | None:
    if options.time_column:
        return named_column(sheet, options.time_column)
    headings = [
        (heading.rank, k) for k, entry in enumerate(sheet.entries[0]) if (heading := time_heading(entry))
    ]
    return min(headings)[1] if headings else None


def cell_columns(sheet: Sheet, options: Options) -> list[int]:
    if names := options.cell_column:
        return [named_column(sheet, name) for name in ([names] if isinstance(names, str) else names)]
    ranks = [(rank, k) for k, entry in enumerate(sheet.entries[0]) if (rank := cell_rank(entry)) is not None]
    return [min(ranks)[1]] if ranks else []


def even_step(entries: Sequence[str] | np.ndarray, *, ordered: bool = True) -> float | None:
    """The step of entries that count upwards evenly, as times and indices do and measurements do not."""
    try:
        numbers = [float((split_time(entry) or ("",))[0].replace(",", ".")) for entry in entries if entry]
    except ValueError:
        return None
    steps = np.diff(numbers if ordered else sorted(numbers))
    return float(steps.mean()) if len(steps) > 1 and np.ptp(steps) < 0.15 * steps.min() else None


def is_text(entry: str) -> bool:
    return not (is_missing(entry) or is_number(entry))


def without_title(sheet: Sheet, options: Options) -> Sheet:
    """From the header on: the fullest row with a known heading before the numbers, or the first full row."""
    top = sheet.entries[:_SEARCHED_ROWS]
    filled = (top != "").sum(axis=1)
    usual = np.median(filled[len(top) // 2 :])
    full = np.flatnonzero(filled >= max(usual / 2, min(usual, 2)))
    chosen = [options.time_column, *np.atleast_1d(np.array(options.cell_column or (), object))]

    def known(entry: str) -> bool:
        return entry in chosen or time_heading(entry) is not None or cell_rank(entry) is not None

    headed: list[int] = []
    for row in full:
        if any(map(known, filter(is_text, top[row]))):
            headed.append(int(row))
        elif filled[row] >= usual and is_number(top[row][top[row] != ""][-1]) and headed:
            break
    if headed:
        start = max(headed, key=lambda row: filled[row])
    else:
        # Nothing but the rows of a title may be passed over: a sparse row of numbers is data.
        start = next((row for row in range(full[0]) if not any(map(is_text, top[row]))), full[0])
    table = sheet.take(slice(start, None))
    return table.take(columns=(table.entries != "").any(axis=0))


def _ambiguous(sheet: Sheet) -> DataError:
    return DataError(
        f"{sheet.path}: the table does not show whether each column or each row is a cell. "
        f"Say so with {option('layout', 'columns|rows')}."
    )


def find_layout(sheet: Sheet, options: Options) -> str:
    """`long`, `columns` or `rows`, for a sheet that starts with its header if it has one."""
    if options.layout:
        return options.layout
    time, cells = time_column(sheet, options), cell_columns(sheet, options)
    across, down = sheet.entries[0, 1:], sheet.entries[1:_SEARCHED_ROWS, 0]
    if cells:
        if time is None and sum(split_time(entry) is not None for entry in across) < 2:
            raise DataError(
                f"{sheet.path}, line {sheet.rows[0]}: no heading names the times. "
                f"Choose their column with {option('time_column', 'NAME')}."
            )
        return "rows" if time is None else "long"
    names_down = 2 * sum(is_text(entry) and not split_time(entry) for entry in down) > len(down)
    times_across = all(split_time(entry) for entry in across if entry) and len(across) > 1
    if time is not None:
        if time == 0 and times_across and names_down:
            return "rows"
        if time == 0 and even_step(across) not in (None, 1) and even_step(down) in (None, 1):
            raise _ambiguous(sheet)
        return "columns"
    if names_down and times_across:
        return "rows"
    if not names_down and is_text(sheet.entries[0, -1]) and not times_across:
        return "columns"
    if sheet.entries.shape[1] == 1:
        return "columns"
    if names_down:
        raise DataError(
            f"{sheet.path}, line {sheet.rows[0]}: no heading names the times or the cells. Name those "
            f"columns with {option('time_column', 'NAME')} and {option('cell_column', 'NAME')}, or give "
            f"{option('layout', 'rows')} if each row is a cell."
        )
    raise _ambiguous(sheet)
