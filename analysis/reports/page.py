"""One self-contained HTML page, built from top to bottom. What is added is text, never markup."""

import base64
import numbers
from collections.abc import Iterable, Mapping
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from burstgen.analysis.jobs.version import source_version
from burstgen.analysis.reports.figure_files import rendered
from burstgen.base.files import PathLike, write_text

_SAVED_AS = {"svg": "image/svg+xml", "pdf": "application/pdf", "csv": "text/csv"}
_PIXELS = 100
"""To the inch of a figure, where the window is wide enough."""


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
        self.origin: dict[str, str] = {}
        """What the page is of, such as its data and its study. It stands under the title, with the version."""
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

    def items(self, paragraphs: Iterable[str]) -> None:
        if listed := list(paragraphs):
            self._parts.append(("items", listed))

    def folded(self, summary: str, paragraph: str, *, code: bool = False) -> None:
        """A paragraph that opens when its summary is clicked."""
        self._parts.append(("folded", (summary, paragraph, "pre" if code else "p")))

    def quotation(self, paragraph: str) -> None:
        """Text to be copied."""
        self._parts.append(("quotation", paragraph))

    def code(self, source: str) -> None:
        self._parts.append(("code", source.rstrip()))

    def facts(self, values: Mapping[str, Any]) -> None:
        self._parts.append(("facts", [(name, shown(value)) for name, value in values.items()]))

    def table(self, frame: pd.DataFrame, caption: str = "", *, decimals: int | None = None) -> None:
        """The index is shown unless it is an unnamed count of the rows."""
        if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        header = [" ".join(map(str, np.atleast_1d(name))) for name in frame.columns]
        rows = [[shown(entry, decimals) for entry in row] for row in frame.itertuples(index=False)]
        words = (" ".join(column).split() for column in zip(header, *rows, strict=True))
        table = {
            "header": header,
            "numeric": [dtype.kind in "fiu" for dtype in frame.dtypes],
            "rows": rows,
            "caption": caption,
            "number": len(self._parts),
            "width": sum(max(map(len, column), default=0) + 2 for column in words),
        }
        self._parts.append(("table", table))

    def figure(self, figure: Figure, caption: str = "", numbers: pd.DataFrame | None = None) -> None:
        """Shown as a picture, with links that save it as SVG and PDF, and its numbers as CSV.

        Without `numbers`, they are read from what is drawn.
        """
        files = {}
        for suffix in ("png", *_SAVED_AS):
            files[suffix] = base64.b64encode(rendered(figure, suffix, numbers)).decode()
            figure.set_layout_engine("none")  # The first rendering has laid it out.
        number, width = 1 + sum(kind == "figure" for kind, _ in self._parts), _PIXELS * figure.get_figwidth()
        settings = {"caption": caption, "number": number, "width": round(width)}
        self._parts.append(("figure", files | settings))

    def html(self) -> str:
        source = (resources.files("burstgen.analysis.reports") / "page.html.j2").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        parts = sorted(self._parts, key=lambda part: part[0] != "verdict")
        origin = {name: text for name, text in self.origin.items() if text}
        origin.setdefault("Made with", f"burstgen {source_version()}")
        return environment.from_string(source).render(
            title=self.title, origin=origin, parts=parts, saved_as=_SAVED_AS
        )

    def save(self, path: PathLike) -> None:
        write_text(path, self.html())
