"""Marginal effects and range effects (Agresti and Tarantola 2018)."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

from effectwidget.documentation import Factors, ScaleName, Typical, documented
from effectwidget.errors import choose
from effectwidget.progress import watched
from effectwidget.summaries.arguments import EFFECTS, EffectsOver, Per
from effectwidget.summaries.marginal.request import EffectsRequest
from effectwidget.summaries.marginal.subgroups import MarginalEffects
from effectwidget.summaries.summary import Summary

Span: TypeAlias = Literal["range", "quartiles"]


@documented(EFFECTS)
@watched("Marginal effects")
def marginal_effects(
    model: Any,
    predictors: str | Sequence[str] | None = None,
    *,
    over: EffectsOver = "sample",
    held: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    typical: Typical = "mean",
    factors: Factors = "proportional",
    level: float = 0.95,
    per: Per = "unit",
    scale: ScaleName | None = None,
) -> MarginalEffects:
    """Say how fast each outcome changes with each predictor, through every term that has it.

    A number gets its slope. A factor or a 0/1 column gets the change from its first level to
    each other level. These are average marginal effects (AME) by default, effects at the means
    (MEM) with ``over="typical"``, and effects at representative values (MER) with `held`.

    Parameters
    ----------
    per : {"unit", "sd"}, default "unit"
        Give a number's slope for one unit, or times its standard deviation, which puts all the
        predictors on one footing.

    Returns
    -------
    Summary
        Its table has ``term``, ``contrast``, any `by` predictors, ``outcome``, ``estimate``,
        ``std_error``, ``conf_low``, ``conf_high``, ``statistic`` and ``p_value``. With `by`, its
        ``.differences()`` tests whether the effects differ between subgroups.

    Examples
    --------
    >>> effects = ew.marginal_effects(fit)
    >>> at_30 = ew.marginal_effects(fit, "selfLR", over="typical", held={"age": 30})
    """
    per = choose("per", per, get_args(Per))
    request = EffectsRequest(
        model, predictors, None, over, held, by, typical, factors, level, scale
    )
    return _slopes(request, per, per)


def marginal_overview(
    model: Any, over: str, held: object = None, typical: str = "mean",
    factors: str = "proportional", level: float = 0.95, scale: str | None = None,
) -> Summary:  # fmt: skip
    """Tabulate every marginal effect per unit, and chart it per SD, the largest first."""
    request = EffectsRequest(model, None, None, over, held, None, typical, factors, level, scale)
    return _slopes(request, "unit", "sd")


def _slopes(request: EffectsRequest, per: str, chart_per: str) -> MarginalEffects:
    averaged = request.over == "sample"
    title = "Average marginal effects" if averaged else "Marginal effects at typical values"
    step = "unit" if per == "unit" else "standard deviation"
    charted = "" if chart_per == per else " (per standard deviation in the chart)"
    reading = f"per {step} of a number{charted}, or from one level to another"
    return request.summary(title, reading, per, chart_per, by_size=per != chart_per)


@documented(EFFECTS)
@watched("Range effects")
def range_effects(
    model: Any,
    predictors: str | Sequence[str] | None = None,
    *,
    span: Span = "range",
    over: EffectsOver = "typical",
    held: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    typical: Typical = "mean",
    factors: Factors = "proportional",
    level: float = 0.95,
    scale: ScaleName | None = None,
) -> MarginalEffects:
    """Say how much each outcome changes as each predictor goes from low to high.

    Parameters
    ----------
    span : {"range", "quartiles"}, default "range"
        Move a number from its minimum to its maximum, or between its quartiles. A factor or a
        0/1 column goes from its first level to each other level.

    Returns
    -------
    Summary
        Its table has ``term``, ``contrast``, any `by` predictors, ``outcome``, ``estimate``,
        ``std_error``, ``conf_low``, ``conf_high``, ``statistic`` and ``p_value``.

    Examples
    --------
    >>> effects = ew.range_effects(fit, ["selfLR", "age"], span="quartiles")
    """
    span = choose("span", span, get_args(Span))
    request = EffectsRequest(
        model, predictors, span, over, held, by, typical, factors, level, scale
    )
    return _ranges(request, span)


def range_overview(model: Any, held: object, typical: str, factors: str, level: float) -> Summary:
    """Give every range effect, the largest first."""
    request = EffectsRequest(model, None, "range", "typical", held, None, typical, factors, level)
    return _ranges(request, "range", by_size=True)


def _ranges(request: EffectsRequest, span: str, by_size: bool = False) -> MarginalEffects:
    ends = "minimum to its maximum" if span == "range" else "lower to its upper quartile"
    title = "Range effects" if span == "range" else "Effects between the quartiles"
    moved = f"from a number's {ends}, or from one level to another"
    return request.summary(title, moved, by_size=by_size)
