"""Refuse fits that are not one model fitted to imputations of the same rows."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from effectwidget.arrays import chunks
from effectwidget.design.frames import FittedRows
from effectwidget.errors import EffectError
from effectwidget.families.single import Single
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.text import listing

_SAME_CALL = "Fit the same model, with the same options, to every imputation."
_SAME_LEVELS = "Merge any level that some imputations lack, and give the rest one order."
_SAME_ROWS = "Fit every imputation to the same cases, and choose no rows by an imputed column."
_LEAST_KAPPA = 0.3


def check_poolable(models: Sequence[Model]) -> None:
    """Compare every model with the first, and name the first difference."""
    for number, model in enumerate(models, 1):
        if reason := _why_not_alone(model):
            raise EffectError(f"fits: fit {number} cannot be pooled, because {reason}")
    first = models[0]
    for number, model in enumerate(models[1:], 2):
        for subject, remedy in _differences(first, model):
            raise EffectError(f"fits: fits 1 and {number} differ in {subject}. {remedy}")


def _why_not_alone(model: Model) -> str | None:
    if reason := lacks(model, "covariance"):
        return f"{reason}. Rubin's rules need coefficients and their covariance."
    if model.inference.imputations:
        return "it is pooled already. Pass all the separate fits in one list."
    if model.parameters.draws is not None:
        return "its intervals come from draws. Pass one fit to ew.as_model, with all the draws."
    if model.absorbed:
        return f"it absorbs the effects of {listing(model.absorbed)}. Fit them with C(...)."
    return None


def _described(model: Model) -> Iterator[tuple[str, list[object], str]]:
    """List what must be the same in every fit, each with its remedy."""
    family, design, untied = model.family, model.design, model.untied.design
    kind = [family.kind, f"{family.link_name} link"]
    if isinstance(family, Single):
        kind += [family.noise.name, family.statistic or "mean"]
    yield "kind", [*kind], _SAME_CALL
    yield "response", [model.response.name], _SAME_CALL
    yield "outcomes", [*model.outcomes], _SAME_LEVELS
    fixed = (column.term for column in untied.columns if column.role != "random")
    yield "terms", [*dict.fromkeys(fixed)], _SAME_CALL
    yield "number of rows", [model.sample.size], _SAME_ROWS
    alone = "Write such columns in the formula, or pool ew.as_model(fit, derived=False) of each."
    yield "columns made from others", [*(model.ties.design.follows if model.ties else ())], alone
    yield "predictors", [*model.predictors], _SAME_CALL
    for name in design.predictors:
        yield f"levels of {name!r}", [*design.levels.get(name, ())], _SAME_LEVELS
    yield "columns", [column.name for column in untied.columns], _SAME_CALL
    yield "number of estimable coefficients", [model.rank], _SAME_LEVELS
    yield "number of equations", [family.equations, family.thresholds], _SAME_CALL
    yield "equations", [*(family.equation_names(model.response) or ())], _SAME_CALL
    origin = model.origin
    errors = "a survey's" if origin.survey else "robust" if origin.clusters else "plain"
    yield "errors", [errors, *["penalised"] * model.inference.penalised], _SAME_CALL
    clusters = origin.survey or origin.clusters
    yield "clusters' df", [clusters.df] if clusters else [], _SAME_CALL
    used = {
        "instruments": model.inference.instrumented,
        "weights": model.sample.weights is not None or model.sample.precisions is not None,
    }
    yield "options", [name for name in used if used[name]], _SAME_CALL


def _differences(first: Model, other: Model) -> Iterator[tuple[str, str]]:
    for (subject, ours, remedy), (_, theirs, _) in zip(
        _described(first), _described(other), strict=True
    ):
        if ours != theirs:
            apart = [[x for x in a if x not in b] for a, b in ((ours, theirs), (theirs, ours))]
            sides = (
                listing(side, 6) or "none" for side in (apart if any(apart) else (ours, theirs))
            )
            yield f"their {subject}: {' against '.join(sides)}", remedy
    if not _same_cases(first, other):
        yield (
            "their rows, which neither their labels nor their values show to be the same",
            _SAME_ROWS,
        )
    for pair in dict.fromkeys([(first, other), (first.untied, other.untied)]):
        if term := _recoded_term(*pair):
            yield (
                f"the meaning of {term!r}, which takes its knots, centre or scale from the data",
                "So its coefficients cannot be averaged. Fix those in the formula, as in "
                "ew.ns(x, knots=[40, 60], boundary_knots=[20, 80]), I((x - 50) / 10) or "
                "x + I(x**2), and refit.",
            )
    has_gaps = first.parameters.null_space is not None
    if has_gaps and not first.parameters.estimable(other.matrix()).all():
        yield "which combinations of levels occur", _SAME_LEVELS


def _same_cases(first: Model, other: Model) -> bool:
    ours, theirs = (FittedRows(m.origin.frame, m.origin.rows) for m in (first, other))
    labels = first.origin.labels
    if not labels.equals(pd.RangeIndex(len(labels))) and labels.isin(other.origin.labels).all():
        return True
    # A reset index proves nothing, and imputations cut from one long frame have their own labels.
    shared = (name for name in ours.names if name in theirs.names)
    return any(_mostly_agree(ours.column(name), theirs.column(name)) for name in shared)


def _mostly_agree(ours: pd.Series, theirs: pd.Series) -> bool:
    """Tell whether two columns are equal in far more rows than by chance, by Cohen's κ."""
    try:
        codes = pd.factorize(pd.concat([ours, theirs]))[0].reshape(2, -1) + 1
    except TypeError:  # a column of lists, say
        return False
    chance = np.square(np.bincount(codes.ravel()) / codes.size).sum()
    return bool((codes[0] == codes[1]).mean() - chance > _LEAST_KAPPA * (1 - chance))


def _recoded_term(first: Model, other: Model) -> str | None:
    """Name a term to which the first fit would give other columns for the other's rows."""
    for rows in chunks(other.sample.size, other.design.width):
        values = other.sample.rows(rows)
        for ours, theirs in zip(first.design.bases, other.design.bases, strict=True):
            expected = theirs.evaluate(values)
            try:
                gaps = np.abs(ours.evaluate(values) - expected)
            except EffectError:  # beyond a spline's knots
                return ours.code
            if not (gaps <= 1e-9 * np.abs(expected).max(axis=0)).all():
                return ours.code
    return None
