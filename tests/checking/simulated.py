"""Data from each family, whose curve along x is straight or has a bend that the formula misses."""

import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import effectwidget as ew

RIGHT = "x + z + g"


def _frame(rng, rows, bend):
    """Make predictors that are correlated, and one that is skewed."""
    x, site = rng.normal(size=rows), rng.integers(0, 40, rows)
    frame = pd.DataFrame({"x": x, "site": site, "g": rng.choice(["a", "b", "c"], rows)})
    frame["z"] = np.exp(0.5 * (0.5 * x + rng.normal(size=rows)))
    eta = 0.7 * x - 0.5 * frame.z + 0.5 * (frame.g == "b") + bend * (np.abs(x) - 0.8)
    return frame, eta.to_numpy()


def _choices(rng, shares):
    return (rng.random(shares.shape[1]) > np.cumsum(shares, axis=0)).sum(axis=0)


def _fit(family, rng, frame, eta):
    rows, formula = len(frame), f"y ~ {RIGHT}"
    shared = rng.normal(0, 0.7, 40)[frame.site]

    def of(y, **arguments):
        return ew.fit(formula, frame.assign(y=y), **arguments)

    match family:
        case "linear":
            return of(eta + rng.normal(0, 1.5, rows))
        case "logit":
            return of(rng.random(rows) < expit(eta))
        case "rare logit":
            return of(rng.random(rows) < expit(eta - 2.8))
        case "probit":
            return of(0.6 * eta + rng.normal(size=rows) > 0, link="probit")
        case "grouped":
            hits = rng.binomial(6, expit(eta))
            return ew.fit(f"hits + misses ~ {RIGHT}", frame.assign(hits=hits, misses=6 - hits))
        case "poisson":
            years = rng.uniform(0.2, 3, rows)
            frame = frame.assign(y=rng.poisson(years * np.exp(0.5 * eta)))
            return smf.glm(formula, frame, family=sm.families.Poisson(), exposure=years).fit()
        case "negative binomial":
            y = rng.poisson(np.exp(1 + 0.5 * eta) * rng.gamma(2, 0.5, rows))
            return smf.negativebinomial(formula, frame.assign(y=y)).fit(disp=False, maxiter=200)
        case "gamma":
            frame = frame.assign(y=rng.gamma(2, np.exp(0.5 * eta) / 2))
            return smf.glm(formula, frame, family=sm.families.Gamma(sm.families.links.Log())).fit()
        case "ordinal":
            return of(np.digitize(eta + rng.logistic(size=rows), [-1.5, 0, 1]), kind="ordinal")
        case "multinomial":
            weights = np.exp([0 * eta, eta, 0.5 - 0.4 * frame.x])
            return of(_choices(rng, weights / weights.sum(axis=0)), kind="multinomial")
        case "nested":
            y = (rng.random(rows) < expit(1 + eta)) * (1 + (rng.random(rows) < expit(-eta)))
            return of(y, dichotomies="continuation")
        case "survey":
            frame = frame.assign(weight=rng.uniform(20, 200, rows))
            y = rng.random(rows) < expit(eta)
            return of(y, weights="weight", cluster="site")
        case "clustered":
            frame = frame.assign(y=eta + shared * (1 + frame.x**2 / 2) + rng.normal(size=rows))
            return smf.ols(formula, frame).fit(cov_type="cluster", cov_kwds={"groups": frame.site})
        case "mixed":
            frame = frame.assign(y=eta + shared + rng.normal(0, 1.5, rows))
            return smf.mixedlm(formula, frame, groups="site").fit()


FAMILIES = (
    "linear", "logit", "rare logit", "probit", "grouped", "poisson", "negative binomial", "gamma",
    "ordinal", "multinomial", "nested", "survey", "clustered", "mixed",
)  # fmt: skip


def simulated(family, seed, rows=1000, bend=0.0):
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    with warnings.catch_warnings(action="ignore"):
        return ew.as_model(_fit(family, rng, *_frame(rng, rows, bend)))


def covered(model):
    """Mark the adjusted observations along x whose intervals hold the fitted curve."""
    points = ew.effect(model, "x").adjusted().table()
    curve = ew.effect(model, "x", at={"x": points.x.unique()}).table().estimate
    return curve.between(points.conf_low, points.conf_high).to_numpy()


def rates(family, runs, rows=1000, bend=0.8):
    """Give the shares of false alarms, of bends that are found, and of points that cover."""
    true = [simulated(family, seed, rows) for seed in range(runs)]
    bent = (simulated(family, seed, rows, bend) for seed in range(runs // 4))
    found = [ew.check(model).table().query("flagged and check == 'shape'").term for model in bent]
    return (
        np.mean([ew.check(model).table().flagged.any() for model in true]),
        np.mean(["x" in set(terms) for terms in found]),
        np.concatenate([covered(model) for model in true[: runs // 2]]).mean(),
    )
