"""The options of a chart, each declared once.

Signatures, docstrings, checks, the widget's state and its copied code all come from the fields of
`ChartSettings`. widget/controls.py gives an option a control.
"""

import inspect
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias, TypedDict, TypeVar

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.charts.effect import Drawing
from effectwidget.charts.figure import STYLES, Figure, colour_is_free
from effectwidget.displays.presentation import options
from effectwidget.displays.presentation.options import Obstacle, Refusals, option
from effectwidget.documentation import Argument, documented
from effectwidget.errors import EffectError, choose, unknown, warn

F = TypeVar("F", bound=Callable[..., Any])
Places: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
AxisScale: TypeAlias = Literal["linear", "log"]
Overlay: TypeAlias = Literal["observed", "residuals", "cases"]

NO_HEATMAP = "A heatmap shows predictions over two focal predictors, both of them numbers."
NOT_IN_WHAT_IF = "What if shows one case along every predictor, and has no place for it."
NOT_USED = "{} is not used here. {}"
_SPELLINGS = {"color": "colour"}

_HEATMAP = Obstacle(lambda _, style: style == "heatmap", "A heatmap has no place for it.", True)
_STACKED = Obstacle(lambda _, style: style == "stacked", "A stacked chart has no place for it.")
_NO_STACK = _STACKED._replace(is_an_error=True)
_LEVELS_ON_X = Obstacle(lambda figure, _: figure.x.discrete, "It needs a number on the x axis.")
_NUMBER_ON_X = Obstacle(lambda figure, _: not figure.x.discrete, "It needs levels on the x axis.")
_ONE_OUTCOME = Obstacle(
    lambda figure, _: not figure.outcome, "This scale has no curve for each outcome."
)
_COLOURS_TAKEN = Obstacle(
    lambda figure, style: not (figure.groups and colour_is_free(figure, style)),
    "It needs a second focal predictor, and colours that the outcomes have not taken.",
)
_NO_ERROR = Obstacle(
    lambda figure, _: not (figure.latent and figure.latent.cdf),
    "The error distribution is drawn on the latent scale, for the logit, probit and log-log links.",
    True,
)


@dataclass(frozen=True, kw_only=True)
class ChartSettings:
    """The options of a chart, checked."""

    colour: bool | None = option(
        None,
        "Whether the second focal predictor takes the colours or the panels. Also spelt `color`.",
        obstacles=(_COLOURS_TAKEN,),
        is_live=True,
    )
    monochrome: bool = option(False, "Greys, dashes and shapes, for print.", in_what_if=True)
    title: str | None = option(
        None, "A title for the chart.", "str", options.as_text, in_what_if=True
    )
    width: float | None = option(
        None,
        "The pixels that the panels share across.",
        "float",
        options.as_pixels,
        in_what_if=True,
    )
    height: float | None = option(
        None, "The pixels that the panels share down.", "float", options.as_pixels, in_what_if=True
    )
    x_title: str | None = option(None, "A title for the x axis.", "str", options.as_text)
    y_title: str | None = option(
        None, "A title for the y axis.", "str", options.as_text, in_what_if=True
    )
    y_range: tuple[float, float] | None = option(
        None,
        "The ends of the y axis, or of a heatmap's colours.",
        "(float, float)",
        options.as_ends(-np.inf, np.inf, "(0, 1)"),
        in_what_if=True,
    )
    rug: bool = option(True, "Whether to show where the data lies along x.")
    overlay: Overlay | None = option(
        None,
        "Data over the curves: binned observed values, partial residuals or the cases.",
        obstacles=(_HEATMAP, _NO_STACK),
        is_live=True,
    )
    percentiles: tuple[float, float] | None = option(
        None,
        "Draw each curve only between these percentiles of its own x: (0, 100) for its range.",
        "(float, float)",
        options.as_ends(0, 100, "(5, 95)"),
        obstacles=(_HEATMAP, _LEVELS_ON_X),
        is_live=True,
    )
    hide: tuple[str, ...] = option(
        (),
        "Outcomes to leave out.",
        "list",
        options.as_texts,
        obstacles=(_ONE_OUTCOME,),
        in_what_if=True,
        is_live=True,
    )
    pinned: Mapping[str, Any] | None = option(
        None,
        "Other held values, whose curves are drawn faintly. ``{}`` means the typical values.",
        "dict",
        options.as_place,
        obstacles=(_HEATMAP, _STACKED),
        is_live=True,
    )
    error_at: Places | None = option(
        None,
        "On the latent scale, the focal values at which to draw the error distribution.",
        "dict, or list of dict",
        options.as_places,
        obstacles=(_HEATMAP, _NO_ERROR),
        is_live=True,
    )
    x_scale: AxisScale | None = option(
        None,
        "By default a log, if the model reads only the predictor's log and it spans two decades.",
        obstacles=(_HEATMAP,),
        is_live=True,
    )
    y_scale: AxisScale = option(
        "linear",
        "The scale of the y axis. That of a ratio is a log by default.",
        obstacles=(_HEATMAP, _NO_STACK),
        is_live=True,
    )
    intervals: bool = option(
        True,
        "Whether to draw the bands or bars.",
        obstacles=(_HEATMAP, _STACKED),
        in_what_if=True,
        is_live=True,
    )
    sort: Literal["estimate"] | None = option(
        None, "Order the levels on x by their estimates.", obstacles=(_NUMBER_ON_X,)
    )

    def dress(self, figure: Figure) -> Figure:
        """Apply the options that only change what a figure says."""
        x = replace(figure.x, title=self.x_title or figure.x.title, rug=figure.x.rug and self.rug)
        title = self.y_title or figure.y_title
        return replace(figure, x=x, y_title=title, short_title=self.y_title or figure.short_title)

    def drawing(self, style: str = "lines", **more: Any) -> Drawing:
        return Drawing(style, self.colour, self.monochrome, self.width, self.height, **more)

    def without(self, names: Iterable[str]) -> Self:
        """Put some options back to their defaults."""
        return replace(self, **{name: getattr(type(self), name) for name in names})


class ChartOptions(TypedDict, total=False):
    """The same options as keyword arguments, for type checkers."""

    colour: bool | None
    color: bool | None
    monochrome: bool
    title: str | None
    width: float | None
    height: float | None
    x_title: str | None
    y_title: str | None
    y_range: Sequence[float] | None
    rug: bool
    overlay: Overlay | None
    percentiles: Sequence[float] | None
    hide: Sequence[Hashable]
    pinned: Mapping[str, Any] | None
    error_at: Places | None
    x_scale: AxisScale | None
    y_scale: AxisScale | None
    intervals: bool
    sort: Literal["estimate"] | None


CHART_OPTIONS = options.declared(ChartSettings)
WHAT_IF_OPTIONS = tuple(name for name, each in CHART_OPTIONS.items() if each.in_what_if)


def with_chart_options(names: Collection[str] = CHART_OPTIONS) -> Callable[[F], F]:
    """Show these options in the place of ``**options``, in a signature and its docstring."""
    chosen = [CHART_OPTIONS[name] for name in names]
    texts = {
        each.name: Argument("bool" if True in each.choices else each.kind, each.text)
        for each in chosen
    }

    def spell_out(function: F) -> F:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        *named, _ = signature.parameters.values()
        named += [
            inspect.Parameter(each.name, keyword, default=each.default, annotation=each.annotation)
            for each in chosen
        ]
        function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
        return documented(texts)(function)

    return spell_out


def read_chart_settings(
    given: Mapping[str, Any], beside: Iterable[str] = ("scale", "style")
) -> ChartSettings:
    """Check the options that can be checked without a model. `beside` lists the other arguments."""
    for other, name in _SPELLINGS.items():
        if other in given and name in given:
            raise EffectError(f"{other}: it is another spelling of {name}. Give only one.")
    named = {_SPELLINGS.get(name, name): value for name, value in given.items()}
    for name in named.keys() - CHART_OPTIONS:
        raise unknown("argument", name, "one that this takes", "They", [*beside, *CHART_OPTIONS])
    found = ChartSettings(**{name: CHART_OPTIONS[name].read(v) for name, v in named.items()})
    if found.y_scale == "log" and found.y_range and found.y_range[0] <= 0:
        raise EffectError("y_range: a log axis needs both ends above 0.")
    return found


def refusals_of(figure: Figure, style: str, only_errors: bool = False) -> dict[str, str]:
    """Give the reason for each option that has no place in this kind of chart."""
    return {
        name: obstacle.reason
        for name, each in CHART_OPTIONS.items()
        for obstacle in reversed(each.obstacles)
        if (obstacle.is_an_error or not only_errors) and obstacle.arises(figure, style)
    }


def what_if_refusals(figure: Figure) -> dict[str, str]:
    return {n: why for n, why in refusals_of(figure, "lines").items() if n in WHAT_IF_OPTIONS}


def refuse_unused(chosen: ChartSettings, refusals: Refusals) -> None:
    for name, reason in options.unused(CHART_OPTIONS, chosen, refusals).items():
        raise EffectError(f"{name}: {reason} Leave it out, or change the view.")


def warn_of_unused(reasons: Mapping[str, str]) -> None:
    for name, reason in reasons.items():
        warn(NOT_USED.format(name, reason))


def why_no_style(style: str, figure: Figure, scale: str) -> str | None:
    """Give the reason that a style cannot be drawn; None if it can."""
    shares = scale == "probability" and figure.null_value is None
    if style == "stacked" and not (shares and (figure.outcome or figure.binary)):
        return "Only the probabilities of a categorical response can be stacked."
    if style == "heatmap" and not figure.is_surface:
        return NO_HEATMAP
    return None


def why_no_log_y(figure: Figure, estimates: Floats) -> str | None:
    """Give the reason that the y axis cannot be a log; None if it can."""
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
