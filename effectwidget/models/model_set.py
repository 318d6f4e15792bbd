"""One model, or several side by side, seen through one set of predictors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from effectwidget.design.logs import suits_a_log_axis
from effectwidget.design.predictors import Factor, Numeric, Predictor
from effectwidget.documentation import Groups
from effectwidget.errors import EffectError, choose, unknown, warn
from effectwidget.models.model import UNNAMED, Model, Sample
from effectwidget.models.new_cases import for_new_cases
from effectwidget.models.population import nested_groupings, over_population, why_no_population
from effectwidget.models.rare_levels import left_out_notices, marking_left_out
from effectwidget.models.rates import RATES
from effectwidget.models.reading.as_model import as_model
from effectwidget.models.reading.options import as_linear_probability
from effectwidget.models.reading.ties import by_array_names, named_among, naming_warning
from effectwidget.models.remarks import remarks_on
from effectwidget.text import listing


@dataclass(frozen=True, eq=False)
class ModelSet:
    """Models by name. A lone model is not `named`, and its results have no model column."""

    models: Mapping[str, Model]
    named: bool
    why_untied: str | None = None  # the notice, if a call named a tied column
    renaming: tuple[object, object] = (None, None)  # the labels and levels that a chart gave it
    of_means: "ModelSet | None" = None  # the models themselves, if these are for new cases
    _logged: dict[str, bool] = field(default_factory=dict, init=False)

    @property
    def first(self) -> Model:
        return next(iter(self.models.values()))

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        """Every model's predictors. Typical values come from the first model that has each."""
        merged: dict[str, Predictor] = {}
        for model in self.models.values():
            for name, predictor in model.design.predictors.items():
                merged[name] = _merge(merged[name], predictor) if name in merged else predictor
        for model in self.models.values():
            merged = marking_left_out(model, merged)
        columns = [column for model in self.models.values() for column in model.design.columns]
        estimated = {name for c in columns if c.role != "offset" for name in c.reads}
        for name in {name for column in columns for name in column.reads} - estimated:
            if isinstance(number := merged[name], Numeric):
                merged[name] = replace(number, is_offset=True)
        return merged

    @cached_property
    def read(self) -> dict[str, Predictor]:
        """The predictors that any of the models reads."""
        names = {name for model in self.models.values() for name in model.design.read}
        return {name: predictor for name, predictor in self.predictors.items() if name in names}

    @cached_property
    def _for_new_cases(self) -> "ModelSet":
        models = {name: for_new_cases(model) for name, model in self.models.items()}
        return replace(self, models=models, of_means=self)

    def for_bands(self, bands: str) -> "ModelSet":
        """Give the models whose usual intervals are these `bands`."""
        return self._for_new_cases if bands == "prediction" and not self.of_means else self

    @cached_property
    def _over_population(self) -> "ModelSet":
        if not any(model.origin.components for model in self.models.values()):
            raise EffectError(
                "groups: the model predicts no effect for each group, so it is for the "
                "population already. Leave it out."
            )
        if reason := next(filter(None, map(why_no_population, self.models.values())), None):
            is_lost = any(model.has_lost_groups for model in self.models.values())
            remedy = "Refit, or leave it out." if is_lost else 'The nearest is over="sample".'
            raise EffectError(
                f"groups: there is no average over their population, because {reason}. {remedy}"
            )
        return replace(self, models={n: over_population(m) for n, m in self.models.items()})

    @property
    def needs_a_groups_menu(self) -> bool:
        """Whether there is a population to choose, but no grouping whose own menu could hold it."""
        models = self.models.values()
        is_lost = any(m.has_lost_groups and m.family.link_name != "identity" for m in models)
        return is_lost and not any(map(why_no_population, models))

    def for_groups(self, groups: object) -> "ModelSet":
        """Give the models whose usual predictions are for these `groups`."""
        is_typical = choose("groups", groups, get_args(Groups)) == "typical"
        return self if is_typical else self._over_population

    @property
    def notices(self) -> tuple[str, ...]:
        of_models = (
            f"{name}: {notice}" if self.named else notice
            for name, model in self.models.items()
            for notice in (*model.notices, *left_out_notices(model).values())
        )
        return (*filter(None, [self.why_untied]), *of_models)

    @cached_property
    def nested_groupings(self) -> list[tuple[str, str]]:
        return list(
            dict.fromkeys(pair for m in self.models.values() for pair in nested_groupings(m))
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        """What was tied or nested in each model."""
        of_models = (
            remark
            for name, model in self.models.items()
            for remark in remarks_on(model, name if self.named else "this model")
        )
        labels = ([self.predictors[name].label for name in pair] for pair in self.nested_groupings)
        words = "The effect of a {0} is within its {1}, whose own is added only if that is chosen."
        return (*of_models, *(words.format(*pair) for pair in labels))

    @property
    def footnotes(self) -> tuple[str, ...]:
        return (*self.remarks, *self.notices)

    def sample_of(self, name: str) -> Sample:
        """Give the rows of the first model that has a predictor."""
        return next(model.sample for model in self.models.values() if name in model.predictors)

    def suits_a_log_axis(self, name: str) -> bool:
        """Tell whether every model that reads a predictor reads only its log, over a wide range."""
        if name not in self._logged:
            designs = [model.design for model in self.models.values() if name in model.predictors]
            self._logged[name] = all(suits_a_log_axis(design, name) for design in designs)
        return self._logged[name]

    def naming(self, *arguments: object) -> "ModelSet":
        """Give the reading of the models in which the columns that a call names are predictors.

        Naming a tied column unties them all.
        """
        models = {name: by_array_names(model, arguments) for name, model in self.models.items()}
        for model in models.values():
            if model.ties and (names := named_among(model.ties.design.follows, model, arguments)):
                untied = {name: each.untied for name, each in models.items()}
                return ModelSet(untied, self.named, naming_warning(model, names))
        return self if models == self.models else replace(self, models=models)

    def names_beyond(self, other: "ModelSet", *arguments: object) -> bool:
        """Tell whether a call names a predictor of these models that the `other` ones lack."""
        extra = self.predictors.keys() - other.predictors.keys()
        return bool(named_among(extra, self.first, arguments))

    def for_call(self, *arguments: object) -> "ModelSet":
        """Do as `naming` does, and warn if that unties the columns."""
        found = self.naming(*arguments)
        if found.why_untied and not self.why_untied:
            warn(found.why_untied)
        return found

    def predictor(self, name: object, argument: str) -> Predictor:
        if not isinstance(name, str) or name not in self.predictors:
            raise unknown(
                argument, name, "a predictor of this model", "Its predictors", self.predictors
            )
        return self.predictors[name]

    def why_no_scale(self, name: str) -> str | None:
        """Give the reason that a scale cannot be shown; None if it can."""
        for model in self.models.values():
            if name not in model.scales:
                return model.why_no_scale(name)
        links = {f"{m.kind} {m.family.link_name}" for m in self.models.values()}
        curves = {model.scales[name].outcomes for model in self.models.values()}
        if name in ("latent", "mean") and len({m.outcomes for m in self.models.values()}) > 1:
            return f"These models put the categories in different orders on the {name} scale."
        if name in RATES and len({m.scales[name].words for m in self.models.values()}) > 1:
            return "These models have different exposures, so their rates do not compare."
        other_units = name in ("latent", "link") and len(links) > 1
        other_curves = name in ("link", "latent", "dichotomies", "cumulative") and len(curves) > 1
        if other_units or other_curves:
            return (
                f"The {name} scale means something different in each of these models "
                f"({listing(sorted(links))}), so they cannot share it."
            )
        return None

    @property
    def usable_scales(self) -> list[str]:
        return [name for name in self.first.scales if not self.why_no_scale(name)]

    def scale_name(self, name: object) -> str:
        """Check a user's name for a scale, and return the usual one."""
        usual = self.first.scale_name(name)
        if self.named and (reason := self.why_no_scale(usual)):
            raise EffectError(f"scale: {reason} Use the {self.first.usable_scales[0]} scale.")
        return usual


def as_model_set(source: Any) -> ModelSet:
    """Read a fit, a `Model`, or a mapping of names to either."""
    if isinstance(source, ModelSet):
        return source
    if not isinstance(source, Mapping):
        return ModelSet({"": as_model(source)}, named=False)
    if not source:
        raise EffectError('model: the mapping is empty. Pass {"name": model, ...}.')
    models = {str(name): as_model(fit) for name, fit in source.items()}
    # A model that can only predict does not know its response's name.
    known = (model.response for model in models.values() if model.response.label != UNNAMED)
    if response := next(known, None):
        for name, model in models.items():
            if model.estimator and model.response.label == UNNAMED:
                named = replace(model.response, name=response.name, label=response.label)
                models[name] = replace(model, response=named)
    if binary := next((model for model in models.values() if model.kind == "binary"), None):
        models = {name: _as_a_probability(model, binary) for name, model in models.items()}
    (first_name, first), *others = models.items()
    for name, model in others:
        if not _explain_the_same(first, model):
            raise EffectError(
                f"model: {first_name!r} and {name!r} have different outcomes: "
                f"{_describe(first)} against {_describe(model)}. Side by side, models must "
                "explain the same response, all as a number or all as categories. If only "
                "the names differ, align them with "
                "ew.as_model(fit, outcomes=[...], labels={...})."
            )
    return ModelSet(
        {name: _beside(model, models.values()) for name, model in models.items()}, named=True
    )


def _as_a_probability(model: Model, binary: Model) -> Model:
    """Give a linear model of 0 and 1 the names of a binary one, if its 1 is surely that event."""
    linear = as_linear_probability(model)
    if linear is None:
        return model
    same_column = model.response.name == binary.response.name and binary.outcomes[1] == 1
    if not (same_column or np.array_equal(np.asarray(model.sample.y), np.asarray(binary.sample.y))):
        return model
    return replace(linear, response=binary.response)


def _beside(model: Model, others: Collection[Model]) -> Model:
    """Untie a model's columns, with a warning, if another model reads them differently."""
    if model.ties is None:
        return model
    follows, ours = model.ties.design.follows, model.design.predictors
    sources = ours.keys() - model.untied.design.predictors.keys()
    for other in others:
        theirs = other.design.predictors
        clashes = [name for name in follows if name in theirs]
        clashes += [n for n in sources if n in theirs and _levels(ours[n]) != _levels(theirs[n])]
        if clashes:
            notice = (
                f"Another of these models reads {clashes[0]!r} differently, so in this one each "
                "column moves alone, and its curves may be wrong. Tie both alike with "
                "ew.as_model(fit, data=frame, derived={...})."
            )
            warn(notice)
            return replace(model.untied, notices=(*model.untied.notices, notice))
    return model


def _levels(predictor: Predictor) -> set[object]:
    return set(predictor.levels) if isinstance(predictor, Factor) else set()


def _explain_the_same(*models: Model) -> bool:
    outcomes = {frozenset(model.scales["probability"].outcomes or ()) for model in models}
    labels, names = ({getattr(m.response, part) for m in models} for part in ("label", "name"))
    return len(outcomes) == 1 and 1 in (len(labels), len(names))


def _describe(model: Model) -> str:
    outcomes = model.scales["probability"].outcomes
    return model.response.label + (f" ({listing(outcomes)})" if outcomes else "")


def _merge(first: Predictor, other: Predictor) -> Predictor:
    """Keep what both models have seen of a predictor, so that neither is extrapolated."""
    if isinstance(first, Numeric) and isinstance(other, Numeric):
        low, high = max(first.low, other.low), min(first.high, other.high)
        if low <= high:
            distinct = first.distinct
            if distinct is not None:
                distinct = distinct[(distinct >= low) & (distinct <= high)]
            return replace(first, low=low, high=high, distinct=distinct)
    if isinstance(first, Factor) and _levels(first) == _levels(other):
        return first
    raise EffectError(
        f"model: the models do not share the values of {first.name!r}. It must be a number with "
        "overlapping ranges in all of them, or a factor with the same levels in all of them. Fit "
        "them to the same rows; a fit with fixed effects may have dropped some groups."
    )
