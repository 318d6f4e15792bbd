"""Array types, small operations on them, and the rule for many rows in bounded memory."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]
Json: TypeAlias = dict[str, Any]

_CELLS_PER_CHUNK = 400_000


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Cut `rows` rows of `width` numbers each into slices of a few megabytes."""
    step = max(1, _CELLS_PER_CHUNK // max(1, width))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def difference(first: Floats, second: Floats) -> Floats:
    """Subtract gradients, giving 0 for rounding, which would pass for a tiny standard error."""
    gap = first - second
    return np.where(np.abs(gap) < 1e-12 * np.abs(first), 0.0, gap)


def along(matrix: Floats, array: Floats) -> Floats:
    """Multiply `matrix` into the first axis of an array of any shape."""
    return (matrix @ array.reshape(len(array), -1)).reshape(len(matrix), *array.shape[1:])


def spread(matrix: Floats, like: Floats) -> Floats:
    """Give a matrix trailing axes, so that it broadcasts over the points of the inputs `like`."""
    return matrix.reshape(matrix.shape + (1,) * (like.ndim - 1))
