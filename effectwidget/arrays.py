"""Array types, and the rule for working through many rows in bounded memory."""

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
