"""The names that a chart shows for predictors, levels and outcomes. Tables keep the data's own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from effectwidget.design.predictors import Factor, Predictor
from effectwidget.errors import EffectError, unknown
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet
from effectwidget.models.reading.options import with_labels
from effectwidget.text import word

Pairs = Sequence[Sequence[str]]  # each is a level's text, and its new name


def renamed(
    model_set: ModelSet, labels: Mapping[str, str] | None, levels: Mapping[str, Any] | None
) -> ModelSet:
    """Give the models with other names to show. They compute as before."""
    if (labels, levels) in ((None, None), model_set.renaming):
        return model_set
    known = _columns(model_set)
    for name in (levels or {}).keys() - known:
        raise unknown("levels", name, "a predictor or the response", "The names", known)
    models = {
        name: _with_levels(with_labels(model, labels or {}, known), levels or {})
        for name, model in model_set.models.items()
    }
    return replace(model_set, models=models, renaming=(labels, levels))


def _columns(model_set: ModelSet) -> list[str]:
    """List the names that may be labelled, with the tied columns and their sources."""
    models = [each for model in model_set.models.values() for each in (model, model.untied)]
    names = ((*m.design.predictors, m.response.name, m.response.column) for m in models)
    return list(dict.fromkeys(name for of_model in names for name in of_model if name))


def _with_levels(model: Model, levels: Mapping[str, Pairs]) -> Model:
    predictors, response = dict(model.design.predictors), model.response
    for name, pairs in levels.items():
        if name in predictors:
            predictors[name] = replace(
                predictors[name], names=_of_predictor(predictors[name], pairs)
            )
        elif name in (response.name, response.column):
            if not response.categories:
                raise EffectError(f"levels: {name!r} is a number, with no outcomes. Use labels=.")
            response = replace(response, names=_checked(name, response.categories, pairs))
    return replace(model, design=replace(model.design, predictors=predictors), response=response)


def _of_predictor(predictor: Predictor, pairs: Pairs) -> dict[str, str]:
    if isinstance(predictor, Factor):
        return _checked(predictor.name, predictor.levels, pairs)

    def text(key: str) -> str:
        try:
            value: object = float({"True": "1", "False": "0"}.get(key, key))
        except ValueError:
            value = key
        return predictor.text(predictor.encode(value, "levels"))

    # Any value of a number may be shown, unless it has only two.
    listed = [(text(key), name) for key, name in pairs]
    few = predictor.distinct if predictor.two_valued else None
    values = [key for key, _ in listed] if few is None else map(predictor.text, few.tolist())
    return _checked(predictor.name, list(values), listed)


def _checked(column: str, levels: Collection[object], pairs: Pairs) -> dict[str, str]:
    keys = {text: word(level) for level in levels for text in (str(level), word(level))}
    for key, _ in pairs:
        if key not in keys:
            raise unknown("levels", key, f"a level of {column!r}", "Its levels", levels)
    names = {keys[key]: name for key, name in pairs}
    shown = [names.get(key, key) for key in dict.fromkeys(keys.values())]
    if len(set(shown)) < len(shown):
        twice = next(name for name in shown if shown.count(name) > 1)
        raise EffectError(
            f"levels: two levels of {column!r} would both be called {twice!r}. Give each its own "
            "name; to merge them, recode the data and refit."
        )
    return names


def shown_as(model_set: ModelSet) -> dict[str, list[str]]:
    """Give what each level or outcome is shown as, by its text. Two factors may share a level."""
    response, found = model_set.first.response, dict[str, list[str]]()
    named = [(list(map(word, response.categories)), response.names)]
    named += [([*getattr(p, "keys", ()), *p.names], p.names) for p in model_set.predictors.values()]
    for keys, names in named:
        for key in keys:
            found.setdefault(key, []).append(names.get(key, key))
    return found
