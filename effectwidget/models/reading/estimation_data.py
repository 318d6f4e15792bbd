"""Find the rows and columns that a fit's matrix was built from, and prove them right."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Bools, Floats, Ints
from effectwidget.design.checks import check_matches, read_row_by_row
from effectwidget.design.columns import Column, numeric_column
from effectwidget.design.design import Design
from effectwidget.design.engines import attached_spec
from effectwidget.design.engines.spec import Spec
from effectwidget.design.formulas import columns_named
from effectwidget.design.frames import FittedRows, free_name, take, to_frame
from effectwidget.design.native import as_fitted
from effectwidget.design.sources import Source, as_source, in_terms_of, sources_by_values
from effectwidget.errors import EffectError


@dataclass(frozen=True, eq=False)
class FittedMatrix:
    """A fit's model matrix, and whatever its library remembers of how that was made."""

    values: Array
    names: Sequence[Any]  # of the columns; any further names are ignored
    spec: Spec | None = None  # without one, each column is a predictor
    frame: Any = None  # the data that the formula read
    formula: Any = None
    dropped: Sequence[int] = ()  # the positions in `frame` of rows that were left out as missing
    given: Any = None  # the matrix as it was passed in, which may have an index, headers or a spec


@dataclass(frozen=True, eq=False)
class EstimationData:
    """The estimation rows that have any weight."""

    design: Design  # of the columns of `matrix`; its predictors are not yet summarised
    values: dict[str, Array]  # safe from later changes to the user's data
    matrix: Floats
    frame: pd.DataFrame
    rows: Ints | None  # positions in the frame; None for all of it
    kept: Bools | None  # which of the fit's rows these are; None for all of them
    carried_spec: Spec | None = None  # see FitOrigin
    sources: Mapping[str, Source] = field(default_factory=dict)  # see FitOrigin

    def all_columns(self) -> pd.DataFrame:
        """Give the frame in these rows, with any predictor that only the fit's matrix had."""
        frame = take(self.frame, self.frame.columns.drop_duplicates(keep=False), self.rows)
        return frame.assign(**{n: v for n, v in self.values.items() if n not in frame})


def read_estimation_data(
    stored: FittedMatrix,
    data: Any = None,
    kept: Bools | None = None,
    scope: Mapping[str, Any] | None = None,
) -> EstimationData:
    """Read the design behind a matrix. The user's `data` stands in for the frame that it holds."""
    names = [str(name) for name in stored.names[: stored.values.shape[1]]]
    stored = replace(stored, values=stored.values.astype(float, copy=False), names=names)
    if not np.isfinite(stored.values.sum()):
        raise EffectError(
            "The fit's predictors have missing or infinite values. Drop those rows and refit."
        )
    given = stored.frame if data is None else data
    if stored.spec is None:
        found = _from_arrays(stored, kept)
        return found if given is None else _within(to_frame(given), found, stored)
    if given is None:
        raise EffectError("This fit no longer holds its frame. Pass the frame as data=.")
    read, frame = partial(_from_formula, stored, stored.spec, kept, scope), to_frame(given)
    try:
        return read(frame)
    except EffectError:
        # The fit's own frame may be a copy of this one, in which columns were standardised.
        with suppress(EffectError):
            if given is not stored.frame:
                found = _within(frame, read(to_frame(stored.frame)), stored)
                if found.sources:
                    return found
        raise


def _from_formula(
    stored: FittedMatrix, spec: Spec, kept: Bools | None, scope: Any, frame: pd.DataFrame
) -> EstimationData:
    names, matrix = stored.names, stored.values
    # By name: the spec may have columns that the fit dropped, such as OrderedModel's intercept.
    by_name = {column.name: column for column in spec.columns(frame, scope)}
    if lost := [name for name in names if name not in by_name]:
        raise EffectError(
            f"The formula no longer gives the column {lost[0]!r}, so its data has changed. Refit."
        )
    columns = as_fitted([by_name[name] for name in names], frame, scope or spec.scope())
    reads = list(dict.fromkeys(name for column in columns for name in column.reads))
    fitted, errors = matrix if kept is None else matrix[kept], []
    for rows in _candidates(stored, frame, reads):
        if kept is not None:
            rows = np.flatnonzero(kept) if rows is None else rows[kept]
        try:
            in_rows = take(frame, reads, rows)
            design, values = read_row_by_row(columns, in_rows)
            check_matches(design, values, fitted, in_rows)
        except EffectError as error:
            errors.append(error)
            continue
        values = _detached(design, values, fitted)
        return EstimationData(design, values, fitted, frame.copy(deep=False), rows, kept)
    if errors:
        raise errors[0]
    raise EffectError(
        f"The data has {len(frame):,} rows, and the {len(matrix):,} that were fitted cannot be "
        "found among them. Pass the frame as it was at the time of fitting as data=, or refit."
    )


def _candidates(
    stored: FittedMatrix, frame: pd.DataFrame, reads: list[str]
) -> Iterator[Ints | None]:
    """Guess at the estimation rows, by position. The frame may have changed since."""
    count = len(stored.values)
    if len(frame) == count:
        yield None
    if stored.dropped and len(frame) - len(stored.dropped) == count:
        yield np.delete(np.arange(len(frame)), stored.dropped)
    labels = getattr(stored.given, "index", None)
    if labels is not None and frame.index.is_unique and not labels.equals(frame.index):
        with suppress(TypeError, ValueError):  # the index is now of another kind
            if (rows := frame.index.get_indexer(labels)).min() >= 0:
                yield rows
    if len(frame) > count:
        named = dict.fromkeys([*reads, *columns_named(str(stored.formula or ""), frame)])
        for checked in (take(frame, named, None), frame):
            if len(rows := np.flatnonzero(checked.notna().all(axis=1))) == count:
                yield rows


def _detached(design: Design, values: Mapping[str, Array], matrix: Floats) -> dict[str, Array]:
    """Copy values, unless a formula already made a private copy as a column of `matrix`."""
    private = {c.reads[0]: matrix[:, i] for i, c in enumerate(design.columns) if c.is_plain}
    detached = dict(values)
    for name in values.keys() - design.levels.keys():
        is_private = name in private and not np.may_share_memory(private[name], values[name])
        detached[name] = private[name] if is_private else values[name].copy()
    return detached


def _from_arrays(stored: FittedMatrix, kept: Bools | None) -> EstimationData:
    """Take each column as a predictor, and a column of ones as the intercept."""
    names, matrix = stored.names, stored.values
    if repeated := [name for name in names if names.count(name) > 1]:
        raise EffectError(f"The fit has several columns named {repeated[0]!r}. Rename and refit.")
    fitted = matrix if kept is None else matrix[kept]
    values = {n: fitted[:, i].copy() for i, n in enumerate(names) if not (matrix[:, i] == 1).all()}
    columns = tuple(numeric_column(n) if n in values else Column(n, "Intercept") for n in names)
    positions = pd.RangeIndex(len(matrix) + len(stored.dropped)).delete(list(stored.dropped))
    labels = getattr(stored.given, "index", positions)
    index = labels if len(labels) == len(matrix) else positions
    frame = pd.DataFrame(values, index if kept is None else index[kept], copy=False)
    spec = attached_spec(stored.given)
    return EstimationData(Design(columns, {}, {}), values, fitted, frame, None, kept, spec)


def _within(frame: pd.DataFrame, found: EstimationData, stored: FittedMatrix) -> EstimationData:
    """Place the fit's rows in the user's frame, and take its names and units."""
    frame, refusal = frame.copy(deep=False), "its rows are not those that were fitted"
    unnamed = all(re.fullmatch(r"x\d+", name) for name in found.values) and not (
        isinstance(stored.given, pd.DataFrame) or found.carried_spec is not None
    )
    shared = [] if unnamed else [name for name in found.values if name in frame]
    for rows in _candidates(stored, frame, shared):
        rows = np.arange(len(frame)) if rows is None else rows
        fitted = FittedRows(frame, rows if found.kept is None else rows[found.kept])
        sources = {name: _same_column(found, fitted, name) for name in shared}
        if differing := [name for name, source in sources.items() if source is None]:
            refusal = f"its column {differing[0]!r} is not what was fitted, nor a rescaling of it"
            continue
        rescaled = {name: s for name, s in sources.items() if s and s.is_rescaled}
        chosen = _named_by_values(found, fitted) if unnamed else rescaled
        return _in_users_terms(replace(found, frame=frame, rows=fitted.rows), chosen)
    raise EffectError(
        f"data: {refusal}. Pass the frame with the fitted rows, in their order, and without any "
        "column that was recoded under the same name. Or leave data= out."
    )


def _same_column(found: EstimationData, frame: FittedRows, name: str) -> Source | None:
    column, values = take(frame.whole, [name], frame.rows)[name], found.values[name]
    if name in found.design.levels or name in found.design.dates:
        same = list(column) == list(take(found.frame, [name], found.rows)[name])
        return Source(name) if same else None
    try:
        return as_source(name, column.to_numpy(float, na_value=np.nan), values)
    except (TypeError, ValueError):
        return None


def _named_by_values(found: EstimationData, frame: FittedRows) -> dict[str, Source]:
    names = [name for name in frame.names if frame.whole[name].dtype.kind in "biuf"]
    sources = sources_by_values(found.values, names, frame.numbers(names))
    taken = {source.name for source in sources.values()}
    # The frame may use x2 for another column than the fit does.
    clashing = (name for name in found.values if name in taken and name not in sources)
    sources |= {name: Source(free_name(name, [*taken, *found.values])) for name in clashing}
    return {name: source for name, source in sources.items() if source != Source(name)}


def _in_users_terms(found: EstimationData, sources: Mapping[str, Source]) -> EstimationData:
    if not sources:
        return found
    design, values = in_terms_of(found.design, found.values, sources)
    # The frame's own values, since working back from standardised ones leaves rounding errors.
    raw = [source.name for source in sources.values() if source.name in found.frame]
    values |= zip(raw, FittedRows(found.frame, found.rows).numbers(raw).T.copy(), strict=True)
    return replace(found, design=design, values=values, sources=sources)
