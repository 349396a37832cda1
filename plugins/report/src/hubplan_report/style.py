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
FAILED, GREY, INK = "#c0392b", "#7f8c97", "#1c2630"


def text(value: Any) -> Any:
    return escape(value, quote=False) if isinstance(value, str) else value


def figure(traces: list[Figure], x: str, y: str, **more: Any) -> Figure:
    axes = {
        name: {
            "title": {"text": text(title), "standoff": 10},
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
        "margin": {"t": 34, "r": 20, "b": 40, "l": 60},
        "height": 400,
        "font": {"size": 13},
    }
    below = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "traceorder": "normal"}
    return {"data": traces, "layout": {**look, "legend": below, **axes, **more}}
