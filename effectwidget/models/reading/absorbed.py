"""Columns for the fixed effects that a fit absorbed, and so neither reports nor gives errors.

A factor's effects are one column, whose coefficient is 1. Beside it stands an *unknown* column,
whose coefficient is 0 and whose variance has a vast `Parameters.floor`. So an estimate loses its
interval just when it depends on the effects.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats, Ints
from effectwidget.design.checks import check_matches
from effectwidget.design.columns import Column, lookup_piece, numeric_column
from effectwidget.design.frames import read_values, sorted_codes
from effectwidget.design.nesting import lies_within
from effectwidget.models.reading.contract import Estimates
from effectwidget.models.reading.estimation_data import EstimationData
from effectwidget.models.survey import adding
from effectwidget.text import spoken_list

# Floors, over a typical variance. One that spans several columns has to cancel, and so is lower.
_VAST, _LARGE = 1e14, 1e8
_ROUNDING = 1e-7  # of a column's size
_ABSORBED = "the fit absorbs fixed effects"


class _Effects:
    """Least squares on the dummies of some factors."""

    def __init__(self, codes: Collection[Ints]) -> None:
        from scipy import sparse

        self._sizes = [np.sqrt(np.bincount(each)) for each in codes]
        blocks = (adding(c, len(s), 1 / s[c]) for c, s in zip(codes, self._sizes, strict=True))
        self._dummies = sparse.vstack(list(blocks)).T.tocsr()

    def _solve(self, values: Floats) -> Floats:
        from scipy.sparse.linalg import lsqr

        return np.asarray(lsqr(self._dummies, values, atol=1e-12, btol=1e-12, iter_lim=10_000)[0])

    def residuals(self, values: Floats) -> Floats:
        return np.asarray(values - self._dummies @ self._solve(values))

    def of(self, values: Floats) -> list[Floats]:
        """Split values into each factor's effects. All but the first's have a mean of 0."""
        parts = np.split(self._solve(values), np.cumsum([len(s) for s in self._sizes])[:-1])
        first, *rest = (part / size for part, size in zip(parts, self._sizes, strict=True))
        means = [np.average(e, weights=s**2) for e, s in zip(rest, self._sizes[1:], strict=True)]
        return [first + sum(means), *(e - mean for e, mean in zip(rest, means, strict=True))]


def with_absorbed(
    estimates: Estimates,
    source: EstimationData,
    factors: Mapping[str, pd.Series],
    linear_predictor: Floats,
    dropped: Collection[str] = (),
) -> tuple[Estimates, EstimationData]:
    """Add the effects that take the estimates to the library's `linear_predictor`, less offsets.

    The columns that it `dropped` as collinear are in `source`, with estimates and variances of 0.
    """
    assert estimates.cov is not None
    coded = {name: sorted_codes(column) for name, column in factors.items()}
    effects = _Effects([codes for codes, _ in coded.values()])
    columns, matrix = list(source.design.columns), source.matrix
    centred = (matrix - matrix.mean(axis=0))[:: len(matrix) // 1000 + 1]
    typical = float(((centred @ estimates.cov) * centred).sum(axis=1).mean()) or 1.0
    confounded = dict(_confounded(source, effects, dropped))
    for i in confounded:
        columns[i] = replace(columns[i], role="unknown")
    added = []
    found = effects.of(linear_predictor - matrix @ estimates.params)
    for (name, (_, levels)), values in zip(coded.items(), found, strict=True):
        piece = lookup_piece(name, name, pd.Series(levels), values[:, None])
        added.append(Column(f"{name} (absorbed)", name, ((piece, 0),), "absorbed"))
        added.append(_marking(name, pd.Series(levels)))
    hidden = [*_hidden(source, effects, factors)]
    frame = source.all_columns().assign(**{name: v.array for name, v in factors.items()})
    design, values_read = read_values([*columns, *added, *hidden], frame)
    check_matches(design, values_read, matrix)
    further = replace(design, columns=(*added, *hidden)).matrix(values_read)
    sizes = np.append(np.ones(len(columns) + len(added)), further[:, len(added) :].std(axis=0))
    lone = np.diag(design.has_role("unknown") / sizes)[len(columns) :]
    floor = _VAST * lone.T @ lone
    for direction in confounded.values():
        floor[: len(columns), : len(columns)] += _LARGE * np.outer(direction, direction)
    kept = np.flatnonzero([column.role == "estimated" for column in columns])
    mixed_up = (columns[i] for direction in confounded.values() for i in np.flatnonzero(direction))
    unmeasured = list(dict.fromkeys(column.term for column in (*mixed_up, *hidden)))
    estimates = replace(
        estimates,
        stored=replace(estimates.stored, names=tuple(estimates.stored.names[i] for i in kept)),
        params=estimates.params[kept],
        cov=estimates.cov[np.ix_(kept, kept)],
        floor=typical * floor,
        inference=replace(
            estimates.inference, no_likelihood=_ABSORBED, no_row_likelihood=_ABSORBED
        ),
        residuals=None,
        notices=(*estimates.notices, *_notices(unmeasured, {n: c for n, (c, _) in coded.items()})),
    )
    values_read = {name: column.copy() for name, column in values_read.items()}
    return estimates, replace(
        source, design=design, values=values_read, matrix=np.hstack([matrix, further])
    )


def _marking(name: str, levels: pd.Series) -> Column:
    """Make an unknown column that differs between any two levels, as their effects may not."""
    marks = np.random.default_rng(0).uniform(1, 2, (len(levels), 1))
    return Column(name, name, ((lookup_piece(name, name, levels, marks), 0),), "unknown")


def _is_rounding(residuals: Floats, values: Floats) -> bool:
    return bool(np.linalg.norm(residuals) <= _ROUNDING * np.linalg.norm(values))


def _confounded(
    source: EstimationData, effects: _Effects, dropped: Collection[str]
) -> Iterator[tuple[int, Floats]]:
    """Find each dropped column that the effects replace, and the coefficients that move with it."""
    is_kept = np.array([column.name not in dropped for column in source.design.columns])
    if is_kept.all():
        return
    kept = source.matrix[:, is_kept]
    sizes = np.linalg.norm(kept, axis=0)
    within = np.column_stack([effects.residuals(column) for column in (kept / sizes).T])
    with_constant = np.column_stack([kept / sizes, np.full(len(kept), len(kept) ** -0.5)])
    for i in np.flatnonzero(~is_kept).tolist():
        values = source.matrix[:, i]
        plainly = with_constant @ np.linalg.lstsq(with_constant, values, rcond=None)[0]
        if _is_rounding(values - plainly, values):
            continue  # the other columns alone replace it, as the model's null space will say
        slopes = np.linalg.lstsq(within, effects.residuals(values), rcond=_ROUNDING)[0]
        slopes[np.abs(slopes) < _ROUNDING * np.linalg.norm(values)] = 0
        direction = np.zeros(len(is_kept))
        direction[is_kept], direction[i] = -slopes / sizes, 1
        yield i, direction / values.std()


def _hidden(
    source: EstimationData, effects: _Effects, absorbed: Collection[str]
) -> Iterator[Column]:
    """Make an unknown column for each main effect or lower interaction, absorbed and unwritten."""
    design, within = source.design, dict[str, tuple[Column, Floats]]()
    for name, values in source.values.items():
        if name in design.dates or not np.ptp(values):
            continue
        is_factor = name in design.levels
        numbers = np.sqrt(values + 2.0) if is_factor else values - values.mean()
        if _is_rounding(effects.residuals(numbers), numbers):
            column = _marking(name, design.levels[name]) if is_factor else numeric_column(name)
            within[name] = replace(column, role="unknown"), numbers
            alone = (c for c in design.columns if c.reads == (name,) and (is_factor or c.is_plain))
            if name not in absorbed and not any(alone):
                yield within[name][0]
    written = dict.fromkeys(tuple(sorted(column.reads)) for column in design.columns)
    lower = (
        part for reads in written for n in range(2, len(reads)) for part in combinations(reads, n)
    )
    for names in dict.fromkeys(lower):
        if names in written or not within.keys() >= set(names):
            continue
        columns, factors = zip(*(within[name] for name in names), strict=True)
        product, term = np.prod(factors, axis=0), ":".join(names)
        if product.any() and _is_rounding(effects.residuals(product), product):
            yield Column(term, term, tuple(column.parts[0] for column in columns), "unknown")


def _notices(unmeasured: list[str], codes: Mapping[str, Ints]) -> Iterator[str]:
    if unmeasured:
        yield (
            f"The effect of {spoken_list(unmeasured, 4)} cannot be told from the fixed effects, so "
            "curves along it are arbitrary, apart from other interactions. They have no intervals. "
            "Read the slopes or differences of other predictors, or absorb fewer effects."
        )
    for outer, inner in ((a, b) for a in codes for b in codes if lies_within(codes[b], codes[a])):
        yield (
            f"{inner} lies within {outer}, so the effects of each alone are arbitrary. Vary or "
            f"hold neither, or leave {outer} out of the fit, which changes no coefficient."
        )
