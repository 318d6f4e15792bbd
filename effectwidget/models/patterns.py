"""Observed and expected counts of each category, in groups of like cases."""

from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Array, Floats, Ints, chunks
from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.text import number


@dataclass(frozen=True, eq=False)
class Groups:
    """The patterns of a model's predictors, or the rows of a table that was grouped already."""

    model: Model
    rows: Ints  # one row of the sample for each group
    observed: Floats  # categories × groups
    expected: Floats
    are_patterns: bool

    @property
    def df(self) -> int:
        return len(self.rows) * (len(self.observed) - 1) - self.model.rank

    @property
    def pearson(self) -> float:
        misses = (self.observed - self.expected) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.where(misses > 0, misses / self.expected, 0).sum())


def count_cases(model: Model) -> float:
    return model.sample.size if model.sample.counts is None else float(model.sample.counts.sum())


def cases_by_category(model: Model, y: Array) -> Floats:
    """Count each row's cases in each category, as categories × rows."""
    binary = model.kind == "binary"
    shares = np.array([1 - y, y]) if binary else np.arange(len(model.outcomes))[:, None] == y
    return np.asarray(shares * (1.0 if model.sample.counts is None else model.sample.counts))


def probabilities(model: Model, inputs: Floats) -> Floats:
    """Give the mean, with a row for both of a binary model's categories."""
    mean = model.family.mean(inputs)
    return np.vstack([1 - mean, mean]) if model.kind == "binary" else mean


def _table_rows(model: Model) -> Ints | None:
    """Place each row in its row of the user's table, if those hold counts of several categories."""
    sample, rows = model.sample, model.origin.rows
    if sample.counts is None:
        return None
    if model.kind == "binary":
        return np.arange(sample.size) if (np.asarray(sample.y) % 1).any() else None
    repeated = rows is not None and len(np.unique(rows)) < len(rows)
    return np.unique(np.asarray(rows), return_inverse=True)[1] if repeated else None


def grouped(model: Model, purpose: str, remedy: str, own_rows: bool = False) -> Groups:
    """Group by patterns or, if `own_rows` is wanted and the data has them, by those."""
    sample, cases = model.sample, cases_by_category(model, np.asarray(model.sample.y))
    by_row = _table_rows(model) if own_rows else None
    group = np.zeros(sample.size, dtype=np.intp) if by_row is None else by_row
    for name in model.predictors if by_row is None else ():
        values, codes = np.unique(sample.values[name], return_inverse=True)
        group = np.unique(group * len(values) + codes, return_inverse=True)[1]
    rows = np.unique(group, return_index=True)[1]
    if cases.sum() < 2 * len(rows):
        raise EffectError(
            f"{purpose} needs grouped data, but these {number(cases.sum())} cases fall into "
            f"{len(rows)} patterns of the predictors. {remedy}"
        )
    parts = [rows[part] for part in chunks(len(rows), model.design.width)]
    matrices = (model.design.matrix(sample.rows(part), len(part)) for part in parts)
    fitted = np.hstack([probabilities(model, model.parameters.inputs(m)) for m in matrices])
    if not (fitted >= 0).all():
        raise EffectError(
            model.family.why_blank
            or "This model gives probabilities outside 0 to 1, so it has no deviance. Use a link "
            "such as the logit."
        )
    observed = np.array([np.bincount(group, of_category) for of_category in cases])
    # Shares times trials are whole numbers, but for rounding.
    whole = np.rint(observed)
    observed = np.where(np.isclose(observed, whole, 1e-12, 1e-9), whole, observed)
    return Groups(model, rows, observed, fitted * observed.sum(axis=0), by_row is None)
