"""What an HTML report holds."""

import base64
import io
from html.parser import HTMLParser

import pandas as pd


class Parsed(HTMLParser):
    def __init__(self, page):
        """Of a file, or of its text."""
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(page if isinstance(page, str) else page.read_text(encoding="utf-8"))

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
