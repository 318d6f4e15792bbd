"""Sum rows' information in a family's inputs into information in the parameters."""

from collections.abc import Callable, Iterator

import numpy as np

from effectwidget.arrays import Array, Floats, chunks
from effectwidget.families.family import Family
from effectwidget.models.parameters import Parameters


def row_blocks(layout: Parameters, rows: int) -> Iterator[slice]:
    return chunks(rows, 2 * (layout.width + (layout.equations + layout.thresholds) ** 2))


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


def expected_information(
    family: Family, matrix: Callable[[slice], Floats], y: Array, weights: Floats, values: Floats
) -> Floats:
    layout = Parameters(values, np.zeros(0), family.equations, family.thresholds)
    information = np.zeros((len(values), len(values)))
    for rows in row_blocks(layout, len(y)):
        block = matrix(rows)
        by_row = family.information(layout.inputs(block, values), y[rows])
        information += weighted_gram(layout, block, by_row * weights[rows])
    return information
