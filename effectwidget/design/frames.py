"""Read users' frames into predictors and their values, without changing them."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.columns import Column, Piece, pieces_of
from effectwidget.design.dates import days, is_date
from effectwidget.design.design import Design
from effectwidget.design.nesting import make_nest
from effectwidget.design.predictors import Factor, Predictor, few_distinct, summarise_numbers
from effectwidget.errors import EffectError
from effectwidget.text import listing


def to_frame(data: Any) -> pd.DataFrame:
    """View a pandas or Polars frame, or a mapping of columns, as a pandas frame."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "to_pandas"):
        try:
            return data.to_pandas()
        except ImportError:  # Polars converts through pyarrow, which it does not require
            return pd.DataFrame(data.to_dict(as_series=False))
    if isinstance(data, Mapping):
        return pd.DataFrame({name: v for name, v in data.items() if np.ndim(v) == 1})
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame(data)
    raise EffectError(
        f"data: a {type(data).__name__} is not a table. "
        "Pass a pandas or Polars DataFrame, or a dict of columns."
    )


def column_names(predictors: Sequence[str], taken: Collection[str]) -> list[str]:
    """Name predictors' columns in a table, adding underscores to any that a result has taken."""
    return [free_name(n, [*taken, *predictors]) if n in taken else n for n in predictors]


def plain_value(value: Any) -> Any:
    """Unwrap a NumPy scalar, so that it prints and compares as the user would write it."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))
    return value.item() if isinstance(value, np.generic) else value


def rows_named(labels: pd.Index, most: int) -> str:
    """Write ``rows 3, 8 and 12 more``."""
    most += len(labels) == most + 1  # "1 more" would take as long as its name
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    named = listing(repr(plain_value(label)) for label in labels[:most])
    return f"row{'s' * (len(labels) > 1)} {named}{more}"


def take(frame: pd.DataFrame, names: Collection[str], rows: Ints | None) -> pd.DataFrame:
    """Pick columns, and rows by position (None for all), copying no more than it must."""
    columns = {name: frame[name] for name in names}
    for name, column in columns.items():
        if isinstance(column, pd.DataFrame):
            raise EffectError(f"The data has several columns named {name!r}. Rename them.")
    picked = {name: c.array if rows is None else c.array.take(rows) for name, c in columns.items()}
    return pd.DataFrame(picked, pd.RangeIndex(len(frame if rows is None else rows)), copy=False)


@dataclass(frozen=True, eq=False)
class FittedRows:
    """The user's frame, read a column at a time in the rows that were fitted."""

    whole: pd.DataFrame
    rows: Ints | None  # None for all of them

    @cached_property
    def names(self) -> list[str]:
        """The columns that could be predictors: those of one name, which hold plain values."""
        names = [n for n in self.whole.columns.drop_duplicates(keep=False) if isinstance(n, str)]
        dtypes, nested = self.whole.dtypes, ("mixed", "unknown-array")
        objects = (name for name in names if dtypes[name] == np.dtype(object))
        unusable = {name for name in objects if types.infer_dtype(self.whole[name][:50]) in nested}
        return [name for name in names if name not in unusable]

    def column(self, name: str, which: Ints | None = None) -> pd.Series:
        """Give a column in the fitted rows, or in some of those."""
        rows = which if self.rows is None else self.rows[slice(None) if which is None else which]
        values = self.whole[name].array
        return pd.Series(values if rows is None else values.take(rows), copy=False)

    def numbers(self, names: Sequence[str], which: Ints | None = None) -> Floats:
        """Give numeric columns in the fitted rows, or in some of those, as rows × columns."""
        rows = which if self.rows is None else self.rows[slice(None) if which is None else which]
        table = self.whole[list(names)] if rows is None else self.whole[list(names)].take(rows)
        return np.asarray(table.to_numpy(float, na_value=np.nan))


def free_name(name: str, taken: Collection[Any]) -> str:
    """Add underscores to a name until it is not among those taken."""
    return free_name(f"{name}_", taken) if name in taken else name


def plain_column(series: pd.Series, name: str, all_levels: bool) -> pd.Series:
    """Give a complete column one of the dtypes that every formula engine reads alike."""
    series = _usable(series, name)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series if all_levels else series.cat.remove_unused_categories()
    if series.dtype.kind in "biuf" and not series.hasnans:
        dtype = getattr(series.dtype, "numpy_dtype", series.dtype)
        # In a narrow type, as Stata's files have, a square overflows and a log loses digits.
        if dtype.kind in "iu" and dtype.itemsize < 8:
            return series.astype(np.int64)
        return series.astype(float if dtype == np.float16 else dtype)
    if is_date(series.dtype):
        return series
    series = series.astype(object) if series.dtype.kind != "f" else series
    return series.astype(float) if types.infer_dtype(series) == "decimal" else series


def read_values(columns: Sequence[Column], frame: pd.DataFrame) -> tuple[Design, dict[str, Array]]:
    """Read the columns' predictors from the estimation rows, as values that may be views.

    The design can build rows, but its predictors wait for `summarise`.
    """
    pieces = pieces_of(columns)
    levels: dict[str, pd.Series] = {}
    values: dict[str, Array] = {}
    dates: dict[str, Any] = {}
    for name in dict.fromkeys(name for piece in pieces for name in piece.reads):
        series = _usable(frame[name], name)
        codings = [p for p in pieces if p.reads == (name,) and p.categories is not None]
        if (numbers := _as_numbers(series, codings)) is not None:
            values[name], complete = numbers, np.isfinite(numbers).all()
            dates |= {name: series.dtype} if is_date(series.dtype) else {}
        else:
            values[name], levels[name] = _factorise(series, codings)
            complete = values[name].min() >= 0
        if not complete:
            raise EffectError(
                f"The predictor {name!r} is missing or infinite in rows that the model was fitted "
                "to",
                "If the frame changed after fitting, pass the original as data=. If the formula "
                "fills in such values, fill them in the frame instead and refit.",
            )
    return Design(tuple(columns), {}, levels, dates), values


def summarise(
    design: Design, values: Mapping[str, Array], weights: Floats | None, known: Collection[str] = ()
) -> Design:
    """Describe each predictor, counting each row `weights` times.

    Labels are kept, and so is the whole description of those that are `known`.
    """
    in_fixed_part = {name for c in design.columns if c.role != "random" for name in c.reads}
    groups = {c.parts[0][0].reads[0] for c in design.columns if c.role == "random"} - in_fixed_part
    stepwise = {n for c in design.columns for piece, _ in c.parts for n in piece.only_observed}
    predictors: dict[str, Predictor] = {}
    for name, observed in values.items():
        label = design.predictors[name].label if name in design.predictors else name
        if name in known and name not in stepwise:
            predictors[name] = design.predictors[name]
            continue
        if name not in design.levels:
            predictors[name] = replace(
                summarise_numbers(name, label, observed, weights),
                date_type=design.dates.get(name),
                observed=np.unique(observed) if name in stepwise else None,
            )
            continue
        levels = design.levels[name]
        totals = np.bincount(observed, weights, len(levels))
        predictors[name] = Factor(
            name,
            label,
            tuple(plain_value(level) for level in levels.array),
            totals / totals.sum(),
            ordered=bool(getattr(levels.dtype, "ordered", False)),
            grouping=name in groups,
        )
    nests = tuple(make_nest(nest.names, values, weights) for nest in design.nests)
    return replace(design, predictors=predictors, nests=nests)


def _usable(series: pd.Series, name: str) -> pd.Series:
    if series.dtype.kind == "m":
        raise EffectError(
            f"The column {name!r} holds durations, which have no slider",
            "Make it a number, as .dt.days does, and refit.",
        )
    return series.infer_objects() if series.dtype == object else series


def _as_numbers(series: pd.Series, codings: Sequence[Piece]) -> Floats | None:
    """Read numbers or dates; None for a factor, as in ``C(year)``, where each value is a level."""
    if is_date(series.dtype):
        numbers = days(series)
    elif types.is_numeric_dtype(series.dtype) and not types.is_bool_dtype(series.dtype):
        numbers = series.to_numpy(dtype=float, na_value=np.nan)
    else:
        return None
    most = max((len(piece.categories or ()) for piece in codings), default=0)
    return numbers if not most or few_distinct(numbers, most) is None else None


def sorted_codes(series: pd.Series) -> tuple[Ints, Any]:
    """Give each row's position among a column's distinct values, and those values in order."""
    try:
        codes, found = pd.factorize(series, sort=True)
    except TypeError:  # a sheet may mix numbers, text and dates, which do not compare
        codes, found = pd.factorize(series)
    return codes, found


def _factorise(series: pd.Series, codings: Sequence[Piece]) -> tuple[Array, pd.Series]:
    """Code a column by the levels that occur, in the order that the formula or dtype declares."""
    codes, found = sorted_codes(series)
    levels = pd.Series(found)
    for piece in codings:
        declared: dict[Hashable, int] = {c: i for i, c in enumerate(piece.categories or ())}
        if all(level in declared for level in levels) and codes.min() >= 0:
            order = np.argsort([declared[level] for level in levels])
            codes, levels = np.argsort(order)[codes], levels.iloc[order].reset_index(drop=True)
            break
    return codes.astype(np.int16 if len(levels) < 2**15 else np.int32), levels
