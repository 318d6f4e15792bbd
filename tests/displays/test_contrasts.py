"""Ratios, second differences and slopes, against emmeans and a numerical delta method."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import effectwidget as ew
from effectwidget.charts.axes import log_ticks
from tests import cases, zoo
from tests.charts.drawn import paths, picture, rows, texts
from tests.models.helpers import NUMBERS

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
EMMEANS = cases.reference("contrasts").set_index("case")


@cache
def cowles():
    formula = "volunteer ~ sex * neuroticism + neuroticism * extraversion"
    model = ew.fit(formula, cases.dataset("Cowles"))
    return ew.effect(model, ["sex", "neuroticism"], at={"neuroticism": [5, 20]})


def assert_is_emmeans(table, case, rtol=1e-6):
    assert list(table)[-6:] == [*NUMBERS, "statistic", "p_value"]
    expected = EMMEANS.loc[[case]]
    assert_allclose(table[list(expected)], expected, rtol, 1e-9)


@pytest.mark.parametrize("kind", ["difference", "ratio", "odds_ratio"])
def test_each_kind_is_emmeans(kind):
    assert_is_emmeans(cowles().differences("sex", kind=kind).table(), kind)


@pytest.mark.parametrize("kind", ["difference", "ratio"])
def test_second_differences_are_emmeans(kind):
    table = cowles().differences("sex", kind=kind).differences("neuroticism").table()
    assert_is_emmeans(table, f"second {kind}")
    sign = "-" if kind == "difference" else "/"
    assert list(table.contrast) == [f"(male {sign} female) × (20 {sign} 5)"]


def test_an_ordinal_second_difference_is_emmeans():
    model = ew.fit("poverty ~ gender * age + religion", cases.wvs_data())
    effect = ew.effect(model, ["gender", "age"], at={"age": [25, 70]}, held={"religion": "yes"})
    table = effect.differences("gender").differences("age").table()
    assert_is_emmeans(table, "ordinal second difference", 2e-3)  # polr's Hessian is numerical


def test_slopes_are_emtrends():
    slopes = cowles().slopes("extraversion")
    assert_is_emmeans(slopes.table(), "slope")
    assert_is_emmeans(slopes.table("logit"), "logit slope")
    # R takes a difference of differences, which leaves it six digits.
    assert_is_emmeans(slopes.differences("sex").table(), "slope difference", 1e-5)
    fit = smf.ols("prestige ~ np.log(income) * type + education", cases.dataset("Prestige")).fit()
    effect = ew.effect(fit, ["income", "type"], at={"income": [2000, 9000]})
    assert_is_emmeans(effect.slopes("income").table(), "log slope")


def numerical_errors(model, estimate):
    """Apply the delta method by moving each parameter, to a function of a model."""
    own, slopes = model.parameters, []
    for i, step in enumerate(1e-4 * np.sqrt(np.diag(own.cov).clip(0))):
        nudge = step * (np.arange(len(own.values)) == i)
        ends = (
            [
                estimate(replace(model, parameters=replace(own, values=own.values + s * nudge)))
                for s in (1, -1)
            ]
            if step
            else [0 * estimate(model)] * 2
        )
        slopes.append((ends[0] - ends[1]) / (2 * step or 1))
    return np.sqrt(np.einsum("pn,pq,qn->n", slopes, own.cov, slopes))


DELTA = [
    "linear",
    "gamma inverse",
    "binary cloglog",
    "ordinal probit",
    "nested",
    "free slopes",
    "hand-made",
    "joint term",
    "hurdle",
    "survey",
]


@pytest.mark.parametrize("over", ["typical", "sample"])
@pytest.mark.parametrize("name", DELTA)
def test_errors_are_those_of_a_numerical_delta_method(name, over):
    model, scale = zoo.model(name), "logit" if name == "nested" else None
    if (name, over) == ("survey", "sample"):  # a given covariance takes the rows as fixed
        model = ew.as_model(model, cov=np.diag(ew.coefficients(model).table().std_error ** 2))

    def effect(own, z=20.0):
        return ew.effect(
            own, ["x", "g"], at={"x": [-1, 1], "g": ["north", "south"]}, held={"z": z}, over=over
        )

    def predicted(own, z=20.0):
        return effect(own, z).table(scale).estimate.to_numpy()

    def slope(own):
        return (predicted(own, 20.01) - predicted(own, 19.99)) / 0.02

    def second(own):
        return predicted(own).reshape(-1, 4) @ [1, -1, -1, 1]

    found = {
        slope: effect(model).slopes("z"),
        second: effect(model).differences("g").differences("x"),
    }
    for by_hand, result in found.items():
        table = result.table(scale)
        assert_allclose(table.estimate, by_hand(model), 1e-5, 1e-9)
        assert_allclose(table.std_error, numerical_errors(model, by_hand), 1e-4, 1e-8)


@pytest.mark.parametrize("scale", ["probability", "logit", "odds"])
def test_a_slope_over_the_sample_is_the_average_marginal_effect(scale):
    model = zoo.model("multinomial")
    found = ew.effect(model, "g", over="sample").slopes("x").table(scale).query("g == 'west'")
    means = ew.effect(model, "g", over="sample").table().query("g == 'west'").estimate.to_numpy()
    expected = ew.marginal_effects(model, "x", held={"g": "west"}).table()
    gain = {"probability": 1, "logit": 1 / (means * (1 - means)), "odds": (1 - means) ** -2}[scale]
    assert_allclose(found.estimate, expected.estimate * gain, 1e-8)
    if scale == "probability":
        assert_allclose(found.std_error, expected.std_error, 1e-6)


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_draws_give_quantiles_of_the_ratios_and_slopes(over):
    model = zoo.model("draws")
    effect = ew.effect(model, "g", at={"g": ["north", "west"]}, over=over)
    each = [
        replace(model, parameters=replace(model.parameters, values=own, draws=None))
        for own in model.parameters.draws
    ]
    effects = [ew.effect(own, "g", at={"g": ["north", "west"]}, over=over) for own in each]
    for make in (lambda e: e.differences("g", kind="ratio"), lambda e: e.slopes("x")):
        drawn = np.array([make(own).table().estimate for own in effects])
        expected = np.quantile(drawn, [0.025, 0.975], axis=0).T
        assert_allclose(make(effect).table()[["conf_low", "conf_high"]], expected, 1e-7)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from(["binary probit", "multinomial", "ordinal loglog"]),
    st.floats(-3, 3),
    st.sampled_from(["ratio", "odds_ratio"]),
)
def test_turning_a_ratio_over_inverts_it_and_keeps_its_test(name, x, kind):
    effect = ew.effect(zoo.model(name), "g", at={"g": ["north", "west"]}, held={"x": x})
    up, down = (effect.differences("g", reference=r, kind=kind).table() for r in ("north", "west"))
    assert_allclose(up[["estimate", "conf_low"]].to_numpy() * down[["estimate", "conf_high"]], 1)
    assert_allclose(up.p_value, down.p_value)


def test_a_ratio_has_a_log_axis_and_a_slope_marks_where_it_excludes_zero():
    ratios = ew.effect(cases.arrests(), "age:colour").differences("colour", kind="ratio")
    assert '"type": "log"' in ratios.chart().to_json() and "White / Black" in texts(
        picture(ratios.chart())
    )
    assert '"type": "log"' not in ratios.chart(y_scale="linear").to_json()
    fit = smf.ols("mpg ~ wt * hp", cases.dataset("mtcars", "datasets")).fit()
    chart = ew.effect(fit, "hp").slopes("wt").chart()
    line, svg = rows(chart), picture(chart)
    thick = [own for own in paths(svg, "rule") if own.get("stroke-width") == "3.6"]
    clear = (line.high < 0) | (line.low > 0)
    assert 0 < clear.mean() < 1 and len(thick) == (clear | clear.shift(-1))[:-1].sum()


def test_what_has_no_meaning_is_refused():
    line, logit = ew.effect(zoo.model("linear"), "x:g"), cowles()
    calls = {
        "kind: 'ration'": lambda: logit.differences("sex", kind="ration"),
        "odds ratio compares probabilities": lambda: line.differences("g", kind="odds_ratio"),
        "true 0": lambda: logit.differences("sex", kind="ratio").table("logit"),
        "left to compare": lambda: logit.differences("sex").differences("sex"),
        "make two predictors focal": lambda: (
            ew.effect(zoo.model("linear"), "g").differences("g").differences("h")
        ),
        "is a factor": lambda: logit.slopes("sex"),
        "can only predict": lambda: ew.effect(zoo.model("predictions only"), "x").slopes("x"),
        "only over predictions": lambda: logit.slopes("neuroticism").chart(overlay="observed"),
    }
    for message, call in calls.items():
        with pytest.raises(ew.EffectError, match=message):
            call()
    with pytest.warns(ew.EffectWarning, match="not above 0"):
        line.differences("g", kind="ratio")
    with pytest.warns(ew.EffectWarning, match="includes jumps"):
        ew.effect(ew.fit("y ~ x + I(x > 0)", zoo.data()), "x").slopes("x")


@pytest.mark.parametrize("over", ["typical", "sample"])
def test_the_matrix_gives_the_linear_predictor(over):
    fit = smf.ols("y ~ x * g + np.log(z) + h", zoo.data()).fit()
    effect = ew.effect(fit, ["x", "g"], held={"h": True}, over=over)
    matrix, table = effect.matrix(), effect.table()
    assert list(matrix) == list(fit.params.index)
    pd.testing.assert_frame_equal(
        matrix.index.to_frame(index=False), table[["x", "g"]], check_dtype=False
    )
    assert_allclose(matrix @ fit.params, table.estimate)
    assert_allclose(np.sqrt(((matrix @ fit.cov_params()) * matrix).sum(axis=1)), table.std_error)
    assert "Intercept" not in ew.effect(cases.wvs(), "gender").matrix()
    assert list(ew.effect(zoo.side_by_side(), "g", over=over).matrix().index.names) == [
        "model",
        "g",
    ]


def test_a_surveys_matrix_over_the_sample_has_weighted_means():
    frame = zoo.data()
    model = ew.fit("y ~ x + z", frame, weights="years", cluster="site")
    matrix = ew.effect(model, "x", over="sample").matrix()
    assert_allclose(matrix["z"], np.average(frame.z, weights=frame.years))


def test_figure_14_1_a_line_beside_the_logit_over_the_cases():
    chile = cases.dataset("Chile").query("vote in ['Y', 'N']").dropna(subset="statusquo")
    line = smf.ols("yes ~ statusquo", chile.assign(yes=(chile.vote == "Y") * 1)).fit()
    logit = ew.fit("vote ~ statusquo", chile)
    named = ew.as_model(line, outcomes=["N", "Y"], labels={"yes": "vote"})
    for linear in (line, named):
        effect = ew.effect({"logit": logit, "linear": linear}, "statusquo")
        table = effect.table().query("model == 'linear'")
        expected = line.get_prediction(table).summary_frame()
        assert_allclose(table[NUMBERS], expected.iloc[:, :4])
    chart = effect.chart(overlay="cases")
    dots, smooth = rows(chart, "residual"), rows(chart, "smooth")
    assert np.abs(dots.estimate - dots.estimate.round()).max() <= 0.04 and table.estimate.max() > 1
    offset = np.abs(chile.statusquo - smooth.x[25])
    near = np.clip(1 - (offset / (offset.quantile(0.4) * 1.001)) ** 3, 0, None) ** 3
    assert_allclose(smooth.estimate[25], np.average(chile.vote == "Y", weights=near))
    assert "linear" in texts(picture(chart)) and len(
        ew.fit_measures({"a": logit, "b": line}).table()
    )
    # A line for the other outcome must not pass for this one's.
    other = smf.ols("no ~ statusquo", chile.assign(no=(chile.vote == "N") * 1)).fit()
    with pytest.raises(ew.EffectError, match="different outcomes"):
        ew.effect({"logit": logit, "linear": other}, "statusquo")


def test_figure_14_10_two_error_distributions():
    model = zoo.model("ordinal logit")
    chart = ew.effect(model, "z").chart(
        "latent", error_at=[{"z": zoo.data().z.min()}, {"z": zoo.data().z.max()}]
    )
    ends = ew.effect(model, "z", at={"z": [zoo.data().z.min(), zoo.data().z.max()]}).table()
    assert {f"{own:.2f}" for own in ends.estimate} <= set(texts(picture(chart)))


@pytest.mark.parametrize("options", [{}, {"weights": "population"}, {"order": ["Y", "N"]}])
def test_a_line_through_two_named_categories(options):
    chile = cases.dataset("Chile").query("vote in ['Y', 'N']").dropna(subset="statusquo")
    kinds = ("linear", "binary")
    models = {kind: ew.fit("vote ~ statusquo", chile, kind=kind, **options) for kind in kinds}
    event, weights = models["binary"].outcomes[1], chile.get(options.get("weights"), 1.0)
    line = smf.wls("y ~ statusquo", chile.assign(y=(chile.vote == event) * 1), weights=weights)
    table = ew.effect(models, "statusquo").table().query("model == 'linear'")
    assert set(table.outcome) == {event} and table.estimate.max() > 1
    assert_allclose(table.estimate, line.fit().predict(table))
    assert_allclose(ew.coefficients(models["linear"]).table().estimate, line.fit().params)
    with pytest.raises(ew.EffectError, match='needs kind="binary"'):
        ew.fit("vote ~ statusquo", chile, kind="linear", link="log")


@pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
def test_ratios_that_underflow_keep_their_log_axis():
    mammals = cases.dataset("mammals", "openintro")
    model = ew.fit("predation ~ log(body_wt) * C(danger) + life_span", mammals, kind="multinomial")
    ratios = ew.effect(model, ["body_wt", "danger"]).differences(
        "danger", kind="ratio", reference=1
    )
    assert '"type": "log"' in ratios.chart().to_json()
    assert max(log_ticks(1e-160, 1e160, 7)["values"]) > 1e100
