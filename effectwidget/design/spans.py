"""What the columns of a tall matrix span, found a block of rows at a time and in any units."""

from collections.abc import Callable, Iterable

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks


def gram_of(blocks: Iterable[Floats], width: int) -> Floats:
    """Give X′X."""
    return sum((block.T @ block for block in blocks), np.zeros((width, width)))


def triangle_of(blocks: Iterable[Floats], width: int) -> Floats:
    """Give the R of X = QR, which does not square the condition number as X′X does."""
    triangle = np.zeros((width, width))
    for block in blocks if width else ():
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    return triangle


def inverse_root(gram: Floats, least: float) -> Floats:
    """Give W such that WW′ inverts a symmetric matrix, with any negative strength turned over.

    Directions are skipped if their strength is below the share `least` of the greatest. Going
    through the correlations keeps that choice from depending on units.
    """
    size = np.sqrt(np.abs(np.diag(gram)))
    size[size == 0] = 1
    strengths, directions = np.linalg.eigh(gram / np.outer(size, size))
    strengths = np.abs(strengths)
    kept = strengths > least * strengths.max(initial=0)
    return np.asarray(directions[:, kept] / size[:, None] / np.sqrt(strengths[kept]))


def null_space(matrix: Callable[[slice], Floats], count: int, used: Bools) -> Floats | None:
    """Find the directions that the `used` columns cannot tell apart; None at full rank.

    A row x can be estimated only if ``x @ directions`` is 0. They are scaled so that a
    product above 1 is beyond rounding.
    """
    parts = list(chunks(count, len(used)))
    width = int(used.sum())
    gram = gram_of(map(matrix, parts), len(used))[np.ix_(used, used)]
    size = np.sqrt(np.diag(gram))
    size[size == 0] = np.sqrt(count)
    if not width or np.linalg.eigvalsh(gram / np.outer(size, size))[0] > 1e-9:
        return None
    # The Gram matrix squares the condition number, and would condemn a cubic in calendar years.
    triangle = triangle_of((matrix(rows)[:, used] / size for rows in parts), width)
    _, singular, right = np.linalg.svd(triangle)
    lost = singular < 1e-12 * max(singular[0], 1)
    if not lost.any():
        return None
    directions = np.zeros((len(used), lost.sum()))
    directions[used] = (right[lost] / size).T * np.sqrt(count) * 1e7
    return directions
