"""Marginal effects and range effects (Agresti and Tarantola 2018)."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, get_args

from effectwidget.documentation import (
    Argument,
    EffectsOver,
    Factors,
    Groups,
    Per,
    ScaleName,
    Typical,
    documented,
)
from effectwidget.errors import choose
from effectwidget.progress import watched
from effectwidget.summaries.marginal.request import EffectsRequest
from effectwidget.summaries.marginal.subgroups import MarginalEffects

Span: TypeAlias = Literal["range", "quartiles"]

_ARGUMENTS = {
    "predictors": Argument(
        "str or list of str", "By default all of them, except offsets, exposure and random groups."
    ),
    "over": Argument(
        "",
        "Average each row's own effect over the sample, or hold the other predictors at typical "
        "values, or at the typical values of each subgroup in `by`.",
    ),
    "held": Argument(
        "dict",
        'Values that replace a predictor\'s observed or typical ones, such as ``{"age": 30}``.',
    ),
    "by": Argument(
        "str or list of str",
        "Predictors whose values form subgroups. Over the sample, each subgroup averages its own "
        "rows. At typical values, these predictors take each of their values in turn. A number "
        "with many values is set to a few round percentiles.",
    ),
}


@documented(_ARGUMENTS)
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
    groups: Groups = "typical",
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
    asked = EffectsRequest(
        model, over, predictors, None, held, by, typical, factors, level, scale, groups
    )
    return asked.summary(per)


@documented(_ARGUMENTS)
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
    groups: Groups = "typical",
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
    asked = EffectsRequest(
        model, over, predictors, span, held, by, typical, factors, level, scale, groups
    )
    return asked.summary()


def overview(model: Any, **arguments: Any) -> MarginalEffects:
    """Give every predictor's effect, the largest first."""
    return EffectsRequest(model, **arguments).summary(by_size=True)
