"""The adapter for a bambi model with its posterior draws."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column, Piece, plain_piece
from effectwidget.design.engines.listed import Listed, term_columns
from effectwidget.design.engines.spec import columns_read
from effectwidget.design.formulas import column_of, columns_named
from effectwidget.design.frames import plain_value
from effectwidget.design.groups import GroupTerm, described_groups
from effectwidget.errors import EffectError, unknown
from effectwidget.families.family import Family, Response
from effectwidget.families.laws import LAWS
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import POISSON, Binary, Single, negative_binomial
from effectwidget.models.model import Inference
from effectwidget.models.origin import Component, GroupSds, ParameterLayout, roots_of_sds
from effectwidget.models.reading.adapters.multilevel import (
    MOST_GROUP_EFFECTS,
    binary_response,
    link_named,
    slopes_of,
    too_many,
)
from effectwidget.models.reading.contract import (
    Estimates,
    FitContents,
    GroupEffects,
    GroupLaw,
    Reference,
)
from effectwidget.models.reading.estimation_data import (
    EstimationData,
    FittedMatrix,
    read_estimation_data,
)
from effectwidget.models.reading.posterior import mixing_notices, posterior_of
from effectwidget.models.reading.responses import numeric_response, shares_of

_FAMILIES = (
    "gaussian", "bernoulli", "binomial", "poisson", "negativebinomial", "cumulative", "categorical",
)  # fmt: skip
_OVER = ("chain", "draw")
_OF_FAMILIES = ("sigma", "alpha", "threshold")
_ITS_OWN = "Pass what this model's fit returned."
_CALL = "ew.as_model(model, draws=idata)"


class _Draws:
    """A posterior, and the names of the variables that have been read from it."""

    def __init__(self, given: Any) -> None:
        posterior, self.used = posterior_of(given), dict[str, None]()
        if "sample" in posterior.dims:  # as `arviz.extract` stacks them
            posterior = posterior.drop_vars(["sample", "chain", "draw"], errors="ignore")
            posterior = posterior.rename(sample="draw")
        self.posterior = posterior.expand_dims([d for d in _OVER if d not in posterior.dims])

    def variable(self, name: str) -> Any:
        if name not in self.posterior:
            raise EffectError(f"draws: they have no {name!r}. {_ITS_OWN}")
        self.used[name] = None
        return self.posterior[name]

    def of_term(self, term: Any, equations: int, columns: int) -> Floats:
        """Give a term's coefficients, as draws × equations × columns."""
        variable = self.variable(term.alias or term.name)
        are_same = (
            list(map(str, variable.coords.get(dimension, labels).values)) == [*map(str, labels)]
            for dimension, labels in term.coords.items()
        )
        if variable.size != self.count * equations * columns or not all(are_same):
            raise EffectError(
                f"draws: {term.name!r} has other levels or outcomes than in the model. {_ITS_OWN}"
            )
        return _laid_out(variable).reshape(self.count, equations, columns)

    def check_none_left(self, frame: pd.DataFrame) -> None:
        """Refuse draws of a larger model, whose other coefficients would be dropped unseen."""
        for name, variable in self.posterior.data_vars.items():
            is_part = name not in frame and name.startswith(tuple(f"{n}_" for n in self.used))
            if name in self.used or is_part or "__obs__" in variable.dims:
                continue
            if name in ("Intercept", *_OF_FAMILIES) or columns_named(name, frame):
                raise EffectError(f"draws: they have {name!r}, and the model has not. {_ITS_OWN}")

    def constant(self, model: Any, name: str) -> Floats:
        """Give a parameter such as sigma, which the model may have fixed, as draws × values."""
        component = model.components[name]
        if isinstance(component.prior, int | float):
            return np.full((self.count, 1), float(component.prior))
        return _laid_out(self.variable(component.alias or name)).reshape(self.count, -1)

    @property
    def count(self) -> int:
        return int(self.posterior.sizes["chain"] * self.posterior.sizes["draw"])


def _laid_out(variable: Any) -> Floats:
    """Order the dimensions by their labels: draws, equations, groups and then the rest."""
    first = [
        d for end in ("_reduced_dim", "__factor_dim") for d in variable.dims if d.endswith(end)
    ]
    return np.asarray(variable.transpose("chain", "draw", *first, ...), dtype=float)


def read(model: Any, data: Any, given: Any) -> FitContents:
    _check(model, given)
    draws, component = _Draws(given), model.components[model.family.likelihood.parent]
    frame, family = model.data, _family(model, draws)
    terms = [*filter(None, [component.intercept_term]), *component.common_terms.values()]
    by_term = [_columns(term.term, frame) for term in terms]
    columns, size = [c for each in by_term for c in each], len(model.response_component.term.data)
    blocks = [np.reshape(term.data, (size, -1)) for term in terms]
    matrix = np.hstack([np.zeros((size, 0)), *blocks])
    names = [column.name for column in columns]
    fitted = FittedMatrix(matrix, names, Listed(columns), frame, model.formula.main)
    source = read_estimation_data(fitted, data)
    response, y, trials = _response(model, source)

    slopes = [
        draws.of_term(term, family.equations, len(each))
        for term, each in zip(terms, by_term, strict=True)
    ]
    slopes = [np.zeros((draws.count, family.equations, 0)), *slopes]
    fixed = np.concatenate(slopes, axis=2).reshape(draws.count, -1)
    if family.thresholds:
        fixed = np.hstack([fixed, draws.constant(model, "threshold")])
    if equations := family.equation_names(response):
        names = [f"{equation}: {name}" for equation in equations for name in names]
    names += [f"threshold[{i}]" for i in range(family.thresholds)]
    groups, effects, components = _groups(component, frame, draws, family, response)
    notices = [too_many(effects.shape[1])] * (effects.shape[1] > MOST_GROUP_EFFECTS)
    inference = Inference(is_posterior=True)
    if model.family.name == "gaussian":
        sigma = draws.constant(model, "sigma")[:, 0]
        inference = Inference(np.inf, float(np.mean(sigma**2)), True, is_posterior=True)
        components += [Component("Residual", float(sigma.mean()), draws=sigma)] * bool(components)
    draws.check_none_left(frame)
    estimates = Estimates(
        family,
        ParameterLayout(tuple(names), groups=tuple(f"group {i}" for i in range(effects.shape[1]))),
        fixed.mean(axis=0),
        np.atleast_2d(np.cov(fixed, rowvar=False)),
        y,
        inference,
        counts=trials,
        offsets=_offsets(component, family),
        groups=None if notices else groups,
        group_laws=list(_laws(groups)) if groups and notices else (),
        components=tuple(components),
        notices=(*notices, *mixing_notices(given, list(draws.used))),
    )
    proofs = list(_proofs(model, draws))
    return FitContents(estimates, source, response, proofs, np.hstack([fixed, effects]), model)


def _check(model: Any, given: Any) -> None:
    if not hasattr(model, "response_component"):
        raise EffectError(f"model: bambi's {type(model).__name__} is not a model. Use {_CALL}.")
    if given is None:
        raise EffectError(f"A bambi model needs the draws that its fit returned: {_CALL}.")
    if model.family.name not in _FAMILIES:
        raise unknown("model", model.family.name, "a family that can be read", "Those", _FAMILIES)
    response, parent = model.response_component.term, model.family.likelihood.parent
    component = model.components[parent]
    kinds = ("censored", "constrained", "truncated", "weighted")
    lacking = [f"a {kind} response" for kind in kinds if getattr(response, f"is_{kind}", False)]
    lacking += [f"a formula for {n}" for n in model.distributional_components if n != parent]
    lacking += [f"the Gaussian process {name}" for name in component.hsgp_terms]
    for term in component.group_specific_terms.values():
        centre = term.prior.args.get("mu")
        if term.prior.name != "Normal" or hasattr(centre, "args") or np.any(centre):
            lacking.append(f"effects for {term.name} that are not normal around 0")
    if lacking:
        raise EffectError(
            f"This bambi model has {lacking[0]}, which is not supported. Refit without."
        )


def _family(model: Any, draws: _Draws) -> Family:
    name, link = model.family.name, model.family.link[model.family.likelihood.parent].name
    size = len(model.response_component.term.levels or ())
    if name == "categorical":
        return Multinomial(size)
    step = link_named(link)
    if name == "cumulative":
        return Ordinal(size, LAWS[link])
    if name == "negativebinomial":
        return Single("count", step, negative_binomial(1 / draws.constant(model, "alpha").mean()))
    if name == "poisson":
        return Single("count", step, POISSON)
    return Single("linear", step) if name == "gaussian" else Binary(step)


def _piece(part: Any, frame: pd.DataFrame) -> Piece:
    """Describe a variable or a call, which formulae evaluates with what it remembers."""
    reads = columns_read(part.name, sorted(part.var_names), frame)
    if part.kind == "numeric" and reads == (part.name,):
        return plain_piece(part.name)

    def evaluate(rows: pd.DataFrame) -> Floats:
        return np.asarray(part.eval_new_data(rows), dtype=float).reshape(len(rows), -1)

    levels = tuple(map(plain_value, part.levels)) if part.kind == "categoric" else None
    return Piece(part.name, reads, evaluate, levels)


def _columns(term: Any, frame: pd.DataFrame) -> list[Column]:
    parts = getattr(term, "components", ())
    return term_columns([(_piece(part, frame), part.labels) for part in parts])


def _response(model: Any, source: EstimationData) -> tuple[Response, Floats, Floats | None]:
    """Give the response, its values and any numbers of trials."""
    term, name = model.response_component.term, model.family.name
    y, column = np.asarray(term.data), column_of(term.name, source.frame) or term.name
    if name in ("cumulative", "categorical"):
        return Response(column, column, tuple(map(plain_value, term.levels))), y, None
    y = y.astype(float)
    if name == "binomial":
        events = str(term.term.components[0].call.args[0])
        return Response(events, events, shares_of(events)), y[:, 0] / y[:, 1], y[:, 1]
    if name != "bernoulli":
        return numeric_response(term.name, y, source.frame, source.rows), y, None
    levels = None
    if term.categorical:
        (column,) = term.term.var_names
        others = [each for each in source.frame[column].dropna().unique() if each != term.success]
        levels = (others[0] if len(others) == 1 else f"not {term.success}", term.success)
    return binary_response(column, y, source.frame, levels), y, None


def _offsets(component: Any, family: Family) -> dict[str, Floats]:
    terms = list(component.offset_terms.values())
    if not terms:
        return {}
    total = np.sum([np.ravel(term.data) for term in terms], axis=0, dtype=float)
    is_exposure = family.is_proportional and len(terms) == 1 and "log(" in terms[0].name
    return {"exposure": np.exp(total)} if is_exposure else {"offset": total}


def _groups(
    component: Any, frame: pd.DataFrame, draws: _Draws, family: Family, response: Response
) -> tuple[GroupEffects | None, Floats, list[Component]]:
    """Give the group effects, their draws equation by equation, and their standard deviations."""
    terms, effects, owners, components = [], [], [], list[Component]()
    equations = [f"{name}: " for name in family.equation_names(response) or ()] or [""]
    for term in component.group_specific_terms.values():
        slopes, count = _columns(term.term.expr, frame), len(term.term.groups)
        factors = tuple(n for part in term.term.factor.components for n in sorted(part.var_names))
        terms.append(GroupTerm(factors, slopes, count))
        effects.append(draws.of_term(term, family.equations, count * len(slopes)))
        sds = _sds(term, draws).reshape(draws.count, -1)
        places = len(components) + np.arange(sds.shape[1]).reshape(family.equations, -1)
        owners.append(np.tile(places, count))
        named = [":".join(factors) + f": {slope.name}" * bool(slope.parts) for slope in slopes]
        names = (equation + name for equation in equations for name in named)
        components += [
            Component(n, float(d.mean()), draws=d) for n, d in zip(names, sds.T, strict=True)
        ]
    if not terms:
        return None, np.zeros((draws.count, 0)), []
    drawn = np.concatenate(effects, axis=2).reshape(draws.count, -1)
    design = described_groups(component.design.group.design_matrix, terms)
    spread = GroupSds(np.array([each.draws for each in components]).T, np.hstack(owners))
    return GroupEffects(design, drawn.mean(axis=0), spread), drawn, components


def _laws(groups: GroupEffects) -> Iterator[GroupLaw]:
    assert isinstance(groups.spread, GroupSds)
    (sds, owners), start = groups.spread, 0
    for term in groups.design.terms:
        size = len(term.slopes)
        slopes = slopes_of(groups.design.matrix, start, term.groups, size)
        yield GroupLaw(slopes, roots_of_sds(sds[:, owners[:, start : start + size]]))
        start += term.groups * size


def _sds(term: Any, draws: _Draws) -> Floats:
    """Give the standard deviation of each of one group's effects."""
    name, sigma = term.alias or term.name, term.prior.args["sigma"]
    effects = draws.variable(name)
    zeros = 0 * effects.isel({d: 0 for d in effects.dims if d.endswith("__factor_dim")}, drop=True)
    if hasattr(sigma, "args"):
        sigma = draws.variable(f"{name}_{term.hyperprior_alias.get('sigma', 'sigma')}")
    return _laid_out(zeros + sigma)


def _proofs(model: Any, draws: _Draws) -> Iterator[Reference]:
    """Have bambi predict from one draw that is the posterior mean."""
    means = draws.posterior[list(draws.used)].mean(["chain", "draw"])
    parent = model.components[model.family.likelihood.parent]
    for has_groups in (False, True)[: 1 + bool(parent.group_specific_terms)]:
        sampled = SimpleNamespace(posterior=means.expand_dims(chain=[0], draw=[0]))
        model.predict(sampled, include_group_specific=has_groups)
        predicted = sampled.posterior[parent.alias or parent.name].to_numpy()[0, 0]
        yield Reference("bambi model", predicted, has_groups)
