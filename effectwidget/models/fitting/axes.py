"""The columns that a fit is solved in: the model matrix, or an orthonormal basis for it.

The information matrix squares the condition number, which raw powers of a year do not survive.
"""

from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Bools, Floats
from effectwidget.design.spans import null_space
from effectwidget.families.family import Family

_WORST_CONDITION = 1e7


@dataclass(frozen=True, eq=False)
class Axes:
    """A matrix that spans the model's. Columns that are aliased get coefficients of 0."""

    matrix: Floats
    back: Floats  # takes parameters on these axes to the model's own

    def moves(self, allowed: Floats | None) -> Floats:
        """Express a basis for the allowed changes in the parameters on these axes; None for any."""
        if allowed is None:
            return np.eye(self.back.shape[1])
        return np.linalg.qr(np.linalg.solve(self.back, allowed))[0]


def choose_axes(exog: Floats, family: Family) -> Axes:
    from scipy import linalg

    rows, width = exog.shape
    centre = exog.mean(axis=0) if family.thresholds else np.zeros(width)
    gram = exog.T @ exog
    size = np.sqrt(np.diag(gram)) + ~np.diag(gram).astype(bool)
    spreads = np.linalg.eigvalsh((gram - rows * np.outer(centre, centre)) / np.outer(size, size))
    if spreads.min(initial=1) * _WORST_CONDITION > spreads.max(initial=1):
        return Axes(exog, np.eye(width * family.equations + family.thresholds))
    kept = _independent(exog, family)
    matrix, triangle = linalg.qr(exog[:, kept] - centre[kept], mode="economic")
    to_columns = np.eye(width)[:, kept] @ np.linalg.inv(triangle) * np.sqrt(rows)
    back = linalg.block_diag(*[to_columns] * family.equations, np.eye(family.thresholds))
    back[len(back) - family.thresholds :, : kept.sum()] = centre @ to_columns
    return Axes(matrix * np.sqrt(rows), back)


def lost_directions(exog: Floats) -> Floats:
    """List the directions that a model matrix does not determine."""
    directions = null_space(exog.__getitem__, len(exog), np.ones(exog.shape[1], dtype=bool))
    return np.zeros((exog.shape[1], 0)) if directions is None else directions


def _independent(exog: Floats, family: Family) -> Bools:
    """Mark the columns that are left once aliased ones are dropped."""
    from scipy import linalg

    whole = np.column_stack([exog, np.ones(len(exog))]) if family.thresholds else exog
    lost, kept = lost_directions(whole)[: exog.shape[1]], np.ones(exog.shape[1], dtype=bool)
    if lost.size:
        sized = lost.T * (np.abs(exog).max(axis=0) + ~exog.any(axis=0))
        kept[linalg.qr(sized, mode="r", pivoting=True)[1][: lost.shape[1]]] = False
    return kept
