"""How much worse a smaller model fits: by refitting it, or by a Wald statistic."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.summaries.inference import hypotheses, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.text import number

# Takes the directions that a smaller model keeps and drops, to its misfit and degrees of freedom.
Misfit: TypeAlias = Callable[[Floats, Floats], tuple[float, int]]


def misfit_in(space: refits.ColumnSpace) -> Misfit:
    return _wald_misfit(space) if lacks(space.model, "refits") else _refit_misfit(space)


def between(
    name: str, label: str, larger: tuple[float, int], smaller: tuple[float, int], df_below: float
) -> HypothesisTest:
    """Test one misfit against another."""
    df = smaller[1] - larger[1]
    gain = float(np.maximum(smaller[0] - larger[0], 0)) if df else np.nan
    return HypothesisTest(
        name, label, gain if np.isinf(df_below) or not df else gain / df, df, df_below
    )


def residual_df(model: Model) -> float:
    """Give the denominator's degrees of freedom; infinite for a χ² test."""
    inference, sample = model.inference, model.sample
    if lacks(model, "refits"):
        return inference.df
    if not inference.dispersion_estimated:
        return np.inf
    cases = sample.size if sample.counts is None else float(sample.counts.sum())
    return inference.df if np.isfinite(inference.df) else cases - model.rank


def method(model: Model) -> str:
    df_below = residual_df(model)
    whose = "design" if model.origin.survey else "residual"
    over = "" if np.isinf(df_below) else f", with {number(df_below)} {whose} df"
    if reason := lacks(model, "refits"):
        status = "not valid" if lacks(model, "likelihood") else "not given"
        tests = "Wald χ² tests" if np.isinf(df_below) else "Wald F tests"
        return f"{tests}{over}. Likelihood ratios are {status}, because {reason}."
    if over:
        return f"F tests{over}, because the dispersion is estimated."
    if model.inference.penalised:
        return "Penalised likelihood-ratio tests, from refits that keep the whole model's penalty."
    return "Likelihood-ratio tests, from refits to the same rows."


def _refit_misfit(space: refits.ColumnSpace) -> Misfit:
    def misfit(inside: Floats, outside: Floats) -> tuple[float, int]:
        found = space.fit(inside)
        df = outside.shape[1] * space.model.family.equations
        if space.movable is not None:
            df = space.movable.shape[1] - space.moves_within(inside).shape[1]
        return -2 * found.log_likelihood if found.converged else np.nan, df

    return misfit


def _wald_misfit(space: refits.ColumnSpace) -> Misfit:
    """Measure how far the estimate is from a smaller model. Differences give Type II tests too."""
    parameters, movable = space.model.parameters, space.movable
    slopes, each = slice(parameters.equations * parameters.width), np.eye(parameters.equations)
    to_axes = np.kron(each, space.to_axes)
    values = to_axes @ parameters.values[slopes]

    def misfit(inside: Floats, outside: Floats) -> tuple[float, int]:
        tested = np.kron(each, outside.T)
        if movable is not None and len(tested):
            # Only what the constraints leave free can be tested, and the rest must already be 0.
            turn, sizes, _ = np.linalg.svd(tested @ movable)
            tested, fixed = np.split(turn.T @ tested, [int((sizes > 1e-8).sum())])
            if np.abs(fixed @ values).max(initial=0) > 1e-8 * np.abs(values).max():
                return np.nan, len(tested)
        contrasts = tested @ to_axes
        cov = contrasts @ parameters.cov[slopes, slopes] @ contrasts.T
        return hypotheses.wald(contrasts @ parameters.values[slopes], cov), len(tested)

    return misfit
