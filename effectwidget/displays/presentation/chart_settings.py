"""The options of an effect's chart, checked."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias, TypedDict

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.charts.figure import STYLES, Figure
from effectwidget.displays.presentation.overlays import OVERLAYS
from effectwidget.errors import EffectError, choose, unknown

Places: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]

_LARGEST_SIZE = 5000  # px
NO_HEATMAP = "A heatmap shows predictions over two focal predictors, both of them numbers."
AXIS_SCALES = ("linear", "log")
_CHOICES = {
    "overlay": OVERLAYS,
    "x_scale": AXIS_SCALES,
    "y_scale": AXIS_SCALES,
    "sort": ("estimate",),
}


class ChartOptions(TypedDict, total=False):
    """The keyword arguments of `Effect.chart`, which documents them."""

    colour: bool | None
    monochrome: bool
    title: str | None
    width: float | None
    height: float | None
    x_title: str | None
    y_title: str | None
    y_range: Sequence[float] | None
    rug: bool
    overlay: str | None
    percentiles: Sequence[float] | None
    hide: Sequence[Hashable]
    pinned: Mapping[str, Any] | None
    error_at: Places | None
    x_scale: str | None
    y_scale: str | None
    intervals: bool
    sort: str | None


@dataclass(frozen=True)
class ChartSettings:
    """`ChartOptions`, checked and with their defaults."""

    colour: bool | None = None
    monochrome: bool = False
    title: str | None = None
    width: float | None = None
    height: float | None = None
    x_title: str | None = None
    y_title: str | None = None
    y_range: tuple[float, float] | None = None
    rug: bool = True
    overlay: str | None = None
    percentiles: tuple[float, float] | None = None
    hide: tuple[str, ...] = ()
    pinned: Mapping[str, Any] | None = None
    error_at: Places | None = None
    x_scale: str | None = None
    y_scale: str = "linear"
    intervals: bool = True
    sort: str | None = None

    def dress(self, figure: Figure) -> Figure:
        """Apply the options that only change what a figure says."""
        x = replace(figure.x, title=self.x_title or figure.x.title, rug=figure.x.rug and self.rug)
        return replace(figure, x=x, y_title=self.y_title or figure.y_title)


def read_chart_settings(
    options: Mapping[str, Any], beside: Iterable[str] = ("scale", "style")
) -> ChartSettings:
    """Check the options that can be checked without a model. `beside` lists the other arguments."""
    names = [field.name for field in fields(ChartSettings)]
    for name in options.keys() - names:
        raise unknown("argument", name, "one that this takes", "They", [*beside, *names])
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name in ("colour", "monochrome", "rug", "intervals"):
            given[name] = choose(name, value, (True, False))
        elif name in ("title", "x_title", "y_title"):
            given[name] = str(value)
        elif name in ("width", "height"):
            if not isinstance(value, numbers.Real) or not 40 <= float(value) <= _LARGEST_SIZE:
                raise EffectError(
                    f"{name}: {value!r} is not a size from 40 to {_LARGEST_SIZE} pixels."
                )
            given[name] = float(value)
        elif name == "y_range":
            given[name] = _pair(name, value, -np.inf, np.inf, "(0, 1)")
        elif name == "percentiles":
            given[name] = _pair(name, value, 0, 100, "(5, 95)")
        elif name in _CHOICES:
            choose(name, value, _CHOICES[name])
        elif name == "hide":
            several = isinstance(value, Iterable) and not isinstance(value, str)
            given[name] = tuple(map(str, value if several else [value]))
        elif not all(
            isinstance(own, Mapping) for own in (listed(value) if name == "error_at" else [value])
        ):
            raise EffectError(f"{name}: {value!r} is not a mapping. Write {name}={{'age': 30}}.")
    if given.get("y_scale") == "log" and given.get("y_range", (1,))[0] <= 0:
        raise EffectError("y_range: a log axis needs both ends above 0.")
    return ChartSettings(**given)


def listed(places: Any) -> list[Any]:
    """Read one place or several, such as those of `error_at`."""
    if places is None:
        return []
    return list(places) if isinstance(places, list | tuple) else [places]


def _pair(name: str, value: Any, least: float, most: float, example: str) -> tuple[float, float]:
    try:
        low, high = map(float, value)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (least <= low < high <= most and np.isfinite(high - low)):
        raise EffectError(
            f"{name}: {value!r} is not a lower and a higher number, such as {example}."
        )
    return low, high


def why_no_style(style: str, figure: Figure, scale: str) -> str | None:
    """Give the reason that a style cannot be drawn; None if it can."""
    shares = scale == "probability" and figure.null_value is None
    if style == "stacked" and not (shares and (figure.outcome or figure.binary)):
        return "Only the probabilities of a categorical response can be stacked."
    if style == "heatmap" and not figure.is_surface:
        return NO_HEATMAP
    return None


def why_no_log_y(figure: Figure, style: str, estimates: Floats) -> str | None:
    """Give the reason that the y axis cannot be a log; None if it can."""
    if style == "stacked":
        return "Stacked probabilities cannot have a log axis."
    # A ratio is 0 only by underflow, and then lies below the axis.
    reaches_zero = figure.null_value == 0 or (figure.null_value is None and (estimates <= 0).any())
    if figure.latent or figure.probability_axis or reaches_zero:
        return "A log axis needs a scale whose values are all above 0."
    return None


def default_style(figure: Figure) -> str:
    return "panels" if figure.has_many_outcomes else "lines"


def check_style(style: object, figure: Figure, scale: str) -> str:
    chosen = choose("style", default_style(figure) if style is None else style, STYLES)
    if reason := why_no_style(chosen, figure, scale):
        other = ", or the probability scale" if chosen == "stacked" else ""
        raise EffectError(f"style: {reason} Use 'lines' or 'panels'{other}.")
    return chosen
