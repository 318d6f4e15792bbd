"""Marginal effects beside marginaleffects, the deviance table beside R, and how both scale."""

import warnings

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import effectwidget as ew
from benchmarks.rscript import numbers_from_r
from benchmarks.timing import Row, duration, faster, growth, megabytes, peak_bytes, seconds
from effectwidget.summaries.goodness_of_fit.measures import concordance
from tests import cases

ROWS = 100_000
WVS_FORMULA = "poverty ~ country * (gender + religion + degree + age)"
_ANOVA_IN_R = f"""
suppressMessages({{library(car); library(MASS)}})
fit <- polr({WVS_FORMULA}, WVS, Hess = TRUE)
table <- Anova(fit)
times <- replicate(3, system.time(Anova(fit))[["elapsed"]])
cat(median(times), table[["LR Chisq"]])
"""


def resampled_beps(rows: int):
    frame = cases.beps_data().sample(rows, replace=True, random_state=0).reset_index(drop=True)
    frame = frame.astype({"gender": "category"})
    start = cases.beps_fit().params.to_numpy().ravel("F")
    return smf.mnlogit(cases.BEPS_FORMULA, frame).fit(start_params=start, disp=False)


def beside_marginaleffects(fit) -> Row:
    from marginaleffects import avg_slopes

    def theirs() -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return pd.DataFrame(avg_slopes(fit).to_dicts())

    other = theirs().astype({"group": int}).set_index(["term", "group"])
    own = ew.marginal_effects(fit).table().set_index(["term", "outcome"])
    np.testing.assert_allclose(own.estimate, other.estimate[own.index], rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(own.std_error, other.std_error[own.index], rtol=1e-2)
    return faster(
        f"All AMEs with SEs from the fit, BEPS at {ROWS:,} rows",
        "marginaleffects.avg_slopes",
        seconds(lambda _: ew.marginal_effects(fit), 5),
        seconds(lambda _: theirs(), 1),
        20,
    )


def beside_car() -> list[Row]:
    if (in_r := numbers_from_r("R's car::Anova", _ANOVA_IN_R)) is None:
        return []
    theirs, *statistics = in_r
    fit = ew.fit(WVS_FORMULA, cases.wvs_data()).result
    found = ew.deviance_table(fit).table().statistic
    np.testing.assert_allclose(np.sort(found), np.sort(statistics), atol=5e-3)
    ours = seconds(lambda _: ew.deviance_table(fit), 5)
    return [faster("Type II table from the fit, WVS", "R's car::Anova", ours, theirs, 1)]


def extra_memory(fit) -> Row:
    peak = peak_bytes(lambda: ew.marginal_effects(fit))
    work = f"All AMEs with SEs from the fit, BEPS at {10 * ROWS:,} rows: extra memory"
    return Row(work, "", megabytes(peak), "", "", "< 500 MB", peak < 500e6)


def concordance_growth() -> Row:
    """Ten times the rows costs 12 times as much in n log n, and 100 times pair by pair."""

    def timed(rows: int) -> float:
        rng = np.random.default_rng(0)
        score = rng.normal(size=rows)
        y = np.digitize(score + rng.logistic(size=rows), [-1, 0, 1])
        return seconds(lambda _: concordance(score, np.zeros(rows), y, np.ones(rows)), 5)

    large, small = timed(10 * ROWS), timed(ROWS)
    power = np.log10(large / small)
    return Row(
        f"Concordance at {10 * ROWS:,} rows",
        f"itself at {ROWS:,} rows",
        duration(large),
        duration(small),
        f"grows as n^{power:.2f}",
        "n log n: below n^1.3",
        bool(power < 1.3),
    )


def run() -> list[Row]:
    small, large = resampled_beps(ROWS), resampled_beps(10 * ROWS)
    models = ew.as_model(small), ew.as_model(large)
    on = f"BEPS at {10 * ROWS:,} rows"
    return [
        beside_marginaleffects(small),
        extra_memory(large),
        *growth(f"All AMEs, {on}", ew.marginal_effects, *models),
        *beside_car(),
        *growth(f"Type II table, {on}", ew.deviance_table, *models),
        concordance_growth(),
    ]
