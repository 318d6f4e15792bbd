"""The choices and the documentation of arguments that several summaries share."""

from typing import Literal, TypeAlias

from effectwidget.documentation import Argument

Per: TypeAlias = Literal["unit", "sd"]
Interval: TypeAlias = Literal["wald", "profile"]
EffectsOver: TypeAlias = Literal["sample", "typical", "subgroup"]

ONE_MODEL = {"model": Argument("statsmodels result or Model", "The model.")}
EFFECTS = {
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
