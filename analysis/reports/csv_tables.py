"""Tables as CSV in which a name stays text when a spreadsheet opens it."""

from pathlib import Path

import pandas as pd

from burstgen.base.errors import OutputError
from burstgen.base.files import as_text


def csv_text(table: pd.DataFrame, digits: int = 12) -> str:
    table = table.copy()
    for place, dtype in enumerate(table.dtypes):  # by place, since headings may repeat
        if dtype.kind not in "fiub":
            table.isetitem(place, table.iloc[:, place].map(as_text))
    return str(
        table.rename(columns=as_text).to_csv(index=False, lineterminator="\n", float_format=f"%.{digits}g")
    )


def check_table_path(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".nc", ".mat", ".tsv", ".png", ".json", ".html"):
        raise OutputError(f"{path}: the table is written as CSV. Give it a name that ends in .csv.")
