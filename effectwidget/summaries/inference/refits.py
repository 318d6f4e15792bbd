"""Refit a model to its own rows and weights, within part of its model matrix.

Refits work in orthonormal columns, so neither units nor aliased columns can upset them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks
from effectwidget.design.design import Design
from effectwidget.design.spans import triangle_of
from effectwidget.families.family import Family
from effectwidget.models.fitting.objective import Objective, objective_of
from effectwidget.models.fitting.solver import Solution, maximise
from effectwidget.models.model import Model

_ALIASED = 1e-12  # as in design.spans.null_space


def refit_objective(model: Model, matrix: Floats) -> Objective:
    """Give the likelihood of a model's rows under another matrix, whose last column is the offset.

    It is divided by the dispersion, which frees it of the response's units.
    """
    found = objective_of(model, matrix.__getitem__)
    penalised = free_of(model.family, matrix.shape[1]) if model.inference.penalised else None
    weights = found.weights / (model.inference.dispersion or 1.0)
    return replace(found, weights=weights, penalised=penalised)


def fit_from_best(
    rows: Objective, starts: Sequence[Floats], moves: Floats | None = None
) -> Solution:
    """Maximise from the best of `starts`. By default, all but the offset's coefficient may move."""
    if moves is None:
        moves = np.eye(len(starts[0]))[:, free_of(rows.family, rows.layout(starts[0]).width)]
    with np.errstate(all="ignore"):
        totals = np.array([rows.unpenalised(start) for start in starts] if starts[1:] else [0])
        best = starts[int(np.where(np.isfinite(totals), totals, -np.inf).argmax())]
        return maximise(rows, best, moves)


@dataclass(frozen=True, eq=False)
class ColumnSpace:
    """What a model's estimated columns span. An ordinal model's are centred first."""

    model: Model
    matrix: Floats  # rows × (axes + 1): orthogonal columns of mean square 1, and then the offset
    coordinates: Floats  # axes × design columns, each column in units of its own size
    to_axes: Floats  # takes the model's coefficients to coefficients of the axes
    from_axes: Floats  # and back, to the coefficients of the design that was spanned
    centre: Floats  # of each design column; 0 unless thresholds stand for the intercept

    @property
    def axes(self) -> int:
        return len(self.coordinates)

    def within(self, columns: Bools) -> tuple[Floats, Floats]:
        """Split the axes into directions that some design columns span, and the rest."""
        return split(self.coordinates[:, columns])

    @cached_property
    def movable(self) -> Floats | None:
        """An orthonormal basis of the coefficients that satisfy the constraints, if any."""
        from scipy import linalg

        parameters = self.model.parameters
        if parameters.constraints is None:
            return None
        allowed = linalg.null_space(parameters.constraints[:, : parameters.slopes().size])
        moves = np.kron(np.eye(parameters.equations), self.to_axes) @ allowed
        return np.asarray(linalg.orth(moves / np.maximum(np.linalg.norm(moves, axis=0), 1e-300)))

    def moves_within(self, directions: Floats) -> Floats:
        """Give a basis of the allowed coefficients, in all equations, within `directions`."""
        each = np.eye(self.model.family.equations)
        if self.movable is None:
            return np.asarray(np.kron(each, directions))
        strays = self.movable.T @ np.kron(each, split(directions)[1])
        return np.asarray(self.movable @ split(strays, tolerance=1e-8)[1])

    def turned(self, directions: Floats) -> Floats:
        """Give the model matrix along some directions, with the offset last."""
        turn = np.zeros((self.axes + 1, directions.shape[1] + 1))
        turn[:-1, :-1], turn[-1, -1] = directions, 1
        return np.asarray(turn.T @ self.matrix.T).T

    def fit(self, directions: Floats | None = None) -> Solution:
        """Maximise the likelihood along some orthonormal directions, or along all the axes.

        Constraints and a penalty belong to the whole model, so with those every axis is kept.
        """
        model, family = self.model, self.model.family
        directions = np.eye(self.axes) if directions is None else directions
        restricted = self.movable is not None or model.inference.penalised
        rows = refit_objective(model, self.matrix if restricted else self.turned(directions))
        fitted = model.parameters.slopes()
        thresholds = model.parameters.cuts() - self.centre @ fitted[0]
        slopes, constant = fitted @ self.to_axes.T, self.matrix[:, :-1].mean(axis=0)
        even = thresholds
        if family.thresholds:
            shares = np.bincount(rows.y, rows.weights, family.thresholds + 1) / rows.weights.sum()
            even = family.start_thresholds(shares) + self.matrix[:, -1].mean()
        # The fit itself is the nearest start, unless it is separated or leaves the link's domain.
        tried = [
            (slopes, thresholds),
            (np.outer(slopes @ constant, constant), even),
            (0 * slopes, even),
        ]
        if not restricted:
            return fit_from_best(rows, [pack(start @ directions, cuts) for start, cuts in tried])
        moves = self.moves_within(directions)
        starts = [
            pack((moves @ (moves.T @ start.ravel())).reshape(start.shape), cuts)
            for start, cuts in tried
        ]
        return fit_from_best(rows, starts, packed_moves(family, moves))


def split(columns: Floats, tolerance: float = _ALIASED) -> tuple[Floats, Floats]:
    """Give orthonormal directions that some columns span, and the rest."""
    if not columns.size:
        return np.zeros((len(columns), 0)), np.eye(len(columns))
    directions, singular, _ = np.linalg.svd(columns)
    rank = int((singular > tolerance * max(singular[0], 1)).sum())
    return directions[:, :rank], directions[:, rank:]


def packed_moves(family: Family, moves: Floats) -> Floats:
    """Restate moves of the axes' coefficients for the order of `pack`, with free thresholds."""
    from scipy import linalg

    by_equation = moves.reshape(family.equations, len(moves) // family.equations, moves.shape[1])
    with_offsets = np.vstack(list(np.pad(by_equation, [(0, 0), (0, 1), (0, 0)])))
    return np.asarray(linalg.block_diag(with_offsets, np.eye(family.thresholds)))


def pack(slopes: Floats, thresholds: Floats | Sequence[float] = (), offset: float = 1) -> Floats:
    """Order the parameters for a matrix whose last column is the offset."""
    return np.append(np.column_stack([slopes, np.full(len(slopes), offset)]), thresholds)


def free_of(family: Family, width: int) -> Bools:
    """Mark every parameter but the offset's."""
    slopes = np.ones((family.equations, width - 1))
    return pack(slopes, np.ones(family.thresholds), 0).astype(bool)


def span(model: Model, recoded: Design | None = None) -> ColumnSpace:
    """Find orthonormal axes for the model's design, or for a recoding of it."""
    design = recoded or model.design
    used, size = design.has_role("estimated"), model.sample.size
    order = np.append(np.flatnonzero(design.has_role("anchor")), np.flatnonzero(used))
    anchors, parts = len(order) - int(used.sum()), list(chunks(size, design.width))
    block = replace(model, design=design).matrix
    triangle = triangle_of((block(rows)[:, order] for rows in parts), len(order))
    sizes = np.linalg.norm(triangle[:, anchors:], axis=0)
    sizes[sizes == 0] = 1
    _, singular, right = np.linalg.svd(triangle[anchors:, anchors:] / sizes)
    kept = singular > _ALIASED * singular.max(initial=1)
    singular, right = singular[kept, None], right[kept]
    coordinates, from_axes = np.zeros((2, len(right), design.width))
    coordinates[:, used] = singular * right
    from_axes[:, used] = right / singular / sizes * size**0.5
    shift = np.zeros(design.width)
    if anchors:
        shift[used] = triangle[0, 1:] / triangle[0, 0]

    matrix, to_axes = np.empty((len(right) + 1, size)), np.zeros_like(coordinates)
    centre = np.zeros(design.width)
    for rows in parts:
        spanned = block(rows)
        original = spanned if recoded is None else model.matrix(rows)
        matrix[:-1, rows] = from_axes @ (spanned - shift).T
        matrix[-1, rows] = original @ design.has_role("offset")
        to_axes += matrix[:-1, rows] @ (original - shift) * used / size
        centre += original.sum(axis=0) * used * anchors / size
    if recoded is None:
        # The same in exact arithmetic, but free of the sums' rounding.
        to_axes[:, used] = singular * right * sizes / size**0.5
    return ColumnSpace(model, matrix.T, coordinates, to_axes, from_axes.T, centre)
