"""A made-up library, with its own design and posterior draws, is read by a short adapter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import effectwidget as ew
from effectwidget.design.columns import Column, Piece, plain_piece
from effectwidget.families.family import Response
from effectwidget.families.laws import LOGISTIC
from effectwidget.families.links import cdf
from effectwidget.families.single import Binary
from effectwidget.models.origin import ParameterLayout
from effectwidget.models.reading import adapters
from effectwidget.models.reading.contract import Estimates, FitContents, Reference
from effectwidget.models.reading.estimation_data import FittedMatrix, read_estimation_data


@dataclass
class Posterior:
    """The library's fit: a logistic curve in the log of a dose, and a line in age."""

    frame: pd.DataFrame
    draws: pd.DataFrame
    ceiling: float = 1.0

    def design(self, rows):
        return np.column_stack([np.ones(len(rows)), np.log2(rows["dose"]), rows["age"]])

    def predict(self, rows):
        return self.ceiling * expit(self.design(rows) @ self.draws.mean().to_numpy())


class PosteriorSpec:
    def columns(self, frame, scope=None):
        doublings = Piece("log2(dose)", ("dose",), lambda rows: np.log2(rows[["dose"]].to_numpy()))
        return [
            Column("base", "Intercept"),
            Column("doublings", "log2(dose)", ((doublings, 0),)),
            Column("age", "age", ((plain_piece("age"), 0),)),
        ]

    def scope(self):
        return {}


def read_posterior(fit, data):
    names, y = tuple(fit.draws), fit.frame["cured"].to_numpy(float)
    matrix = FittedMatrix(fit.design(fit.frame), names, PosteriorSpec(), fit.frame)
    params = fit.draws.mean().to_numpy()
    return FitContents(
        Estimates(Binary(cdf(LOGISTIC)), ParameterLayout(names), params, None, y),
        read_estimation_data(matrix, data),
        Response("cured", "cured", (False, True)),
        [Reference("Posterior", fit.predict(fit.frame))],
        draws=fit.draws,
        result=fit,
    )


@pytest.fixture
def fit(monkeypatch):
    monkeypatch.setitem(adapters._ADAPTERS, __name__.partition(".")[0], read_posterior)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"dose": rng.uniform(1, 16, 200), "age": rng.uniform(20, 70, 200)})
    frame["cured"] = rng.random(200) < 0.5
    draws = rng.normal([-1, 0.8, -0.02], [0.3, 0.1, 0.005], (4000, 3))
    return Posterior(frame, pd.DataFrame(draws, columns=["base", "doublings", "age"]))


def test_it_is_read_in_the_units_of_its_data(fit):
    model = ew.as_model(fit)
    assert (model.predictors, model.outcomes) == (("dose", "age"), (False, True))
    assert model.notices == ()
    assert model.result is fit


def test_an_effect_takes_its_intervals_from_the_draws(fit):
    rows = pd.DataFrame({"dose": [2.0, 8.0], "age": 40.0})
    table = ew.effect(fit, "dose", at={"dose": [2, 8]}, held={"age": 40}).table()
    limits = np.quantile(expit(fit.draws.to_numpy() @ fit.design(rows).T), [0.025, 0.975], axis=0)
    np.testing.assert_allclose(table["estimate"], fit.predict(rows))
    np.testing.assert_allclose(table[["conf_low", "conf_high"]].T, limits, rtol=1e-6)


def test_a_summary_reads_it(fit):
    table = ew.marginal_effects(fit).table().set_index("term")
    chance = fit.predict(fit.frame)
    slope = np.mean(chance * (1 - chance)) * fit.draws["age"].mean()
    assert table.loc["age", "estimate"] == pytest.approx(slope, rel=1e-5)
    assert table.loc["age", "conf_low"] < slope < table.loc["age", "conf_high"]


def test_it_is_refused_when_its_own_predictions_disagree(fit):
    fit.ceiling = 0.9
    with pytest.raises(ew.EffectError, match="This Posterior cannot be read"):
        ew.as_model(fit)
