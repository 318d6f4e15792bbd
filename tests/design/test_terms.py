"""Terms and columns that have broken other tools."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests.models.helpers import ENGINES, assert_same, at_point, curve, quietly


def test_c_on_integers_is_a_factor(engine, data):
    table = curve(smf.ols("y ~ C(k)", data).fit(), "k")
    assert [(type(k), k) for k in table.k.tolist()] == [(int, 1), (int, 2), (int, 3)]
    assert_allclose(table.estimate, data.groupby("k").y.mean())


DTYPES = {
    "nullable": {"x": "Float64", "flag": "boolean", "g": "string", "k": "Int64"},
    "arrow": {"x": "float64[pyarrow]", "flag": "bool[pyarrow]", "g": "string[pyarrow]"},
    "ordered": {"g": pd.CategoricalDtype(["a", "b", "c"], ordered=True), "k": "category"},
    "objects": {"g": object, "k": "uint8"},
}


@pytest.mark.parametrize("dtypes", DTYPES)
def test_other_dtypes_give_what_plain_columns_give(engine, data, dtypes):
    if dtypes == "arrow":
        pytest.importorskip("pyarrow", exc_type=ImportError)
    formula, other = "y ~ x + flag + g + C(k)", data.astype(DTYPES[dtypes])
    plain = smf.ols(formula, data).fit()
    assert_same(ew.fit(formula, other), plain, ["x", "g", "flag"])
    assert_same(ew.as_model(plain, data=other), plain, ["x", "g", "flag"])
    # The engines themselves cannot read some of these dtypes, so give them one column at a time.
    fits = []
    for name, dtype in DTYPES[dtypes].items():
        with suppress(TypeError, ValueError):
            fits.append(smf.ols(formula, data.astype({name: dtype})).fit())
    assert fits or ENGINES == ["patsy"]
    for fit in fits:
        assert_same(fit, plain, ["x", "g", "flag"])


def test_polars_frames(engine, data):
    pl = pytest.importorskip("polars")
    data.loc[3, "x"] = np.nan
    formula, polars = "y ~ x + flag + g", pl.from_pandas(data)
    plain = smf.ols(formula, data).fit()
    assert_same(ew.fit(formula, polars), plain)
    assert_same(ew.as_model(plain, data=polars), plain)
    if len(ENGINES) > 1:
        assert_same(smf.ols(formula, polars).fit(), plain)


def test_levels_keep_their_declared_order(engine, data):
    data["g"] = pd.Categorical(data.g, ["c", "a", "b"])
    assert curve(smf.ols("y ~ g", data).fit(), "g").g.tolist() == ["c", "a", "b"]


def test_a_duration_is_refused_by_name(engine, data):
    data["wait"] = pd.to_timedelta(data.k, "D")
    with pytest.raises(ew.EffectError, match="'wait' holds durations"):
        ew.fit("y ~ x + wait", data)


def halve(values):
    return values / 2


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("scale(x) + g", "x + g"),
        ("center(x) * g", "x * g"),
        ("x + z + I(x * z) + g", "x * z + g"),
        ("halve(x) + g", "x + g"),
        ("0 + g + x", "x + g"),
        ("x + C(g, Sum)", "x + g"),
        ("x * C(g, Helmert)", "x * g"),
        ("x + C(g, Treatment('b'))", "x + g"),
        ("x + I(g == 'b') + I(g == 'c')", "x + g"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*For the whole term")
def test_spellings_of_one_model_agree(engine, data, written, plain):
    expected, at = smf.ols(f"y ~ {plain}", data).fit(), {"x": [2, 5.5, 8]}
    assert_same(smf.ols(f"y ~ {written}", data).fit(), expected, ["x", "g"], at=at)
    assert_same(ew.fit(f"y ~ {written}", data), expected, "x", at=at)


def test_local_functions_and_constants(engine, data):
    centre, log, ns = 4.0, "a logger", [10, 20]

    def hinge(values):
        return np.maximum(values - centre, 0)

    model = ew.fit("y ~ hinge(x) + I(z - centre) + log(amount) + ns(k, 1)", data)
    fit = smf.ols("y ~ hinge(x) + I(z - centre) + np.log(amount) + k", data).fit()
    assert_same(model, fit)
    assert (log, ns) == ("a logger", [10, 20])


@pytest.mark.parametrize(
    ("term", "named"),
    [
        ("C(pd.qcut(x, 3))", "qcut"),
        ("pd.qcut(x, 4, labels=False)", "qcut"),
        ("C(pd.cut(x, 3))", "cut"),
        ("x.rank()", "rank"),
        ("I(x - x.groupby(g).transform('mean'))", "groupby"),
        ("outside", "outside"),
        ("I(x * outside)", "outside"),
        ("I(x * aligned)", "aligned"),
    ],
)
def test_terms_that_reach_beyond_their_row_are_refused_by_name(engine, data, term, named):
    outside = np.cos(np.arange(len(data)))
    aligned = pd.Series(outside)  # noqa: F841 - the formula reads it
    with pytest.raises(ew.EffectError, match=f"['\"].*{named}.*['\"]"):
        ew.as_model(smf.ols(f"y ~ z + {term}", data).fit())
    with pytest.raises(ew.EffectError, match=named):
        ew.from_coefficients(f"y ~ z + {term}", data, np.ones(3), None, kind="linear")


def test_fixed_cuts_work(engine, data):
    fit = smf.ols("y ~ C(pd.cut(x, [0, 3, 6, 10]))", data).fit()
    assert_allclose(at_point(fit, {"x": 4}).estimate, data.y[data.x.between(3, 6)].mean())


@pytest.mark.parametrize("levels", [["none", "a", "b", "c"], ["a", "b", "none", "c"]])
def test_an_unused_level_is_left_out(engine, data, levels):
    other = data.assign(g=pd.Categorical(data.g, levels))
    expected = smf.ols("y ~ x + g", data).fit()
    assert_same(quietly(smf.ols("y ~ x + g", other).fit), expected, ["x", "g"])
    assert_same(ew.fit("y ~ x + g", other), expected, ["x", "g"])
    logit = quietly(smf.logit("event ~ x + g", other).fit, method="bfgs", gtol=1e-9, disp=False)
    assert_same(logit, smf.logit("event ~ x + g", data).fit(disp=False), ["x", "g"], rtol=1e-5)


@pytest.mark.parametrize("levels", [["a", "b", "c"], ["b", "c", "a"], ["c", "a", "b"]])
@pytest.mark.parametrize("kind", ["ols", "binary", "multinomial", "ordinal"])
def test_an_empty_cell_is_nan_in_any_level_order(data, levels, kind):
    data = data[(data.g != "a") | (data.h != "u")]
    data = data.assign(g=pd.Categorical(data.g, levels))
    if kind == "ols":
        model = quietly(smf.ols("event ~ g * h", data).fit)
    else:
        model = ew.fit(f"{'event' if kind == 'binary' else 'level'} ~ g * h", data, kind=kind)
    with pytest.warns(ew.EffectWarning):
        table = curve(model, ["g", "h"])
    empty = (table.g == "a") & (table.h == "u")
    assert table.estimate.isna().tolist() == table.conf_low.isna().tolist() == empty.tolist()
    if kind in ("ols", "binary"):
        means = data.groupby(["g", "h"], observed=True).event.mean()
        assert_allclose(
            table.estimate[~empty], means[zip(table.g[~empty], table.h[~empty], strict=True)]
        )


@pytest.mark.parametrize("name", ["estimate", "outcome", "group", "a.b [c]", "收入 (€)"])
def test_awkward_column_names(engine, data, name):
    expected = smf.logit("event ~ x + g", data).fit(disp=False)
    other = data.rename(columns={"x": name})
    fit = smf.logit(f"event ~ Q('{name}') + g", other).fit(disp=False)
    for model in (fit, ew.fit(f"event ~ `{name}` + g", other)):
        assert_allclose(curve(model, name).estimate, curve(expected).estimate)
    assert ew.fit(f"`{name}` ~ g", other).response.name == name
    assert ew.as_model(smf.ols(f"Q('{name}') ~ g", other).fit()).response.name == name


def test_the_grid_never_leaves_the_data(engine, data):
    data["x"] = np.exp(-4 * data.x)
    table = curve(smf.ols("y ~ np.log(x)", data).fit())
    assert (table.x.min(), table.x.max()) == (data.x.min(), data.x.max())
    assert np.isfinite(table.conf_low).all()
