"""One self-contained HTML page, built from top to bottom. What is added is text, never markup."""

import base64
import io
import numbers
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from burstgen.base.files import PathLike, write_text

_WITHOUT_STAMPS = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def shown(value: Any, decimals: int | None = None) -> str:
    """A table entry: floats to `decimals`, or to four significant digits; a dash for what is missing."""
    if value is None or value is pd.NA or (isinstance(value, numbers.Real) and np.isnan(float(value))):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        if decimals is not None:
            return f"{value:.{decimals}f}"
        return f"{value:.0f}" if 1e3 <= abs(float(value)) < 1e7 else f"{value:.4g}"
    return str(value)


class Page:
    def __init__(self, title: str) -> None:
        self.title = title
        self._parts: list[tuple[str, Any]] = []

    def section(self, heading: str) -> None:
        """A heading that is listed at the top of the page."""
        self._parts.append(("section", {"text": heading, "number": len(self._parts)}))

    def subsection(self, heading: str) -> None:
        self._parts.append(("subsection", heading))

    def text(self, paragraph: str) -> None:
        self._parts.append(("text", paragraph))

    def verdict(self, paragraph: str) -> None:
        """The answer, which stands first on the page whenever it is added."""
        self._parts.append(("verdict", paragraph))

    def warnings(self, messages: Iterable[str] = ()) -> list[str]:
        """Highlighted paragraphs. More can be appended later to the list that is returned."""
        listed = list(messages)
        self._parts.append(("warnings", listed))
        return listed

    def code(self, source: str) -> None:
        self._parts.append(("code", source.rstrip()))

    def facts(self, values: Mapping[str, Any]) -> None:
        self._parts.append(("facts", [(name, shown(value)) for name, value in values.items()]))

    def table(self, frame: pd.DataFrame, caption: str = "", *, decimals: int | None = None) -> None:
        """The index is shown unless it is an unnamed count of the rows."""
        if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        table = {
            "header": [" ".join(map(str, np.atleast_1d(name))) for name in frame.columns],
            "numeric": [dtype.kind in "fiu" for dtype in frame.dtypes],
            "rows": [[shown(entry, decimals) for entry in row] for row in frame.itertuples(index=False)],
            "caption": caption,
        }
        self._parts.append(("table", table))

    def figure(self, figure: Figure, caption: str = "") -> None:
        """Shown as a picture, with links that save it as SVG and PDF."""
        files = {}
        for suffix, metadata in _WITHOUT_STAMPS.items():
            file = io.BytesIO()
            with matplotlib.rc_context({"svg.hashsalt": "burstgen", "svg.fonttype": "none"}):
                figure.savefig(file, format=suffix, dpi=140, metadata=metadata)
            figure.set_layout_engine("none")  # The first rendering has laid it out.
            files[suffix] = base64.b64encode(file.getvalue()).decode()
        number = 1 + sum(kind == "figure" for kind, _ in self._parts)
        self._parts.append(("figure", files | {"caption": caption, "number": number}))

    def html(self) -> str:
        source = (resources.files("burstgen.analysis.reports") / "page.html.j2").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        parts = sorted(self._parts, key=lambda part: part[0] != "verdict")
        return environment.from_string(source).render(title=self.title, parts=parts)

    def save(self, path: PathLike) -> None:
        write_text(path, self.html())
