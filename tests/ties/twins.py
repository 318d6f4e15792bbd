"""Compare a model of hand-made columns with the formula that says the same."""

import numpy as np
from numpy.testing import assert_allclose

import effectwidget as ew
from effectwidget.design.grid import high_order_terms
from tests.models.helpers import NUMBERS


def terms(model):
    return {frozenset(term) for term in high_order_terms([model.design])}


def assert_twins(made, formula, tolerance=1e-6, tests=True):
    """Check the predictors, terms, curves, average effects and tests."""
    made, formula = ew.as_model(made), ew.as_model(formula)
    assert set(made.predictors) == set(formula.predictors)
    assert terms(made) == terms(formula)

    def check(compute, columns=NUMBERS):
        ours, theirs = (compute(model).table()[columns] for model in (made, formula))
        assert np.isfinite(theirs.to_numpy(float)).all()
        assert_allclose(ours, theirs, tolerance, tolerance * theirs.abs().to_numpy().mean())

    for term in high_order_terms([formula.design]):
        check(lambda model, term=term: ew.effect(model, list(term)))
    check(lambda model: ew.marginal_effects(model, sorted(formula.predictors)))
    for kind in (2, 3) if tests else ():
        ours, theirs = (
            ew.deviance_table(model, type=kind).table().sort_values("statistic")
            for model in (made, formula)
        )
        assert ours.df.tolist() == theirs.df.tolist()
        assert_allclose(ours.statistic, theirs.statistic, 10 * tolerance, 10 * tolerance)


def ties(fit, **options):
    """Give each tied column's predictors."""
    model = ew.as_model(fit, **options)
    return {n: set(own) for n, own in model.ties.design.follows.items()} if model.ties else {}
