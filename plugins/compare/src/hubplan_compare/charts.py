"""Points and lines as SVG. The default install has no plotting library, and a page without scripts opens anywhere."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#6a51a3", "#56b4e9", "#7f7f7f", "#8aa61f")
_SHAPES = ("M-4,0a4,4 0 1,0 8,0a4,4 0 1,0 -8,0", "M-4,-4h8v8h-8z", "M0,-5l5,9h-10z", "M0,-5l5,5l-5,5l-5,-5z")
_WIDTH, _RIGHT, _TOP, _BOTTOM = 470, 24, 12, 44
_LETTER = 6.6  # the width of one, on the mean
_LONGEST_LABEL = 26
_WIDE_RANGE = 100  # between the least and the most, from which an axis is logarithmic


class Series(NamedTuple):
    """`style` picks the colour and the shape. `line` has the points of a line to draw as well."""

    name: str
    style: int
    x: np.ndarray
    y: np.ndarray
    line: Sequence[tuple[float, float]] = ()


class Axis:
    """Over some values: linear, or logarithmic where they span decades. That kind is linear next to zero."""

    def __init__(self, title: str, values: np.ndarray, labels: Sequence[str] = (), floor: float = math.inf) -> None:
        """`labels` name the positions 0, 1 and so on. An axis with a `floor` may be logarithmic from there up."""
        self.title, self._unit = title, 0.0
        least, most = float(values.min()), float(values.max())
        smallest = max(values[values > 0].min(initial=math.inf), floor)
        if labels:
            self.ticks = {float(at): _shortened(label) for at, label in enumerate(labels)}
            least, most = len(labels) - 0.6, -0.4  # the first is on top
        elif least >= 0 and most > _WIDE_RANGE * smallest:
            self._unit = 10.0 ** math.floor(math.log10(smallest))
            decades = self._unit * 10.0 ** np.arange(math.ceil(math.log10(most / self._unit)) + 1)
            least, most = 0 if least < self._unit else self._unit, decades[-1]
            self.ticks = {tick: f"{tick:,.10g}" for tick in (least, *decades[:: 1 + len(decades) // 7])}
        else:
            self.ticks = _even_ticks(least, most)
            least, most = min(self.ticks), max(self.ticks)
        self._ends = self._stretched(least), self._stretched(most)

    def _stretched(self, value: float) -> float:
        return math.asinh(2 * value / self._unit) if self._unit else value

    def share(self, value: float) -> float:
        """How far along the axis a value lies, with some room at both ends."""
        start, end = self._ends
        return 0.03 + 0.94 * (self._stretched(value) - start) / (end - start)


def _shortened(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"


def _even_ticks(least: float, most: float) -> dict[float, str]:
    size = max(abs(least), abs(most))
    if most - least <= 1e-6 * size + 1e-9:
        least, most = least - 0.01 * size, most + max(0.01 * size, 0.01)
    rough = (most - least) / 4
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    ticks = step * np.arange(math.floor(least / step), math.ceil(most / step) + 1)
    scale, suffix = (1e6, "M") if step >= 1e4 and size >= 1e6 else (1, "")
    digits = max(0, -math.floor(math.log10(step / scale) + 1e-9))
    return {tick: f"{tick / scale + 0:,.{digits}f}{suffix}" for tick in ticks.tolist()}


def colour(style: int) -> str:
    return _COLOURS[style % len(_COLOURS)]


def _mark(style: int, x: float, y: float, hint: str = "") -> str:
    look = f'd="{_SHAPES[style % len(_SHAPES)]}" fill="{colour(style)}" stroke="{colour(style)}" fill-opacity=".45"'
    return f'<path {look} transform="translate({x:.1f},{y:.1f})"><title>{escape(hint)}</title></path>'


def legend(styles: dict[str, int]) -> str:
    entries = (
        f'<span><svg width="14" height="12">{_mark(style, 6, 6)}</svg> {escape(name)}</span>'
        for name, style in styles.items()
    )
    return f'<p class="legend">{" ".join(entries)}</p>'


def chart(series: Sequence[Series], across: Axis, up: Axis, height: int = 300) -> str:
    left = 28 + _LETTER * max(map(len, up.ticks.values()))
    right, bottom = _WIDTH - _RIGHT, height - _BOTTOM

    def x(value: float) -> float:
        return left + across.share(value) * (right - left)

    def y(value: float) -> float:
        return bottom - up.share(value) * (bottom - _TOP)

    def text(words: str, place: str, anchor: str = "middle") -> str:
        return f'<text transform="{place}" text-anchor="{anchor}">{escape(words)}</text>'

    parts = [
        text(across.title, f"translate({(left + right) / 2:.1f},{height - 6})"),
        text(up.title, f"translate(12,{(bottom + _TOP) / 2:.1f}) rotate(-90)"),
    ]
    for tick, label in across.ticks.items():
        parts.append(f'<path class="grid" d="M{x(tick):.1f},{_TOP}V{bottom}"/>')
        parts.append(text(label, f"translate({x(tick):.1f},{bottom + 16})"))
    for tick, label in up.ticks.items():
        parts.append(f'<path class="grid" d="M{left:.1f},{y(tick):.1f}H{right}"/>')
        parts.append(text(label, f"translate({left - 6:.1f},{y(tick) + 4:.1f})", "end"))
    for one in series:
        if len(one.line) > 1:
            points = " ".join(f"{x(at):.1f},{y(value):.1f}" for at, value in one.line)
            parts.append(f'<polyline points="{points}" fill="none" stroke="{colour(one.style)}" stroke-width="1.5"/>')
        parts += [_mark(one.style, x(at), y(value), one.name) for at, value in zip(one.x, one.y, strict=True)]
    about = escape(f"{up.title or 'Pipelines'} against {across.title}")
    return f'<svg class="chart" role="img" aria-label="{about}" viewBox="0 0 {_WIDTH} {height}">{"".join(parts)}</svg>'
