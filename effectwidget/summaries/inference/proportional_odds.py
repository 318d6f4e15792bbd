"""Three tests of an ordinal model's parallel slopes (Fox 2008; Brant 1990)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.errors import EffectError
from effectwidget.families.family import Family, Likelihood, Response, Scale
from effectwidget.families.laws import Law
from effectwidget.families.links import cdf
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.single import Binary
from effectwidget.models.capabilities import lacks
from effectwidget.models.fitting.solver import Solution
from effectwidget.models.reading.as_model import as_model
from effectwidget.progress import watched
from effectwidget.summaries.inference import hypotheses, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.printing import Notes
from effectwidget.summaries.summary import Summary
from effectwidget.text import fixed

_SEPARATED = 1e6  # a variance, in units of η, that no finite estimate has


@watched("Refitting")
def proportional_odds_test(model: Any) -> Summary:
    """Test whether an ordinal model's slopes are the same at every threshold.

    Parameters
    ----------
    model : Model or statsmodels result
        An ordinal model with three or more categories, under any link.

    Returns
    -------
    Summary
        Its table has ``test``, ``statistic``, ``df`` and ``p_value``. The tests are
        "likelihood_ratio" (against free slopes), "multinomial" (an approximation to that) and
        "brant". One that cannot be computed is NaN, with a warning that says why.
    """
    own, doubts = as_model(model), Notes()
    law = own.family.latent_law
    if own.family.thresholds < 2 or law is None:
        has = "two categories" if own.family.cumulative else "none"
        raise EffectError(
            "The proportional-odds test compares slopes across an ordinal model's thresholds, "
            f"so it needs three or more ordered categories. This {own.kind} model has {has}."
        )
    y = refits.responses(own, "The proportional-odds test")
    space = refits.span(own)
    if not space.axes:
        raise EffectError("This model has no slopes to compare. Add a predictor and refit.")
    parallel = space.fit()
    values = parallel.parameters.values
    # Each threshold becomes an equation, θ = α − η, with a constant of its own.
    start = np.column_stack(
        [values[space.axes + 1 :], np.tile(-values[: space.axes], (own.family.thresholds, 1))]
    )
    matrix = np.column_stack([np.ones(len(y)), space.matrix])
    rivals = _Rivals(matrix, y, own.sample.likelihood_weights(), start, doubts)
    deviances = {"parallel slopes": -2 * parallel.log_likelihood if parallel.converged else np.nan}
    if reason := lacks(own, "refits"):
        doubts.doubt(
            f"Likelihood ratios are not valid, because {reason}. Brant's test is given, but it "
            "too takes the cases as independent."
        )
    elif not parallel.converged:
        doubts.doubt("The model itself has no maximum likelihood, so only Brant's test is given.")
    else:
        deviances["free slopes"] = rivals.free_slopes(own.family)
        deviances["multinomial"] = rivals.multinomial()

    def gain(rival: str) -> float:
        return deviances["parallel slopes"] - deviances.get(rival, np.nan)

    df = space.axes * (own.family.thresholds - 1)
    tests = [
        HypothesisTest("likelihood_ratio", "Against free slopes", gain("free slopes"), df),
        HypothesisTest("multinomial", "Against the multinomial", gain("multinomial"), df),
        HypothesisTest("brant", "Brant's Wald test", rivals.brant(law), df),
    ]
    listed = "; ".join(f"{n} {fixed(d, 2)}" for n, d in deviances.items() if np.isfinite(d))
    notes = (
        "The model gives each predictor one slope for all thresholds, and a small p speaks "
        "against that. Large samples reject small departures: compare the fitted probabilities "
        "with a multinomial model's to see whether they matter.",
        f"Deviance: {listed or 'unknown'}. The multinomial model does not contain the ordinal "
        "one, so its test is approximate.",
    )
    title = "Proportional-odds test" if law.name == "logit" else "Test of parallel slopes"
    return Summary(
        title,
        (*notes, *doubts, *own.footnotes),
        hypotheses.table_of_tests("test", tests),
        hypotheses.printed_tests("Test", tests, "that the slopes differ"),
        lambda: hypotheses.chart_of_tests(title, tests),
    )


class _FreeSlopes(Family):
    """P(Y ≤ j) = F(θ_j): an ordinal family at η = 0, whose thresholds are linear predictors."""

    def __init__(self, parallel: Family) -> None:
        self.parallel, self.equations = parallel, parallel.thresholds

    def mean(self, inputs: Floats) -> Floats:
        return self.parallel.mean(np.insert(inputs, 0, 0, axis=0))

    def jacobian(self, inputs: Floats) -> Floats:
        return self.parallel.jacobian(np.insert(inputs, 0, 0, axis=0))[:, 1:]

    def likelihood(self, inputs: Floats, y: Array) -> Likelihood:
        found = self.parallel.likelihood(np.insert(inputs, 0, 0, axis=0), y)
        return Likelihood(found.value, found.score[1:], found.hessian[1:, 1:])

    def scales(self, response: Response, baseline: int = 0) -> Mapping[str, Scale]:
        return {}


@dataclass(frozen=True, eq=False)
class _Rivals:
    """Models with slopes for each threshold, fitted to the same rows."""

    matrix: Floats  # a constant, the axes and the offset
    y: Array
    weights: Floats
    start: Floats  # thresholds × columns, from the parallel model
    doubts: Notes

    def _fit(self, family: Family, y: Array, *starts: Floats) -> Solution:
        packed = [refits.pack(start, offset=-1) for start in starts]
        free = refits.free_of(family, self.matrix)
        return refits.fit_from_best(family, self.matrix, y, self.weights, packed, free)

    def free_slopes(self, parallel: Family) -> float:
        family = _FreeSlopes(parallel)
        found = self._fit(family, self.y, self.start)
        negative = (family.mean(found.parameters.inputs(self.matrix)) < -1e-9).any(axis=0)
        if found.converged and not negative.any():
            return -2 * found.log_likelihood
        fault = "did not converge"
        if negative.any():
            fault = f"gives negative probabilities in {negative.sum():,} of {len(self.y):,} rows"
        self.doubts.doubt(
            f"The free-slopes model {fault}, so it gives no test. Go by the other two."
        )
        return np.nan

    def multinomial(self) -> float:
        fault = "has no place for this model's offset"
        if not np.ptp(self.matrix[:, -1]):
            found = self._fit(Multinomial(len(self.start) + 1), self.y, 0 * self.start)
            if found.converged:
                return -2 * found.log_likelihood
            fault = "did not converge"
        self.doubts.doubt(f"The multinomial model {fault}, so it gives no test.")
        return np.nan

    def brant(self, law: Law) -> float:
        """Fit Y ≤ j for each j alone, and compare the slopes under their joint covariance."""
        count, width = self.start.shape
        fits = [
            self._fit(Binary(cdf(law)), (self.y <= j).astype(float), start, 0 * start)
            for j, start in enumerate(self.start[:, None])
        ]
        if not all(fit.converged and fit.parameters.cov.max() < _SEPARATED for fit in fits):
            self.doubts.doubt(
                "Brant's test is missing, because the data is separated at one of the thresholds. "
                "Merge sparse categories or levels, and refit."
            )
            return np.nan
        values = np.array([fit.parameters.values for fit in fits])
        scores = np.zeros((count, width, count, width))  # the covariance of the fits' scores
        for rows in chunks(len(self.y), width + count):
            block, tails = self.matrix[rows, :-1], law.tails(values @ self.matrix[rows].T)
            for j, k in zip(*np.triu_indices(count), strict=True):
                # cov(Y ≤ j, Y ≤ k) is F_j (1 − F_k), and each score weighs it by f / F(1 − F).
                shared = self.weights[rows] * tails.rate_above[j] * tails.rate_below[k]
                scores[j, :, k] += block.T @ (block * shared[:, None])
                scores[k, :, j] = scores[j, :, k]
        inverses = np.array([np.linalg.inv(scores[j, :, j]) for j in range(count)])
        cov = np.einsum("jab,jbkc,kcd->jakd", inverses, scores, inverses, optimize=True)
        steps = np.kron(np.diff(np.eye(count), axis=0), np.eye(width)[1:])
        gaps, spread = (
            steps @ values[:, :-1].ravel(),
            steps @ cov.reshape(count * width, -1) @ steps.T,
        )
        if np.linalg.eigvalsh(spread)[0] > 0 and np.isfinite(
            found := hypotheses.wald(gaps, spread)
        ):
            return found
        self.doubts.doubt(
            "Brant's test is missing, because the separate fits cross so far that their "
            "covariance is not valid. Merge sparse categories, and refit."
        )
        return np.nan
