"""Charts as inline SVG, with the labels in HTML so that they stay legible at any width.

The classes are styled by the page that shows them.
"""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from quadobs_ros.core.measurements import Floats

SIZE = 1000  # of the drawing, in both directions
MAX_DOTS = 2500
FLAG_WIDTH = 130  # on a phone
LARGEST = 1e15  # anything beyond counts as unknown


class Trace(NamedTuple):
    label: str
    style: str  # a CSS class
    x: Floats  # rising, unless `dots` or `wanders`
    y: Floats  # NaN leaves a gap
    dots: bool = False
    wanders: bool = False


class Scale(NamedTuple):
    low: float
    high: float

    @classmethod
    def around(cls, values: Floats, margin: float = 0.06) -> "Scale":
        known = values[np.abs(values) < LARGEST]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        pad = margin * (high - low) if high - low > 1e-6 else max(0.1 * abs(high), 0.01)
        return cls(low - pad, high + pad)

    def place(self, values: Floats) -> Floats:
        """From 0 to SIZE; what lies far outside is held just beyond the edge."""
        held = np.clip(values, 2 * self.low - self.high, 2 * self.high - self.low)
        return (held - self.low) / (self.high - self.low) * SIZE

    def ticks(self) -> Floats:
        rough = (self.high - self.low) / 6
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        return step * np.arange(first, last + 1, dtype=float)


class Mark(NamedTuple):
    """A moment or a span along x, behind the traces."""

    label: str
    style: str
    start: float
    end: float


def chart(
    title: str,
    traces: Sequence[Trace],
    x: Scale,
    x_label: str,
    y: Scale | None = None,
    marks: Sequence[Mark] = (),
) -> str:
    """One that wanders is drawn square."""
    y = y or Scale.around(np.concatenate([trace.y for trace in traces]))
    grid = "".join(f"M{at:.0f} 0V{SIZE}" for at in x.place(x.ticks()))
    grid += "".join(f"M0 {SIZE - at:.0f}H{SIZE}" for at in y.place(y.ticks()))
    shapes = [*_marked(marks, x), f'<path class="grid" d="{grid}"/>']
    shapes += [_path(trace, x, y) for trace in traces]
    keys = [(trace.label, trace.style) for trace in traces if trace.label]
    labels = _labels(x, "left") + _labels(y, "bottom") + _flags(marks, x)
    kind = "plot square" if traces[0].wanders else "plot"
    return _figure(title, keys, kind, shapes, labels, x_label)


def strip(
    title: str,
    t_s: Floats,
    states: Sequence[tuple[str, str, np.ndarray]],
    x: Scale,
    x_label: str,
    marks: Sequence[Mark] = (),
) -> str:
    """A band coloured by (label, style, mask). Later states cover earlier ones, however brief."""
    shapes, keys = [], []
    for label, style, mask in states:
        shown = np.zeros(SIZE + 2, np.int8)
        column = np.clip(x.place(t_s[mask]), 0, SIZE - 1).astype(int)
        following = np.clip(x.place(np.append(t_s[1:], t_s[-1:])[mask]), 0, SIZE - 1).astype(int)
        shown[column + 1] = 1
        for first, last in zip(
            *(end[following > column + 1] for end in (column, following)), strict=True
        ):
            shown[first + 1 : last + 1] = 1  # a sample that lasts for several columns
        runs = np.flatnonzero(np.diff(shown)).reshape(-1, 2)
        if len(runs):
            boxes = "".join(f"M{start} 0H{stop}V{SIZE}H{start}Z" for start, stop in runs)
            shapes.append(f'<path class="area {style}" d="{boxes}"/>')
            keys.append((label, style))
    return _figure(
        title, keys, "plot strip", shapes, _labels(x, "left") + _flags(marks, x), x_label
    )


def _marked(marks: Sequence[Mark], x: Scale) -> Iterator[str]:
    for mark in marks:
        start, end = x.place(np.array([mark.start, mark.end]))
        yield f'<path class="mark {mark.style}" d="M{start:.0f} 0H{end:.0f}V{SIZE}H{start:.0f}Z"/>'


def _flags(marks: Sequence[Mark], x: Scale) -> str:
    """The marks' labels, above the plot. Those that would collide share one."""
    groups: list[tuple[float, list[str]]] = []
    for mark in sorted((mark for mark in marks if mark.label), key=lambda mark: mark.start):
        at = float(x.place(np.array(mark.start)))
        if not groups or at - groups[-1][0] > FLAG_WIDTH:
            groups.append((at, []))
        groups[-1][1].append(escape(mark.label))
    return "".join(
        f'<span class="flag" style="left:{100 * at / SIZE:.1f}%">'
        f"{'–'.join(dict.fromkeys([labels[0], labels[-1]]))}</span>"
        for at, labels in groups
    )


def _figure(
    title: str, keys: list[tuple[str, str]], kind: str, shapes: list[str], labels: str, x_label: str
) -> str:
    legend = "".join(
        f'<span><i class="{style}"></i>{escape(label)}</span>' for label, style in keys
    )
    return (
        f'<figure><figcaption><b>{escape(title)}</b>{legend}</figcaption><div class="{kind}">'
        f'<svg viewBox="0 0 {SIZE} {SIZE}" preserveAspectRatio="none" role="img" '
        f'aria-label="{escape(title)}">{"".join(shapes)}</svg>{labels}</div>'
        f'<div class="axis">{escape(x_label)}</div></figure>'
    )


def _labels(scale: Scale, side: str) -> str:
    ticks = scale.ticks()
    return "".join(
        f'<span class="{side}" style="{side}:{100 * at / SIZE:.1f}%">{tick + 0.0:.6g}</span>'
        for tick, at in zip(ticks, scale.place(ticks), strict=True)
    )


def _path(trace: Trace, x: Scale, y: Scale) -> str:
    across, down = x.place(trace.x), SIZE - y.place(trace.y)
    points = np.column_stack([across, down])[:: len(across) // MAX_DOTS + 1]
    if trace.wanders:
        steps = "L".join(f"{a:.0f} {b:.0f}" for a, b in points if not math.isnan(a + b))
        return f'<path class="line {trace.style}" d="M{steps}"/>'
    if trace.dots:
        steps = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in points if not math.isnan(a + b))
        return f'<path class="dots {trace.style}" d="{steps}"/>'
    return f'<path class="line {trace.style}" d="{_outline(across, down)}"/>'


def _outline(across: Floats, down: Floats) -> str:
    """A line with at most two points a column: the extremes, so that no spike is lost."""
    if not len(across):
        return ""
    starts = np.flatnonzero(np.diff(np.floor(across), prepend=-np.inf))
    lows, highs = np.fmin.reduceat(down, starts), np.fmax.reduceat(down, starts)
    steps, last = [], math.nan
    for at, low, high in zip(across[starts], lows, highs, strict=True):
        near, far = (high, low) if last > (low + high) / 2 else (low, high)
        if not math.isnan(near):
            steps.append(f"{'M' if math.isnan(last) else 'L'}{at:.1f} {near:.0f}")
            steps.append(f"L{at + 0.9:.1f} {far:.0f}" if high - low >= 1 else "")
        last = far
    return "".join(steps)
