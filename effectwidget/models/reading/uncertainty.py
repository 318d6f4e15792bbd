"""The options of `as_model` that replace a fit's uncertainty: cov, dispersion and draws."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from effectwidget.arrays import Bools, Floats, Ints, chunks
from effectwidget.design.design import Design
from effectwidget.design.frames import to_frame
from effectwidget.errors import EffectError
from effectwidget.families.family import Categorical, Family
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.notices import CovarianceNotice, DispersionNotice
from effectwidget.models.patterns import grouped
from effectwidget.models.reading.parameter_names import ParameterNames, is_labelled
from effectwidget.models.reading.posterior import is_from_xarray, mixing_notices, read_posterior
from effectwidget.text import listing, with_article

_ASTRAY = 3e-5  # a tail of 4 SD, which neither a bootstrap's bias nor a mild prior reaches


def free_parameters(design: Design, family: Family) -> Bools:
    """Mark the parameters that were estimated, group effects among them."""
    fitted = design.entering(family.equations, "estimated", "random")
    return np.append(fitted, np.ones(family.thresholds, dtype=bool))


def groups_last(design: Design, family: Family) -> Ints:
    """List the free parameters as a fit does: coefficients, thresholds, then group effects."""
    random = np.flatnonzero(design.entering(family.equations, "random"))
    return np.append(np.setdiff1d(np.flatnonzero(free_parameters(design, family)), random), random)


def is_covariance(cov: Floats) -> bool:
    """Tell whether a matrix is finite, symmetric and not negative in any direction."""
    if not np.isfinite(cov).all():
        return False
    size = np.sqrt(np.abs(np.diag(cov)))
    # A column of zeros leaves a variance of pure rounding error, unrelated to its covariances.
    size = np.maximum(size, 1e-10 * size.max(initial=0) or 1)
    scaled = cov / np.outer(size, size)
    try:
        np.linalg.cholesky((scaled + scaled.T) / 2 + 1e-6 * np.eye(len(cov)))
    except np.linalg.LinAlgError:
        return False
    return bool(np.abs(scaled - scaled.T).max(initial=0) < 1e-3)


def as_floats(argument: str, given: Any) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise EffectError(f"{argument}: it must hold only numbers ({error}).") from error


def _labels(given: Any) -> pd.Index | None:
    return given.columns if isinstance(given, pd.DataFrame) and is_labelled(given.columns) else None


def read_cov(given: Any) -> tuple[Floats, pd.Index | None]:
    """Read a square matrix, with its parameters' names if it has them."""
    labels = _labels(given)
    if labels is not None and labels.is_unique and is_labelled(given.index):
        if len(given) != len(labels) or set(given.index) != set(labels):
            raise EffectError("cov: its rows and its columns must have the same names.")
        given = given.loc[labels]
    matrix = as_floats("cov", given)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise EffectError(
            f"cov: it must be a square matrix, but its shape is {matrix.shape}. Standard errors "
            "alone are not enough, since intervals also depend on the covariances."
        )
    return matrix, labels


def check_cov(matrix: Floats) -> Floats:
    if not is_covariance(matrix):
        raise EffectError(
            "cov: it must be finite, symmetric and positive semi-definite. "
            "If it was copied from print, copy more digits."
        )
    return (matrix + matrix.T) / 2


def _names(model: Model) -> ParameterNames:
    stored = model.origin.stored
    columns = [column for column in model.design.columns if column.role == "estimated"]
    if not stored.in_our_order:
        columns = []  # only the fit's own names will do
    expected = [*stored.names, *stored.nuisance, *stored.groups]
    return ParameterNames(expected, columns, model.family.equation_names(model.response))


def _select(model: Model, argument: str, count: int, labels: pd.Index | None) -> Ints:
    """Find our parameters among the `count` given: coefficients, then group effects if any."""
    stored, names = model.origin.stored, _names(model)
    fixed, extra, groups = len(stored.names), len(stored.nuisance), len(stored.groups)
    wanted = np.append(np.arange(fixed), fixed + extra + stored.shown)
    if labels is not None:
        given = np.array(names.locate(argument, labels, range(fixed)))
        if np.isin(wanted[fixed:], given).any():
            names.locate(argument, labels, wanted.tolist())
    else:
        everything = np.arange(len(names.expected))
        without = np.delete(everything, np.s_[fixed : fixed + extra])
        layouts = {len(p): p for p in (without[:fixed], without, everything[: fixed + extra])}
        layouts[len(everything)] = everything
        if count not in layouts:
            parts = {"variance parameters": extra, "group effects": groups}
            optional = [name for name, present in parts.items() if present]
            rest = f" The {' and the '.join(optional)} may be left out." if optional else ""
            raise EffectError(
                f"{argument}: it has {count} columns, but needs "
                f"{' or '.join(map(str, sorted(layouts)))}. {names.listed()}{rest}"
            )
        given = layouts[count]
    found = pd.Index(given).get_indexer(wanted)
    return np.asarray(found[found >= 0])


def _replaced(model: Model, cov: Floats, draws: Floats | None, reason: str) -> Model:
    """Give a model this covariance, and these draws, of its free parameters."""
    free, parameters = groups_last(model.design, model.family), model.parameters
    full = np.zeros(parameters.cov.shape)
    full[np.ix_(free, free)] = cov
    all_draws = None
    if draws is not None:
        all_draws = np.tile(parameters.values, (len(draws), 1))
        all_draws[:, free] = draws
        if model.inference.is_posterior:
            values = parameters.values.copy()
            values[free] = draws.mean(axis=0)
            parameters = replace(parameters, values=values)
    survey = model.origin.survey and replace(model.origin.survey, influence=None)
    remark = "averages over the sample leave out the sampling of its rows" if survey else None
    return replace(
        model,
        parameters=replace(parameters, cov=full, draws=all_draws),
        inference=replace(model.inference, no_likelihood=reason, remark=remark),
        notices=tuple(n for n in model.notices if not isinstance(n, CovarianceNotice)),
        origin=replace(model.origin, residuals=None, survey=survey, clusters=None),
    )


def with_cov(model: Model, given: Any) -> Model:
    matrix, labels = read_cov(given)
    chosen = _select(model, "cov", len(matrix), labels)
    cov, origin = check_cov(matrix[np.ix_(chosen, chosen)]), model.origin
    if len(cov) == len(origin.stored.names):
        cov = origin.stored.convert_cov(cov)
        cov = origin.spread.joint_cov(cov) if origin.spread else cov
    return _replaced(model, cov, None, "the covariance was given with cov=")


def with_draws(model: Model, given: Any, order: Ints | None = None) -> Model:
    """Take the uncertainty from draws. `order` finds the parameters among columns with no names."""
    notices: list[str] = []
    if is_from_xarray(given):
        others = set(model.origin.frame.columns) - {model.response.name}
        table, variables = read_posterior(given, _names(model), others)
        given, notices = table, mixing_notices(given, variables)
    elif isinstance(given, Mapping) or hasattr(given, "to_pandas"):
        given = to_frame(given)
    draws, origin = as_floats("draws", given), model.origin
    fixed, equations = len(origin.stored.names), model.family.equations
    if draws.shape[1:] == (fixed // equations, equations):  # a stack of MNLogit's params
        draws = draws.transpose(0, 2, 1).reshape(len(draws), -1)
    elif order is not None and _labels(given) is None and draws.shape[1:] == order.shape:
        draws = draws[:, order]
    if draws.ndim != 2 or len(draws) < 2:
        raise EffectError(
            f"draws: its shape is {draws.shape}, but it needs a row for each of several draws and "
            f"a column for each parameter. {ParameterNames(origin.stored.names, (), None).listed()}"
        )
    draws = draws[:, _select(model, "draws", draws.shape[1], _labels(given))]
    if not np.isfinite(draws).all():
        raise EffectError("draws: some are missing or infinite. Drop those rows.")
    draws[:, :fixed] = origin.stored.convert(draws[:, :fixed])
    thresholds = draws[:, fixed - model.family.thresholds : fixed]
    if model.family.cumulative and (np.diff(thresholds) <= 0).any():
        raise EffectError("draws: the thresholds must increase within each draw.")
    if origin.spread and draws.shape[1] == fixed:
        draws = np.hstack([draws, _group_draws(model, draws)])
    cov = np.atleast_2d(np.cov(draws, rowvar=False))
    drawn = _replaced(model, cov, draws, "the uncertainty comes from draws")
    notices += _astray(drawn, draws[:, :fixed])
    new = [CovarianceNotice(notice) for notice in notices if notice not in drawn.notices]
    return replace(drawn, notices=(*drawn.notices, *new))


def _astray(model: Model, draws: Floats) -> list[str]:
    """Give notice of estimates that would be most unlikely as one more draw."""
    count, fixed = draws.shape
    values = model.parameters.values[groups_last(model.design, model.family)][:fixed]
    reach = -special.stdtrit(count - 1, _ASTRAY) * np.sqrt(1 + 1 / count) * draws.std(0, ddof=1)
    is_far = np.abs(values - draws.mean(axis=0)) > reach + 1e-6 * np.abs(values) + 1e-12
    if model.separated or not is_far.any():  # an infinite estimate has its own notice
        return []
    far = listing(np.array(model.origin.stored.names)[is_far].tolist(), 5)
    return [
        "The draws do not surround the fit's estimates, so the intervals may not belong to the "
        f"curves. They are far off for {far}. Check that they are of this model, with its coding "
        "and units, and that their columns are named or in its order. "
        + ParameterNames(model.origin.stored.names, (), None).listed()
    ]


def _group_draws(model: Model, draws: Floats) -> Floats:
    """Draw the group effects that go with each draw of the coefficients, always the same way."""
    spread, fixed = model.origin.spread, draws.shape[1]
    assert spread is not None
    estimates = model.parameters.values[free_parameters(model.design, model.family)]
    noise = np.random.default_rng(0).multivariate_normal(
        estimates[fixed:], spread.conditional_cov, len(draws), "ignore", method="eigh"
    )
    return np.asarray(noise + (draws - estimates[:fixed]) @ spread.sensitivity.T)


def with_dispersion(model: Model, given: Any) -> Model:
    pearson = isinstance(given, str) and given == "pearson"
    number = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (pearson or (number and 0 < given < np.inf)):
        raise EffectError(f'dispersion: {given!r} is neither "pearson" nor a positive number.')
    if model.origin.residuals is None:
        raise EffectError(
            f"dispersion: it scales the covariance of a plain likelihood fit, but "
            f"{lacks(model, 'refits')}. Leave it out, or give the whole matrix as cov=."
        )
    dispersion = _pearson(model, model.origin.residuals) if pearson else float(given)
    inference = replace(model.inference, dispersion=dispersion, dispersion_estimated=pearson)
    if model.kind != "linear" or not pearson:
        how = "estimated" if pearson else "given"
        inference = replace(inference, no_likelihood=f"the dispersion is {how}")
    cov = model.parameters.cov * (dispersion / model.inference.dispersion)
    notices = tuple(n for n in model.notices if not isinstance(n, DispersionNotice))
    parameters = replace(model.parameters, cov=cov)
    return replace(model, parameters=parameters, inference=inference, notices=notices)


def _pearson(model: Model, residuals: float) -> float:
    sample, total = model.sample, 0.0
    if isinstance(model.family, Categorical):
        groups = grouped(model, 'dispersion: "pearson"', "Give it as a number.", own_rows=True)
        total, residuals = groups.pearson, groups.df + model.rank
    else:
        weights, y = sample.likelihood_weights(), np.asarray(sample.y)
        for rows in chunks(sample.size, model.design.width):
            squares = model.family.pearson(model.parameters.inputs(model.matrix(rows)), y[rows])
            if squares is None:
                raise EffectError(
                    'dispersion: "pearson" is not defined for the rows of '
                    f"{with_article(model.kind)} model. Give the dispersion as a number."
                )
            total += float(squares @ weights[rows])
    if residuals <= model.rank:
        raise EffectError(
            "dispersion: the model is saturated, so no residuals are left to estimate it from. "
            "Give it as a number, or drop a term."
        )
    return total / (residuals - model.rank)
