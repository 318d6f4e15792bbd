"""Which styles and axes a figure can have."""

from effectwidget.arrays import Floats
from effectwidget.charts.figure import STYLES, Figure
from effectwidget.errors import EffectError, choose

NO_HEATMAP = "A heatmap shows predictions over two focal predictors, both of them numbers."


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
