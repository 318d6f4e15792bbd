import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import cases
from tests.models.helpers import assert_same, curve, errors, from_r, people

ANSWERS = ["low", "mid", "high"]


def coefficients(model):
    names = [column.name for column in model.design.columns]
    values = model.parameters.values[: len(names) * model.family.equations]
    return pd.DataFrame(values.reshape(-1, len(names)), columns=names)


def test_womenlf():
    tree = ("not.work", ("parttime", "fulltime"))
    model = ew.fit("partic ~ hincome + children", cases.dataset("Womenlf"), dichotomies=tree)
    published = [[1.33583, -0.04231, -1.57565], [3.47777, -0.10727, -2.65146]]
    found = coefficients(model)[["Intercept", "hincome", "children[T.present]"]]
    assert_allclose(found, published, atol=6e-6)
    assert [result.nobs for result in model.result] == [263, 108]
    at = {"hincome": [10, 20, 30, 40]}
    table = curve(model, "hincome", at=at)
    not_working = table[table.outcome == "not.work"]
    assert_allclose(not_working.estimate, [0.54726, 0.64856, 0.73803, 0.81136], atol=6e-6)
    assert_allclose(table.groupby("hincome").estimate.sum(), 1)
    each = curve(model, "hincome", "dichotomies", at=at)
    working = each[each.outcome == "fulltime or parttime vs not.work"]
    assert_allclose(working.conf_low, 1 - not_working.conf_high)


def test_continuation_ratios_are_separate_logits_on_one_basis(data):
    model = ew.fit("level ~ poly(x, 2)", data, dichotomies="continuation")
    upper = data[data.level > 0].assign(top=lambda frame: (frame.level == 2).astype(int))
    expected = smf.logit("top ~ x + I(x**2)", upper).fit(disp=False)
    at = {"x": [3, 7]}
    each = curve(model, "x", "dichotomies", at=at)
    assert_allclose(each.conf_low[each.outcome == "2 vs 1"], curve(expected, at=at).conf_low, 1e-6)


def test_chile():
    frame = cases.dataset("Chile")
    frame = frame[frame.vote.isin(["Y", "N"])]
    model = ew.fit("vote ~ statusquo", frame)
    assert (model.kind, model.outcomes) == ("binary", ("N", "Y"))
    assert_allclose(model.parameters.values, [0.2153, 3.2055], atol=6e-5)
    line = ew.fit("I(vote == 'Y') ~ statusquo", frame, kind="linear")
    assert_allclose(line.parameters.values, [0.492, 0.394], atol=6e-4)
    flipped = ew.fit("vote ~ statusquo", frame, order=["Y", "N"])
    assert_allclose(flipped.parameters.values, -model.parameters.values)


def test_turnout_from_wide_and_long_counts():
    wide = pd.DataFrame(
        {
            "closeness": ["one-sided"] * 3 + ["close"] * 3,
            "preference": ["weak", "medium", "strong"] * 2,
            "voted": [91, 121, 64, 214, 284, 201],
            "stayed": [39, 49, 24, 87, 76, 25],
        }
    )
    model = ew.fit("voted + stayed ~ closeness * preference", wide)
    table = curve(model, ["closeness", "preference"]).merge(wide)
    assert set(table.outcome) == {"voted"}
    assert_allclose(table.estimate, table.voted / (table.voted + table.stayed))
    additive = ew.fit("voted + stayed ~ closeness + preference", wide)
    assert additive.result.deviance == pytest.approx(7.119, abs=6e-4)
    long = wide.melt(["closeness", "preference"], var_name="did", value_name="n")
    assert_same(ew.fit("did ~ closeness + preference", long, counts="n"), additive, "preference")


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog", "multinomial"])
def test_weighted_fits_equal_rs(link):
    frame = cases.dataset("housing", "MASS")
    for name, levels in (
        ("Sat", "Low Medium High"),
        ("Infl", "Low Medium High"),
        ("Cont", "Low High"),
    ):
        frame[name] = pd.Categorical(frame[name], levels.split(), ordered=name == "Sat")
    options = {"kind": link} if link == "multinomial" else {"link": link}
    model, r = ew.fit("Sat ~ Infl + Cont", frame, counts="Freq", **options), from_r()
    r = r[f"housing_{link}"]
    cov = pd.DataFrame(r["cov"], r["names"], r["names"])
    params = pd.Series(r["params"], r["names"])
    expected = ew.from_coefficients(
        "Sat ~ Infl + Cont", frame, params, cov, **({"kind": "ordinal"} | options)
    )
    assert model.result is None
    assert_allclose(model.parameters.values, expected.parameters.values, atol=1e-6)
    assert_allclose(model.parameters.cov, expected.parameters.cov, atol=1e-7)


@pytest.mark.parametrize(
    "options", [{"kind": "multinomial"}, {"kind": "ordinal"}, {"dichotomies": "continuation"}]
)
def test_counts_give_the_curve_of_the_expanded_rows(data, options):
    expected = ew.fit("level ~ k + g", data, **options)
    long = data.groupby(["k", "g", "level"]).size().reset_index(name="n")
    assert_same(ew.fit("level ~ k + g", long, counts="n", **options), expected, "g")
    wide = pd.crosstab([data.k, data.g], data.level).set_axis(ANSWERS, axis=1).reset_index()
    model = ew.fit("low + mid + high ~ k + g", wide, **options)
    assert model.outcomes == tuple(ANSWERS)
    assert_same(model, expected, "k")


@pytest.mark.parametrize(("response", "kind"), [("y", "linear"), ("count", "count")])
def test_counts_of_numeric_responses(data, response, kind):
    expanded = ew.fit(f"{response} ~ x + z", data.loc[data.index.repeat(data.k)], kind=kind)
    assert_same(ew.fit(f"{response} ~ x + z", data, kind=kind, counts="k"), expanded)


def test_beps_and_wvs_keep_their_labels_and_results():
    beps = ew.fit(cases.BEPS_FORMULA, cases.dataset("BEPS"))
    assert beps.outcomes == tuple(cases.PARTIES)
    assert_same(beps, cases.beps(), "age")
    formula = "poverty ~ gender + country * (religion + degree + age)"
    wvs = ew.fit(formula, cases.dataset("WVS"), order=cases.POVERTY)
    assert -2 * wvs.result.llf == pytest.approx(10350.12, abs=0.006)
    assert_allclose(wvs.parameters.values[-2:], [0.7699, 2.5882], atol=1e-4)
    assert_allclose(errors(wvs)[-2:], [0.1491, 0.1537], atol=6e-5)
    assert wvs.result.bse.iloc[-2] == pytest.approx(0.1491, abs=6e-5)


def test_the_result_predicts_from_new_data(data):
    model = ew.fit("event ~ ns(x, 3)", data, link="cloglog")
    expected = model.result.predict(pd.DataFrame({"x": [2, 6]}))
    assert_allclose(curve(model, at={"x": [2, 6]}).estimate, expected)
    family = sm.families.Binomial(sm.families.links.CLogLog())
    assert_same(model, smf.glm("event ~ ew.ns(x, 3)", data, family=family).fit(), rtol=1e-4)


def test_kinds_are_inferred_and_the_frame_is_untouched(data):
    data["grade"] = pd.Categorical.from_codes(data.level, [*ANSWERS, "unused"], ordered=True)
    data["class"], data.loc[3, "x"] = data.h, np.nan
    before = data.copy()
    for response, kind, outcomes in [
        ("y", "linear", ()),
        ("flag", "binary", (False, True)),
        ("event", "binary", (0, 1)),
        ("class", "binary", ("u", "v")),
        ("g", "multinomial", ("a", "b", "c")),
        ("grade", "ordinal", tuple(ANSWERS)),
    ]:
        model = ew.fit(f"{response} ~ x", data)
        assert (model.kind, repr(model.outcomes), model.sample.size) == (kind, repr(outcomes), 299)
        assert model.result is not None
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("level ~ x", {}, "whole numbers"),
        ("g ~ x", {"kind": "ordinal"}, "order="),
        ("g ~ x", {"dichotomies": "continuation"}, "order="),
        ("g ~ x", {"order": ["a", "b"]}, "leaves out 'c'"),
        ("g ~ x", {"kind": "binary"}, "has 3"),
        ("y ~ x", {"kind": "multinomial"}, "has 300"),
        ("g ~ x", {"kind": "linear"}, "needs numbers"),
        ("y ~ x", {"kind": "count"}, "not negative"),
        ("y ~ x", {"kind": "logistic"}, "one of the choices"),
        ("g ~ x", {"link": "probit"}, "a link of a multinomial"),
        ("g ~ x", {"kind": "nested"}, "nested pairs"),
        ("g ~ x", {"dichotomies": ("a", "b", "c")}, "not a pair"),
        ("g ~ x", {"dichotomies": ("a", ("b", "b"))}, "once"),
        ("g ~ x", {"dichotomies": ("a", ("b", "d"))}, "'d' is not an outcome"),
        ("g ~ x", {"dichotomies": ("a", ("b", "c")), "kind": "ordinal"}, "nested"),
        ("h ~ x", {"counts": "n"}, "'n' is not a column"),
        ("h ~ x", {"counts": "z"}, "frequencies"),
        ("y ~ amont", {}, "Did you mean 'amount'"),
        ("evnt ~ x", {}, "Did you mean 'event'"),
        ("y ~ np.log(z)", {}, r"log\(z\)"),
        ("y ~ np.log(count)", {}, r"log\(count\)"),
        ("np.log(count) ~ x", {}, "not finite"),
        ("y ~ I(k^2)", {}, "not a power"),
        ("y ~ x +", {}, "formula"),
        ("y ~ 0", {}, "no terms|'0' cannot be evaluated"),
        ("x + z", {}, "y ~ x"),
        ("k + count ~ x", {"kind": "count"}, "For their sum"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(ew.EffectError, match=message):
        ew.fit(formula, people(), **options)


def test_formula_errors_are_named_under_either_engine(engine, data):
    for formula, message in (("y ~ amont", "mean 'amount'"), ("y ~ np.log(z)", r"log\(z\)")):
        with pytest.raises(ew.EffectError, match=message):
            ew.fit(formula, data)


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "binary"},
        {"kind": "binary", "weights": "age"},
        {"kind": "count", "penalty": "firth"},
        {"kind": "multinomial"},
        {"kind": "ordinal"},
        {"kind": "ordinal", "penalty": "firth"},
        {"kind": "ordinal", "free_slopes": "sex", "cluster": "age"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*lost to rounding")
def test_raw_powers_of_a_year_give_the_centred_fit(options):
    frame = cases.dataset("Arrests").eval("t = year - 2000")
    frame["y"] = frame.checks.clip(0, 1 if options["kind"] == "binary" else 2)
    models = [ew.fit(f"y ~ sex + {x} + I({x}**2)", frame, **options) for x in ("year", "t")]
    raw, centred = ew.effect(models[0], "year").table(), ew.effect(models[1], "t").table()
    assert_allclose(raw.estimate, centred.estimate, 1e-7)
    # In raw powers, x′Vx keeps only two digits, as the notice says. V itself keeps more.
    squares = [ew.coefficients(own).table().query("term.str.startswith('I(')") for own in models]
    assert_allclose(*(own.std_error for own in squares), 1e-6)
