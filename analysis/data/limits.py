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
DAMAGE = (OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, SystemError, zlib.error)
"""What the libraries for binary formats raise on a damaged file."""


def check_size(where: object, size: float, limit: int = MAX_VALUES, what: str = "values") -> None:
    if not size <= limit:
        raise DataError(f"{where}: {size:,.0f} {what} are more than the limit of {limit:,}. Split the data.")


def missing_extra(where: object, what: str, extra: str) -> DataError:
    return DataError(
        f"{where}: {what} need the extra '{extra}'. Install it with: pip install 'burstgen[{extra}]'"
    )
