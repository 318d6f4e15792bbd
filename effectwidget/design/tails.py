"""Long tails: where a few cases would take most of an axis, charts and sliders show the bulk."""

import math

import numpy as np

from effectwidget.design.predictors import Numeric

_FEWEST_ROWS = 20
_MOST = 0.5  # of the axis, that the tails must take to be left off it


def bulk(predictor: Numeric, log: bool) -> tuple[float, float]:
    """Give the ends of an axis: the data's, or round ones that leave about 1% off a long side."""
    whole = predictor.low, predictor.high
    if predictor.rows < _FEWEST_ROWS or predictor.two_valued:
        return whole
    # In a small sample, one case is more than 1%.
    percent = math.ceil(100 / predictor.rows)
    inner = [*predictor.quantiles[[percent, 100 - percent]], predictor.mean]
    first, last = np.clip([min(inner), max(inner)], *whole).tolist()
    low, start, end, high = (math.log(v) if log else v for v in (whole[0], first, last, whole[1]))
    if inner[0] == inner[1] or not 0 < end - start < _MOST * (high - low):
        return whole
    is_long = [tail > (end - start) / 4 for tail in (start - low, high - end)]
    sizes = (first, last) if log else (last - first,) * 2
    units = [10.0 ** math.floor(math.log10(size / 2)) / 2 for size in sizes]
    units = [max(math.floor(unit), 1) if predictor.whole else unit for unit in units]
    rounded = math.floor(first / units[0]) * units[0], math.ceil(last / units[1]) * units[1]
    ends = predictor.nearest(np.array([float(f"{end:.12g}") for end in rounded]))
    lower, upper = np.where(is_long, ends, whole).clip(*whole).tolist()
    return (lower, upper) if lower < upper else whole
