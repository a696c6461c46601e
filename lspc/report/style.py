"""The look that the figures share. page.css has the same colours.

They come from Okabe and Ito's palette for colour-blind readers, but for the greys and a darker red.
No meaning rests on colour alone: each also has its own width, dash or symbol.
"""

from typing import Any

INK = "#1c2530"
GREY = "#7d8793"
PALE_GREY = "#c3c9d0"
BLUE = "#0072b2"
SKY = "#a5d8f5"
MINT = "#9fe0c6"
GREEN = "#00795a"
PALE_YELLOW = "#f7e8b0"
ORANGE = "#e69f00"
RED = "#a51c00"
PURPLE = "#b5558c"
BROWN = "#8c510a"
#: The bands under what is built, by stage.
BANDS = (SKY, "#d9c8f2", "#cbe6a3", "#f6cdd8", "#c9d1d9")

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"

LAYOUT: dict[str, Any] = {
    "template": "none",
    "font": {"family": FONT, "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "hovermode": "closest",
    "hoverlabel": {
        "bgcolor": "white",
        "bordercolor": GREY,
        "font": {"color": INK},
        "align": "left",
    },
}
