"""A family's likelihood over some rows, with its derivatives in the parameters.

Jeffreys' penalty is ½ log det I(θ), which is Firth's under a canonical link. With I = Σ w A′WA,
where A takes the parameters to a row's inputs and W is the row's expected information in those,
the penalty's slope in an input is ½ w tr(H ∂W), where H = A I⁻¹ A′.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Array, Bools, Floats, chunks
from effectwidget.families.family import Family
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters

_ALL_ROUNDING = 1e-7  # a smaller pivot would understate how little is known


@dataclass(frozen=True, eq=False)
class Objective:
    """What a fit maximises: weighted rows' likelihood, and any penalty."""

    family: Family
    matrix: Callable[[slice], Floats]  # gives some rows of the model matrix
    y: Array
    weights: Floats
    penalised: Bools | None = None  # the parameters that Jeffreys' penalty covers

    def layout(self, values: Floats) -> Parameters:
        return Parameters(values, np.zeros(0), self.family.equations, self.family.thresholds)

    def _blocks(self, layout: Parameters) -> Iterator[tuple[slice, Floats, Floats]]:
        """Give some rows at a time, with their model matrix and the family's inputs."""
        width = 2 * (layout.width + (layout.equations + layout.thresholds) ** 2)
        for rows in chunks(len(self.y), width):
            block = self.matrix(rows)
            yield rows, block, layout.inputs(block)

    def unpenalised(self, values: Floats) -> float:
        """Return the log-likelihood alone."""
        return sum(
            float(self.family.likelihood(inputs, self.y[rows]).value @ self.weights[rows])
            for rows, _, inputs in self._blocks(self.layout(values))
        )

    def derivatives(self, values: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the observed information."""
        layout, size = self.layout(values), len(values)
        total, score, information = 0.0, np.zeros(size), np.zeros((size, size))
        with np.errstate(all="ignore"):
            if self.penalised is not None:
                total, score, information = self._penalty(layout, self.penalised)
            for rows, block, inputs in self._blocks(layout):
                found, weight = self.family.likelihood(inputs, self.y[rows]), self.weights[rows]
                total += float(found.value @ weight)
                score += layout.summed_gradient(block, (found.score * weight)[None])[0]
                information -= weighted_gram(layout, block, found.hessian * weight)
        return total, score, information

    def expected_information(self, values: Floats) -> Floats:
        layout, information = self.layout(values), np.zeros((len(values), len(values)))
        for rows, block, inputs in self._blocks(layout):
            by_row = self.family.information(inputs, self.y[rows])
            information += weighted_gram(layout, block, by_row * self.weights[rows])
        return information

    def scores(self, values: Floats) -> Iterator[tuple[slice, Floats]]:
        """Give the rows' contributions to the gradient, as `Survey.deviations` takes them."""
        layout = self.layout(values)
        for rows, block, inputs in self._blocks(layout):
            weighted = self.family.likelihood(inputs, self.y[rows]).score * self.weights[rows]
            yield rows, layout.gradient(block, weighted[None])[0].T

    def _penalty(self, layout: Parameters, counted: Bools) -> tuple[float, Floats, Floats]:
        """Return the penalty on some parameters, its gradient, and roughly its curvature."""
        family, size = self.family, len(layout.values)
        score, curvature = np.zeros(size), np.zeros((size, size))
        information = self.expected_information(layout.values)[np.ix_(counted, counted)]
        units = np.sqrt(np.diag(information))
        try:
            root = np.linalg.cholesky(information / np.outer(units, units))
        except np.linalg.LinAlgError:
            root = np.full_like(information, np.nan)
        if not np.diag(root).min(initial=1) > _ALL_ROUNDING:
            return -np.inf, score, curvature
        whitening = np.zeros((len(root), size))
        whitening[:, counted] = np.linalg.inv(root) / units
        cov = whitening.T @ whitening
        for rows, block, inputs in self._blocks(layout):
            y, weights, leverage = (
                self.y[rows],
                self.weights[rows],
                row_leverage(layout, block, cov),
            )
            slopes = family.information_slope(inputs, y, leverage) * weights / 2
            score += layout.summed_gradient(block, slopes[None])[0]
            # The penalty bends the likelihood much as further cases at each row would, in
            # proportion to its leverage. Without this, a level with one case always overshoots.
            by_row = family.information(inputs, y)
            further = np.einsum("den,den->n", leverage, by_row) * weights
            curvature += weighted_gram(layout, block, by_row * further * family.prior_cases)
        return float(np.log(np.diag(root) * units).sum()), score, curvature


def objective_of(model: Model, matrix: Callable[[slice], Floats]) -> Objective:
    """Give the likelihood of a model's own rows, without any penalty."""
    sample = model.sample
    return Objective(model.family, matrix, np.asarray(sample.y), sample.likelihood_weights())


def weighted_gram(layout: Parameters, block: Floats, weights: Floats) -> Floats:
    """Sum A′WA over some rows, given W as inputs × inputs × rows."""
    width, equations, size = layout.width, layout.equations, len(layout.values)
    gram, slopes = np.zeros((size, size)), equations * width
    for k in range(equations):
        ours = slice(k * width, (k + 1) * width)
        for other in range(k, equations):
            theirs = slice(other * width, (other + 1) * width)
            gram[ours, theirs] = _cross(block, weights[k, other])
            gram[theirs, ours] = gram[ours, theirs].T
    gram[slopes:] = layout.summed_gradient(block, weights[equations:])
    gram[:slopes, slopes:] = gram[slopes:, :slopes].T
    return gram


def _cross(block: Floats, weights: Floats) -> Floats:
    """Give X′WX. Weights of one sign allow a symmetric product, which takes half the time."""
    for sign in (1, -1):
        if (sign * weights).min() >= 0:
            rooted = block * np.sqrt(sign * weights)[:, None]
            return np.asarray(sign * (rooted.T @ rooted))
    return np.asarray(block.T @ (block * weights[:, None]))


def row_leverage(layout: Parameters, block: Floats, cov: Floats) -> Floats:
    """Give each row's covariance of its inputs, as inputs × inputs × rows."""
    equations, width = layout.equations, layout.width
    slopes, count = equations * width, equations + layout.thresholds
    found = np.empty((count, count, len(block)))
    for k in range(equations):
        product = block @ cov[k * width : (k + 1) * width, k * width :]
        later = product[:, : slopes - k * width].reshape(len(block), equations - k, width)
        found[k, k:equations] = np.einsum("nec,nc->en", later, block)
        found[k, equations:] = product[:, slopes - k * width :].T
        found[k:, k] = found[k, k:]
    found[equations:, equations:] = cov[slopes:, slopes:, None]
    return found
