"""A model's parameters, and the linear algebra between them and a family's inputs."""

from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Bools, Floats


def standard_errors(gradient: Floats, cov: Floats, floor: Floats | None) -> Floats:
    """Take gradients, as (..., parameters, points), to standard errors; NaN below the `floor`.

    An average over a survey's rows has further entries: see models/row_sampling.py.
    """
    direct, parts = gradient[..., : len(cov), :], gradient[..., len(cov) :, :]

    def form(matrix: Floats) -> Floats:
        return np.asarray(np.einsum("...pn,...pn->...n", matrix @ direct, direct))

    variance = np.maximum(form(cov), 0)
    if parts.size:
        # What no parameter moves is 0 by the model's form, and its parts are only rounding.
        whole = np.einsum("...pn,...pn->...n", parts, parts) * direct.any(axis=-2)
        variance = np.where(np.isnan(variance), np.nan, whole)
    if floor is not None:
        variance = np.where(variance < form(floor), np.nan, variance)
    return np.asarray(np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class Parameters:
    """One coefficient for each design column, equation by equation, and then the thresholds."""

    values: Floats
    cov: Floats  # all NaN when the fit has no valid covariance
    equations: int = 1
    thresholds: int = 0
    draws: Floats | None = None  # draws × parameters; when present, intervals come from them
    null_space: Floats | None = None  # see design.spans.null_space
    constraints: Floats | None = None  # independent combinations that the fit held fixed, in rows
    floor: Floats | None = None  # a covariance below whose variances those of `cov` mean nothing
    between: Floats | None = None  # the part of `cov` that lies between imputations
    thinned_from: int | None = None  # in a page, how many draws there were before thinning

    @property
    def width(self) -> int:
        return (len(self.values) - self.thresholds) // self.equations

    def slopes(self, values: Floats | None = None) -> Floats:
        """Return the coefficients, or those among `values`, as equations × columns."""
        values = self.values if values is None else values
        return values[: self.equations * self.width].reshape(self.equations, -1)

    def cuts(self, values: Floats | None = None) -> Floats:
        """Return the thresholds, or those among `values`."""
        return (self.values if values is None else values)[self.equations * self.width :]

    def allowed_moves(self) -> Floats:
        """List in columns the ways in which the constraints let the parameters move."""
        from scipy import linalg

        if self.constraints is None:
            return np.eye(len(self.values))
        return np.asarray(linalg.null_space(self.constraints))

    def tied_columns(self) -> Bools:
        """Mark the design columns whose coefficients any constraint reads."""
        if self.constraints is None:
            return np.zeros(self.width, dtype=bool)
        return np.asarray(self.slopes(np.abs(self.constraints).max(axis=0)).max(axis=0) > 1e-8)

    def per_parameter(self, by_column: Bools, thresholds: bool = False) -> Bools:
        """Stretch a mark on design columns over all the parameters."""
        return np.append(np.tile(by_column, self.equations), np.full(self.thresholds, thresholds))

    def inputs(self, matrix: Floats, values: Floats | None = None) -> Floats:
        """Return inputs × rows, or inputs × draws × rows when `values` holds several draws."""
        values = self.values if values is None else values
        count, sets = self.equations * self.width, values.shape[:-1]
        slopes = values[..., :count].reshape(*sets, self.equations, self.width).swapaxes(0, -2)
        if not self.thresholds:
            return slopes @ matrix.T
        inputs = np.empty((self.equations + self.thresholds, *sets, len(matrix)))
        inputs[: self.equations] = slopes @ matrix.T
        inputs[self.equations :] = values[..., count:].T[..., None]
        return inputs

    def gradient(self, matrix: Floats, slopes: Floats) -> Floats:
        """Chain slopes (outcomes × inputs × rows) into outcomes × parameters × rows."""
        outcomes, rows = len(slopes), len(matrix)
        chained = (slopes[:, : self.equations, None] * matrix.T).reshape(outcomes, -1, rows)
        if not self.thresholds:
            return chained
        direct = np.broadcast_to(slopes[:, self.equations :], (outcomes, self.thresholds, rows))
        return np.concatenate([chained, direct], axis=1)

    def summed_gradient(self, matrix: Floats, slopes: Floats) -> Floats:
        """Sum `gradient` over the rows, without forming it."""
        count = self.equations * self.width
        chained = (slopes[:, : self.equations] @ matrix).reshape(len(slopes), count)
        return np.concatenate([chained, slopes[:, self.equations :].sum(axis=-1)], axis=1)

    def estimable(self, matrix: Floats) -> Bools:
        """Mark the rows that the data determines."""
        if self.null_space is None:
            return np.ones(len(matrix), dtype=bool)
        return np.asarray(np.abs(matrix @ self.null_space).max(axis=1) <= 1)
