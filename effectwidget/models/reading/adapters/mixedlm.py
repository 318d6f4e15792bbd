"""The adapter for the mixedlm package's `lmer` and `glmer`."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column, Piece, lookup_piece, plain_piece
from effectwidget.design.engines.listed import Listed, term_columns
from effectwidget.design.frames import plain_value, to_frame
from effectwidget.design.groups import GroupTerm, described_groups
from effectwidget.errors import EffectError
from effectwidget.families.single import POISSON, Binary, Single, negative_binomial
from effectwidget.models.model import Inference
from effectwidget.models.origin import Component, GroupSpread, ParameterLayout
from effectwidget.models.reading.adapters.multilevel import (
    MOST_GROUP_EFFECTS,
    NO_LIKELIHOOD,
    binary_response,
    link_named,
    slopes_of,
    too_many,
)
from effectwidget.models.reading.contract import (
    Convergence,
    Estimates,
    FitContents,
    GroupEffects,
    GroupLaw,
    Reference,
)
from effectwidget.models.reading.estimation_data import FittedMatrix, read_estimation_data
from effectwidget.models.reading.responses import numeric_response

_REMEDY = "Centre and rescale the predictors, or simplify the random effects, and refit."
_SINGULAR = (
    "The fit is singular: a variance of the groups is 0, or a correlation is ±1, so the groups "
    "may differ more than it shows. Simplify the random effects, or fit it in bambi."
)


def read(fit: Any, data: Any) -> FitContents:
    from mixedlm.matrices.design import build_fixed_matrix

    family, held, formula = _family(fit), fit.matrices, fit.formula
    frame, missing = to_frame(held.frame), held.na_info
    if is_renumbered := bool(missing and missing.n_omitted):
        # It numbers the complete rows anew. Their old positions are most often their labels.
        frame = frame.set_axis(np.delete(np.arange(missing.n_original), missing.omitted_indices))
    # It drops collinear columns, which we must keep so as to know what cannot be estimated.
    matrix, names = build_fixed_matrix(formula, held.frame, held.contrasts, held.category_levels)
    kept = list(held.fixed_column_indices or range(len(names)))
    params, cov = np.zeros(len(names)), np.zeros((len(names),) * 2)
    params[kept], cov[np.ix_(kept, kept)] = fit.beta, fit.vcov()
    columns = _columns(formula.fixed.terms, formula.fixed.has_intercept, held)
    fitted = FittedMatrix(matrix, [c.name for c in columns], Listed(columns), frame, str(formula))
    source, y = read_estimation_data(fitted, data), np.array(held.y, dtype=float)
    weights = None if (held.weights == 1).all() else np.array(held.weights, dtype=float)
    is_linear, is_large = family.kind == "linear", held.n_random > MOST_GROUP_EFFECTS
    estimates = Estimates(
        family,
        ParameterLayout(tuple(names)),
        params,
        cov,
        y,
        Inference(np.inf, fit.sigma**2, is_linear, NO_LIKELIHOOD),
        counts=None if is_linear else weights,
        precisions=weights if is_linear else None,
        offsets={"offset": np.array(held.offset)} if held.offset.any() else {},
        search=Convergence(bool(fit.converged), _REMEDY),
        groups=None if is_large else _groups(fit, family, source.matrix, cov),
        group_laws=list(_laws(fit)) if is_large else (),
        components=_components(fit, is_linear),
        notices=(*[_SINGULAR] * bool(fit.isSingular()), *[too_many(held.n_random)] * is_large),
    )
    response = numeric_response(formula.response, y, source.frame, source.rows)
    if family.kind == "binary":
        response = binary_response(formula.response, y, frame, held.response_levels)
    typical = fit.predict(held.frame, re_form="NA", offset=held.offset)
    name = "lmer" if fit.isLMM() else "glmer"
    proofs = [Reference(name, typical), Reference(name, fit.fitted(na_expand=False), True)]
    has_labels = data is not None or not is_renumbered
    return FitContents(estimates, source, response, proofs, result=fit, has_labels=has_labels)


def _family(fit: Any) -> Single:
    kind = type(fit).__name__
    if kind == "LmerResult":
        return Single("linear")
    if kind != "GlmerResult":
        raise EffectError(f"mixedlm's {kind} is not supported. Pass the result of lmer or glmer.")
    link = link_named(type(fit.family.link).__name__.removesuffix("Link").lower())
    match type(fit.family).__name__:
        case "Binomial":
            return Binary(link)
        case "Poisson":
            return Single("count", link, POISSON)
        case "NegativeBinomial":
            return Single("count", link, negative_binomial(1 / fit.family.theta))
        case other:
            raise EffectError(
                f"glmer's {other} family is not supported. Use Binomial, Poisson or "
                "NegativeBinomial, or lmer on the response's log."
            )


def _piece(variable: Any, held: Any, is_full: bool = False) -> tuple[Piece, list[str]]:
    """Describe a column, a power or a factor, and name its columns."""
    from mixedlm.utils.contrasts import get_contrast_matrix

    name = getattr(variable, "name", variable)
    if power := getattr(variable, "exponent", None):
        code = f"I({name} ** {power})"
        return Piece(code, (name,), lambda rows: rows[[name]].to_numpy(float) ** power), [code]
    if name not in held.category_levels:
        return plain_piece(name), [name]
    levels: list[Hashable] = [*map(plain_value, held.category_levels[name])]
    table: Any = np.eye(len(levels))
    if not is_full and len(levels) > 1:
        table = get_contrast_matrix(len(levels), (held.contrasts or {}).get(name))
    # Its own names number the columns, so that the second period is "period.1".
    is_dummy = np.isin(table, (0, 1)).all() and (table.sum(axis=0) == 1).all()
    names = [f"{name}[{levels[c.argmax()] if is_dummy else i}]" for i, c in enumerate(table.T, 1)]
    return lookup_piece(name, name, pd.Series(levels), table), names


def _columns(terms: Sequence[Any], has_intercept: bool, held: Any) -> list[Column]:
    columns, needs_a_full_factor = term_columns([]) * has_intercept, not has_intercept
    for term in terms:
        if hasattr(term, "variables"):
            columns += term_columns([_piece(each, held) for each in term.variables])
        elif hasattr(term, "name"):
            columns += term_columns([_piece(term, held, needs_a_full_factor)])
            needs_a_full_factor &= term.name not in held.category_levels
    return columns


def _groups(fit: Any, family: Single, matrix: Floats, cov: Floats) -> GroupEffects:
    """Solve Henderson's equations, in a form that needs no inverse of G = LL′."""
    from scipy import sparse

    held, terms = fit.matrices, []
    for written, structure in zip(fit.formula.random, held.random_structures, strict=True):
        factors = (written.grouping,) if isinstance(written.grouping, str) else written.grouping
        slopes = _columns(written.expr, written.has_intercept, held)
        terms.append(GroupTerm(tuple(factors), slopes, structure.n_levels))
    eta = held.X @ fit.beta + held.Z @ fit.u + held.offset
    weights = family.information(eta[None], held.y)[0, 0] * held.weights / fit.sigma**2
    root, weighted = fit.sigma * fit.getME("Lambda").toarray(), sparse.diags(weights) @ held.Z
    inner = root.T @ (held.Z.T @ weighted) @ root + np.eye(len(root))
    prior, conditional = root @ root.T, root @ np.linalg.solve(inner, root.T)
    sensitivity = -conditional @ (weighted.T @ matrix)
    spread = GroupSpread.given(sensitivity, conditional, prior, cov)
    return GroupEffects(described_groups(held.Z, terms), np.array(fit.u, dtype=float), spread)


def _laws(fit: Any) -> Iterator[GroupLaw]:
    roots, start = fit.sigma * fit.getME("Lambda").tocsr(), 0
    for each in fit.matrices.random_structures:
        first = slice(start, start + each.n_terms)
        slopes = slopes_of(fit.matrices.Z, start, each.n_levels, each.n_terms)
        yield GroupLaw(slopes, roots[first, first].toarray()[None, None])
        start += each.n_levels * each.n_terms


def _components(fit: Any, is_linear: bool) -> tuple[Component, ...]:
    variances, start, found = fit.getME("Lambda").power(2).sum(axis=1).A1, 0, []
    for each in fit.matrices.random_structures:
        for i, slope in enumerate(each.term_names):
            name = each.grouping_factor + f": {slope}" * (slope != "(Intercept)")
            found.append(Component(name, fit.sigma * float(np.sqrt(variances[start + i]))))
        start += each.n_levels * each.n_terms
    return (*found, *[Component("Residual", float(fit.sigma))] * is_linear)
