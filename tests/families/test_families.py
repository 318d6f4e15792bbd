"""Each analytic derivative against a numerical one, far into the tails."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from effectwidget.families import links
from effectwidget.families.family import Response
from effectwidget.families.laws import LAWS, LOGISTIC, NORMAL, law_of
from effectwidget.families.multinomial import Multinomial
from effectwidget.families.nested import Nested
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import POISSON, Binary, Single, negative_binomial

SIDES = np.array([[-1.0, -1, 0], [-1, 1, 0], [1, 0, -1], [1, 0, 1]])
ALL_LAWS = LAWS | {"t": law_of(stats.t(4))}
CATEGORICAL = {"multinomial": Multinomial(4)}
CATEGORICAL |= {f"ordinal {name}": Ordinal(4, law) for name, law in ALL_LAWS.items()}
CATEGORICAL |= {f"nested {name}": Nested(SIDES, law) for name, law in LAWS.items()}
SINGLE = {f"binary {name}": Binary(links.cdf(law)) for name, law in ALL_LAWS.items()} | {
    "binary identity": Binary(links.IDENTITY),
    "linear": Single("linear"),
    "linear inverse": Single("linear", links.power(-1)),
    "poisson": Single("count", links.EXP, POISSON),
    "poisson sqrt": Single("count", links.power(0.5), POISSON),
    "negative binomial": Single("count", links.EXP, negative_binomial(0.7)),
}
FAMILIES = CATEGORICAL | SINGLE
THRESHOLDS = np.array([-1.0, 0.2, 1.5])
TAILS = np.array([-40.0, -25, -8, 0, 8, 25, 40])


def inputs_at(family, etas):
    cuts = np.tile(THRESHOLDS[: family.thresholds, None], etas.shape[1])
    return np.vstack([etas[: family.equations], cuts])


def numerical(function, inputs, step=1e-5):
    """Differentiate in each input, which becomes the axis before the last."""
    moves = step * np.eye(len(inputs))[..., None]
    return np.stack([function(inputs + m) - function(inputs - m) for m in moves], -2) / (2 * step)


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_derivatives(name, seed):
    family, rng = FAMILIES[name], np.random.default_rng(seed)
    bounded = name in SINGLE and family.link.breaks
    inputs = inputs_at(family, rng.uniform(*((0.1, 0.9) if bounded else (-3, 3)), (3, 8)))
    y = rng.integers(0, 4, 8) / (3 if family.kind == "binary" else 1)
    y = y.astype(int) if name in CATEGORICAL else y
    close = {"rtol": 1e-5, "atol": 1e-6}
    assert_allclose(family.jacobian(inputs), numerical(family.mean, inputs), **close)
    found = family.likelihood(inputs, y)
    assert_allclose(
        found.score, numerical(lambda v: family.likelihood(v, y).value, inputs), **close
    )
    assert_allclose(
        found.hessian, numerical(lambda v: family.likelihood(v, y).score, inputs), **close
    )
    if name in CATEGORICAL:
        mean = family.mean(inputs)
        assert_allclose(mean.sum(axis=0), 1)
        assert_allclose(special.expit(family.log_odds(inputs)[0]), mean, atol=1e-14)
        assert_allclose(np.exp(found.value), mean[y, np.arange(8)], atol=1e-14)


@pytest.mark.parametrize("name", CATEGORICAL)
def test_log_odds_and_their_slopes_hold_in_the_tails(name):
    family = CATEGORICAL[name]
    inputs = inputs_at(family, np.array([TAILS, -TAILS / 2, TAILS / 3]))
    odds, slopes = family.log_odds(inputs)
    assert np.isfinite(odds).all()
    assert_allclose(special.expit(odds).sum(axis=0), 1)
    expected = numerical(lambda v: family.log_odds(v)[0], inputs)
    # A difference quotient of values up to e⁴⁰ is only as good as their rounding.
    assert (np.abs(slopes - expected) <= 1e-6 + 1e-7 * np.abs(odds[:, None])).all()


def test_tail_values_equal_closed_forms():
    for law, log_cdf in ((LOGISTIC, special.log_expit), (NORMAL, special.log_ndtr)):
        family = Ordinal(4, law)
        lowest = THRESHOLDS[0] - TAILS
        odds = family.log_odds(inputs_at(family, TAILS[None]))[0]
        assert_allclose(odds[0], log_cdf(lowest) - log_cdf(-lowest))
    far = Ordinal(4, LOGISTIC).log_odds(inputs_at(family, np.array([[40.0]])))[0]
    assert_allclose(far[1], np.log(np.exp(0.2) - np.exp(-1)) - 40)


@pytest.mark.parametrize("name", [name for name in SINGLE if name[7:] in ALL_LAWS])
def test_binary_log_odds_hold_in_the_tails(name):
    for step in SINGLE[name].scales(Response("y", "y", (0, 1)))["logit"].steps:
        expected = (step.apply(TAILS + 1e-5) - step.apply(TAILS - 1e-5)) / 2e-5
        assert_allclose(step.slope(TAILS), expected, rtol=1e-6)
    assert np.isfinite(SINGLE[name].likelihood(TAILS[None], np.full(7, 0.5)).hessian).all()


def test_the_negative_binomial_deviance_is_scipys():
    y, mu, size = np.array([0.0, 1, 7]), np.array([0.5, 3, 4]), 1 / 0.7
    at = [stats.nbinom.logpmf(y, size, size / (size + mean)) for mean in (y, mu)]
    assert_allclose(negative_binomial(0.7).deviance(y, mu), 2 * (at[0] - at[1]))


@pytest.mark.parametrize("name", CATEGORICAL)
def test_a_case_far_out_has_finite_information(name):
    family = FAMILIES[name]
    inputs = inputs_at(family, np.tile([-800.0, 800], (3, 1)))
    with np.errstate(all="ignore"):
        assert np.isfinite(family.information(inputs, np.array([0, 3]))).all()
