"""An estimator's columns are read as a fit's are, and the reading is proved by its predictions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.multioutput import MultiOutputClassifier
from sklearn.naive_bayes import CategoricalNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, SplineTransformer
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeRegressor

import effectwidget as ew
from tests.charts.drawn import rows
from tests.models.helpers import curve, quietly


class Custom:
    def __init__(self, predict):
        self.predict = predict


def on(column, *steps, remainder="passthrough"):
    first = make_column_transformer((make_pipeline(*steps), [column]), remainder=remainder)
    return make_pipeline(first, LinearRegression())


def assert_predicts(model, predict, frame, name, values):
    found = curve(model, name, at={name: values}, over="sample").estimate
    assert_allclose(found, [np.mean(predict(frame.assign(**{name: v}))) for v in values], 1e-5)


def test_dummies_powers_and_products_follow_their_sources(data):
    frame = pd.get_dummies(data[["x", "z", "g"]], drop_first=True).eval("x_sq = x**2\nxz = x * z")
    model = ew.as_model(LinearRegression().fit(frame, data.y), data=frame.join(data.g))
    twin = smf.ols("y ~ x * z + I(x**2) + g", data).fit()
    assert set(model.predictors) == {"x", "z", "g"}
    for compute in (
        lambda m: ew.effect(m, ["x", "z"]),
        lambda m: ew.effect(m, "g", over="sample"),
        lambda m: ew.marginal_effects(m, ["x", "z", "g"]),
        lambda m: ew.what_if(m, {"x": 3, "g": "b"}),
    ):
        assert_allclose(*(compute(m).table().estimate for m in (model, twin)), rtol=1e-6)
    with pytest.warns(ew.EffectWarning, match="moves alone"):
        assert "x_sq" in ew.effect(model, "x_sq").table()


def test_a_stated_rule_and_a_slope_that_stays_inside_the_data(data):
    data["income"] = np.exp(2 * data.z)
    frame = data[["x"]].assign(logged=np.log(data.income))
    tree = DecisionTreeRegressor(max_depth=4, random_state=0).fit(frame, data.y)
    model = ew.as_model(tree, data=frame.join(data.income), derived={"logged": "np.log(income)"})
    expected = tree.predict(frame.assign(logged=np.log(3))).mean()
    assert_allclose(curve(model, "income", at={"income": 3}, over="sample").estimate, expected)
    assert ew.marginal_effects(model, "income").table().estimate.item() > 0


def test_columns_reach_it_in_their_own_types(data):
    frame = data[["k", "flag"]].assign(
        x=data.x.astype(np.float32), g=data.g.astype("category"), n=data["count"].astype("Int16")
    )
    seen = []

    def predict(rows):
        seen.append(rows.dtypes)
        return rows.x + rows.k + rows.flag + rows.g.cat.codes + rows.n.astype(float)

    model = ew.as_model(Custom(predict), data=frame)
    ew.effect(model, "x", held={"k": 2, "n": 3})
    assert seen[-1].tolist() == frame.dtypes.tolist()
    assert set(model.design.levels) == {"flag", "g"}


@pytest.mark.parametrize("levels", [4, 130])
@pytest.mark.parametrize(
    "make",
    [
        lambda: on("id", OneHotEncoder()),
        lambda: on("id", OneHotEncoder(handle_unknown="ignore")),
        lambda: on(
            "id",
            FunctionTransformer(lambda t: t.astype(str)),
            OneHotEncoder(handle_unknown="ignore"),
        ),
        lambda: HistGradientBoostingRegressor(
            categorical_features=[1], max_iter=5, min_samples_leaf=2
        ),
    ],
)
def test_codes_are_factors_however_many(data, make, levels):
    frame = data[["x"]].assign(id=np.arange(len(data)) % levels + 3)
    frame = pd.concat([frame] * 5, ignore_index=True)
    fitted = make().fit(frame, frame.x + 9 * np.sin(frame.id))
    # The rows at hand lack the highest code that was fitted.
    frame = frame[frame.id < frame.id.max()]
    model = ew.as_model(fitted, data=frame)
    assert list(model.design.levels) == ["id"]
    assert_predicts(model, fitted.predict, frame, "id", [3, 5])


def test_a_cast_to_a_code_and_a_lookup_are_factors_too(data):
    frame = data[["k", "count"]]
    bayes = ew.as_model(CategoricalNB().fit(frame, data.event), data=frame)
    lookup = Custom(lambda rows: rows.k.map({1: 0, 2: 5, 3: 1}) + rows["count"])
    assert list(bayes.design.levels) == ["k", "count"]
    assert list(ew.as_model(lookup, data=frame).design.levels) == ["k"]


@pytest.mark.parametrize(
    "make",
    [
        SVR,
        DecisionTreeRegressor,
        lambda: on("age", SplineTransformer(extrapolation="error")),
        lambda: on("age", FunctionTransformer(np.sqrt)),
    ],
)
def test_whole_numbers_stay_numbers(data, make):
    frame = data[["z"]].assign(age=(5 * data.x).round().astype(int) - 5)
    assert ew.as_model(make().fit(frame, data.y), data=frame).design.levels == {}


def test_columns_that_it_does_without_cost_no_rows_and_make_no_ties(data):
    frame = data[["x", "g"]].assign(
        tags=[["a"]] * len(data), when=pd.Timestamp("2020"), sparse=np.nan, x_sq=data.x**2
    )
    fitted = on("x", "passthrough", remainder="drop").fit(frame, data.y)
    model = ew.as_model(fitted, data=frame)
    assert (model.ties, model.sample.size) == (None, len(data))
    assert ew.marginal_effects(model).table().term.tolist() == ["x"]
    assert_allclose(
        curve(model, "x", at={"x": 2}, held={"g": "a"}).estimate,
        fitted.predict(frame[:1].assign(x=2)),
    )


def test_columns_without_names_are_said_to_go_in_order(data):
    frame = data[["x", "z"]]
    for fitted in (
        LinearRegression().fit(frame.to_numpy(), data.y),
        Custom(lambda rows: np.asarray(rows) @ [1, 2]),
    ):
        with pytest.warns(ew.EffectWarning, match="is given x and z, in that order"):
            ew.as_model(fitted, data=frame)


def test_predictions_that_are_blank_or_still_are_noticed(data):
    frame = data[["x", "z"]]
    for fitted, words in (
        (Custom(lambda rows: rows.x * np.nan), "NaN for every row"),
        (Custom(lambda rows: rows.z + rows.x.where(rows.x > 3)), r"NaN for about \d+% of"),
        (DummyRegressor().fit(frame, data.y), "do not move"),
    ):
        assert any(pd.Series(quietly(ew.as_model, fitted, data=frame).notices).str.contains(words))
    model = ew.as_model(Custom(lambda rows: rows.z + rows.x.where(rows.x < 20)), data=frame)
    with pytest.warns(ew.EffectWarning) as caught:
        ew.effect(model, "z", held={"x": 30})
    assert "predicts NaN at the points" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda x, y: OneVsRestClassifier(LogisticRegression()).fit(x, y), "multilabel"),
        (lambda x, y: MultiOutputClassifier(LogisticRegression()).fit(x, y), "multilabel"),
        (lambda x, y: RandomForestClassifier(3).fit(x, y), "multilabel"),
        (lambda x, y: LinearRegression().fit(x, y), "multi-output"),
        (lambda x, y: SVC().fit(x, y[:, 0].astype(str)), "CalibratedClassifierCV"),
        (lambda x, y: KMeans(2, n_init=1).fit(x), "classes but no probabilities"),
        (lambda x, y: Custom(lambda rows: rows.x - rows.x.mean()), "the rows around it"),
        (lambda x, y: Custom(lambda rows: np.ones(7)), "one prediction for each row"),
        (lambda x, y: Custom(lambda rows: rows.absent), r"AttributeError.*data= must hold"),
    ],
)
def test_estimators_that_are_refused(data, make, message):
    frame = data[["x", "z"]]
    with pytest.raises(ew.EffectError, match=message):
        ew.as_model(make(frame, np.column_stack([data.x > 3, data.z > 0]) * 1), data=frame)


def test_other_refusals_name_the_cause(data):
    from statsmodels.discrete.conditional_models import ConditionalLogit

    for thing, message in (
        (smf.phreg("amount ~ x", data, status=data.event).fit(), "PHReg.*hazard"),
        (ConditionalLogit(data.event, data[["x"]], groups=data.index // 4).fit(), "intercepts"),
        (sm.tsa.AutoReg(data.y, 1).fit(), "own past"),
        (None, "it is None"),
        ("y ~ x", "ew.fit"),
        (smf.ols("y ~ x", data).fit, "has not been called"),
        (data, "a DataFrame is not"),
    ):
        with pytest.raises(ew.EffectError, match=message) as refusal:
            ew.as_model(thing)
        assert "from_coefficients" not in str(refusal.value)
    fit = smf.glsar("y ~ x", data, rho=0.3).fit()
    with pytest.raises(ew.EffectError, match=r"GLSAR.*from_coefficients"):
        ew.as_model(fit)
    model = ew.from_coefficients("y ~ x", data, fit.params, fit.cov_params(), kind="linear")
    assert_allclose(ew.marginal_effects(model).table().estimate, fit.params["x"])


@pytest.mark.parametrize("part", ["wrapper", "booster"])
@pytest.mark.parametrize("library", ["lightgbm", "xgboost"])
def test_boosters_take_their_columns_by_name(data, library, part):
    module = pytest.importorskip(library)
    frame = data[["x", "k", "count"]].assign(**{"my z": data.z, "g": data.g.astype("category")})
    y = data.y + data.k.map({1: 0, 2: 3, 3: -2}) + data["count"]
    if library == "lightgbm":
        fitted = module.LGBMRegressor(n_estimators=20, verbose=-1, n_jobs=1)
        booster = fitted.fit(frame, y, categorical_feature=["k", "g"]).booster_
    else:
        fitted = module.XGBRegressor(n_estimators=20, enable_categorical=True, n_jobs=1)
        booster = fitted.fit(frame, y).get_booster()
    shuffled = frame.iloc[:, ::-1].assign(y=y)
    model = ew.as_model(fitted if part == "wrapper" else booster, data=shuffled)
    assert set(model.design.levels) == ({"k", "g"} if library == "lightgbm" else {"g"})
    assert_predicts(model, fitted.predict, frame, "my z", [-1, 1])


def test_boosters_with_numbered_columns_and_several_classes(data):
    xgboost = pytest.importorskip("xgboost")
    frame = pd.DataFrame(data[["x", "z"]].to_numpy())
    fitted = xgboost.XGBClassifier(n_estimators=3, n_jobs=1).fit(frame, data.level)
    for given in (fitted, fitted.get_booster()):
        table = ew.what_if(ew.as_model(given, data=frame), {"x0": 2, "x1": 0}).table()
        assert_allclose(table.estimate, fitted.predict_proba(pd.DataFrame([[2.0, 0]]))[0], 1e-6)
    settings = {"objective": "multi:softmax", "num_class": 3, "nthread": 1}
    codes = xgboost.train(settings, xgboost.DMatrix(frame, data.level), 2)
    with pytest.raises(ew.EffectError, match="multi:softprob"):
        ew.as_model(codes, data=frame)


@pytest.mark.parametrize("formula", [None, "y ~ x + np.exp(z) + g"])
def test_glum_takes_its_columns_by_name(data, formula):
    glum = pytest.importorskip("glum")
    frame = data[["x", "z"]].assign(g=data.g.astype("category"))
    fitted = glum.GeneralizedLinearRegressor(alpha=0.01, formula=formula)
    fitted.fit(frame.assign(y=data.y)) if formula else fitted.fit(frame, data.y)
    model = ew.as_model(fitted, data=frame.iloc[:, ::-1].assign(y=data.y))
    assert_predicts(model, fitted.predict, frame, "x", [2, 7])


def test_codes_that_are_rounded_and_have_no_others_beyond_them_are_a_factor(data):
    def predict(rows):
        return rows.x + np.array([0, 5, 2])[rows.code.round().astype(int)]

    frame = data[["x"]].assign(code=np.arange(len(data)) % 3)
    assert len(curve(ew.as_model(Custom(predict), data=frame), "code")) == 3
    with pytest.raises(ew.EffectError, match="level"):
        ew.effect(ew.as_model(Custom(predict), data=frame), "x", held={"code": 0.4})


def test_a_subgroup_may_hide_a_product(data):
    frame = data[["x"]].assign(flag=np.arange(len(data)) % 2).eval("both = x * flag")
    fitted = LinearRegression().fit(frame, data.y)
    with pytest.warns(ew.EffectWarning, match="both equals x and flag does not vary"):
        ew.as_model(fitted, data=frame[frame.flag == 1])


def test_a_ratio_of_predicted_logs_is_never_silent(data):
    frame = data[["x", "z"]].assign(pay=np.exp(data.x + data.z / 9))
    estimator = ew.as_model(Custom(lambda rows: rows.x), data=frame)
    for model in (estimator, {"ols": smf.ols("np.log(pay) ~ x", frame).fit(), "other": estimator}):
        effect = ew.effect(model, "x", at={"x": frame.x.nlargest(2)})
        with pytest.warns(ew.EffectWarning, match="log of 'pay'.*undo the log"):
            effect.differences("x", kind="ratio")


def test_columns_that_are_not_read_have_no_panel_and_say_so(data):
    model = ew.as_model(Custom(lambda rows: rows.x), data=data[["x", "z", "y"]])
    assert set(rows(ew.what_if(model).chart()).predictor) == {"x"}
    with pytest.warns(ew.EffectWarning, match="does not read 'z'"):
        ew.effect(model, "z")


def test_bare_probabilities_stand_beside_a_logit(data):
    frame = data[["x"]].assign(won=(data.y > data.y.median()).astype(int))
    logit = smf.logit("won ~ x", frame).fit(disp=False)
    bare = Custom(lambda rows: 1 / (1 + np.exp(-logit.params.Intercept - logit.params.x * rows.x)))
    both = {"logit": logit, "bare": ew.as_model(bare, data=frame[["x"]])}
    assert_allclose(*ew.effect(both, "x").table("logit").estimate.to_numpy().reshape(2, -1))
    assert ew.as_model(bare, data=frame[["x"]], outcomes=["no", "yes"]).outcomes == ("no", "yes")
