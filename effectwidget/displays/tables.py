"""Tidy tables from arrays of curves."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.displays.curves.latent_band import BAND_COLUMNS
from effectwidget.intervals import Curves

RESULT_COLUMNS = ("outcome", *Curves._fields, *BAND_COLUMNS)


def _array(values: Sequence[Any]) -> Array:
    """Make an array that keeps each value's type, and each tuple or interval whole."""
    if len(kinds := set(map(type, values))) == 1 and kinds <= {bool, int, float}:
        return np.array(values)
    return np.fromiter(values, dtype=object, count=len(values))


def tidy(
    axes: Mapping[str, Sequence[Any]],
    outcomes: Sequence[Hashable] | None,
    models: Sequence[str] | None,
    numbers: Mapping[str, Floats],
) -> pd.DataFrame:
    """Cross the axes (the first fastest), then the outcomes, then the models."""
    crossed = dict(axes)
    crossed |= {"outcome": outcomes} if outcomes else {}
    crossed |= {"model": models} if models else {}
    shape = [len(values) for values in crossed.values()]
    positions = np.unravel_index(np.arange(np.prod(shape)), shape, order="F")
    columns = {
        name: _array(values)[position]
        for (name, values), position in zip(crossed.items(), positions, strict=True)
    }
    if models:
        columns = {"model": columns["model"]} | columns
    return pd.DataFrame(columns | {name: v.flatten() for name, v in numbers.items()}, copy=False)
