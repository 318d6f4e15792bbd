"""Find the rows and columns that a statsmodels model was built from, and prove them right."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Bools, Floats, Ints
from effectwidget.design.checks import check_matches, check_row_by_row
from effectwidget.design.columns import Column, plain_piece
from effectwidget.design.design import Design
from effectwidget.design.engines import formula_columns
from effectwidget.design.formulas import columns_named
from effectwidget.design.frames import read_values, take, to_frame
from effectwidget.design.native import as_fitted
from effectwidget.design.specs import carried_spec, kept_scope
from effectwidget.errors import EffectError
from effectwidget.models.reading.adapters.contract import kept_array


@dataclass(frozen=True, eq=False)
class EstimationData:
    """The estimation rows that have any weight."""

    design: Design  # of the columns of `exog`; its predictors are not yet summarised
    values: dict[str, Array]  # safe from later changes to the user's data
    exog: Floats
    frame: pd.DataFrame
    rows: Ints | None  # positions in the frame; None for all of it
    kept: Bools | None  # which of the fit's rows these are; None for all of them
    carried_spec: Any = None  # see FitOrigin

    def all_columns(self) -> pd.DataFrame:
        """Give the frame in these rows, with any predictor that only the fit's matrix had."""
        frame = take(self.frame, self.frame.columns.drop_duplicates(keep=False), self.rows)
        return frame.assign(**{n: v for n, v in self.values.items() if n not in frame})


def read_source(
    model: Any, data: Any, kept: Bools | None, scope: Mapping[str, Any] | None = None
) -> EstimationData:
    """Read a statsmodels model's design. `data` stands in for the frame that it holds."""
    stored, exog = model.data, kept_array(model, "exog").astype(float, copy=False)
    names = [str(name) for name in stored.xnames[: exog.shape[1]]]
    spec = getattr(stored, "model_spec", None) or getattr(stored, "design_info", None)
    data = getattr(stored, "frame", None) if data is None else data
    if not np.isfinite(exog.sum()):
        raise EffectError(
            "The fit's predictors have missing or infinite values. Drop those rows and refit."
        )
    if spec is None:
        return _from_arrays(names, exog, stored, data, kept)
    if data is None:
        raise EffectError("This fit no longer holds its frame. Pass the frame as data=.")
    frame = to_frame(data)
    # By name: the spec may have columns that the fit dropped, such as OrderedModel's intercept.
    by_name = {column.name: column for column in formula_columns(spec, frame, scope)}
    if lost := [name for name in names if name not in by_name]:
        raise EffectError(
            f"The formula no longer gives the column {lost[0]!r}, so its data has changed. Refit."
        )
    columns = as_fitted([by_name[name] for name in names], frame, scope or kept_scope(spec))
    reads = list(dict.fromkeys(name for column in columns for name in column.reads))
    fitted, errors = exog if kept is None else exog[kept], []
    for rows in _candidates(stored, frame, len(exog), reads):
        if kept is not None:
            rows = np.flatnonzero(kept) if rows is None else rows[kept]
        try:
            own = take(frame, reads, rows)
            design, values = read_values(columns, own)
            check_row_by_row(design, values)
            check_matches(design, values, fitted, own)
        except EffectError as error:
            errors.append(error)
            continue
        values = _detached(design, values, fitted)
        return EstimationData(design, values, fitted, frame.copy(deep=False), rows, kept)
    if errors:
        raise errors[0]
    raise EffectError(
        f"The data has {len(frame):,} rows, and the {len(exog):,} that were fitted cannot be found "
        "among them. Pass the frame as it was at the time of fitting as data=, or refit."
    )


def without_intercept(source: EstimationData) -> EstimationData:
    wanted = [bool(column.parts) for column in source.design.columns]
    columns = tuple(column for column in source.design.columns if column.parts)
    return replace(
        source, design=replace(source.design, columns=columns), exog=source.exog[:, wanted]
    )


def _candidates(
    stored: Any, frame: pd.DataFrame, count: int, reads: list[str]
) -> Iterator[Ints | None]:
    """Guess at the estimation rows, by position. The frame may have changed since."""
    if len(frame) == count:
        yield None
    dropped = getattr(stored, "missing_row_idx", None) or []
    if dropped and len(frame) - len(dropped) == count:
        yield np.delete(np.arange(len(frame)), dropped)
    labels = getattr(stored.orig_exog, "index", None)
    if labels is not None and frame.index.is_unique and not labels.equals(frame.index):
        with suppress(TypeError, ValueError):  # the index is now of another kind
            if (rows := frame.index.get_indexer(labels)).min() >= 0:
                yield rows
    if len(frame) > count:
        named = dict.fromkeys([*reads, *columns_named(str(getattr(stored, "formula", "")), frame)])
        for checked in (take(frame, named, None), frame):
            if len(rows := np.flatnonzero(checked.notna().all(axis=1))) == count:
                yield rows


def _detached(design: Design, values: Mapping[str, Array], exog: Floats) -> dict[str, Array]:
    """Copy values, unless a formula already made a private copy as a column of `exog`."""
    private = {
        column.reads[0]: exog[:, i]
        for i, column in enumerate(design.columns)
        if len(column.parts) == 1 and column.parts[0][0].plain
    }
    detached = {}
    for name, own in values.items():
        if name in design.levels:
            detached[name] = own
        elif name in private and not np.may_share_memory(private[name], own):
            detached[name] = private[name]
        else:
            detached[name] = own.copy()
    return detached


def _from_arrays(
    names: list[str], exog: Floats, stored: Any, data: Any, kept: Bools | None
) -> EstimationData:
    """Take each column as a predictor, and a column of ones as the intercept."""
    if repeated := [name for name in names if names.count(name) > 1]:
        raise EffectError(f"The fit has several columns named {repeated[0]!r}. Rename and refit.")
    fitted = exog if kept is None else exog[kept]
    values = {n: fitted[:, i].copy() for i, n in enumerate(names) if not (exog[:, i] == 1).all()}
    columns = tuple(
        Column(name, name, ((plain_piece(name), 0),))
        if name in values
        else Column(name, "Intercept")
        for name in names
    )
    labels = getattr(stored.orig_exog, "index", pd.RangeIndex(len(exog)))
    index = labels if len(labels) == len(exog) else pd.RangeIndex(len(exog))
    frame, rows = pd.DataFrame(values, index if kept is None else index[kept], copy=False), None
    if data is not None:
        # The frame adds only weights, groups and sources, so its rows are the only question.
        frame = to_frame(data).copy(deep=False)
        shared = [name for name in values if name in frame]
        for rows in _candidates(stored, frame, len(exog), shared):
            rows = np.arange(len(frame)) if rows is None else rows
            rows = rows if kept is None else rows[kept]
            if all(np.array_equal(frame[name].iloc[rows], values[name]) for name in shared):
                break
        else:
            raise EffectError("data: its rows are not those that were fitted. Leave data= out.")
    spec = carried_spec(stored.orig_exog)
    return EstimationData(Design(columns, {}, {}), values, fitted, frame, rows, kept, spec)
