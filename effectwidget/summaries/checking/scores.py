"""Score tests, which ask whether a model's residuals have a pattern, and need no refit.

Each is of totals U = Σ w a e, for some columns a and residuals e. With G = cov(U, score) and the
information I, what the fit has not already absorbed is U − G I⁻¹ score, of variance V − G I⁻¹ G′.
With clusters or a survey, that variance comes from the clusters' own totals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from effectwidget.arrays import Floats, Ints, chunks
from effectwidget.design.spans import inverse_root
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.models.fitting.objective import weighted_gram
from effectwidget.models.fitting.solver import restricted_inverse
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters
from effectwidget.models.survey import Survey
from effectwidget.summaries.inference import hypotheses, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.inference.misfits import residual_df

VISIBLE = 0.05  # of the y axis
_SOME_ROWS = 5000
_SPARE_DF = 4  # that a design must have beyond a test's own


class Residuals(NamedTuple):
    """Some residuals of each row, with their moments under the model."""

    values: Floats  # kinds × rows
    variance: Floats  # kinds × kinds × rows
    with_score: Floats  # their covariance with the row's score: kinds × inputs × rows


class Tested(NamedTuple):
    """A test, and the first step towards the model that it is against."""

    test: HypothesisTest
    square: float  # the χ² that the model's own variance would give
    step: Floats  # kinds × columns: the coefficients of what was tested
    absorbed: Floats  # how the model's own coefficients would make way for that


@dataclass(frozen=True, eq=False)
class Scores:
    """A model's rows at its estimates."""

    model: Model

    @cached_property
    def has_groups(self) -> bool:
        return bool(self.model.design.has_role("random").any())

    @cached_property
    def y(self) -> Floats:
        return np.asarray(self.model.sample.y)

    @cached_property
    def weights(self) -> Floats:
        return self.model.sample.likelihood_weights() / self.model.inference.dispersion

    @cached_property
    def space(self) -> refits.ColumnSpace:
        return refits.span(self.model)

    @cached_property
    def inputs(self) -> Floats:
        return self.model.inputs()

    @cached_property
    def score(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.model.family.likelihood(self.inputs, self.y).score

    @cached_property
    def curvature(self) -> Floats:
        """Each row's information in its inputs."""
        family = self.model.family
        with np.errstate(all="ignore"):
            if isinstance(family, FreeSlopes):
                return -family.likelihood(self.inputs, self.y).hessian
            return np.nan_to_num(family.information(self.inputs, self.y))

    def basis(self, rows: slice | Ints) -> Floats:
        """Give some rows of columns that span the model's own."""
        if not self.has_groups:
            return self.space.matrix[rows, :-1]
        count = len(self.y[rows])
        return self.model.design.matrix(self.model.sample.rows(rows), count)

    @cached_property
    def layout(self) -> Parameters:
        """How the coefficients of `basis` are laid out."""
        family = self.model.family
        size = family.equations * self.basis(slice(1)).shape[1] + family.thresholds
        return Parameters(np.zeros(size), np.zeros(0), family.equations, family.thresholds)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows in chunks(len(self.y), 2 * self.layout.width + 20 * len(self.inputs)):
            yield rows, self.basis(rows)

    @cached_property
    def information(self) -> Floats:
        weighted = self.curvature * self.weights
        parts = [weighted_gram(self.layout, b, weighted[..., r]) for r, b in self.blocks()]
        return np.asarray(np.sum(parts, axis=0))

    @cached_property
    def inverse(self) -> Floats:
        """The inverse information. With group effects, the fit's own has their prior in it."""
        if self.has_groups:
            return self.model.parameters.cov
        movable = self.space.movable
        return restricted_inverse(
            self.information, np.eye(len(self.layout.values)) if movable is None else movable
        )

    def contributions(self) -> Iterator[tuple[slice, Floats]]:
        """Give the rows' parts of the total score, as `Survey.deviations` takes them."""
        for rows, block in self.blocks():
            yield rows, self.layout.gradient(block, (self.score * self.weights)[None, :, rows])[0].T

    @cached_property
    def _total(self) -> Floats:
        """The total score, which is 0 only for a fit that maximised this likelihood."""
        weighted = (self.score * self.weights)[None]
        parts = (self.layout.summed_gradient(b, weighted[..., r])[0] for r, b in self.blocks())
        return self.layout.values if self.has_groups else np.sum([*parts], axis=0)

    @cached_property
    def some(self) -> Ints:
        """Rows that stand for the data, in judging whether a change could be seen."""
        sample = self.model.sample
        if sample.size <= _SOME_ROWS and sample.counts is None:
            return np.arange(sample.size)
        shares = None if sample.counts is None else sample.counts / sample.counts.sum()
        return np.random.default_rng(0).choice(sample.size, _SOME_ROWS, p=shares)

    def along(self, directions: Floats) -> Residuals:
        """Give the scores in some directions of the inputs, as kinds × inputs × rows."""
        directions = np.broadcast_to(directions, (len(directions), *self.inputs.shape))
        with_score = np.einsum("kdn,den->ken", directions, self.curvature)
        variance = np.einsum("ken,len->kln", with_score, directions)
        return Residuals(np.einsum("kdn,dn->kn", directions, self.score), variance, with_score)

    def apart(self, columns: Floats) -> Floats:
        """Give orthonormal columns for what these add to the model's own."""
        axes, size = self.space.matrix[:, :-1], np.linalg.norm(columns, axis=0)
        rest = columns / np.where(size, size, 1)
        rest = rest - rest.mean(axis=0) * bool(self.model.family.thresholds)
        rest = rest - axes @ (axes.T @ rest) / len(rest)
        _, lengths, turn = np.linalg.svd(linalg.qr(rest, mode="r")[0][: rest.shape[1]])
        kept = lengths > 1e-7
        return np.asarray(rest @ (turn[kept].T / lengths[kept]))

    def moments(self, columns: Floats, found: Residuals) -> tuple[Floats, Floats, Floats]:
        """Give U less what the fit has absorbed, the variance that U would have, and I⁻¹G′."""
        kinds, count = len(found.values), len(found.values) * columns.shape[1]
        layout = Parameters(np.zeros(count), np.zeros(0), kinds)
        variance, cross = np.zeros((count, count)), np.zeros((count, len(self.layout.values)))
        for rows, block in self.blocks():
            weights, part = self.weights[rows], columns[rows]
            variance += weighted_gram(layout, part, found.variance[..., rows] * weights)
            slopes = (found.with_score[:, None, :, rows] * weights) * part.T[:, None]
            cross += self.layout.summed_gradient(block, slopes.reshape(count, -1, len(block)))
        absorbing = self.inverse @ cross.T
        totals = ((found.values * self.weights) @ columns).ravel() - self._total @ absorbing
        return totals, variance, np.stack([absorbing, cross.T])


@dataclass(frozen=True, eq=False)
class Tester:
    """Makes score tests, with the variance from the model or else from some `clusters`."""

    scores: Scores
    clusters: Survey | None
    dispersion: float = 1  # that the fit did not allow for

    @cached_property
    def _deviations(self) -> Floats:
        assert self.clusters
        return self.clusters.deviations(self.scores.contributions())

    def test(self, columns: Floats, found: Residuals, least: float = 1e-6) -> Tested | None:
        """Test the totals that keep at least this share of their variance; None if none does."""
        if not columns.size:
            return None
        scores = self.scores
        totals, variance, (absorbing, cross) = scores.moments(columns, found)
        if not np.isfinite(variance).all():
            return None
        root = inverse_root(variance, 1e-12)
        shares, axes = np.linalg.eigh(root.T @ (variance - cross.T @ absorbing) @ root)
        whitening = root @ axes[:, shares > least] / np.sqrt(shares[shares > least])
        z = totals @ whitening
        test = self._referred(z, columns, found, whitening, absorbing) if len(z) else None
        if test is None or np.isnan(test.p_value):
            return None
        step = whitening @ z
        return Tested(test, float(z @ z), step.reshape(len(found.values), -1), absorbing @ step)

    def _referred(
        self, z: Floats, columns: Floats, found: Residuals, whitening: Floats, absorbing: Floats
    ) -> HypothesisTest | None:
        scores, model, df = self.scores, self.scores.model, len(z)
        if self.clusters:
            if self.clusters.df < df + _SPARE_DF:
                return None
            weighted = (found.values * scores.weights).T[..., None]
            parts = (
                (
                    rows,
                    (weighted[rows] * columns[rows, None]).reshape(-1, len(whitening)) @ whitening,
                )
                for rows in chunks(len(columns), len(whitening))
            )
            totals = self.clusters.deviations(parts) - self._deviations @ (absorbing @ whitening)
            design = replace(model.inference, df=self.clusters.df, design_based=True)
            test = HypothesisTest("", "", hypotheses.wald(z, totals.T @ totals), df)
            return hypotheses.referred(test, design)
        square = float(z @ z) / self.dispersion
        if not (model.inference.dispersion_estimated or self.dispersion != 1):
            return HypothesisTest("", "", square, df)
        left = residual_df(model)
        left = left if np.isfinite(left) else model.sample.size - model.rank
        if left <= df + 1:
            return None
        # As in an F test, the dispersion is what the larger model would leave.
        remaining = 1 if scores.has_groups else max(left - square, 1e-9) / (left - df)
        return HypothesisTest("", "", square / df / remaining, df, left - df)


def is_visible(scores: Scores, change: Floats) -> bool:
    """Tell whether a change in `some` rows' inputs would move many of them far, on a chart."""
    family, before = scores.model.family, scores.inputs[:, scores.some]
    if family.link_name == "log" and not scores.model.outcomes:
        # An exposure spreads the means out, and no chart shows that.
        before = before - scores.space.matrix[scores.some, -1]
        return moves_visibly(before, before + change)
    with np.errstate(all="ignore"):
        return moves_visibly(family.mean(before), family.mean(before + change))


def moves_visibly(before: Floats, after: Floats) -> bool:
    """Tell whether one case in twenty moves by a visible share of what the predictions span."""
    before, after = np.nan_to_num(before), np.where(np.isfinite(after), after, before)
    span = np.ptp(np.quantile([before, np.nan_to_num(after)], [0.025, 0.975], axis=2))
    return bool(np.nanquantile(np.abs(after - before), 0.95, axis=1).max() > VISIBLE * span)


def first_step(scores: Scores, tested: Tested, columns: Floats, directions: Floats) -> Floats:
    """Give the change in `some` rows' inputs that a test of `directions` points to."""
    some = scores.some
    directions = np.broadcast_to(directions, (len(directions), *scores.inputs.shape))[..., some]
    added = np.einsum("kdn,kn->dn", directions, tested.step @ columns[some].T)
    return np.asarray(added - scores.layout.inputs(scores.basis(some), tested.absorbed))
