"""Read a survey's weights, clusters and strata from the whole frame, before rows are dropped."""

from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats, Ints
from effectwidget.design.frames import plain_value, rows_named, take
from effectwidget.errors import EffectError, unknown_column
from effectwidget.models.survey import Survey
from effectwidget.text import listing


def named_column(argument: str, name: Any, frame: pd.DataFrame) -> pd.Series:
    if not isinstance(name, str) or name not in frame:
        name = name if isinstance(name, str) else type(name).__name__
        raise unknown_column(argument, name, frame.columns)
    return take(frame, [name], None)[name]


def read_weights(name: Any, frame: pd.DataFrame) -> Floats:
    column = named_column("weights", name, frame)
    if not pd.api.types.is_numeric_dtype(column.infer_objects()):
        raise EffectError(
            f"weights: {name!r} must hold numbers", "Convert it with pd.to_numeric.", about=name
        )
    values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
    faults = {"missing": np.isnan(values), "negative": values < 0, "infinite": np.isinf(values)}
    for fault, marked in faults.items():
        if marked.any():
            raise EffectError(
                f"weights: {name!r} is {fault} in {rows_named(frame.index[marked], 3)}",
                "Correct it, or give those rows a weight of 0, which leaves them out of the fit "
                "but in the design.",
                about=name,
            )
    if not values.any():
        raise EffectError(f"weights: {name!r} is 0 in every row. Name the sampling weights.")
    return values


def relative(weights: Floats) -> Floats | None:
    """Scale weights to a mean of 1, and round away what their own units left in the last digits."""
    fractions, powers = np.frexp(weights / weights.mean())
    scaled = np.ldexp(np.round(fractions * 2.0**40) / 2.0**40, powers)
    return None if (scaled == 1).all() else scaled


def _codes(argument: str, name: Any, frame: pd.DataFrame) -> tuple[Ints, pd.Index]:
    codes, labels = pd.factorize(named_column(argument, name, frame))
    if (codes < 0).any():
        raise EffectError(
            f"{argument}: {name!r} is missing in {rows_named(frame.index[codes < 0], 3)}. Every "
            "row needs its place in the design: fill it in, or drop those rows."
        )
    return codes, labels


def read_survey(frame: pd.DataFrame, cluster: Any, strata: Any, fitted: Ints) -> Survey:
    """Describe the design of the `fitted` rows. A cluster's label may recur in other strata."""
    stratum, labels = np.zeros(len(frame), dtype=np.intp), None
    if strata is not None:
        stratum, labels = _codes("strata", strata, frame)
    clusters, sizes = None, np.bincount(stratum)
    if cluster is not None:
        codes, names = _codes("cluster", cluster, frame)
        pairs, clusters = np.unique(stratum * len(names) + codes, return_inverse=True)
        sizes = np.bincount(pairs // len(names))
    survey = Survey(clusters, stratum, sizes).pick(fitted)
    unit = "row" if cluster is None else "cluster"
    lonely = [stratum for stratum in np.unique(survey.stratum) if sizes[stratum] == 1]
    if lonely and labels is None:
        raise EffectError(f"cluster: the data has only one {unit}, and a variance needs two.")
    if lonely and labels is not None:
        named = listing((repr(plain_value(labels[stratum])) for stratum in lonely), 5)
        raise EffectError(
            f"strata: {strata!r} has only one {unit} in the stratum {named}, and a variance needs "
            "two. Merge it with a similar stratum."
        )
    return survey
