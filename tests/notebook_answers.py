"""The figures in the notebooks' folded answers: a check for each, from the notebook's variables."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import effectwidget as ew


def points(values):
    return [round(100 * value) for value in values]


def estimates(model, at, scale=None, held=None):
    """Give the estimates on a grid, in the order of `at` and then of the outcomes."""
    table = ew.effect(model, list(at), at=at, held=held).table(scale)
    return table.sort_values(list(at), kind="stable").estimate.to_numpy()


def gaps(models, focal, values=None):
    """Give the first model's estimates minus the second's, by focal value and any outcome."""
    table = ew.effect(models, focal, at=None if values is None else {focal: values}).table()
    keys = [name for name in (focal, "outcome") if name in table]
    first, second = (table[table.model == name].set_index(keys).estimate for name in models)
    return first - second


def is_clear_of_zero(table):
    return (table.conf_low > 0) | (table.conf_high < 0)


def quickstart(model, **_):
    logits = estimates(model, {"educ": [3, 7], "selfLR": [4, 5]}, "logit")
    assert np.diff(logits)[::2].round(2).tolist() == [0.96, 1.69]

    at = {"selfLR": range(1, 8), "educ": [3, 5, 7]}
    falls = (estimates(model, at) - estimates(model, at, held={"income": 1})).reshape(7, 3)
    assert (falls.argmax(axis=0) + 1).tolist() == [6, 5, 5]
    assert points([falls.max(), falls[0].max()]) == [28, 1]

    p = ew.deviance_table(model).table().set_index("term").p_value
    assert round(p["age"], 2) == 0.29
    assert p.drop("age").max() < 0.01

    steps = ew.explain(model, {"selfLR": 6, "educ": 7}, {"selfLR": 6, "educ": 3})
    moved = steps.table().query("difference != 0").set_index("term").difference
    assert moved.round(2).to_dict() == {"educ": -2.64, "selfLR:educ": 4.35}
    assert "0.88 to 2.59" in steps.caption()


def binary(logit, probit, release, arrests, **_):
    rivals = {"logit": logit, "probit": probit}
    apart = gaps(rivals, "statusquo", np.arange(-17, 18) / 10).abs()
    assert (apart.idxmax()[0], round(100 * apart.max())) == (0.3, 3)
    assert points(estimates(rivals, {"statusquo": [0.3]})) == [76, 73]

    def gap_at(age, scale=None, **held):
        effect = ew.effect(release, "colour:age", at={"age": [age]}, held=held)
        return effect.differences("colour").table(scale).iloc[0]

    assert points([gap_at(15).estimate, gap_at(15, checks=6).estimate]) == [10, 18]
    assert points([gap_at(15, "logit").estimate, gap_at(15, "logit", checks=6).estimate]) == [
        75,
        75,
    ]

    assert arrests.groupby("colour").age.quantile(0.95).tolist() == [41, 41]
    assert points([gap_at(35).estimate, gap_at(41).estimate]) == [0, -3]
    assert not is_clear_of_zero(gap_at(41))

    slopes = ew.effect(release, "colour:age", at={"age": range(12, 67)}).slopes("age").table()
    black, white = (rows.set_index("age") for _, rows in slopes.groupby("colour", observed=True))
    assert round(100 * black.estimate[25], 1) == 0.4
    assert (black.conf_low > 0).all()
    assert ((white.estimate < 0) & ~is_clear_of_zero(white)).all()

    for slope, rise in [(2, 113), (4, 26)]:
        assert f"is {rise} higher" in ew.explain(logit, tried={"statusquo": slope}).caption()


def linear(straight, curved, formula, jobs, **_):
    apart = gaps({"curved": curved, "straight": straight}, "education", [6.38, 10, 15.97])
    assert apart.round().tolist() == [6, -3, -3]

    wiggly = smf.ols(formula.replace("df=4", "df=10"), jobs).fit()
    test = ew.deviance_table({"curved": curved, "wiggly": wiggly}).table().iloc[1]
    assert (test.df, round(test.p_value, 2)) == (6, 0.52)
    old, new = (ew.effect(fit, "education").table() for fit in (curved, wiggly))
    assert old.estimate.between(new.conf_low, new.conf_high).all()


def multinomial(model, formula, beps, sceptic, **_):
    assert points(estimates(model, {"Blair": [1, 5]})) == [50, 17, 33, 8, 75, 16]
    assert points(estimates(model, {"Hague": [1, 5]})[::3]) == [6, 65]

    order = ["Labour", "Conservative", "Liberal Democrat"]
    refit = ew.fit(formula, beps, kind="multinomial", order=order)
    blair = [ew.coefficients(fit).table().query("term == 'Blair'") for fit in (model, refit)]
    assert [(rows.contrast.iloc[0], round(rows.estimate.iloc[0], 2)) for rows in blair] == [
        ("Labour vs Conservative", 0.82),
        ("Conservative vs Labour", -0.82),
    ]
    before, after = (
        ew.what_if(fit, sceptic).table().set_index("outcome").estimate.to_dict()
        for fit in (model, refit)
    )
    assert after == pytest.approx(before, abs=1e-6)

    steps = ew.explain(model, sceptic | {"Europe": 1}).table()
    weights = np.exp(steps.groupby("equation").contribution.sum())
    assert [*weights.round(), round(1 + weights.sum())] == [19, 18, 38]


def ordinal(model, impairment, american, **_):
    by_degree = ew.effect(model, "country:degree")
    shifts = by_degree.differences("degree").table("latent").set_index("country")
    assert shifts.index[shifts.estimate > 0].tolist() == ["Sweden", "USA"]
    assert shifts.index[is_clear_of_zero(shifts)].tolist() == ["Sweden"]
    sweden = by_degree.table().query("country == 'Sweden' and outcome == 'Too Little'")
    assert points(sweden.estimate) == [64, 51]

    links = estimates(model, {"age": [20, 80], "country": ["Norway", "USA"]}, "link")
    assert set((links[::2] - links[1::2]).round(2)) == {1.82}

    whole = ew.range_effects(impairment, "life", held={"ses": 0}).table().iloc[-1]
    assert points(whole[["estimate", "conf_low", "conf_high"]]) == [56, 20, 92]
    assert points(estimates(impairment, {"life": [0, 9]}, held={"ses": 0})[3::4]) == [10, 66]

    raised = ew.explain(model, american, tried={"About Right/Too Much": 3}).caption()
    assert "Too Little 0.414, About Right 0.454, Too Much 0.132" in raised


def nested_and_tables(additive, full, work, women, **_):
    noisy = ew.as_model(additive, dispersion="pearson")
    narrow, wide = (ew.effect(fit, "preference").table("logit") for fit in (additive, noisy))
    ratios = (wide.conf_high - wide.conf_low) / (narrow.conf_high - narrow.conf_low)
    assert set(ratios.round(1)) == {1.9}
    assert set((ratios**2).round(2)) == {3.62}
    assert round(ew.lack_of_fit(additive).table().statistic[1], 2) == 7.24

    table = ew.effect(full, "closeness:preference").differences("closeness").table()
    assert is_clear_of_zero(table).tolist() == [False, False, True]
    assert points(table.estimate[1:]) == [-8, -16]
    assert points(table.iloc[2][["conf_low", "conf_high"]]) == [-26, -6]

    models = {"nested": work, "multinomial": ew.fit("choice ~ hincome + children", women)}
    assert gaps(models, "hincome", range(1, 31)).abs().max() < 0.05
    assert gaps(models, "hincome", [45]).abs().max() > 0.09
    assert (women.hincome > 30).sum() == 7


def comparisons(comparisons, models, women, **_):
    table = comparisons.table().pivot(index=["term", "model"], columns="kind", values="estimate")
    cancelled = table.absolute - table.signed.abs()
    assert cancelled[["children", "urban"]].drop(("urban", "intercepts and gaps")).max() < 0.001
    assert cancelled["urban", "intercepts and gaps"] > 0.01
    assert cancelled["age"].min() > 0.04

    assert round(women.age.std(), 1) == 0.9
    assert points(table.absolute["age"] * women.age.std()) == [8, 7, 8]

    model = models["intercepts"]
    assert women.district.value_counts()[[14, 3]].tolist() == [118, 2]
    for district, limits in [(14, [46, 66]), (3, [25, 68])]:
        row = ew.what_if(model, {"age": 0, "urban": 0, "district": district}).table().iloc[0]
        assert points(row[["conf_low", "conf_high"]]) == limits

    rms = ew.predictive_comparisons(model, "district", scale="logit", draws=200).table()
    assert points([ew.coefficients(model).table().estimate.iloc[-1], rms.estimate[0]]) == [47, 69]


def publishing(model, **_):
    at = {"age": [18], "colour": ["Black", "White"]}
    found = [points(estimates(model, at, held={"checks": checks})) for checks in (0, 6)]
    assert found == [[87, 93], [43, 59]]


def survey(survey, formula, ces, **_):
    names = ["importance", "education", "gender", "urban"]
    curves = [ew.effect(survey, name).table().set_index(name).estimate for name in names]
    religion, education, *rest = curves
    assert points([religion.min(), religion.max()]) == [4, 46]
    assert (education.idxmin(), education.idxmax()) == ("bachelors", "lessHS")
    assert points([education.min(), education.max()]) == [9, 21]
    assert all(np.ptp(curve) < np.ptp(education) for curve in rest)

    before = ew.coefficients(survey).table().set_index("term")
    assert round(before.estimate["gender[T.Male]"], 2) == 0.33
    by_religion = ew.marginal_effects(survey, "gender", by="importance").table()
    assert points(by_religion.estimate[[0, 3]]) == [1, 8]

    scaled = ces.assign(weight=1000 * ces.weight)
    after = ew.coefficients(ew.fit(formula, scaled, weights="weight", strata="province")).table()
    columns = ["estimate", "conf_low", "conf_high"]
    np.testing.assert_allclose(after[columns], before[columns], atol=1e-6)
