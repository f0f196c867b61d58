"""What an HTML report holds."""

import base64
import io
from html.parser import HTMLParser

import pandas as pd
import pytest

from burstgen.analysis.reports import page


class Parsed(HTMLParser):
    def __init__(self, html):
        """Of a file, or of its text."""
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html if isinstance(html, str) else html.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def files(self, kind):
        start = f"data:{kind};base64,"
        return [base64.b64decode(one.removeprefix(start)) for one in self.addresses if one.startswith(start)]

    @property
    def tables(self):
        """The numbers of each figure."""
        return [pd.read_csv(io.BytesIO(content)) for content in self.files("text/csv")]


@pytest.fixture
def numbers_only(monkeypatch):
    """Pages get no pictures, which are what takes the time."""
    whole = page.rendered
    monkeypatch.setattr(page, "rendered", lambda *given: whole(*given) if given[1] == "csv" else b"")
