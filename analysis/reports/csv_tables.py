"""Tables as CSV in which a name stays text when a spreadsheet opens it."""

from pathlib import Path

import pandas as pd

from burstgen.base.errors import OutputError
from burstgen.base.files import as_text


def csv_text(table: pd.DataFrame) -> str:
    names = {name: table[name].map(as_text) for name in table if table[name].dtype.kind not in "fiub"}
    table = table.assign(**names).rename(columns=as_text)
    return str(table.to_csv(index=False, lineterminator="\n", float_format="%.12g"))


def check_table_path(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".nc", ".mat", ".tsv", ".png", ".json", ".html"):
        raise OutputError(f"{path}: the table is written as CSV. Give it a name that ends in .csv.")
