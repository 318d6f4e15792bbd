"""How unusual a case is: its leverage, x′(X′X)⁻¹x, over the largest in the data."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from effectwidget.arrays import Floats, chunks
from effectwidget.design.columns import Column
from effectwidget.design.design import Design
from effectwidget.design.spans import gram_of, inverse_root
from effectwidget.families.family import Response
from effectwidget.families.single import Single
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters

_WIDE_FACTOR = 50  # columns
_ROUNDING = 1 + 1e-4  # so that no row of the data counts as beyond the data

_forms: WeakKeyDictionary[Design, Floats] = WeakKeyDictionary()


def leverage_model(model: Model) -> Model:
    """Make the linear model whose standard error is above 1 just where a case is beyond the data.

    Leverage is a variance, so whatever computes a band computes it too.
    """
    design = model.design
    if model.estimator:
        design = replace(design, columns=(*design.columns, Column("Intercept", "Intercept")))
    if model.design not in _forms:
        _forms[model.design] = _quadratic_form(model, design)
    return linear_model(replace(model, design=design), _forms[model.design])


def linear_model(model: Model, cov: Floats) -> Model:
    """Make up a plain linear model on the same design and rows, with coefficients of 0."""
    return Model(
        model.design,
        Single("linear"),
        Parameters(np.zeros(len(cov)), cov),
        Response("y", "y"),
        model.sample,
        origin=replace(model.origin, spread=None, survey=None),
    )


def _quadratic_form(model: Model, design: Design) -> Floats:
    used, sample = design.has_role("estimated", "anchor"), model.sample
    for basis in design.bases:
        # A wide factor has levels of one row, whose leverage of 1 would hide everything else.
        if basis.table is not None and (model.estimator or basis.table.shape[1] > _WIDE_FACTOR):
            used[basis.columns] = False
    narrow = replace(design, columns=tuple(np.array(design.columns)[used]))
    block = replace(model, design=design if used.all() else narrow).matrix
    parts = list(chunks(sample.size, narrow.width))

    root = inverse_root(gram_of(map(block, parts), narrow.width), 1e-10)
    largest = max(np.square(block(rows) @ root).sum(axis=1).max() for rows in parts)
    form = np.zeros((design.width, design.width))
    form[np.ix_(used, used)] = root @ root.T / (largest * _ROUNDING or 1)
    return form
