"""Read a report without a browser."""

import json
import re
from html import unescape
from typing import NamedTuple

import pandas as pd

import lspc


class Report(NamedTuple):
    headline: str
    text: str
    candidates: dict
    data: dict

    def panel(self, title):
        return next(panel for panel in self.data["panels"] if panel["title"].startswith(title))

    def table(self, title):
        """A panel's figures, by their first column."""
        table = self.panel(title)["table"]
        return pd.DataFrame(table["rows"], columns=table["heads"]).set_index(table["heads"][0])


def read(path):
    html = path.read_text(encoding="utf-8")
    body, data = re.search(r'<body>(.*?)<script id="data"[^>]*>(.*?)</script>', html, re.S).groups()
    data = json.loads(data)
    return Report(
        headline=unescape(re.search("<h1>(.*)</h1>", body)[1]),
        text=" ".join(unescape(re.sub("<[^>]*>", " ", body)).split()),
        candidates={candidate["id"]: candidate for candidate in data["candidates"]},
        data=data,
    )


def written(thing, folder, **options):
    lspc.write_report(thing, folder / "report.html", **options)
    return read(folder / "report.html")
