"""Estimates with their errors, limits and tests, and the tidy tables that hold them."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.intervals import Curves, Linearised, from_draws, p_from_draws, with_limits
from effectwidget.models.model import Inference, Model


class Estimate(NamedTuple):
    """The numeric columns of one row of a table."""

    estimate: float
    std_error: float
    conf_low: float
    conf_high: float
    statistic: float
    p_value: float

    @property
    def interval(self) -> tuple[float, float, float]:
        return self.estimate, self.conf_low, self.conf_high


UNKNOWN = Estimate(*[np.nan] * 6)


def inference_of(model: Model, gradient: Floats) -> Inference:
    """Give one quantity's inference. In a pooled model, each has its own df."""
    inference, parameters = model.inference, model.parameters
    if not inference.imputations or parameters.between is None:
        return inference
    df = inference.imputations.df(gradient[None], parameters.cov, parameters.between)
    return Inference(float(np.nan_to_num(df, nan=inference.df).item()))


def estimates(
    model: Model, value: Floats, gradient: Floats, draws: Floats | None, level: float
) -> list[Estimate]:
    """Give each quantity its limits and its test of 0. `gradient` and `draws` have a row each."""
    cov, floor, inference = model.parameters.cov, model.parameters.floor, model.inference
    drawn = None if draws is None or not draws.size else draws.T[None]
    quantities = Linearised(value[None], gradient.T[None], cov, (), drawn, floor)
    if inference.imputations and model.parameters.between is not None:
        plain = (replace(model, inference=inference_of(model, each)) for each in gradient)
        alone = zip(plain, value[:, None], gradient[:, None], strict=True)
        return [estimates(*one, None, level)[0] for one in alone]
    with np.errstate(all="ignore"):
        limits = with_limits(quantities, level, inference.critical(level), mean=model.is_posterior)
        statistic = np.where(limits.std_error > 0, limits.estimate / limits.std_error, np.nan)
        p_value = inference.p_value(statistic)
        if model.is_posterior and drawn is not None:
            p_value = np.where(np.isnan(statistic), np.nan, p_from_draws(drawn, 0, jointly=False))
    rows = np.vstack([*limits, statistic, p_value]).T.tolist()
    return [Estimate(*row) if np.isfinite(row[0]) else UNKNOWN for row in rows]


def linear_estimates(model: Model, contrasts: Floats, level: float) -> list[Estimate]:
    """Estimate each row of `contrasts` times the parameters."""
    parameters = model.parameters
    draws = None if parameters.draws is None else contrasts @ parameters.draws.T
    return estimates(model, contrasts @ parameters.values, contrasts, draws, level)


def posterior_intervals(draws: Floats, level: float) -> Curves:
    """Give the mean, SD and limits of each row of `draws`."""
    found = from_draws(draws.mean(axis=1)[None], draws.T[None], level)
    return Curves(*(column[0] for column in found))


def tidy(labels: dict[str, Sequence[Hashable]], found: Sequence[Estimate]) -> pd.DataFrame:
    """Put columns of labels before the estimates."""
    numbers = pd.DataFrame(found, columns=Estimate._fields, dtype=float)
    named = pd.DataFrame({name: label_column(values) for name, values in labels.items()})
    return pd.concat([named, numbers], axis=1)


def label_column(values: Sequence[Hashable]) -> pd.Series:
    """Make a column in which whole numbers stay whole beside missing values."""
    column = pd.Series(list(values), dtype=object)
    return column if column.isna().any() else column.infer_objects()
