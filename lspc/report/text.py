"""Numbers and names as a reader sees them."""

from html import escape
from math import isfinite

from lspc.grid import Grid


def number(value: float | None, digits: int = 6) -> str:
    """A number with no exponent when large, and no more digits than it needs.

    A half goes up, as in the page's script, whatever the last bits of a sum are.

    >>> [number(value) for value in (72870.0, 0.1 + 0.2, 11852301.27, None, 4.638005)]
    ['72,870', '0.3', '11,852,301', 'none', '4.63801']
    """
    if value is None or not isfinite(value):
        return "none"
    value *= 1 + 1e-14
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value + 0:,.{digits}g}"


def money(value: float | None, grid: Grid) -> str:
    """With the grid's currency, if it has one."""
    return f"{number(value)} {grid.currency}".rstrip()


def in_currency(title: str, grid: Grid, per: str = "") -> str:
    """The title of an axis, for plotly."""
    unit = f"{literal(grid.currency)}{per}".strip()
    return f"{title} ({unit})" if unit else title


def megawatts(value: float) -> str:
    return f"{number(round(value, 3), 4)} MW"


def percent(share: float) -> str:
    """A share that is not zero never reads as zero.

    >>> [percent(share) for share in (0, 1e-6, 0.01234)]
    ['0%', '< 0.01%', '1.23%']
    """
    if share < 1e-9:
        return "0%"
    return "< 0.01%" if share < 1e-4 else f"{share:.2%}"


def loading(share: float) -> str:
    """A line that is just short of its limit, or just past it, does not read as at it.

    >>> [loading(share) for share in (0.937, 0.9953, 1.0000001, 1.003)]
    ['94%', '99.5%', '100%', '100.3%']
    """
    return f"{share:.1%}" if 0.0005 < abs(share - 1) <= 0.005 else f"{share:.0%}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in ``1 circuit`` and ``1,200 circuits``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def bus_names(grid: Grid) -> dict[str, str]:
    """What to call each bus: its name, or else its id."""
    pairs = zip(grid.buses["bus"], grid.buses["name"], strict=True)
    return {bus: name if isinstance(name, str) and name else bus for bus, name in pairs}


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def literal(text: str) -> str:
    """A user's text for plotly, which would read tags as markup and ``$…$`` as TeX.

    >>> literal("<b>$5")
    '&lt;b&gt;&#36;5'
    """
    return escape(text, quote=False).replace("$", "&#36;")
