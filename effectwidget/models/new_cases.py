"""A model of where one new case will fall, for prediction intervals.

It is the same model with a few more columns, whose coefficients are 0 and have the variance of the
case's own error, and of its group's effects if it is of a new group. So whatever computes a
confidence interval computes a prediction interval from it.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column
from effectwidget.families.single import GAUSSIAN, Single
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.population import groupings, why_no_new_groups
from effectwidget.text import with_article


def why_no_new_cases(model: Model) -> str | None:
    """Give the reason that a model has no prediction intervals, as a clause; None if it has."""
    family, origin, y = model.family, model.origin, model.sample.y
    if reason := lacks(model, "coefficients") or lacks(model, "covariance"):
        return reason
    if not isinstance(family, Single) or family.kind != "linear":
        return f"this is {with_article(model.kind)} model"
    if family.noise is not GAUSSIAN or family.link_name != "identity":
        return f"this model has {family.noise.name} errors and the {family.link_name} link"
    if model.outcomes or (y is not None and np.isin(y, (0, 1)).all()):
        return "the response is 0 or 1"
    if model.parameters.draws is not None:
        return "the draws are only of the mean"
    if model.sample.precisions is not None:
        return "each case's variance depends on its weight"
    if origin.survey or origin.clusters:
        return f"{model.inference.no_likelihood}, which does not assume them"
    unknown = why_no_new_groups(model) if model.has_lost_groups else lacks(model, "known errors")
    return lacks(model, "row likelihood") or unknown


def for_new_cases(model: Model) -> Model:
    columns, covs = list[Column](), list[Floats]()
    for each in groupings(model):
        loadings = each.loadings()[0, 0]
        columns, covs = columns + each.columns(), [*covs, loadings @ loadings.T]
    columns.append(Column("error", "error", (), "random"))
    before, more = model.parameters, len(columns)
    parameters = replace(
        before,
        values=np.pad(before.values, (0, more)),
        cov=linalg.block_diag(before.cov, *covs, [[model.inference.dispersion]]),
        null_space=None
        if before.null_space is None
        else np.pad(before.null_space, [(0, more), (0, 0)]),
    )
    design = replace(model.design, columns=(*model.design.columns, *columns))
    return replace(model, design=design, parameters=parameters)
