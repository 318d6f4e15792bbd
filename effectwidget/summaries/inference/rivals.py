"""Models whose slopes differ between thresholds, fitted to an ordinal model's own rows."""

from dataclasses import replace

import numpy as np

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.families.family import Family
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.families.links import cdf
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.single import Binary
from effectwidget.models.fitting.objective import Objective
from effectwidget.models.fitting.solver import Solution, restricted_inverse
from effectwidget.models.model import Model
from effectwidget.summaries.inference import hypotheses, refits
from effectwidget.summaries.printing import Notes

_SEPARATED = 1e6  # a variance, in units of η, that no finite estimate has


class Rivals:
    """Each rival has an equation for each threshold, on a constant, the axes and the offset."""

    def __init__(self, model: Model, family: FreeSlopes) -> None:
        self.model, self.family, self.doubts = model, family, Notes()
        # Only the slopes' columns are spanned. A constant column is left to the thresholds.
        columns = tuple(c if c.parts else replace(c, role="anchor") for c in model.design.columns)
        self.space = refits.span(replace(model, design=replace(model.design, columns=columns)))
        self.y, self.weights = np.asarray(model.sample.y), model.sample.likelihood_weights()
        self.matrix = np.column_stack([np.ones(len(self.y)), self.space.matrix])
        self.rows = Objective(family, self.matrix.__getitem__, self.y, self.weights)

    def moves(self, free: Floats) -> Floats:
        """Give a basis of the parameters whose slopes differ only in the `free` directions."""
        count, outside = self.family.equations, refits.split(free)[1]
        apart = np.column_stack([np.eye(len(free) + 2, 1), np.pad(free, [(1, 1), (0, 0)])])
        together = np.kron(np.ones((count, 1)), np.pad(outside, [(1, 1), (0, 0)]))
        return np.hstack([np.kron(np.eye(count), apart), together])

    def freeing(self, free: Floats, start: Solution | None = None) -> Solution:
        even = np.zeros((self.family.equations, self.space.axes + 1))
        shares = np.bincount(self.y, self.weights, self.family.size) / self.weights.sum()
        even[:, 0] = -self.family.parallel.start_thresholds(shares) - self.matrix[:, -1].mean()
        starts = [start.parameters.values if start else refits.pack(even)]
        return refits.fit_from_best(self.rows, starts, self.moves(free))

    def deviance(self, found: Solution, name: str, advice: str = "") -> float:
        """Give a fit's deviance, or say why it has none."""
        crossed = self.family.is_crossed(found.parameters.inputs(self.matrix))
        if found.converged and not crossed.any():
            return -2 * found.log_likelihood
        fault = "did not converge"
        if crossed.any():
            fault = f"gives negative probabilities in {crossed.sum():,} of {len(self.y):,} rows"
        self.doubts.doubt(f"{name} {fault}, so it gives no test.{advice}")
        return np.nan

    def score_test(self, base: Solution) -> float:
        """Give the score statistic at `base`, with the observed information, as SAS does."""
        _, score, information = self.rows.derivatives(base.parameters.values)
        cov = restricted_inverse(information, self.moves(np.eye(self.space.axes)))
        return float(score @ cov @ score)

    def design_test(self, found: Solution, base: Floats, free: Floats) -> float:
        """Give the design-based Wald statistic for the moves that `free` has and `base` lacks."""
        survey = self.model.origin.survey
        values, bread = found.parameters.values, found.parameters.cov
        assert survey is not None
        scores = survey.deviations(self.rows.scores(values))
        added = free @ refits.split(free.T @ base)[1]
        between = np.diff(np.eye(self.family.equations), axis=0)
        steps = np.kron(between, np.pad(added, [(1, 1), (0, 0)]).T)
        influence = scores @ (bread @ steps.T)
        return hypotheses.wald(steps @ values, influence.T @ influence)

    def _fit(self, family: Family, y: Array, *starts: Floats) -> Solution:
        packed = [refits.pack(start, offset=-1) for start in starts]
        return refits.fit_from_best(replace(self.rows, family=family, y=y), packed)

    def multinomial(self) -> float:
        fault = "has no place for this model's offset"
        if not np.ptp(self.matrix[:, -1]):
            start = np.zeros((self.family.equations, self.space.axes + 1))
            found = self._fit(Multinomial(self.family.size), self.y, start)
            if found.converged:
                return -2 * found.log_likelihood
            fault = "did not converge"
        self.doubts.doubt(f"The multinomial model {fault}, so it gives no test.")
        return np.nan

    def brant(self, base: Solution, tested: Floats) -> float:
        """Fit Y ≤ j for each j alone, and compare the `tested` slopes, with their covariances."""
        starts = -base.parameters.slopes()[:, None, :-1]
        fits = [
            self._fit(Binary(cdf(self.family.latent_law)), (self.y <= j) * 1.0, start, 0 * start)
            for j, start in enumerate(starts)
        ]
        if not all(fit.converged and fit.parameters.cov.max() < _SEPARATED for fit in fits):
            self.doubts.doubt(
                "Brant's test is missing, because the data is separated at one of the thresholds. "
                "Merge sparse categories or levels, and refit."
            )
            return np.nan
        values = np.array([fit.parameters.values for fit in fits])
        steps = np.kron(np.diff(np.eye(len(fits)), axis=0), np.pad(tested, [(1, 0), (0, 0)]).T)
        gaps, spread = steps @ values[:, :-1].ravel(), steps @ self._joint_cov(values) @ steps.T
        if np.isfinite(found := hypotheses.wald(gaps, spread)):
            return found
        cause = "the separate fits cross so far that their covariance is not valid"
        if self.model.origin.survey:
            cause = "the design has too few clusters"
        self.doubts.doubt(
            f"Brant's test is missing, because {cause}. Merge sparse categories, and refit."
        )
        return np.nan

    def _joint_cov(self, values: Floats) -> Floats:
        """Give the covariance of the separate fits' coefficients, all together."""
        count, width, law = len(values), self.space.axes + 1, self.family.latent_law
        scores = np.zeros((count, width, count, width))  # the covariance of the fits' scores
        parts = list(chunks(len(self.y), width * count))
        for rows in parts:
            block, tails = self.matrix[rows, :-1], law.tails(values @ self.matrix[rows].T)
            for j, k in zip(*np.triu_indices(count), strict=True):
                # cov(Y ≤ j, Y ≤ k) is F_j (1 − F_k), and each score weighs it by f / F(1 − F).
                shared = self.weights[rows] * tails.rate_above[j] * tails.rate_below[k]
                scores[j, :, k] += block.T @ (block * shared[:, None])
                scores[k, :, j] = scores[j, :, k]
        inverses = np.array([np.linalg.inv(scores[j, :, j]) for j in range(count)])

        def row_scores(rows: slice) -> Floats:
            tails = law.tails(values @ self.matrix[rows].T)
            below = self.y[rows] <= np.arange(count)[:, None]
            slopes = np.where(below, tails.rate_below, -tails.rate_above) * self.weights[rows]
            return np.hstack([slope[:, None] * self.matrix[rows, :-1] for slope in slopes])

        if survey := self.model.origin.survey:
            deviations = survey.deviations((rows, row_scores(rows)) for rows in parts)
            scores = (deviations.T @ deviations).reshape(scores.shape)
        cov = np.einsum("jab,jbkc,kcd->jakd", inverses, scores, inverses, optimize=True)
        return np.asarray(cov.reshape(count * width, -1))
