"""How much may be read, and what a damaged file raises."""

import zlib

from burstgen.base.errors import DataError

MAX_VALUES = 100_000_000
"""Cells × time points of an array."""
MAX_ENTRIES = 20_000_000
"""Rows × columns of a table whose entries pass through Python strings."""
MAX_TABLE_BYTES = 256 * 2**20
"""Of a text file or a workbook, when unpacked."""
MAX_ARRAY_BYTES = 8 * MAX_VALUES
"""Of a binary file's contents, when unpacked."""
MAX_PARTS = 2_000_000
"""The cells and fields of a MATLAB file."""
MAX_DEPTH = 100
"""How deeply they may be nested."""
DAMAGE = (OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, SystemError, zlib.error)
"""What the libraries for binary formats raise on a damaged file."""


def check_size(where: object, size: float, limit: int = MAX_VALUES, what: str = "values") -> None:
    if not size <= limit:
        raise DataError(f"{where}: {size:,.0f} {what} are more than the limit of {limit:,}. Split the data.")


def unpacked_limit(packed: int, limit: int) -> int:
    """The most that so many bytes may unpack to, where each entry becomes a Python object.

    Measurements shrink some tenfold when they are packed. Only what repeats without end shrinks 200-fold.
    """
    return min(limit, max(2**22, 200 * packed))


def missing_extra(where: object, what: str, extra: str) -> DataError:
    return DataError(
        f"{where}: {what} need the extra '{extra}'. Install it with: pip install 'burstgen[{extra}]'"
    )
