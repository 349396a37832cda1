"""The look of all figures, which are plotly's plain dictionaries. plotly reads tags in text, so names are escaped."""

from html import escape
from typing import Any

Figure = dict[str, Any]

COLOURS = [
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#8c6d31",
    "#7f7f7f",
    "#6a51a3",
    "#8aa61f",
    "#1b3a57",
    "#f2b5a0",
]
FAILED, GREY = "#c0392b", "#7f8c97"


def text(value: Any) -> Any:
    return escape(value, quote=False) if isinstance(value, str) else value


def figure(traces: list[Figure], x: str, y: str, **more: Any) -> Figure:
    axes = {
        name: {
            "title": {"text": text(title)},
            "automargin": True,
            "gridcolor": "#e8e8e8",
            "exponentformat": "none",
            "separatethousands": True,
            **more.pop(name, {}),
        }
        for name, title in (("xaxis", x), ("yaxis", y))
    }
    look = {
        "colorway": COLOURS,
        "plot_bgcolor": "white",
        "margin": {"t": 40, "r": 20, "b": 50, "l": 70},
        "height": 400,
        "font": {"size": 13},
    }
    return {
        "data": traces,
        "layout": {**look, "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"}, **axes, **more},
    }
