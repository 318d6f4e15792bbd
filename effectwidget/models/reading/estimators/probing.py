"""Learn by experiment how an estimator treats its columns, since libraries seldom say."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats, Ints
from effectwidget.design.ties.candidates import spread_rows
from effectwidget.models.reading.estimators.calls import Estimator, same_predictions

_BASE_ROWS = 12  # that each trial value is put into: a tree may ignore a column in any one row
_MOST_CODES_TRIED = 200
_MOST_FRACTIONAL_CODES = 100  # past this, numbers that are not whole are measurements


def unread_columns(estimator: Estimator, rows: pd.DataFrame, answer: Floats) -> list[str]:
    """List the columns without which it predicts just the same."""
    unread: list[str] = []
    for name in rows:
        if same_predictions(answer, estimator.attempt(rows.drop(columns=[*unread, name]))):
            unread.append(name)
    return unread


def coded_columns(
    estimator: Estimator, rows: pd.DataFrame, numbers: dict[str, Array]
) -> Iterable[str]:
    """Find which of some numeric columns, with their distinct values, are taken as categories.

    A number has a meaning between and beyond the values that were fitted. A code has none: the
    estimator fails there, or takes every new value for one unknown category.
    """
    few = {
        name: values
        for name, values in numbers.items()
        if len(values) > 1 and (len(values) <= _MOST_FRACTIONAL_CODES or not (values % 1).any())
    }
    base = rows.iloc[spread_rows(len(rows), _BASE_ROWS)]
    beyond = {name: _far_ends(values) for name, values in few.items()}
    ends = dict(zip(few, _at_values(estimator, base, list(beyond.items())), strict=True))
    as_floats = _needing_their_type(estimator, rows, list(few))
    return [
        name
        for name, values in few.items()
        if name in as_floats or _is_coded(estimator, base, name, values, ends[name])
    ]


def _far_ends(values: Array) -> Floats:
    """Step well clear of the data, since the rows at hand may lack a code that was fitted."""
    return np.asarray(values[[0, -1]] + np.array([-10, 10]) * (np.ceil(np.ptp(values)) + 1))


def _is_coded(
    estimator: Estimator, base: pd.DataFrame, name: str, values: Array, ends: Floats | None
) -> bool:
    """Judge one column. `ends` holds the predictions far below its values and far above."""
    if ends is not None and not same_predictions(ends[0], ends[1]):
        return False
    tried: Ints = np.sort(spread_rows(len(values) - 1, _MOST_CODES_TRIED))
    codes, gaps = values[tried], np.diff(values.astype(float))[tried]
    # A tree splits halfway between two values or at the upper one, and a cast rounds down.
    trials = [codes, codes + 0.01 * gaps, codes + 0.99 * np.minimum(gaps, 1), _far_ends(values)[1:]]
    seen, beside, short_of_next, above = (
        _at_values(estimator, base, [(name, trial)])[0] for trial in trials
    )
    if seen is None or beside is None:
        return seen is not None
    unknown = None if above is None else np.broadcast_to(above, seen.shape)
    if same_predictions(seen, unknown):
        return False
    if same_predictions(beside, unknown):
        return not same_predictions(seen, beside)
    if above is None and np.array_equal(seen, beside):  # it rounds, as pygam's factors do
        return True
    rounds_down = not (values % 1).any() and same_predictions(seen, short_of_next)
    return rounds_down and (above is None or ends is not None)


def _needing_their_type(estimator: Estimator, rows: pd.DataFrame, names: list[str]) -> list[str]:
    """List the integer columns whose very values mean something else as floats, as "1.0" does."""
    whole = [name for name in names if rows[name].dtype.kind in "iu"]
    answer = estimator.attempt(rows)

    def survive(some: list[str]) -> bool:
        return same_predictions(answer, estimator.attempt(rows.astype(dict.fromkeys(some, float))))

    if not whole or answer is None or survive(whole):
        return []
    return [name for name in whole if not survive([name])]


def _at_values(
    estimator: Estimator, base: pd.DataFrame, trials: Sequence[tuple[str, Array]]
) -> list[Floats | None]:
    """Put each column's trial values into the base rows. Each answer is values × the rest.

    One call serves all the trials unless it fails, since a forest takes long over any call.
    """
    if not trials:
        return []
    owners = np.repeat(np.arange(len(trials)), [len(values) * len(base) for _, values in trials])
    rows = base.iloc[np.arange(len(owners)) % len(base)].reset_index(drop=True)
    for i, (name, values) in enumerate(trials):
        column = rows[name].to_numpy(float, copy=True)
        column[owners == i] = np.repeat(values, len(base))
        rows[name] = in_type(column, base[name].dtype)
    found = estimator.attempt(rows)
    if found is None and len(trials) > 1:
        halves = trials[: len(trials) // 2], trials[len(trials) // 2 :]
        return [answer for half in halves for answer in _at_values(estimator, base, half)]
    if found is None:
        return [None]
    answers = (
        found[:, owners == i].T.reshape(len(values), -1) for i, (_, values) in enumerate(trials)
    )
    return [None if np.isnan(answer).all() else answer for answer in answers]


def in_type(values: Floats, dtype: np.dtype) -> pd.Series:
    """Store numbers in a column's type. Only those that integers cannot hold stay floats."""
    plain = np.dtype(getattr(dtype, "numpy_dtype", dtype))
    with np.errstate(invalid="ignore"):
        fits = plain.kind == "f" or (plain.kind in "iu" and (values.astype(plain) == values).all())
    return pd.Series(values).astype(dtype if fits else float)
