"""How much worse other values fit than the estimates, and which others fit about as well."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.lessons.phrases import signed
from effectwidget.models.capabilities import lacks
from effectwidget.models.fitting.objective import Objective, objective_of
from effectwidget.models.model import Model
from effectwidget.models.thinning import compact

SAMPLED = 30  # curves
_MOST_KEPT = 20_000_000  # entries of the model matrix
_AT_THE_TOP = 1e-3  # the most deviance that a step could still gain
_SURELY_BETTER = -0.005
UNSCORED = "How much worse they fit is not known."


def _principal_axes(cov: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the standard errors, and the correlations' axes with their standard deviations."""
    errors = np.sqrt(np.maximum(np.diag(cov), 0))
    units = np.where(errors > 0, errors, 1)
    variances, axes = np.linalg.eigh(cov / np.outer(units, units))
    kept = variances > 1e-13 * variances.max()
    return units, axes[:, kept], np.sqrt(variances[kept])


@dataclass(frozen=True, eq=False)
class FitQuality:
    """Scores a model's parameters, against its estimates."""

    model: Model

    @cached_property
    def _objective(self) -> Objective | None:
        """What the fit maximised, if that is its rows' likelihood with any weights or penalty."""
        model = self.model
        if lacks(model, "responses") or lacks(model, "row likelihood"):
            return None
        if model.origin.components or model.design.has_role("random").any():
            return None
        is_small = model.sample.size * model.design.width <= _MOST_KEPT
        found = objective_of(model, model.matrix().__getitem__ if is_small else model.matrix)
        weights = found.weights / (model.inference.dispersion or 1.0)
        if model.inference.design_based:
            weights = weights / weights.mean()
        free = model.design.entering(model.family.equations, "estimated").ravel()
        free = np.append(free, np.ones(model.family.thresholds, dtype=bool))
        found = replace(
            found, weights=weights, penalised=free if model.inference.penalised else None
        )
        if not lacks(model, "refits"):
            return found
        # A fit with robust errors maximised it too, but a GEE or a lasso did not.
        _, score, information = found.derivatives(model.parameters.values)
        step = np.linalg.lstsq(information[np.ix_(free, free)], score[free], rcond=None)[0]
        return found if abs(step @ score[free]) < _AT_THE_TOP else None

    def _height(self, objective: Objective, values: Floats) -> float:
        with np.errstate(all="ignore"):
            if objective.penalised is None:
                return objective.unpenalised(values)
            return objective.derivatives(values)[0]

    @cached_property
    def _top(self) -> float:
        assert self._objective
        return self._height(self._objective, self.model.parameters.values)

    @property
    def why_no_spread(self) -> str | None:
        """Give the reason that the coefficients have no sampling distribution to speak of."""
        if self.model.separated:
            return "Some estimates are infinite, so they have no sampling distribution."
        if self.model.absorbed:
            return "The absorbed effects have no standard errors, so curves cannot be sampled."
        is_known = np.isfinite(self.model.parameters.cov).all()
        return None if is_known else "The fit has no valid covariance."

    @cached_property
    def precision(self) -> Floats | None:
        """The inverse of the covariance, whose quadratic form is near the rise in deviance."""
        if self.why_no_spread:
            return None
        # The likelihood integrates over group effects, so they follow and are not held fixed.
        parameters = self.model.parameters
        fixed = ~parameters.per_parameter(self.model.design.has_role("random"))
        units, axes, deviations = _principal_axes(parameters.cov * np.outer(fixed, fixed))
        whitening = axes / deviations / units[:, None]
        return np.asarray(whitening @ whitening.T)

    @cached_property
    def moves(self) -> Array | None:
        """Draws less the estimates, in rows: the model's own, or from the sampling distribution."""
        model, parameters = self.model, self.model.parameters
        if parameters.draws is not None:
            few = parameters.draws[:: math.ceil(len(parameters.draws) / SAMPLED)]
            return compact(model, few - parameters.values)
        if self.why_no_spread:
            return None
        units, axes, deviations = _principal_axes(parameters.cov)
        normal = np.random.default_rng(0).standard_normal((SAMPLED, len(units)))
        # The symmetric root is the same on every machine, whatever signs the axes come with.
        return compact(model, (normal @ axes * deviations) @ axes.T * units)

    @property
    def draws(self) -> Floats | None:
        return None if self.moves is None else self.model.parameters.values + self.moves

    def rise(self, values: Floats) -> float | None:
        """Give the exact rise in deviance from the estimates to `values`; None if it is unknown."""
        if self._objective is None:
            return None
        return 2 * (self._top - self._height(self._objective, values))

    @property
    def _deviance(self) -> str:
        inference = self.model.inference
        kinds = {
            "weighted ": inference.design_based,
            "penalised ": inference.penalised,
            "scaled ": inference.dispersion != 1,
        }
        return "".join(kind for kind, applies in kinds.items() if applies) + "deviance"

    @property
    def approximate(self) -> str:
        """The verdict from the covariance, with a gap for the rise in deviance."""
        return f"Approximately, from the covariance: the {self._deviance} is {{}} higher."

    def verdict(self, values: Floats) -> str:
        """Say how well `values` fit."""
        deviance, rise = self._deviance, self.rise(values)
        if rise is None:
            if self.precision is None:
                return UNSCORED
            change = values - self.model.parameters.values
            return self.approximate.format(signed(float(change @ self.precision @ change)))
        if not math.isfinite(rise):
            return "They fit infinitely worse: some of the data would be impossible."
        if rise < _SURELY_BETTER:
            return (
                f"They fit better: the {deviance} is {signed(-rise)} lower, so the fit had stopped "
                "short of its maximum."
            )
        worse = f"They fit worse: the {deviance} is {signed(max(rise, 0))} higher"
        if lacks(self.model, "likelihood") or rise < 0.2:
            return f"{worse} than the fit's."
        ratio = float(f"{math.exp(min(rise / 2, 20)):.2g}")
        times = f"{ratio:,g}" if ratio < 1e6 else "more than a million"
        return f"{worse}, so the fit makes the data {times} times as likely."
