"""What an effect chart shows, and which dimension goes to colour, columns and rows.

Rows of chart data have fixed field names: ``kind``, ``id``, ``point``, ``x``, ``group1`` and so
on, ``outcome``, ``model``, ``estimate``, ``low``, ``high``, ``zone`` and the rug's ``weight``.
Users' text is only ever a value.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from effectwidget.documentation import Style
from effectwidget.errors import EffectError

STYLES: tuple[str, ...] = get_args(Style)
MOST_PANELS = 100
_MOST_COLOURS = 8
_MOST_OUTCOMES_ABREAST = 6
# A row's zone: within its group's own data, or beyond it. A row at the edge is in both.
INSIDE, BELOW, ABOVE = 1, 2, 4


@dataclass(frozen=True)
class Dimension:
    """Something that tells curves apart: a focal predictor, the outcome or the model."""

    field: str
    title: str
    labels: tuple[str, ...]
    ordered: bool = False
    among: tuple[str, ...] = ()  # all the labels, when some are left out: each keeps its colour
    order: tuple[str, ...] = ()  # of the labels, if it is not that of the rows

    @property
    def shown(self) -> tuple[str, ...]:
        return self.order or self.labels


@dataclass(frozen=True)
class XAxis:
    """The first focal predictor's axis."""

    title: str
    values: tuple[float, ...] | tuple[str, ...]
    discrete: bool
    joined: bool = False  # thin lines join the levels' points
    interacts: bool = False  # with another focal predictor
    order: tuple[str, ...] = ()  # of the levels, if it is not their own
    turned: bool = False  # the levels run down the page
    domain: tuple[float, float] | None = None
    log: bool = False
    whole: bool = False
    rug: bool = False
    dates: bool = False  # its values are days since 1970


@dataclass(frozen=True)
class Latent:
    """The thresholds and the error's law, for the latent view."""

    cuts: tuple[tuple[float, ...], ...]  # for each model
    regions: tuple[str, ...]
    quartile_span: float
    # Vega expressions for the error's distribution function, and its density over its peak, at
    # the point {0}; None for a law that Vega cannot compute.
    cdf: str | None
    density: str | None


@dataclass(frozen=True)
class Figure:
    """An effect chart's axes and dimensions, before they are laid out."""

    x: XAxis
    groups: tuple[Dimension, ...]
    outcome: Dimension | None  # None when there is one curve for each grid point
    model: Dimension | None
    y_title: str
    y_range: tuple[float, float]
    short_title: str = ""  # of the y axis, where the panels or a stack name the outcomes
    y_log: bool = False
    probability_axis: bool = False
    latent: Latent | None = None
    binary: Dimension | None = None  # the event and its opposite, for stacking one probability
    null_value: float | None = None  # that means no effect, and gets a line
    hidden: tuple[str, ...] = ()  # the labels of outcomes that have no curves
    marks_evidence: bool = False  # curves are thick where their interval excludes that value
    moving_thresholds: bool = False  # the outcomes are a latent response and its thresholds
    evens_groups: bool = False  # it is a mean over groups, on a scale where their effects cancel
    is_surface: bool = False  # x and the one group are numbers, as a heatmap needs
    monochrome: bool = False
    muddy: bool = False  # in one panel, the first group's bands would hide one another

    @property
    def has_many_outcomes(self) -> bool:
        """Whether there are too many to tell apart in one panel."""
        return self.outcome is not None and len(self.outcome.labels) > _MOST_OUTCOMES_ABREAST

    @property
    def dimensions(self) -> list[Dimension]:
        """The dimensions other than x, the fastest varying first."""
        return [d for d in (*self.groups, self.outcome, self.model) if d is not None]


@dataclass(frozen=True)
class Layout:
    """Which dimensions take the colours, the dashes and the panels."""

    colour: Dimension | None
    dash: Dimension | None
    columns: tuple[Dimension, ...]
    rows: tuple[Dimension, ...]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns of panels, before any wrapping."""
        rows, columns = (
            math.prod(len(d.labels) for d in side) for side in (self.rows, self.columns)
        )
        return rows, columns


def colour_is_free(figure: Figure, style: str) -> bool:
    """Say whether a focal predictor may take the colours, or the outcomes have them."""
    return style == "panels" or (style == "lines" and figure.outcome is None)


def arrange(figure: Figure, style: str, colour: bool | None, monochrome: bool = False) -> Layout:
    """Lay a figure out. `colour` says whether the first group takes the colours; None decides."""
    groups = list(figure.groups)
    if colour is None:
        shares_panels = figure.has_many_outcomes or (style == "lines" and not figure.muddy)
        colour = shares_panels and bool(groups) and len(groups[0].labels) <= _MOST_COLOURS
    by_colour, dash, rows = None, None, []
    if not colour_is_free(figure, style):
        by_colour = figure.outcome or figure.binary
    else:
        by_colour = groups.pop(0) if colour and groups else None
        rows = [figure.outcome] if figure.outcome else []
    if figure.model and by_colour is None:
        by_colour = figure.model
    elif figure.model and (style == "stacked" or monochrome):
        groups.append(figure.model)
    elif figure.model:
        dash = figure.model
    if by_colour is None and not monochrome and not figure.has_many_outcomes:
        by_colour = figure.outcome
    columns = groups[:1] + groups[2:]
    rows = groups[1:2] + rows
    if not columns:
        columns, rows = rows, []
    layout = Layout(by_colour, dash, tuple(columns), tuple(rows))
    if (panels := math.prod(layout.shape)) > MOST_PANELS:
        raise EffectError(
            f"The chart would have {panels:,} panels, and the most is {MOST_PANELS}. Use fewer "
            "focal predictors, choose a few of their values with at=, or use .table()."
        )
    return layout


def crossed_labels(dimensions: Sequence[Dimension]) -> list[str]:
    return [" · ".join(labels) for labels in itertools.product(*(d.shown for d in dimensions))]
