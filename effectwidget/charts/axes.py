"""The axes of an effect chart."""

import bisect
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Json
from effectwidget.charts.figure import Figure, XAxis
from effectwidget.charts.style import label, merged, shortened

_CHARACTER = 6.2  # px, at the size of an axis label
_LABEL_ROOM = 18  # px
_PER_DECADE = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
_CALENDAR_STEPS = [
    *(("m", step, "%H:%M") for step in (1, 5, 15, 30)),
    *(("h", step, "%-d %b %H:%M") for step in (1, 3, 6, 12)),
    *(("D", step, "%-d %b %Y") for step in (1, 2, 7, 14)),
    *(("M", step, "%b %Y") for step in (1, 2, 3, 6)),
    *(("Y", step, "%Y") for step in (1, 2, 5, 10, 20, 50, 100)),
]


def _short_numbers(largest: float) -> str:
    """Write an expression for labels: 0.001 and 20,000; or if any is large, 20k, 3M and 1e+15."""
    size, abbreviated = "abs(datum.value)", 1e3 if largest >= 1e5 else 1e5
    return (
        f"{size} >= 1e15 || (datum.value && {size} < 1e-4) ? format(datum.value, '~e') : "
        f"{size} >= {abbreviated} ? replace(format(datum.value, '~s'), 'G', 'B') : "
        "format(datum.value, ',~r')"
    )


def _both_tails(probabilities: Iterable[float]) -> list[float]:
    return [side * round(math.log(p / (1 - p)), 10) for p in probabilities for side in (1, -1)]


_DECADES = _both_tails([0.5, *(10.0**-k for k in range(1, 7))])
_ROUND_LOG_ODDS = [
    *_DECADES,
    *_both_tails([0.3, 0.2, 0.4]),
    *_both_tails(n * 10.0**-k for n in (5, 2) for k in range(2, 7)),
    *_both_tails([0.15, 0.25, 0.35, 0.45]),
]
_FINE_LOG_ODDS = _both_tails(n * 10.0**-k for k in range(2, 5) for n in range(1, 50))


@dataclass(frozen=True)
class Frame:
    """Vega expressions for what the explorer changes without a new chart; constants otherwise."""

    live: bool
    low: str
    high: str
    width: str
    planned_width: float
    cursors: str | None  # the ids of the rows at which the error distribution is drawn
    zoom: float = 1  # of the text

    @property
    def room(self) -> str:
        """The width that holds as much text at the usual size."""
        return self.width if self.zoom == 1 else f"({self.width} / {self.zoom:.3f})"


def x_channel(x: XAxis, frame: Frame) -> Json:
    if x.discrete:
        return _levels_down(x) if x.turned else _levels_across(x, frame)
    axis: Json = {
        "titleLimit": {"expr": f"{frame.width} + 14"},
        "grid": False,
        "tickCount": {"expr": f"max(4, {frame.room} / 70)"},
    }
    title = title_lines(x.title, frame.planned_width / frame.zoom)
    channel: Json = {"field": "x", "title": title, "type": "quantitative"}
    channel |= {"scale": {"nice": False, "zero": False}, "axis": axis}
    # The explorer adds the rest for itself, from the span that is chosen.
    return channel if frame.live else merged(channel, x_span(x, frame.planned_width / frame.zoom))


def x_span(x: XAxis, width: float) -> Json:
    """Describe what a numeric x channel takes from its ends and its scale."""
    assert x.domain is not None
    low, high = x.domain
    axis: Json = {}
    if x.whole and high - low >= 2:
        axis["tickMinStep"] = 1
    if x.dates:
        axis |= _calendar(low, high, width)
    elif x.log:
        axis |= log_ticks(low, high, width / 70)
    elif 1000 <= low <= high < 3000:
        axis["format"] = "~f"  # years take no thousands separator
    elif max(-low, high) >= 1e5:
        axis["labelExpr"] = _short_numbers(max(-low, high))
    return {"scale": {"domain": [low, high]} | ({"type": "log"} if x.log else {}), "axis": axis}


def log_ticks(low: float, high: float, most: float) -> Json:
    """Label a log axis at the finest round numbers that fit, and on past its ends."""
    decades = math.log10(high) - math.log10(low)  # their ratio can overflow
    powers = range(math.floor(math.log10(low)) - 4, math.ceil(math.log10(high)) + 5)
    axis: Json = {"labelExpr": _short_numbers(high), "labelOverlap": "greedy"}
    if decades < 0.5:
        step = 10.0 ** math.floor(math.log10((high - low) / 2))
        step *= next(n for n in (1, 2, 5, 10) if (high - low) / step / n <= max(most, 4))
        ticks = [step * i for i in range(math.floor(low / step) - 8, math.ceil(high / step) + 12)]
        return axis | {"values": [float(f"{tick:.12g}") for tick in ticks if tick > 0]}
    fitting = (ticks for ticks in _PER_DECADE if len(ticks) * decades <= max(most, 3) + 1)
    multiples, every = next(fitting, (1,)), math.ceil(decades / (max(most, 3) + 2))
    values = [
        float(f"{n}e{p}") for p in powers if p % every == 0 and abs(p) < 300 for n in multiples
    ]
    return axis | {"values": values}


def _levels(x: XAxis, axis: Json) -> Json:
    domain = list(x.order or x.values)
    scale = {"type": "band", "domain": domain, "paddingInner": 0.35, "paddingOuter": 0.18}
    return {"field": "x", "type": "nominal", "scale": scale, "axis": axis}


def _levels_across(x: XAxis, frame: Frame) -> Json:
    needed = len(x.values) * (max(len(str(v)) for v in x.values) * _CHARACTER + 6)
    crowded = f"{frame.room} < {needed:.0f}"
    axis = {
        "labelAngle": {"expr": f"{crowded} ? -45 : 0"},
        "labelAlign": {"expr": f"{crowded} ? 'right' : 'center'"},
        "labelBaseline": "top",
        "labelExpr": shortened("datum.label", f"{crowded} ? 150 : 400"),
        "labelLimit": 400,
        "titleLimit": {"expr": f"{frame.width} + 14"},
        "labelOverlap": "greedy" if len(x.values) > 30 else False,
    }
    return _levels(x, axis) | {"title": title_lines(x.title, frame.planned_width / frame.zoom)}


def _levels_down(x: XAxis) -> Json:
    axis = {
        "labelExpr": shortened("datum.label", 220),
        "labelLimit": 260,
        "labelOverlap": False,
        "labelPadding": 6,
        "ticks": False,
        "domain": False,
        "grid": True,
    }
    return _levels(x, axis) | {"title": label(x.title)}


def _calendar(low: float, high: float, width: float) -> Json:
    """Put ticks on round dates. The axis stays numeric, so no time zone can shift it."""
    most = max(3, width // 75)
    first, last = (np.datetime64(round(end * 86_400), "s") for end in (low, high))
    for unit, step, pattern in _CALENDAR_STEPS:
        # NumPy counts years from 1970, and decades should be round.
        start, stop = (end.astype(f"M8[{unit}]").astype(int) for end in (first, last))
        start -= (start + 1970 * (unit == "Y")) % step
        if (stop - start) // step <= most:
            ticks = np.arange(start, stop + 1, step).astype(f"M8[{unit}]").astype("M8[s]")
            days = (ticks[ticks >= first].astype(int) / 86_400).tolist()
            return {
                "values": days,
                "labelExpr": date_text("datum.value", pattern),
                "labelOverlap": True,
            }
    return {}


def date_text(days: str, pattern: str) -> str:
    """Write an expression for a date, which is given in days."""
    return f"utcFormat(round({days} * 86400) * 1000, '{pattern}')"


def y_channel(figure: Figure, frame: Frame, field: str) -> Json:
    domain = {"expr": "y_range"} if frame.live else list(figure.y_range)
    scale: Json = {"domain": domain, "nice": False, "zero": False}
    scale |= {"type": "log"} if figure.y_log else {}
    return {"field": field, "type": "quantitative", "scale": scale, "axis": None}


def title_lines(title: str, room: float) -> str | list[str]:
    text, most = label(title), max(12, int(room / _CHARACTER))
    lines = textwrap.wrap(text, most, break_long_words=False)
    if len(lines) == 2:  # even them out, so that the second is not one word
        even = textwrap.wrap(text, min(most, len(text) * 2 // 3), break_long_words=False)
        lines = even if len(even) == 2 else lines
    return [label(line) for line in lines] if len(lines) > 1 else label(title)


def left_axis(figure: Figure, title: str, length: float, grid: bool) -> Json:
    """Describe the axis of the estimates, which is `length` px long."""
    count = max(4, round(length / (80 if figure.x.turned else 50)))
    axis = {"title": title_lines(title, length), "tickCount": count, "grid": grid}
    if figure.y_log:
        return axis | log_ticks(
            *figure.y_range, min(1.3 * count, length / (55 if figure.x.turned else 24))
        )
    largest = max(map(abs, figure.y_range))
    return axis | ({"labelExpr": _short_numbers(largest)} if largest >= 1e6 else {})


def axis_layer(y: Json) -> Json:
    """Make a layer that draws only an axis. A layer has just one, so a second needs its own."""
    return {"transform": [{"filter": "false"}], "mark": {"type": "rule"}, "encoding": {"y": y}}


def probability_axis(y_range: tuple[float, float], height: float) -> Json:
    """Label a log-odds axis with the roundest probabilities that do not overlap.

    The labels run on past the range, which the explorer may widen.
    """
    low, high = y_range
    span, room = high - low, _LABEL_ROOM * (high - low) / height
    chosen: list[float] = []
    for log_odds in _ROUND_LOG_ODDS + _FINE_LOG_ODDS * (span < 1.5):
        if low - span <= log_odds <= high + span or log_odds in _DECADES:
            at = bisect.bisect(chosen, log_odds)
            if all(abs(log_odds - other) >= room for other in chosen[max(at - 1, 0) : at + 1]):
                chosen.insert(at, log_odds)
    return {
        "orient": "right",
        "title": "Probability",
        "grid": False,
        "values": chosen,
        "labelExpr": "format(1 / (1 + exp(-datum.value)), '.7~g')",
        "labelOverlap": "greedy",
    }
