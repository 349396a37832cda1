"""A tornado chart as SVG, which needs no library to write and opens in any browser."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple

from hubplan_business.words import number

_BETTER, _WORSE, _GREY = "#0072b2", "#d55e00", "#5f6b76"
_BARS, _ROW, _TOP, _PAD, _LETTER = 420, 44, 64, 10, 7.5  # pixels: the bars' span, a row's height, and so on


class Point(NamedTuple):
    """The figure under one value of a key. Where it is NaN, `lack` says why, as in "cannot run"."""

    label: str
    figure: float
    lack: str


class _Bar(NamedTuple):
    """The lowest and the highest point of a key, where they are off the centre, and a remark on those that lack."""

    key: str
    low: Point | None
    high: Point | None
    remark: str

    def swing(self, centre: float) -> float:
        return sum(abs(end.figure - centre) for end in (self.low, self.high) if end)


def as_svg(title: str, centre: float, points: Mapping[str, Sequence[Point]], *, more_is_better: bool) -> str:
    """A bar for each key, from its lowest figure to its highest. Those that lack one come first, then the widest."""
    bars = [_bar(key, of_key, centre) for key, of_key in points.items()]
    bars.sort(key=lambda bar: (not bar.remark, -bar.swing(centre)))
    ends = [end for bar in bars for end in (bar.low, bar.high) if end]
    figures = [end.figure for end in ends] + ([centre] if math.isfinite(centre) else [])
    least, most = min(figures, default=0), max(figures, default=0)
    names_end = _PAD + _LETTER * max(len(text) for bar in bars for text in (bar.key, bar.remark))
    margin = 2 * _PAD + _LETTER * max((len(_caption(end)) for end in ends), default=12)

    def x_of(figure: float) -> float:
        return names_end + margin + _BARS * ((figure - least) / (most - least) if most > least else 0.5)

    width, height = names_end + 2 * margin + _BARS, _TOP + _ROW * len(bars) + 3 * _PAD
    colours = (_WORSE, _BETTER) if more_is_better else (_BETTER, _WORSE)
    parts = ['<rect width="100%" height="100%" fill="white"/>', _text(_PAD, 24, title, 'font-weight="bold"')]
    for at, bar in enumerate(bars):
        parts += _row(bar, _TOP + _ROW * at, names_end, x_of(centre), x_of, colours)
    if math.isfinite(centre):
        parts += _marker(x_of(centre), _TOP - _PAD, height, f"unchanged: {number(centre)}")
    if least < 0 < most:
        parts += _marker(x_of(0), height - _PAD, height, "0", 'stroke-dasharray="4"')
    size = f'width="{width:.0f}" height="{height}" viewBox="0 0 {width:.0f} {height}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, f"<title>{escape(title)}</title>", *parts, "</svg>\n"])


def _bar(key: str, points: Sequence[Point], centre: float) -> _Bar:
    moved = [point for point in points if not math.isclose(point.figure, centre, rel_tol=1e-7, abs_tol=1e-6)]
    below, above = ([point for point in moved if side * (point.figure - centre) > 0] for side in (-1, 1))
    lacking: dict[str, list[str]] = {}
    for point in points:
        if math.isnan(point.figure):
            lacking.setdefault(point.lack, []).append(point.label)
    return _Bar(
        key,
        low=min(below, key=lambda point: point.figure, default=None),
        high=max(above, key=lambda point: point.figure, default=None),
        remark="; ".join(f"{lack} at {', '.join(labels)}" for lack, labels in lacking.items()),
    )


def _row(
    bar: _Bar, top: float, names_end: float, middle: float, x_of: Callable[[float], float], colours: Sequence[str]
) -> Iterator[str]:
    yield _text(names_end, top + 19, bar.key, 'text-anchor="end"')
    if bar.remark:
        yield _text(names_end, top + 34, bar.remark, f'text-anchor="end" fill="{_WORSE}"')
    for end, colour, side, anchor in zip((bar.low, bar.high), colours, (-1, 1), ("end", "start"), strict=True):
        if end:
            tip = x_of(end.figure)
            place = f'x="{min(tip, middle):.1f}" y="{top + 2}" width="{abs(tip - middle):.1f}" height="26"'
            yield f'<rect {place} fill="{colour}"/>'
            yield _text(tip + side * _PAD / 2, top + 19, _caption(end), f'text-anchor="{anchor}"')


def _marker(x: float, label_at: float, height: float, label: str, style: str = "") -> Iterator[str]:
    """A vertical line through all the bars."""
    yield f'<line x1="{x:.1f}" x2="{x:.1f}" y1="{_TOP - 4}" y2="{height - 3 * _PAD}" stroke="{_GREY}" {style}/>'
    yield _text(x, label_at, label, f'text-anchor="middle" fill="{_GREY}"')


def _caption(point: Point) -> str:
    return f"{point.label}: {number(point.figure)}"


def _text(x: float, y: float, text: str, style: str) -> str:
    return f'<text x="{x:.1f}" y="{y}" {style}>{escape(text)}</text>'
