"""A mixed model's uncertainty when its groups stand for the population that they came from.

The joint covariance of coefficients and group effects answers for these very groups: the errors
of the two cancel in an average over the sample. For the population, the coefficients keep their
whole variance, and the estimated group effects vary from sample to sample independently of them.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from effectwidget.models.model import Model


def for_population(model: Model, chosen: Collection[str]) -> Model:
    """Prepare a model to be averaged over its groups, except those of the `chosen` predictors."""
    spread, parameters = model.origin.spread, model.parameters
    if spread is None:
        return model
    effects = np.flatnonzero(model.design.has_role("random"))
    columns = [model.design.columns[i] for i in effects]
    averaged = np.array([column.parts[0][0].reads[0] not in chosen for column in columns])
    if not averaged.any() or np.isnan(parameters.cov).any():
        return model
    places, group_cov = effects[averaged], spread.sampling_cov[np.ix_(averaged, averaged)]
    cov, draws = parameters.cov.copy(), parameters.draws
    cov[places], cov[:, places] = 0, 0
    cov[np.ix_(places, places)] = group_cov
    if draws is not None:
        draws = draws.copy()
        draws[:, places] = np.random.default_rng(0).multivariate_normal(
            parameters.values[places], group_cov, len(draws), "ignore", method="eigh"
        )
    return replace(model, parameters=replace(parameters, cov=cov, draws=draws))
