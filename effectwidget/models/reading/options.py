"""The options of `as_model` that rename a model's parts or reweight its sample."""

import re
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.frames import plain_value, summarise, take
from effectwidget.design.ties.candidates import spread_rows
from effectwidget.errors import EffectError, unknown, unknown_column
from effectwidget.families.links import IDENTITY
from effectwidget.families.predicted import Predicted
from effectwidget.families.single import LinearProbability, Single
from effectwidget.models.model import Model
from effectwidget.models.predictions import predict
from effectwidget.text import listing, with_article


def distinct_values(argument: str, given: Any) -> tuple[Hashable, ...]:
    """Read a list of categories, which must be told apart both as values and as text."""
    if isinstance(given, str | Mapping | Set) or not isinstance(given, Iterable):
        raise EffectError(f"{argument}: {given!r} is not a list of categories in order.")
    values = tuple(plain_value(value) for value in given)
    if not all(isinstance(value, Hashable) and pd.isna(value) is not True for value in values):
        raise EffectError(f"{argument}: each category must be text or a number, unlike {given!r}.")
    if min(len(set(values)), len(set(map(str, values)))) < len(values):
        raise EffectError(f"{argument}: {list(values)!r} repeats a category. Name each once.")
    return values


def as_linear_probability(model: Model) -> Model | None:
    """Read a numeric model of a 0/1 response as one of a probability; None for any other."""
    family, y, sample = model.family, model.sample.y, model.sample
    binary = replace(model.response, categories=(0, 1))
    if model.estimator and not model.outcomes:  # such as a booster, which names no classes
        shares = predict(model, sample.rows(spread_rows(sample.size, 200)))
        is_a_share = not ((shares < 0) | (shares > 1)).any()
        return replace(model, family=Predicted(2), response=binary) if is_a_share else None
    is_a_line = isinstance(family, Single) and family.link is IDENTITY and not family.statistic
    if model.outcomes or not is_a_line or y is None or not np.isin(y, (0, 1)).all():
        return None
    return replace(model, family=LinearProbability(), response=binary)


def with_outcomes(model: Model, outcomes: Any, event_first: bool) -> Model:
    """Rename the categories. A binomial GLM lists its event first, and a `Model` last."""
    model = as_linear_probability(model) or model
    if not model.outcomes:
        raise EffectError(
            f"outcomes: {with_article(model.kind)} model has no categories. Leave it out."
        )
    order = slice(None, None, -1 if event_first else 1)
    given, known = distinct_values("outcomes", outcomes), model.outcomes[order]
    if len(given) != len(known):
        raise EffectError(
            f"outcomes: the model has {len(known)} categories ({listing(known)}), "
            f"but {len(given)} were named. Name each, in that order."
        )
    moved = [new for new, old in zip(given, known, strict=True) if new != old and new in known]
    if moved and (set(given) == set(known) or any(isinstance(new, str) for new in moved)):
        raise EffectError(
            f"outcomes: the fit's categories are {listing(known)}, in that order, so this would "
            f"put the name {moved[0]!r} on another category. outcomes= only renames; to reorder, "
            "refit with ew.fit(..., order=[...])."
        )
    return replace(model, response=replace(model.response, categories=given[order]))


def with_labels(model: Model, labels: Any, sources: Iterable[str]) -> Model:
    """Rename predictors and the response. Labels for the `sources` of ties are only checked."""
    if not isinstance(labels, Mapping):
        raise EffectError(f"labels: {labels!r} is not a mapping. Write labels={{'age': 'Age'}}.")
    response, predictors = model.response, dict(model.design.predictors)
    known = dict.fromkeys([*sources, *predictors, *filter(None, (response.name, response.column))])
    for name, label in labels.items():
        if name not in known:
            raise unknown("labels", name, "a predictor or the response", "The names", known)
        if not isinstance(label, str):
            raise EffectError(f"labels: the label of {name!r} must be text, not {label!r}.")
        if name in predictors:
            predictors[name] = replace(predictors[name], label=label)
    if response.own_units and response.column and (original := labels.get(response.column)):
        word = rf"(?<![\w.]){re.escape(response.column)}(?![\w(.])"
        inside = re.sub(word, lambda _: original, response.name.removeprefix("np."))
        response = replace(response, label=inside, own_units=(original, response.own_units[1]))
    response = replace(response, label=labels.get(response.name, response.label))
    return replace(model, design=replace(model.design, predictors=predictors), response=response)


def labels_in_frame(model: Model, sources: Iterable[str]) -> dict[str, str]:
    """Find the variable labels that a reader of SPSS, Stata or SAS files left in ``attrs``."""
    attrs = model.origin.frame.attrs
    found: dict[str, object] = {}
    for key in ("labels", "var_labels", "variable_labels", "column_names_to_labels"):
        found |= attrs[key] if isinstance(attrs.get(key), Mapping) else {}
    names = (*sources, *model.predictors, model.response.column or model.response.name)
    labels = {name: label.strip() for name in names if isinstance(label := found.get(name), str)}
    # Two predictors under one label could not be told apart.
    every = list(labels.values())
    return {name: label for name, label in labels.items() if label and every.count(label) == 1}


def with_weights(model: Model, weights: Any) -> Model:
    """Weight typical values and averages. Rows of weight 0 stay, since refits need them."""
    by_row = given = check_weights(_sample_weights(model, weights))
    for frequencies in model.origin.frequencies:
        # Weights that the fit already had count once.
        if not np.allclose(given / given.sum(), frequencies / frequencies.sum(), 1e-6, 0):
            by_row = by_row * frequencies
    design = summarise(model.design, model.sample.values, by_row)
    return replace(model, design=design, sample=replace(model.sample, weights=by_row))


def check_weights(weights: Floats) -> Floats:
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise EffectError("weights: they must be finite, not negative and not all 0.")
    return weights


def _sample_weights(model: Model, weights: Any) -> Floats:
    """Pick the sample's weights from those of the frame, or of the fit's rows."""
    frame, rows, kept = model.origin.frame, model.origin.rows, model.origin.kept
    if isinstance(weights, str):
        if weights not in frame:
            raise unknown_column("weights", weights, frame.columns)
        weights = take(frame, [weights], None)[weights].array
    elif isinstance(weights, pd.Series) and not model.origin.has_labels:
        raise EffectError(
            "weights: the fit did not keep the labels of its rows, so a Series cannot be matched "
            "to them. Pass the fitted frame as data= too."
        )
    elif isinstance(weights, pd.Series) and weights.index.is_unique:
        wanted = frame.index if rows is None else frame.index[rows]
        if frame.index.is_unique and wanted.isin(weights.index).all():
            weights, rows, kept = weights.loc[wanted], None, None
    try:
        values = pd.Series(weights).to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise EffectError("weights: give a column's name, or one number for each row.") from error
    if rows is not None and len(values) == len(frame):
        return np.asarray(values[rows])
    if kept is not None and len(values) == len(kept):
        return np.asarray(values[kept])
    if len(values) != model.sample.size:
        raise EffectError(
            f"weights: there are {len(values):,}, but the data has {len(frame):,} rows, of which "
            f"{model.sample.size:,} were fitted. Give one for each row of either."
        )
    return np.asarray(values)
