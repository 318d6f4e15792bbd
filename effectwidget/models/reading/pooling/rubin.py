"""Rubin's rules: one model from several that differ only in their imputed values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Array, Floats
from effectwidget.design.frames import summarise
from effectwidget.models.imputations import Imputations
from effectwidget.models.model import Inference, Model, Sample
from effectwidget.models.origin import Component, FitOrigin, GroupSpread, UnkeptGroups, roots_of_cov
from effectwidget.models.parameters import Parameters
from effectwidget.models.patterns import count_cases
from effectwidget.models.reading.pooling.agreement import check_poolable
from effectwidget.models.reading.ties import tied

_POOLED = "the model is pooled over imputations"
_ALL_ALIKE = (
    "The estimates are the same in every imputation, so the intervals allow for no missing "
    "values. If the model reads a column that was imputed, the same frame was fitted each time: "
    "keep a .copy() of each imputation."
)
_SAME_NOTICE = 40  # characters, after which notices of one kind differ in their numbers


def combine(models: Sequence[Model]) -> Model:
    """Pool the parameters, and stack the rows. The responses are left out.

    Without them, nothing can take the stacked rows for that many cases.
    """
    check_poolable(models)
    first, untied = models[0], [model.untied for model in models]
    parameters = _parameters([model.parameters for model in models])
    sample = Sample(
        first.sample.size * len(models),
        _stacked_values([model.sample.values for model in untied]),
        None,
        counts=_stacked([model.sample.counts for model in models], first.sample.size),
        weights=_stacked([model.sample.weights for model in models], first.sample.size),
    )
    notices = {n[:_SAME_NOTICE]: n for model in untied for n in model.notices}.values()
    is_constant = all(np.array_equal(m.parameters.values, first.parameters.values) for m in models)
    pooled = replace(
        first.untied,
        design=summarise(first.untied.design, sample.values, sample.weights),
        parameters=parameters,
        sample=sample,
        inference=_inference(models, parameters),
        notices=(*[_ALL_ALIKE] * is_constant, *notices),
        _result=None,
        origin=_origin([model.origin for model in models]),
        separated=any(model.separated for model in models),
    )
    if first.ties is None:
        return pooled
    # Ties are not sought again, since repeated rows would make a coincidence look like a rule.
    values = _stacked_values([model.ties.design.values for model in models if model.ties])
    labels = {name: predictor.label for name, predictor in first.design.predictors.items()}
    return tied(pooled, replace(first.ties.design, values=values), labels)


def _rules(values: Floats, covs: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the mean, its covariance, and the part of that which lies between imputations."""
    count, gaps = len(values), values - values[0]  # so that a fixed parameter stays exact
    between = (1 + 1 / count) * np.atleast_2d(np.cov(gaps, rowvar=False))
    return values[0] + gaps.mean(axis=0), covs.mean(axis=0) + between, between


def _parameters(each: Sequence[Parameters]) -> Parameters:
    values, cov, between = _rules(
        np.array([p.values for p in each]), np.array([p.cov for p in each])
    )
    floors = [p.floor for p in each if p.floor is not None]
    floor = np.mean(floors, axis=0) + between if floors else None
    return replace(each[0], values=values, cov=cov, between=between, floor=floor)


def _inference(models: Sequence[Model], parameters: Parameters) -> Inference:
    first = models[0]
    complete_df = min(model.inference.df for model in models)
    if np.isinf(complete_df):  # mice too counts the residual df of a fit that uses z
        clusters = first.origin.clusters.df if first.origin.clusters else np.inf
        complete_df = max(min(count_cases(first) - first.rank, clusters), 1)
    imputations = Imputations(len(models), complete_df)
    assert parameters.between is not None
    estimated = parameters.per_parameter(first.design.has_role("estimated"), thresholds=True)
    each = imputations.df(np.eye(len(estimated))[estimated], parameters.cov, parameters.between)
    remarks = [first.inference.remark]
    if first.origin.survey:
        remarks.append("averages over the sample leave out the sampling of its rows")
    return Inference(
        float(np.fmin.reduce(each, initial=complete_df)),
        float(np.mean([model.inference.dispersion for model in models])),
        no_likelihood=_POOLED,
        no_row_likelihood=_POOLED,
        remark="; ".join(filter(None, remarks)) or None,
        penalised=first.inference.penalised,
        design_based=first.inference.design_based,
        imputations=imputations,
    )


def _origin(each: Sequence[FitOrigin]) -> FitOrigin:
    first, spread = each[0], None
    if first.spread:
        fields: Any = zip(*(origin.spread for origin in each if origin.spread), strict=True)
        spread = GroupSpread._make(np.mean(field, axis=0) for field in fields)
    frames = [o.frame if o.rows is None else o.frame.iloc[o.rows] for o in each]
    frames = [frame.loc[:, ~frame.columns.duplicated(keep=False)] for frame in frames]
    components = tuple(map(_component, zip(*(origin.components for origin in each), strict=True)))
    return FitOrigin(
        first.stored, pd.concat(frames), None, None, None, spread,
        components=components, sources=first.sources, has_our_formula=first.has_our_formula,
        unkept=tuple(map(_unkept, zip(*(origin.unkept for origin in each), strict=False))),
    )  # fmt: skip


def _unkept(each: Sequence[UnkeptGroups]) -> UnkeptGroups:
    covs = [groups.roots[0, 0] @ groups.roots[0, 0].T for groups in each]
    return each[0]._replace(roots=roots_of_cov(np.mean(covs, axis=0)))


def _component(each: Sequence[Component]) -> Component:
    """Pool a standard deviation as its log, unless it collapsed in some imputation."""
    sds, errors = np.array([(c.sd, c.log_error) for c in each]).T
    if not (sds.all() and np.isfinite(errors).all()):
        return Component(each[0].name, float(np.sqrt(np.mean(sds**2))))
    mean, variance, _ = _rules(np.log(sds)[:, None], errors[:, None, None] ** 2)
    return Component(each[0].name, np.exp(mean).item(), np.sqrt(variance).item())


def _stacked_values(each: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([values[name] for values in each]) for name in each[0]}


def _stacked(weights: Sequence[Floats | None], size: int) -> Floats | None:
    if all(each is None for each in weights):
        return None
    return np.concatenate([np.ones(size) if each is None else each for each in weights])
