"""Subgroups and models against one another, and the rest of the source papers' tables."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import cases, zoo
from tests.charts.drawn import picture, texts
from tests.displays.test_contrasts import EMMEANS, numerical_errors
from tests.summaries.published import mental, pick

DATA = zoo.data()
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "statistic", "p_value"]


def test_a_difference_of_slopes_in_a_linear_model_is_its_interaction():
    fit = smf.ols("y ~ x * g + z", DATA).fit()
    found = ew.marginal_effects(fit, "x", by="g")
    table = found.differences(reference="north").table()
    assert list(table) == ["term", "contrast", "g", *NUMBERS]
    assert list(table.g) == ["south - north", "west - north"]
    test = fit.t_test("x:g[T.south], x:g[T.west]")
    assert_allclose(
        table[NUMBERS],
        np.column_stack([test.effect, test.sd, test.conf_int(), test.tvalue, test.pvalue]),
    )
    assert len(found.differences().table()) == 3 and found.differences().chart().to_dict()


def test_the_chart_of_one_difference_says_which_way_it_goes():
    found = ew.marginal_effects(smf.ols("y ~ x * h", DATA).fit(), "x", by="h").differences()
    (pair,) = found.table().h
    assert any(pair in text for text in texts(picture(found.chart())))


@pytest.mark.parametrize("over", ["sample", "typical", "subgroup"])
@pytest.mark.parametrize("summary", [ew.marginal_effects, ew.range_effects])
def test_subgroup_differences_have_the_numerical_delta_methods_errors(summary, over):
    def by_hand(model):
        table = summary(model, ["x", "w"], by="h", over=over).table()
        return table[table.h].estimate.to_numpy() - table[~table.h].estimate.to_numpy()

    model = zoo.model("multinomial")
    table = summary(model, ["x", "w"], by="h", over=over).differences().table()
    assert_allclose(table.estimate, by_hand(model))
    assert_allclose(table.std_error, numerical_errors(model, by_hand), 1e-5)


def test_two_sets_of_subgroups_can_be_compared_in_turn():
    found = ew.marginal_effects(zoo.model("binary logit"), "x", by=["g", "h"], per="sd")
    cells = found.table().set_index(["g", "h"]).estimate
    (both, _) = found.differences("h").differences("g", reference="north").table().estimate
    assert_allclose(both, (cells["south"] - cells["north"]) @ [-1, 1])
    with pytest.raises(ew.EffectError, match="no subgroups to compare"):
        ew.marginal_effects(zoo.model("linear")).differences()


def test_by_a_number_with_many_values():
    model = cases.arrests()
    table = ew.marginal_effects(model, "colour", by="age").table()
    assert list(table.age) == [16, 21, 37]
    expected = ew.marginal_effects(model, "colour", held={"age": 37}).table()
    assert_allclose(table[NUMBERS][-1:], expected[NUMBERS])


def test_effects_at_each_subgroups_own_means():
    frame = cases.reference("mental_impairment")
    table = ew.marginal_effects(mental(), "life", by="ses", over="subgroup").table()
    for ses, life in frame.groupby("ses").life.mean().items():
        held = {"ses": ses, "life": life}
        expected = ew.marginal_effects(mental(), "life", held=held, over="typical").table()
        assert_allclose(table[table.ses == ses][NUMBERS], expected[NUMBERS])


def test_somers_d_comes_last():
    last = ew.fit_measures(mental()).table().iloc[-1]
    assert last.measure == "somers_d"
    assert_allclose(last.estimate, 2 * 0.70474 - 1, atol=1e-5)


def assert_is_anova(fits, case):
    table = ew.deviance_table({str(i): own for i, own in enumerate(fits)}).table()
    assert list(table) == ["model", "statistic", "df", "p_value", "deviance", "aic", "parameters"]
    assert table.iloc[0, 1:4].isna().all()
    assert_allclose(
        table[["statistic", "p_value"]][1:], EMMEANS.loc[[case], ["estimate", "p_value"]], 1e-5
    )
    return table


def test_models_against_one_another_are_rs_anova():
    jobs, people = cases.dataset("Prestige").dropna(), cases.dataset("Cowles")
    rights = ("education", "education + type", "education * type + np.log(income)")
    assert_is_anova([smf.ols(f"prestige ~ {own}", jobs).fit() for own in rights], "linear models")
    rights = ("sex", "sex * neuroticism + neuroticism * extraversion")
    small, large = (ew.fit(f"volunteer ~ {own}", people) for own in rights)
    table = assert_is_anova([small, large], "logit models")
    assert_allclose(table.aic, [small.result.aic, large.result.aic])
    assert_allclose(table.deviance, [small.result.deviance, large.result.deviance])
    # Neither the order of the models nor that of the rows matters.
    assert_is_anova([large, ew.fit("volunteer ~ sex", people[::-1])], "logit models")
    pupils = cases.dataset("quine", "MASS")
    fits = [
        smf.negativebinomial(f"Days ~ {own}", pupils).fit(method="newton", disp=False)
        for own in ("Eth", "Eth + Age")
    ]
    assert_is_anova(fits, "negative binomial models")


def test_without_a_likelihood_models_get_a_wald_test():
    small, large = (smf.ols(own, DATA).fit(cov_type="HC1") for own in ("y ~ x", "y ~ x + g"))
    found = ew.deviance_table({"small": small, "large": large})
    expected = large.wald_test("g[T.south], g[T.west]", scalar=True)
    assert_allclose(found.table().statistic[1], expected.statistic)
    assert "Wald" in repr(found) and found.chart().to_dict()


def test_models_that_cannot_be_compared_are_refused():
    holes = DATA.assign(z=DATA.z.mask(DATA.index.isin([3, 17])))
    others = {
        r"only 'a' has the rows 3, 17\.": ew.fit("yes ~ x + z", holes),
        "not nested: 'a' has 'x'": ew.fit("yes ~ z + w", DATA),
        "not nested: one is .*logit.*probit": ew.fit("yes ~ x + z", DATA, link="probit"),
        "different responses": ew.fit("h ~ x + z", DATA),
    }
    for message, other in others.items():
        with pytest.raises(ew.EffectError, match=message):
            ew.deviance_table({"a": ew.fit("yes ~ x", DATA), "b": other})


def test_one_models_notes_have_the_omnibus_test():
    logit, line = cases.arrests_fit(), smf.ols("y ~ 0 + g + x", DATA).fit()
    assert f"χ² {logit.llr:.2f} on {logit.df_model:.0f} df" in repr(ew.deviance_table(logit))
    assert f"F {line.fvalue:.2f} on 3 and 396 df" in repr(ew.deviance_table(line))


def test_tests_for_each_dichotomy():
    women, formula = cases.dataset("Womenlf"), "~ hincome * children"
    model = ew.fit(f"partic {formula}", women, dichotomies=("not.work", ("parttime", "fulltime")))
    table = ew.deviance_table(model, by_dichotomy=True).table()
    full_time = ew.fit(f"partic {formula}", women.query("partic != 'not.work'"))
    assert list(table.dichotomy[3:]) == ["fulltime vs parttime"] * 3
    assert_allclose(table.statistic[3:], ew.deviance_table(full_time).table().statistic)
    together = ew.deviance_table(model).table().statistic
    assert_allclose(table.statistic.to_numpy().reshape(2, -1).sum(axis=0), together)


@pytest.mark.parametrize("interval", ["wald", "profile"])
def test_another_baseline_is_the_refitted_model(interval):
    found = ew.coefficients(ew.fit("pick ~ x + h", DATA), baseline="car", interval=interval)
    refitted = ew.fit("pick ~ x + h", DATA, kind="multinomial", order=["car", "bike", "bus"])
    pd.testing.assert_frame_equal(
        found.table(), ew.coefficients(refitted, interval=interval).table()
    )
    with pytest.raises(ew.EffectError, match="only a multinomial model has one"):
        ew.coefficients(mental(), baseline=1)


@pytest.mark.filterwarnings("ignore:.*expected counts are below 5")
def test_lack_of_fit_falls_back_on_the_datas_own_rows():
    herds = cases.dataset("cbpp", "lme4").eval("well = size - incidence")
    fit = smf.glm("incidence + well ~ C(period)", herds, family=sm.families.Binomial()).fit()
    table = ew.lack_of_fit(fit).table()
    assert list(table.df) == [52, 52]
    assert_allclose(table.statistic, [fit.deviance, fit.pearson_chi2])
    assert (
        round(table.statistic[0], 1) == 114.1
        and len(ew.lack_of_fit(fit, patterns=True).table()) == 56
    )


def test_a_pearson_dispersion_for_grouped_categories():
    housing, order = cases.dataset("housing", "MASS"), ["Low", "Medium", "High"]
    found = {}
    for kind in ("ordinal", "multinomial"):
        model = ew.fit("Sat ~ Infl * Type + Cont", housing, kind=kind, order=order, counts="Freq")
        scaled = ew.as_model(model, dispersion="pearson")
        ratio = (
            pick(ew.coefficients(scaled), "std_error") / pick(ew.coefficients(model), "std_error")
        ) ** 2
        pearson = ew.lack_of_fit(model).table().iloc[1]
        assert_allclose(ratio, pearson.statistic / pearson.df)
        found[kind] = round(pearson.statistic, 4), pearson.df
    assert found["ordinal"] == (25.4547, 34)
    with pytest.raises(ew.EffectError, match="needs grouped data"):
        ew.as_model(zoo.model("multinomial"), dispersion="pearson")


def test_standard_deviations_follow_a_mixed_models_coefficients():
    sleep = cases.dataset("sleepstudy", "lme4")
    fit = smf.mixedlm("Reaction ~ Days", sleep, groups="Subject", re_formula="~Days").fit()
    table, columns = ew.coefficients(fit).table(), ["estimate", "conf_low", "conf_high"]
    assert list(table.term) == ["Intercept", "Days", "Subject", "Days", "Residual"]
    assert list(table.contrast[2:]) == ["sd"] * 3
    # nlme's Hessian is numerical.
    assert_allclose(table[columns][2:], EMMEANS.loc["standard deviations", columns], 6e-3)


def test_comparisons_on_another_scale_and_in_subgroups():
    fit = smf.logit("yes ~ x * h + z", DATA).fit(disp=False)
    found = ew.predictive_comparisons(fit, "x", scale="logit", by="h", kinds="signed")
    table, test = found.table(), fit.t_test("x, x + x:h[T.True]")
    assert list(table.h) == [False, True] and "log-odds" in found.title and found.chart().to_dict()
    assert_allclose(table[["estimate", "std_error"]], np.column_stack([test.effect, test.sd]), 1e-6)
    within = ew.predictive_comparisons(fit, "z", population=DATA[DATA.h], draws=0).table()
    by_group = ew.predictive_comparisons(fit, "z", by="h", draws=0).table()
    assert_allclose(by_group[by_group.h].estimate, within.estimate)
    with pytest.raises(ew.EffectError, match="too many values"):
        ew.predictive_comparisons(fit, by="z")
