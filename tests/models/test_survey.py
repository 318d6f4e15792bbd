"""Survey fits, against R's survey package."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import effectwidget as ew
from tests import cases
from tests.charts.drawn import rows
from tests.models.helpers import assert_is_r

CES, CHILE = cases.dataset("CES11"), cases.dataset("Chile")
CHILE = CHILE.assign(w=1 + (CHILE.index + 1) % 7, yes=(CHILE.vote == "Y").where(CHILE.vote.notna()))
CHILE = CHILE.assign(
    part=CHILE.yes.mask(CHILE.population == 3750), region=CHILE.region.replace("SA", "M")
)
IMPORTANCE = ["not", "notvery", "somewhat", "very"]
CANADA = {"weights": "weight", "strata": "province"}
WHOLE = {"weights": "w", "cluster": "population", "strata": "region"}
FITS = {
    "ces binary": ("abortion ~ importance + gender + urban", CES, CANADA),
    "weights alone": ("abortion ~ gender", CES, {"weights": "weight"}),
    "ces ordinal": ("importance ~ gender + urban", CES, CANADA | {"order": IMPORTANCE}),
    "logit": ("yes ~ education + sex + statusquo", CHILE, WHOLE),
    "probit": ("yes ~ education + sex + statusquo", CHILE, WHOLE | {"link": "probit"}),
    "whole clusters missing": ("part ~ sex", CHILE, WHOLE),
    "linear": ("statusquo ~ age + sex", CHILE, WHOLE),
    "count": ("age ~ education + statusquo", CHILE, WHOLE | {"kind": "count"}),
    "clusters alone": ("statusquo ~ age", CHILE, {"cluster": "population"}),
    "strata alone": ("statusquo ~ age", CHILE, {"strata": "region"}),
    "multinomial": ("education ~ sex", CHILE, WHOLE),
}


def fitted(case, **changes):
    formula, data, options = FITS[case]
    return ew.fit(formula, data.assign(**changes), **options)


@pytest.mark.parametrize("case", FITS)
def test_estimates_and_errors_are_those_of_survey(case):
    # svyolr's Hessian is numerical.
    assert_is_r(ew.coefficients(fitted(case)).table(), case, 1e-4 if "ordinal" in case else 1e-6)


def test_each_dichotomy_is_a_domain_of_the_design():
    model = ew.fit(
        "importance ~ gender + urban", CES, order=IMPORTANCE, dichotomies="continuation", **CANADA
    )
    table = ew.coefficients(model).table()
    assert_is_r(table[:3], "ces first dichotomy")
    assert_is_r(table[3:6], "ces second dichotomy")


def test_tests_are_wald_tests_on_the_designs_degrees_of_freedom():
    statistic, df = cases.reference("remedies").query("case == 'test'").estimate
    statistic *= (df - 1) / df  # regTermTest's F is not adjusted
    model = fitted("logit")
    found, slope = ew.deviance_table(model), ew.coefficients(model).table().iloc[-1]
    assert_allclose(
        found.table().iloc[0, 1:].astype(float),
        [statistic, 2, stats.f.sf(statistic, 2, df - 1)],
        1e-6,
    )
    assert_allclose(slope.conf_high - slope.estimate, stats.t.ppf(0.975, df) * slope.std_error)
    assert f"{df:.0f} design df" in repr(found) and "clusters in 4 strata" in repr(found)
    smaller = ew.fit(
        "yes ~ sex + statusquo", CHILE.assign(yes=CHILE.yes.mask(CHILE.education.isna())), **WHOLE
    )
    assert_allclose(
        ew.deviance_table({"a": smaller, "b": model}).table().statistic[1], statistic, 1e-6
    )


def test_weights_enter_typical_values_averages_and_the_rug():
    model, used = fitted("linear"), CHILE.dropna(subset=["statusquo", "age"])
    repeated = ew.fit("statusquo ~ age + sex", used.loc[used.index.repeat(used.w)])
    for over in ("typical", "sample"):
        ours, theirs = (
            ew.effect(own, "sex", over=over).table().estimate for own in (model, repeated)
        )
        assert_allclose(ours, theirs)
    rugs = [rows(ew.effect(own, "age").chart(), "rug").weight for own in (model, repeated)]
    assert_allclose(*rugs, atol=1)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(["logit", "linear", "multinomial"]), st.floats(1e-6, 1e9))
def test_the_weights_units_change_nothing(case, unit):
    models = fitted(case), fitted(case, w=CHILE.w * unit)
    for make in (lambda m: ew.effects(m, typical="median"), ew.marginal_effects, ew.fit_measures):
        pd.testing.assert_frame_equal(*(make(own).table() for own in models), rtol=1e-9)


def test_parallel_slopes_are_tested_under_the_design():
    model = fitted("ces ordinal")
    overall = ew.proportional_odds_test(model).table().set_index("test").statistic
    assert list(overall.isna()) == [True, True, False, True]
    by_term = ew.proportional_odds_test(model, by_term=True).table()
    free = ew.fit(
        "importance ~ gender + urban", CES, order=IMPORTANCE, free_slopes="gender", **CANADA
    )
    own, df = free.parameters, len(CES) - CES.province.nunique()
    steps = np.kron(np.diff(np.eye(3), axis=0), [0, 1, 0])
    wald = steps @ own.values @ np.linalg.solve(steps @ own.cov @ steps.T, steps @ own.values)
    assert_allclose(by_term.statistic[0], wald * (df - 1) / (2 * df), 1e-6)
    # With one factor, both the separate fits and the free slopes are saturated.
    lone = ew.fit("importance ~ gender", CES, order=IMPORTANCE, **CANADA)
    tests = [
        ew.proportional_odds_test(lone, by_term=own).table().statistic for own in (False, True)
    ]
    assert_allclose(tests[0][2], tests[1][0], 1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"w": CHILE.w.mask(CHILE.index == 5, -1)}, "'w' is negative in row 5"),
        ({"w": CHILE.w.mask(CHILE.index == 5)}, "'w' is missing in row 5"),
        ({"w": "heavy"}, "must hold numbers"),
        ({"region": CHILE.region.mask(CHILE.index == 0, "Z")}, "one cluster in the stratum 'Z'"),
        ({"population": CHILE.population.mask(CHILE.index < 2)}, "missing in rows 0, 1"),
    ],
)
def test_a_bad_design_is_named(changes, message):
    with pytest.raises(ew.EffectError, match=message):
        fitted("logit", **changes)


def test_what_a_survey_cannot_have_is_refused_by_name():
    for option, value in {"counts": "age", "penalty": "firth"}.items():
        with pytest.raises(ew.EffectError, match="cannot be combined"):
            ew.fit("yes ~ sex", CHILE, weights="w", **{option: value})
    for call in (ew.lack_of_fit, lambda model: ew.as_model(model, dispersion="pearson")):
        with pytest.raises(ew.EffectError, match="survey"):
            call(fitted("weights alone"))


def test_fractional_frequencies_get_the_call():
    fit = smf.glm(
        "abortion ~ gender", CES, family=sm.families.Binomial(), freq_weights=CES.weight
    ).fit()
    for read in (
        lambda: ew.as_model(fit),
        lambda: ew.fit("abortion ~ gender", CES, counts="weight"),
    ):
        with pytest.warns(ew.EffectWarning, match=r'ew\.fit\(formula, data, weights="w"\)'):
            assert len(read().notices) == 1
