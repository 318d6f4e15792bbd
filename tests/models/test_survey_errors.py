"""A survey's averages, tests of several df, subpopulations and lone clusters."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import special, stats

import effectwidget as ew
from effectwidget.models import row_sampling
from tests import cases
from tests.models.test_survey import CHILE, WHOLE

DESIGN = {"weights": "w", "cluster": "cluster", "strata": "stratum"}
ORDER = ["low", "middle", "high"]


def from_r(case):
    return cases.reference("surveys").query("case == @case")


def sample(seed=0, strata=4, clusters=3, rows=30):
    """Draw a survey whose x varies mostly between clusters."""
    rng, size = np.random.default_rng(seed), strata * clusters * rows
    cluster = np.arange(size) // rows
    frame = pd.DataFrame({"cluster": cluster, "stratum": cluster // clusters})
    frame["w"] = rng.uniform(1, 3, size)
    frame["x"] = rng.normal(size=strata * clusters)[cluster] + rng.normal(0, 0.5, size)
    for name, levels in {"g": "ab", "h": "pqr", "k": "uvw"}.items():
        frame[name] = rng.choice(list(levels), size)
    frame["noise"] = rng.normal(size=size)
    frame["y"] = frame.x * (1 + (frame.g == "b")) + frame.noise
    frame["grade"] = pd.cut(
        frame.y + rng.logistic(size=size), [-np.inf, -1, 1, np.inf], labels=ORDER
    )
    return frame


def test_margins_and_their_contrasts_are_rs_functions_of_totals():
    frame = CHILE.assign(high=(CHILE.statusquo > 0).where(CHILE.statusquo.notna()))
    model = ew.fit("yes ~ sex * C(high)", frame, **WHOLE)
    margins = ew.effect(model, "sex", over="sample")
    found = [
        ("margins", margins),
        ("difference", margins.differences("sex")),
        ("ratio", margins.differences("sex", kind="ratio")),
        ("difference", ew.marginal_effects(model, "sex")),
        ("difference", ew.range_effects(pickle.loads(pickle.dumps(model)), "sex", over="sample")),
    ]
    for case, result in found:
        columns = ["estimate", "std_error"]
        assert_allclose(result.table()[columns], from_r(case)[columns], 1e-6)


def test_margins_are_those_of_svypredmeans_with_its_missing_covariance():
    table = ew.effect(ew.fit("yes ~ sex + statusquo", CHILE, **WHOLE), "sex", over="sample").table()
    columns = ["estimate", "std_error"]
    assert_allclose(table[columns], from_r("svypredmeans")[columns], 1e-6)


def many_averages(model):
    margins = ew.effect(model, ["h", "g"], at={"h": ["p"]}, over="sample")
    by_group = ew.marginal_effects(model, ["x", "h"], by="g")
    tables = [
        margins.table("logit"),
        margins.slopes("x").table("odds"),
        margins.slopes("x").differences("g").table(),
        by_group.table(),
        by_group.differences().table(),
    ]
    return pd.concat(tables)


def test_errors_of_averages_are_those_of_nudging_each_clusters_weights():
    frame, formula = sample(strata=2), "grade ~ x * g + h"
    frame.loc[frame.cluster == 4, "w"] = 0  # in the design, but not in the fit

    def averages(cluster, factor):
        nudged = frame.assign(w=frame.w * np.where(frame.cluster == cluster, factor, 1))
        return many_averages(ew.fit(formula, nudged, order=ORDER, **DESIGN))

    slopes = [(averages(c, 1.001).estimate - averages(c, 0.999).estimate) / 0.002 for c in range(6)]
    variance = 3 * np.reshape(slopes, (2, 3, -1)).var(axis=1, ddof=1).sum(axis=0)
    assert_allclose(averages(0, 1).std_error, np.sqrt(variance), 1e-4)


def test_many_rows_share_parts_at_little_cost(monkeypatch):
    def errors():
        model = ew.fit("y ~ x * g", sample(rows=500), weights="w", strata="stratum")
        return ew.effect(model, "g", over="sample").table().std_error

    exact = errors()
    monkeypatch.setattr(row_sampling, "_MOST_PARTS", 2000)
    assert_allclose(pooled := errors(), exact, 3 / np.sqrt(2 * 2000))
    assert (pooled != exact).all()


def test_a_contrast_that_the_model_rules_out_has_no_test():
    model = ew.fit("y ~ x + g + h", sample(), **DESIGN)
    second = ew.effect(model, ["g", "h"], over="sample").differences("g").differences("h")
    for result in (second, ew.marginal_effects(model, ["x", "h"], by="g").differences()):
        assert result.table().p_value.isna().all()


def test_averages_that_take_the_rows_as_fixed_say_so():
    model = ew.fit("y ~ x + g", sample(), **DESIGN)
    given = ew.as_model(model, cov=model.parameters.cov)
    for summary in (
        ew.predictive_comparisons(model, draws=20),
        ew.marginal_effects(model, by="g", over="subgroup"),
        ew.marginal_effects(given),
    ):
        assert "leave out the sampling" in " ".join(summary.notes)


def test_a_subpopulation_counts_only_its_own_clusters():
    frame = CHILE.assign(w=CHILE.w * (CHILE.population < 100_000))
    mean = ew.coefficients(ew.fit("statusquo ~ 1", frame, **WHOLE)).table().iloc[0]
    (error,), (df,) = from_r("domain mean").std_error, from_r("domain df").estimate
    assert_allclose(mean.conf_high - mean.estimate, stats.t.ppf(0.975, df) * error, 1e-6)
    frame = sample()
    with pytest.raises(ew.EffectError, match="only one cluster of each stratum"):
        ew.fit("y ~ x", frame.assign(w=frame.w * (frame.cluster % 3 == 0)), **DESIGN)


def test_tests_and_bands_keep_their_size_on_few_df():
    rejected = []
    for seed in range(120):
        model = ew.fit("noise ~ h * k", sample(seed, strata=5, rows=12), **DESIGN)
        table = ew.effect(model, ["h", "k"], bands="simultaneous").table()
        missed = (table.conf_low * table.conf_high > 0).any()
        rejected.append([*(ew.deviance_table(model).table().p_value < 0.05), missed])
    # A true 5% passes 11% in 120 tries about once in 300.
    assert (np.mean(rejected, axis=0) < 0.11).all()


def test_scheffes_multiplier_is_hotellings():
    model = ew.fit("y ~ h", sample(), **DESIGN)
    table = ew.effect(model, "h", bands="simultaneous").table()
    expected = np.sqrt(3 * 8 / 6 * stats.f.ppf(0.95, 3, 6))
    assert_allclose((table.conf_high - table.estimate) / table.std_error, expected)


def test_more_df_than_the_design_has_is_explained():
    frame = sample(strata=1, clusters=4, rows=100)
    model, smaller = (ew.fit(formula, frame, **DESIGN) for formula in ("y ~ h * k", "y ~ h + k"))
    ordinal = ew.fit("grade ~ h + k", frame, order=ORDER, **DESIGN)
    with pytest.warns(ew.EffectWarning, match=r"no test of h:k \(4 df\).*which has 3"):
        terms = ew.deviance_table(model)
    assert list(terms.table().p_value.isna()) == [False, False, True]
    assert "no test of all terms together" in " ".join(terms.notes)
    for call in (
        lambda: ew.deviance_table({"a": smaller, "b": model}),
        lambda: ew.proportional_odds_test(ordinal),
    ):
        with pytest.warns(ew.EffectWarning, match="more df than the survey's design"):
            assert call().table().p_value.isna().all()
    with pytest.raises(ew.EffectError, match="only 3 df"):
        ew.effect(model, "h", bands="simultaneous")
    explorer = ew.explore(model, "h:k")
    with pytest.raises(ew.EffectError, match="only 3 df"):
        explorer._options = explorer._options | {"bands": "simultaneous"}


@pytest.mark.parametrize("level", ["first", "last"])
@pytest.mark.parametrize("over", ["typical", "sample"])
def test_a_level_in_one_cluster_loses_only_its_own_interval(level, over):
    frame = sample().assign(stratum=0, w=1.0)
    frame["h"] = frame.h.mask(frame.cluster == 0, "a" if level == "first" else "z")
    with pytest.warns(ew.EffectWarning, match="Only one cluster has h = [az]"):
        model = ew.fit("y ~ h", frame, **DESIGN)
    errors = ew.effect(model, "h", over=over).table().set_index("h").std_error
    options = {"groups": frame.cluster, "use_correction": False}
    sandwich = smf.ols("y ~ 0 + h", frame).fit(cov_type="cluster", cov_kwds=options).bse
    assert_allclose(errors[list("pqr")], sandwich[[f"h[{h}]" for h in "pqr"]] * np.sqrt(12 / 11))
    assert errors.drop(list("pqr")).isna().all()


def test_a_covariates_error_does_not_pass_for_a_lone_levels():
    frame = sample(strata=6)
    with pytest.warns(ew.EffectWarning, match="h = a"):
        model = ew.fit("y ~ h + x", frame.assign(h=frame.h.mask(frame.cluster == 0, "a")), **DESIGN)
    assert list(ew.effect(model, "h").table().std_error.isna()) == [True, False, False, False]
    assert ew.effect(model, "x").table().std_error.notna().all()


def test_a_lone_cluster_is_found_in_any_family():
    frame = sample().assign(odd=lambda frame: (frame.cluster == 1) * 1)
    with pytest.warns(ew.EffectWarning, match="odd = 1"):
        model = ew.fit("grade ~ odd", frame, kind="multinomial", **DESIGN)
    table = ew.effect(model, "odd").table("logit")
    assert list(table.conf_low.isna()) == list(table.odd == 1)
    assert_allclose(special.expit(table.estimate).groupby(table.odd).sum(), 1)
