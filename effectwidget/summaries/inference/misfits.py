"""How much worse a smaller model fits: by refitting it, or by a Wald statistic."""

from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.models.capabilities import lacks
from effectwidget.models.fitting.objective import objective_of
from effectwidget.models.fitting.solver import restricted_inverse
from effectwidget.models.model import Model
from effectwidget.models.patterns import count_cases
from effectwidget.summaries.inference import hypotheses, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.text import number

Split: TypeAlias = tuple[Floats, Floats]  # the directions that a model keeps, and those it drops


class Tester:
    """Tests models that lie within one model's columns against each other."""

    def __init__(self, space: refits.ColumnSpace) -> None:
        self.space, self.model = space, space.model
        self._by_wald = bool(lacks(self.model, "refits"))
        self._misfits: dict[bytes, tuple[float, int]] = {}

    def test(self, name: str, label: str, larger: Split, smaller: Split) -> HypothesisTest:
        (kept, spent), (lost, dropped) = self._misfit(*larger), self._misfit(*smaller)
        df, gain = dropped - spent, float(np.maximum(lost - kept, 0))
        if self.model.inference.imputations and df:
            statistic, df_below = self._pooled_f(self._adjusted(larger[1], smaller[1], df))
            return HypothesisTest(name, label, statistic, df, df_below)
        if self.model.inference.design_based and spent and df:
            gain = self._chi_square(self._adjusted(larger[1], smaller[1], df))
        test = HypothesisTest(name, label, gain if df else np.nan, df)
        inference = replace(self.model.inference, df=residual_df(self.model))
        return hypotheses.referred(test, inference)

    def _misfit(self, inside: Floats, outside: Floats) -> tuple[float, int]:
        if (key := outside.tobytes()) not in self._misfits:
            self._misfits[key] = self._measure(inside, outside)
        return self._misfits[key]

    def _measure(self, inside: Floats, outside: Floats) -> tuple[float, int]:
        """Measure how far a smaller model is from the data. Differences give Type II tests."""
        if self._by_wald:
            contrasts = self._contrasts(outside)
            return self._chi_square(contrasts), len(contrasts)
        space, found = self.space, self.space.fit(inside)
        df = outside.shape[1] * self.model.family.equations
        if space.movable is not None:
            df = space.movable.shape[1] - space.moves_within(inside).shape[1]
        return -2 * found.log_likelihood if found.converged else np.nan, df

    def _contrasts(self, outside: Floats) -> Floats:
        """List the combinations of the parameters that are 0 in a smaller model.

        They are NaN if the constraints rule that model out.
        """
        parameters, movable = self.model.parameters, self.space.movable
        each = np.eye(parameters.equations)
        to_axes = np.pad(np.kron(each, self.space.to_axes), [(0, 0), (0, parameters.thresholds)])
        tested, values = np.kron(each, outside.T), to_axes @ parameters.values
        if movable is not None and len(tested):
            # Only what the constraints leave free can be tested, and the rest must already be 0.
            turn, sizes, _ = np.linalg.svd(tested @ movable)
            tested, fixed = np.split(turn.T @ tested, [int((sizes > 1e-8).sum())])
            if np.abs(fixed @ values).max(initial=0) > 1e-8 * np.abs(values).max():
                tested = tested * np.nan
        return np.asarray(tested @ to_axes)

    def _chi_square(self, contrasts: Floats) -> float:
        parameters = self.model.parameters
        cov = contrasts @ parameters.cov @ contrasts.T
        return hypotheses.wald(contrasts @ parameters.values, cov)

    def _pooled_f(self, contrasts: Floats) -> tuple[float, float]:
        """Give Li, Raghunathan and Rubin's F, which mice calls D1, and its second df."""
        parameters, inference, count = self.model.parameters, self.model.inference, len(contrasts)
        assert inference.imputations
        within, whole = (contrasts @ m @ contrasts.T for m in (self._working_cov, parameters.cov))
        chi_square = hypotheses.wald(contrasts @ parameters.values, within)
        complete = replace(inference, df=inference.imputations.complete_df)
        divisor, df_below = complete.joint_test(count)
        if np.isnan(chi_square / divisor):
            return np.nan, inference.df
        increase = float(np.trace(np.linalg.solve(within, whole))) / count - 1
        df_below = inference.imputations.joint_df(count, increase, df_below)
        return chi_square / divisor / (1 + increase), df_below

    def _adjusted(self, set_aside: Floats, outside: Floats, df: int) -> Floats:
        """Give a term's contrasts without the interactions that contain it, which are `set_aside`.

        A difference of Wald statistics would adjust for them by the design's covariance, whose
        noise the adjusted F does not allow for. The information adjusts as a refit would.
        """
        every, aside = self._contrasts(outside), self._contrasts(set_aside)
        if not len(aside):
            return every
        shared = every @ self._working_cov @ aside.T
        if not np.isfinite(shared).all():
            return every[:df] * np.nan
        return np.asarray(np.linalg.svd(shared)[0][:, -df:].T @ every)

    @cached_property
    def _working_cov(self) -> Floats:
        """The parameters' covariance if the rows were independent, or if none were imputed."""
        model = self.model
        if model.parameters.between is not None:
            return model.parameters.cov - model.parameters.between
        information = objective_of(model, model.matrix).derivatives(model.parameters.values)[2]
        return restricted_inverse(information, model.parameters.allowed_moves())


def residual_df(model: Model) -> float:
    """Give the denominator's degrees of freedom; infinite for a χ² test."""
    inference = model.inference
    if lacks(model, "refits"):
        return inference.df
    if not inference.dispersion_estimated:
        return np.inf
    return inference.df if np.isfinite(inference.df) else count_cases(model) - model.rank


def method(model: Model) -> str:
    df_below = residual_df(model)
    over = "" if np.isinf(df_below) else f", with {number(df_below)} residual df"
    if reason := lacks(model, "refits"):
        status = "not valid" if lacks(model, "likelihood") else "not given"
        tests = "Wald χ² tests." if np.isinf(df_below) else f"Wald F tests{over}."
        if model.inference.design_based:
            tests = hypotheses.design_method(model.inference)
        if model.is_posterior:
            tests = (
                "Wald χ² tests, which take the posterior to be normal. Each p is then its share "
                "that lies further from its mean than no effect does."
            )
        if model.inference.imputations:
            tests = "Pooled Wald F tests (D1), each with its own second df."
        return f"{tests} Likelihood ratios are {status}, because {reason}."
    if over:
        return f"F tests{over}, because the dispersion is estimated."
    if model.inference.penalised:
        return "Penalised likelihood-ratio tests, from refits that keep the whole model's penalty."
    return "Likelihood-ratio tests, from refits to the same rows."
