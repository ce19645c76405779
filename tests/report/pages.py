"""A written report, as a reader meets it."""

import csv
import json
from html.parser import HTMLParser

from typer.testing import CliRunner

from cavity_rom.cli.app import app


def command(*args):
    """What `cavity-rom report --json` prints."""
    done = CliRunner().invoke(app, ["report", *map(str, args), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


class Page(HTMLParser):
    """Its visible `text`, its `tags`, its figures' ids, and each table's `rows`."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.figures, self.rows = "", [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "figure":
            self.figures.append(dict(attributes)["id"])
        elif tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        if self.tags and self.tags[-1] != "style":
            self.text += f"{data} "
            if self.tags[-1] in ("td", "th") and data.strip():
                self.rows[-1].append(data)


def series(path):
    """The curves in a figure's CSV file, as {name: (x, y)}."""
    found = {}
    with path.open(encoding="utf-8") as file:
        for name, *point in list(csv.reader(file))[1:]:
            for values, text in zip(found.setdefault(name, ([], [])), point, strict=True):
                values.append(float(text))
    return found
