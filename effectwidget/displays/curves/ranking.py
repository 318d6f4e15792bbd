"""Rank a model's terms, to choose the one that is shown first."""

import numpy as np

from effectwidget.design.grid import high_order_terms, lay_out
from effectwidget.design.predictors import Numeric
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet


def most_telling_terms(model_set: ModelSet) -> list[tuple[str, ...]]:
    """Order the high-order terms: interactions first, then curves, then by strength of evidence."""

    def interest(term: tuple[str, ...]) -> tuple[bool, bool, float]:
        predictors = [model_set.predictors[name] for name in term]
        curve = any(isinstance(p, Numeric) and not p.two_valued for p in predictors)
        return len(term) > 1, curve, max(_evidence(m, term) for m in model_set.models.values())

    terms = high_order_terms(model.design for model in model_set.models.values())
    terms.sort(key=interest, reverse=True)
    return [lay_out(term, model_set.predictors) for term in terms]


def _evidence(model: Model, names: tuple[str, ...]) -> float:
    """Put a term's Wald statistic on a rough z scale, so that terms of any df compare."""
    parameters, columns = model.parameters, np.zeros(model.design.width, dtype=bool)
    for term in model.design.terms:
        columns[term.columns] = set(term.predictors) == set(names)
    tested = np.flatnonzero(parameters.per_parameter(columns))
    variances = np.diag(parameters.cov)[tested]
    tested = tested[variances > 0][:200]
    if not len(tested):
        return -np.inf
    errors = np.sqrt(np.diag(parameters.cov)[tested])
    z = parameters.values[tested] / errors
    correlation = parameters.cov[np.ix_(tested, tested)] / np.outer(errors, errors)
    wald = z @ np.linalg.lstsq(correlation, z, rcond=1e-10)[0]
    return float(np.sqrt(2 * abs(wald)) - np.sqrt(2 * len(tested) - 1))
