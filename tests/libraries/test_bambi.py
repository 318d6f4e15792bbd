"""bambi's models against its own predictions, draw by draw."""

import arviz as az
import bambi as bmb
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax

import effectwidget as ew
from effectwidget.models.reading.adapters import bambi as adapter
from tests import zoo
from tests.libraries import posteriors
from tests.libraries.everywhere import assert_works_everywhere
from tests.libraries.posteriors import MODELS, data

pytestmark = pytest.mark.filterwarnings(
    "ignore::effectwidget.EffectWarning", "ignore:The intercept"
)
CASE = {"g": "south", "z": 12.0, "h": True, "w": 2, "site": "3", "site_half": "3/a"}
X = [-1.0, 0.5, 2.0]


def read(family):
    return ew.as_model(posteriors.model(family), draws=posteriors.draws(family))


def held_for(model, case):
    return {
        name: value for name, value in (case | {"exposure": 2}).items() if name in model.predictors
    }


def predicted(family, rows, groups=True):
    """Give bambi's predictions, as draws × rows, with any outcomes last."""
    model, draws = posteriors.model(family), posteriors.draws(family)
    model.predict(draws, data=rows, include_group_specific=groups)
    values = draws.posterior[model.family.likelihood.parent].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def assert_summarises(table, drawn, tolerance=1e-9):
    drawn = drawn.reshape(len(drawn), -1, order="F")
    expected = [drawn.mean(axis=0), *np.quantile(drawn, [0.025, 0.975], axis=0)]
    np.testing.assert_allclose(
        table[["estimate", "conf_low", "conf_high"]].T, expected, 1e-9, tolerance
    )


@pytest.mark.parametrize("family", MODELS)
def test_a_group_and_the_typical_group_are_bambis(family):
    model, rows = read(family), pd.DataFrame({"x": X}).assign(**CASE, half="a", years=2)
    typical = {name: value for name, value in CASE.items() if "site" not in name}
    for case, groups in ((CASE, True), (typical, False)):
        effect = ew.effect(model, "x", at={"x": X}, held=held_for(model, case))
        assert_summarises(effect.table(), predicted(family, rows, groups))
    assert "credible intervals" in effect.caption()


def test_an_average_over_the_sample_is_bambis():
    table = ew.effect(read("cumulative"), "x", at={"x": [1]}, over="sample").table()
    assert_summarises(table, predicted("cumulative", data().assign(x=1.0)).mean(axis=1))


@pytest.mark.parametrize("family", ["bernoulli", "poisson", "cumulative", "categorical"])
def test_the_population_takes_each_draws_own_spread(family):
    model = read(family)
    with zoo.without_group_effects(adapter):
        lost = read(family)
    p = posteriors.draws(family).posterior.stack(sample=["chain", "draw"]).transpose("sample", ...)
    rows = pd.DataFrame({"x": [0.5]}).assign(**CASE, years=2)
    typical = predicted(family, rows, groups=False)[:, 0]
    variance = p["1|site_sigma"] ** 2
    if "x|site" in p:
        variance = variance + (0.5 * p["x|site_sigma"]) ** 2
    if "g|site" in p:
        variance = variance + p["g|site_sigma"].sel(g__expr_dim="south") ** 2
    sds, u = np.sqrt(variance.to_numpy()), np.linspace(-8, 8, 161)
    weights = stats.norm.pdf(u) / stats.norm.pdf(u).sum()
    if family == "bernoulli":
        drawn = expit(np.log(typical / (1 - typical))[:, None] + np.outer(sds, u)) @ weights
    elif family == "poisson":
        drawn = typical * np.exp(sds**2 / 2)
    elif family == "cumulative":
        cuts = stats.norm.ppf(typical.cumsum(axis=1)[:, :-1]) / np.hypot(1, sds)[:, None]
        drawn = np.diff(stats.norm.cdf(cuts), prepend=0, append=1)
    else:
        moves = np.stack([0 * u[:, None] * u, *np.meshgrid(u, u)])
        scaled = np.pad(np.broadcast_to(sds.reshape(len(sds), -1), (len(sds), 2)), [(0, 0), (1, 0)])
        logs = np.log(typical)[..., None, None] + scaled[..., None, None] * moves
        drawn = softmax(logs, axis=1) @ weights @ weights
    case = held_for(model, {n: v for n, v in CASE.items() if n != "site"}) | {"x": 0.5}
    # The manual promises three decimals for a posterior's quadrature.
    for each in (model, lost):
        assert_summarises(ew.what_if(each, case, groups="population").table(), drawn, 5e-4)


@pytest.mark.parametrize("family", MODELS)
def test_it_works_everywhere(family, tmp_path):
    # Several outcomes' population takes hundreds of nodes for each row, point and draw.
    assert_works_everywhere(read(family), tmp_path, with_population=family != "categorical")


def test_the_standard_deviations_have_their_quantiles():
    sds = ew.coefficients(read("poisson")).table().query("contrast == 'sd'")
    posterior = posteriors.draws("poisson").posterior
    drawn = [posterior[name].to_numpy().ravel() for name in ("1|site_sigma", "x|site_sigma")]
    assert sds.term.tolist() == ["site", "site: x"]
    assert_summarises(sds, np.transpose(drawn))


def test_poor_mixing_gets_a_notice_and_the_draws_are_left_alone():
    draws = posteriors.draws("poisson")
    before = draws.posterior.copy(deep=True)
    notices = ew.as_model(posteriors.model("poisson"), draws=draws).notices
    assert any("R-hat" in notice or "effective" in notice for notice in notices)
    assert draws.posterior.identical(before)


def test_text_responses_aliases_and_dropped_rows():
    frame = data().assign(said=lambda rows: rows.yes.map({0: "no", 1: "sure"}))
    frame = frame.rename(columns={"x": "my x"}).assign(z=lambda rows: rows.z.mask(rows.index < 5))
    model = bmb.Model("said['no'] ~ `my x` + z", frame, family="bernoulli", dropna=True)
    model.set_alias({"z": "slope"})
    rng = np.random.default_rng(0)
    drawn = {name: rng.normal(0, 0.1, (2, 500)) for name in ("Intercept", "my x", "slope")}
    found = ew.as_model(model, draws=az.from_dict(drawn))
    assert (found.outcomes, found.predictors) == (("sure", "no"), ("my x", "z"))
    expected = expit(drawn["Intercept"] + drawn["my x"] + 3 * drawn["slope"]).reshape(-1, 1)
    assert_summarises(ew.what_if(found, {"my x": 1, "z": 3}).table(), expected)


def test_draws_may_be_stacked_or_of_one_chain():
    model, draws = posteriors.model("poisson"), posteriors.draws("poisson")
    for given, same in ((az.extract(draws), draws), (draws.sel(chain=0), draws.sel(chain=[0]))):
        found, expected = (ew.as_model(model, draws=each).parameters for each in (given, same))
        np.testing.assert_array_equal(found.draws, expected.draws)


def test_what_is_not_supported_is_refused_by_name():
    draws, poisson = posteriors.draws("poisson"), posteriors.model("poisson")
    smaller = bmb.Model("yes ~ x", data(), family="bernoulli")
    for model, given, reason in (
        (poisson, None, "needs the draws"),
        (poisson, posteriors.draws("negativebinomial"), "they have no 'g'"),
        (bmb.Model("positive ~ x", data(), family="gamma"), draws, "'gamma'"),
        (bmb.Model(bmb.Formula("y ~ x", "sigma ~ z"), data()), draws, "a formula for sigma"),
        (bmb.Model("weighted(y, years) ~ x", data()), draws, "a weighted response"),
        (draws, None, "draws=idata"),
        (smaller, posteriors.draws("bernoulli"), "and the model has not"),
        (smaller, posteriors.draws("categorical"), "other levels or outcomes"),
    ):
        with pytest.raises(ew.EffectError, match=reason):
            ew.as_model(model, draws=given)
    with pytest.raises(ew.EffectError, match="its own uncertainty"):
        ew.as_model(read("poisson"), dispersion=2)
