"""The axes of an effect chart."""

import bisect
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Json
from effectwidget.charts.figure import Figure, XAxis
from effectwidget.charts.style import label, shortened

_CHARACTER = 6.2  # px, at the size of an axis label
_LABEL_ROOM = 18  # px
_CALENDAR_STEPS = [
    *(("m", step, "%H:%M") for step in (1, 5, 15, 30)),
    *(("h", step, "%-d %b %H:%M") for step in (1, 3, 6, 12)),
    *(("D", step, "%-d %b %Y") for step in (1, 2, 7, 14)),
    *(("M", step, "%b %Y") for step in (1, 2, 3, 6)),
    *(("Y", step, "%Y") for step in (1, 2, 5, 10, 20, 50, 100)),
]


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
    cursor: str | None  # the id of the row at which the error distribution is drawn


def nice_range(low: float, high: float) -> tuple[float, float]:
    """Round a range outwards. js/chart/range.ts widens by the same steps."""
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        margin = abs(low) / 10 or 1
        low, high = low - margin, high + margin
    unit = 10.0 ** math.floor(math.log10((high - low) / 10))
    step = next(unit * n for n in (1, 2, 5, 10) if unit * n >= (high - low) / 10)
    ends = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    return float(f"{ends[0]:.12g}"), float(f"{ends[1]:.12g}")


def x_channel(x: XAxis, frame: Frame) -> Json:
    channel: Json = {"field": "x", "title": _lines(x.title, frame.planned_width)}
    limit = {"expr": f"{frame.width} + 14"}
    if x.discrete:
        needed = len(x.values) * (max(len(str(v)) for v in x.values) * _CHARACTER + 6)
        crowded = f"{frame.width} < {needed:.0f}"
        return channel | {
            "type": "nominal",
            "scale": {
                "type": "band",
                "domain": list(x.values),
                "paddingInner": 0.35,
                "paddingOuter": 0.18,
            },
            "axis": {
                "labelAngle": {"expr": f"{crowded} ? -45 : 0"},
                "labelAlign": {"expr": f"{crowded} ? 'right' : 'center'"},
                "labelBaseline": "top",
                "labelExpr": shortened("datum.label", f"{crowded} ? 150 : 400"),
                "labelLimit": 400,
                "titleLimit": limit,
                "labelOverlap": "greedy" if len(x.values) > 30 else False,
            },
        }
    low, high = float(min(x.values)), float(max(x.values))
    axis: Json = {
        "titleLimit": limit,
        "grid": False,
        "tickCount": {"expr": f"max(4, {frame.width} / 70)"},
    }
    if x.whole and high - low >= 2:
        axis["tickMinStep"] = 1
    if x.dates:
        axis |= _calendar(low, high, frame)
    elif 1000 <= low <= high < 3000:
        axis["format"] = "~f"  # years take no thousands separator
    scale = {"domain": [low, high], "nice": False, "zero": False}
    return channel | {"type": "quantitative", "scale": scale, "axis": axis}


def _calendar(low: float, high: float, frame: Frame) -> Json:
    """Put ticks on round dates. The axis stays numeric, so no time zone can shift it."""
    most = max(3, frame.planned_width // 75)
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
    scale = {"domain": domain, "nice": False, "zero": False}
    return {"field": field, "type": "quantitative", "scale": scale, "axis": None}


def _lines(title: str, room: float) -> str | list[str]:
    lines = textwrap.wrap(label(title), max(12, int(room / _CHARACTER)), break_long_words=False)
    return [label(line) for line in lines] if len(lines) > 1 else label(title)


def left_axis(title: str, height: float, grid: bool) -> Json:
    return {"title": _lines(title, height), "tickCount": max(4, round(height / 50)), "grid": grid}


def probability_axis(y_range: tuple[float, float], height: float) -> Json:
    """Label log-odds in probabilities: the roundest that leave room for one another.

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
