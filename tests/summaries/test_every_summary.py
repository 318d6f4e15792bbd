"""What holds for every summary of every kind of model."""

import json
import re
import warnings
from functools import cache, partial

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import effectwidget as ew
from effectwidget.summaries.printing import p_value, with_interval
from tests import cases
from tests.summaries.published import binomial, mental, simulated

DATA = simulated().assign(school=np.arange(300) % 10)
POISSON = sm.families.Poisson()
MODELS = {
    "linear": lambda: smf.ols("score ~ g + d", DATA).fit(),
    "binary": lambda: binomial("y ~ g + d", DATA),
    "count": lambda: smf.glm("count ~ g + x", DATA, family=POISSON, exposure=DATA.hours).fit(),
    "negative binomial": lambda: smf.negativebinomial("count ~ g + x", DATA).fit(disp=False),
    "multinomial": lambda: smf.mnlogit("code ~ g + d", DATA).fit(disp=False),
    "ordinal": lambda: cases.fit_ordered("grade ~ g + d", DATA),
    "nested": lambda: ew.fit("code ~ g + d", DATA, kind="nested", dichotomies=((0, 1), (2, 3))),
    "quantile": lambda: smf.quantreg("score ~ g + x", DATA).fit(0.8),
    "gee": lambda: smf.gee("y ~ g + d", "school", DATA, family=sm.families.Binomial()).fit(),
    "mixed": lambda: smf.mixedlm("I(score + school) ~ g + x", DATA, groups="school").fit(),
    "coefficients": lambda: ew.from_coefficients(
        "y ~ g + x", DATA[["g", "x"]], [0.1, 0.2, -0.3, 0.1], np.eye(4) / 99, kind="binary"
    ),
}
CATEGORICAL = {"binary", "multinomial", "ordinal", "nested", "gee"}
SUMMARIES = {
    "marginal": (ew.marginal_effects, set(MODELS)),
    "range": (partial(ew.range_effects, by="g"), set(MODELS)),
    "superiority": (
        partial(ew.superiority, group="g"),
        {"binary", "ordinal", "gee", "coefficients"},
    ),
    "measures": (ew.fit_measures, set(MODELS)),
    "coefficients": (ew.coefficients, set(MODELS)),
    "deviance": (partial(ew.deviance_table, type=3), set(MODELS)),
    "parallel": (ew.proportional_odds_test, {"ordinal"}),
    "lack of fit": (ew.lack_of_fit, CATEGORICAL),
    "patterns": (partial(ew.lack_of_fit, patterns=True), CATEGORICAL),
}


@cache
def model_of(kind):
    return ew.as_model(MODELS[kind]())


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("name", SUMMARIES)
def test_a_summary_shows_itself_or_says_why_not(name, kind):
    summarise, defined = SUMMARIES[name]
    if kind not in defined:
        with pytest.raises(ew.EffectError, match=r"needs|compares"):
            summarise(model_of(kind))
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "These tests take the cases as independent")
        summary = summarise(model_of(kind))
    assert isinstance(summary, ew.Summary)
    numbers = summary.table().select_dtypes("float").filter(regex="^(?!odds_ratio|rate_ratio)")
    if "contrast" in summary.table():  # a standard deviation has no test
        numbers.loc[
            summary.table().contrast == "sd", numbers.columns.intersection(["statistic", "p_value"])
        ] = 0
    assert np.isfinite(numbers.to_numpy()).all()
    assert not re.search(r"\b(nan|None)\b", repr(summary))
    assert json.loads(json.dumps(summary.chart().data.values, allow_nan=False))
    if kind in ("linear", "ordinal"):
        assert summary.chart().to_dict()


def test_users_text_stays_text(tmp_path):
    level, label = '<b>"a".[0]\\', "<i>size</i> 'x'"
    fit = binomial("y ~ g + d", DATA.replace({"g": {"b": level}}))
    model = ew.as_model(fit, labels={"g": label})
    for name in ("marginal", "superiority", "coefficients", "deviance", "patterns"):
        summary = SUMMARIES[name][0](model)
        assert label in repr(summary)
        assert "<i>" not in summary._repr_html_()
        summary.save(tmp_path / "chart.svg")
        assert "<i>" not in (tmp_path / "chart.svg").read_text()


def test_several_models_share_a_chart():
    models = {"logit": mental(), "probit": mental("probit")}
    for summary in (ew.marginal_effects(models, by="ses"), ew.fit_measures(models)):
        assert {row["series"] for row in summary.chart().data.values} == set(models)
        assert summary.chart().to_dict()


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.19812, -0.0051, 0.4018), "0.20 [−0.01, 0.40]"),
        ((-0.00001, -0.05, 0.05), "0.000 [−0.050, 0.050]"),
        ((12345.6, 11000.2, 13691.0), "12346 [11000, 13691]"),
        ((2.5e-9, 1e-9, 4e-9), "2.50e−09 [1.00e−09, 4.00e−09]"),
        ((25.0, 1.2, np.inf), "25 [1, ∞]"),
        ((0.5, np.nan, np.nan), "0.500"),
        ((np.nan, np.nan, np.nan), "–"),
    ],
)
def test_digits_follow_the_uncertainty(numbers, text):
    assert with_interval(*numbers) == text


def test_p_values():
    assert [p_value(p) for p in (0.0004, 0.0491, np.nan)] == ["<0.001", "0.049", "–"]
