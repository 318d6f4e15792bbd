"""What all charts share: colours, type, captions, and keeping users' text as text."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from effectwidget.arrays import Json
from effectwidget.text import printable, word

FONT = "Helvetica Neue, Helvetica, Arial, Liberation Sans, sans-serif"
# js/chart/theme.ts swaps these neutrals for a dark host.
INK, MUTED, GUIDE, GRID, PAPER = "#1f2328", "#57606a", "#8c959f", "#e8eaed", "#ffffff"
FRAME = "#d0d7de"
TEXT_SIZE = 11  # px, of the labels for which layouts are tuned
# Okabe and Ito's colour-blind-safe set, then hues from Paul Tol's muted set, and a few more.
QUALITATIVE = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#882255", "#999933", "#7a6fd0", "#777777",
    "#44aa99", "#aa4499", "#a6611a", "#117733", "#ee8877", "#4455cc",
)  # fmt: skip
# Viridis without its ends, which vanish on white and on black.
_SEQUENTIAL = ("#94bd28", "#4ab86a", "#1f9a8a", "#2f74a0", "#5a4a9e")
_JAVASCRIPT_MEMBER = re.compile(
    r"__\w+__|constructor|to(Locale)?String|valueOf|hasOwnProperty|isPrototypeOf"
    r"|propertyIsEnumerable|if"
)
SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross")
_LABEL_CHARACTER = 6.4  # px


def colours(count: int, ordered: bool) -> list[str]:
    """Choose a colour for each of `count` curves."""
    if not ordered:
        return [QUALITATIVE[i % len(QUALITATIVE)] for i in range(count)]
    return list(_sequential(count))


@cache
def _sequential(count: int) -> tuple[str, ...]:
    return tuple(ramp(_SEQUENTIAL[count < 3 :], count))


def ramp(stops: Sequence[str], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops])
    at = np.linspace(0, len(stops) - 1, count)
    mixed = np.column_stack([np.interp(at, range(len(stops)), channel) for channel in channels.T])
    return ["#" + bytes(row).hex() for row in np.rint(mixed).astype(int).tolist()]


def config() -> Json:
    words = {"labelColor": INK, "labelFontSize": 11, "titleColor": INK, "titleFontSize": 12}
    return {
        "font": FONT,
        "background": PAPER,
        "padding": 8,
        "view": {"stroke": None},
        # The chart is described as a whole; a description of each mark would bury it.
        "mark": {"aria": False},
        "axis": words
        | {
            "titleFontWeight": "normal",
            "titlePadding": 8,
            "labelPadding": 3,
            "labelSeparation": 8,
            "labelLimit": 220,
            "domainColor": GUIDE,
            "tickColor": GUIDE,
            "tickSize": 4,
            "gridColor": GRID,
        },
        "legend": words
        | {
            "orient": "top",
            "titleOrient": "left",
            "layout": {"expr": "{direction: 'vertical', margin: 6, offset: 10}"},
            "labelFontSize": 12,
            "labelLimit": 240,
            "titleLimit": 240,
            "columnPadding": 14,
            "offset": 10,
        },
        "header": words
        | {
            "labelFontSize": 12,
            "labelFontWeight": 600,
            "labelPadding": 6,
            "titleFontWeight": "normal",
        },
        "facet": {"spacing": 16},
        "title": {"color": INK, "subtitleColor": MUTED, "anchor": "start", "frame": "bounds"},
    }


def merged(base: Json, patch: Json) -> Json:
    """Merge `patch` into a specification, recursively."""
    both = {
        key for key in patch if isinstance(base.get(key), dict) and isinstance(patch[key], dict)
    }
    return base | {k: merged(base[k], value) if k in both else value for k, value in patch.items()}


def parts(plot: Json) -> Iterator[Json]:
    """List a plot and all the plots and layers inside it."""
    yield plot
    for inner in (
        *plot.get("concat", ()),
        *plot.get("layer", ()),
        *filter(None, [plot.get("spec")]),
    ):
        yield from parts(inner)


def label(value: object) -> str:
    """Write a value for a chart, guarding words such as "constructor" on which Vega fails."""
    text = printable(word(value))
    return f"{text} " if _JAVASCRIPT_MEMBER.fullmatch(text) else text


def shortened(text: str, room: str | float) -> str:
    """Write an expression that shortens text to `room` px, keeping its start and its end."""
    cut = f"truncate({text}, max(5, floor(({room}) / {_LABEL_CHARACTER})), 'center')"
    # A cut may fall inside an emoji, which takes two of JavaScript's characters.
    return rf"replace({cut}, regexp('\\p{{Cs}}', 'gu'), '')"


def on_two_lines(text: str, room: str | float) -> str:
    """Write an expression that breaks text near its middle, if it is wider than `room` px."""
    half = f"ceil(length({text}) / 2)"
    start = f"slice({text}, 0, {half} + 4)"
    space = f"max(lastindexof({start}, ' '), lastindexof({start}, '_') + 1)"
    cut = f"({space} > {half} / 2 ? {space} : {half})"
    first, second = (shortened(f"trim(slice({text}, {ends}))", room) for ends in (f"0, {cut}", cut))
    return f"length({text}) * {_LABEL_CHARACTER} <= {room} ? {text} : [{first}, {second}]"


def guarded(spec: Any, guard: Callable[[str], str] = label) -> Any:
    """Apply `guard` to all the text in a specification. None of Vega-Lite's own words changes."""
    if isinstance(spec, dict):
        return {key: guarded(value, guard) for key, value in spec.items()}
    if isinstance(spec, list | tuple):
        return [guarded(value, guard) for value in spec]
    return guard(spec) if isinstance(spec, str) else spec


def copied(plot: Json) -> Json:
    """Copy a plot, so that no two of its layers share a part. Its rows are not copied."""
    return {key: value if key == "data" else guarded(value, str) for key, value in plot.items()}


def tooltip(field: str, title: str, digits: str | None = None) -> Json:
    """Make one line of a tooltip; `digits` is a d3 format, for numbers."""
    # Vega-Lite pastes the title into an expression, and escapes only its quotes.
    safe = label(" ".join(printable(title).replace("\\", "\\\\").split()))
    kind = {"type": "quantitative", "format": digits} if digits else {"type": "nominal"}
    return {"field": field, "title": safe, **kind}


def interval_tooltips() -> list[Json]:
    titles = {"estimate": "Estimate", "low": "Lower limit", "high": "Upper limit"}
    return [tooltip(field, title, ".4~r") for field, title in titles.items()]


def finite(values: Iterable[Any]) -> list[float | None]:
    """List numbers for JSON, which has no NaN or infinity."""
    return [float(value) if math.isfinite(value) else None for value in values]
