"""Bin a predictor for the axis or the slider that shows it."""

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.design.predictors import Numeric, few_distinct

_BINS = 50
_MOST_WHOLE_VALUES = 100  # that get a bin each


def bins_of(
    predictor: Numeric, values: Floats, ends: tuple[float, float], log: bool
) -> tuple[Floats, Ints]:
    """Return the bins' positions, and the bin of each value, all of which lie between `ends`."""
    low, high = ends
    if predictor.distinct is not None or _is_coarse(values):
        distinct_values = np.unique(values)
        return distinct_values, distinct_values.searchsorted(values)
    if predictor.whole and not (log and high - low > _MOST_WHOLE_VALUES):
        # Each bin holds equally many whole numbers, or the histogram would show a comb.
        first, count = np.ceil(low), np.floor(high) - np.ceil(low) + 1
        width = 1 if count <= _MOST_WHOLE_VALUES + 1 else np.ceil(count / _BINS)
        centres = first + (width - 1) // 2 + width * np.arange(np.ceil(count / width))
        return np.minimum(centres, np.floor(high)), ((values - first) // width).astype(np.intp)
    spread = np.geomspace if log else np.linspace
    marks = spread(low, high, 2 * _BINS + 1)
    edges, centres = marks[2:-1:2], marks[1::2]
    if predictor.whole:
        edges = np.unique(np.ceil(edges))
        centres = np.floor((np.append(np.ceil(low), edges) + np.append(edges - 1, high)) / 2)
    return centres, edges.searchsorted(values, "right")


def _is_coarse(values: Floats) -> bool:
    """Tell whether values lie on a few even steps, such as tenths, which bins would cut across."""
    distinct = few_distinct(values, _MOST_WHOLE_VALUES)
    if distinct is None or len(distinct) < 2:
        return False
    steps = (distinct - distinct[0]) / np.diff(distinct).min()
    return bool(steps[-1] <= _MOST_WHOLE_VALUES and np.allclose(steps, np.rint(steps), atol=1e-3))
