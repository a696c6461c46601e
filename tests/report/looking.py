"""Look at what a browser has drawn, on the screen and on paper."""

from io import BytesIO

import numpy as np
import pytest

_BOXES = """all => all.filter(e => e.checkVisibility({visibilityProperty: true}) && e.textContent)
    .map(e => [e.textContent, e.getBoundingClientRect()])
    .map(([text, {left, right, top, bottom}]) => ({text, x0: left, x1: right, top, bottom}))"""


def strokes(page, mark):
    """How many lines the map draws as this kind of mark."""
    page.wait_for_selector(f"#map .trace{mark} .js-line", state="attached")
    return page.locator(f"#map .trace{mark} .js-line").count()


def labels(locator):
    return locator.evaluate_all(_BOXES)


def overprinted(words, slack):
    """The pairs whose boxes share more than ``slack`` both ways."""
    low, high = (
        np.array([[word[key] for key in keys] for word in words]).reshape(-1, 2)
        for keys in (("x0", "top"), ("x1", "bottom"))
    )
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    pairs = np.argwhere(np.triu((shared > slack).all(axis=2), 1))
    return [(words[a]["text"], words[b]["text"]) for a, b in pairs]


def printed(page):
    """The pages of its PDF, on A4."""
    return pytest.importorskip("pdfplumber").open(BytesIO(page.pdf(format="A4"))).pages
