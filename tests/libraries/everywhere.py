"""Put a model through every display and summary."""

from contextlib import suppress

import numpy as np

import effectwidget as ew


def assert_works_everywhere(model, folder, with_population=True):
    x, with_population = model.predictors[0], with_population and bool(model.design.groupings)
    for each in ["typical", "population"][: 1 + with_population]:
        for result in (
            ew.effect(model, x, groups=each),
            ew.effect(model, x, groups=each, over="sample"),
            ew.what_if(model, groups=each),
            ew.marginal_effects(model, groups=each),
            ew.range_effects(model, groups=each),
        ):
            table = result.table()
            assert np.isfinite(table[["estimate", "conf_low", "conf_high"]]).all(axis=None)
            assert (table.conf_low < table.conf_high).all()
            result.chart().to_dict()
    for summary in (ew.coefficients, ew.fit_measures, ew.explain):
        assert len(summary(model).table())
    assert np.isfinite(ew.effect(model, x).adjusted().table().estimate).all()
    # Any of these may be refused, but only with a reason.
    for summary in (ew.check, ew.deviance_table, ew.lack_of_fit, ew.proportional_odds_test):
        with suppress(ew.EffectError):
            summary(model)._repr_html_()
    ew.explore(model).save(folder / "page.html")
