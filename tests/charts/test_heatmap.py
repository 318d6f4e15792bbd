"""The surface over two numbers."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import effectwidget as ew
from tests import cases, zoo
from tests.charts.drawn import picture, rows, texts

CARS = cases.dataset("mtcars", "datasets")
FIT = smf.ols("mpg ~ wt * disp", CARS).fit()


def test_cells_contours_and_labels_lie_on_the_model():
    chart = ew.effect(FIT, ["wt", "disp"]).chart(style="heatmap")
    cells, lines, labels = (rows(chart, kind) for kind in ("curve", "contour", "height"))
    assert (cells.y1.min(), cells.y2.max()) == (CARS.disp.min(), CARS.disp.max())
    assert_allclose(
        cells.estimate, FIT.predict({"wt": cells.x, "disp": cells.group1.astype(float)}), 1e-5
    )
    heights = FIT.predict({"wt": lines.x1, "disp": lines.y1})
    assert_allclose(heights, np.round(heights), atol=0.01)
    assert_allclose(
        FIT.predict({"wt": labels.x1, "disp": labels.y1}), labels.text.astype(float), atol=0.01
    )
    assert len(labels) > 4 and set(labels.text) <= set(texts(picture(chart)))


def test_it_fades_just_where_there_is_no_data():
    cells = rows(ew.effect(FIT, ["wt", "disp"]).chart(style="heatmap"))
    across = np.subtract.outer(cells.x.values, CARS.wt.values) / np.ptp(CARS.wt)
    up = np.subtract.outer(cells.group1.astype(float).values, CARS.disp.values) / np.ptp(CARS.disp)
    nearest = np.hypot(across, up).min(axis=1)
    assert (cells.zone[nearest < 0.07] == 1).all() and (cells.zone[nearest > 0.13] != 1).all()
    assert 0.3 < (cells.zone == 1).mean() < 0.6


def test_several_outcomes_get_a_panel_each_and_whole_numbers_leave_no_stripes():
    chart = ew.effect(cases.beps(), ["Europe", "political_knowledge"]).chart(style="heatmap")
    assert set(cases.PARTIES) <= set(texts(picture(chart)))
    assert (rows(chart).zone == 1).all()


@pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")
def test_at_sets_the_ends_and_other_terms_are_refused():
    models = zoo.side_by_side()
    cells = rows(ew.effect(models, ["x", "z"], at={"z": [5, 20]}).chart("logit", "heatmap"))
    assert (cells.y1.min(), cells.y2.max(), set(cells.model)) == (5, 20, set(models))
    for focal in (["x"], ["x", "g"], ["x", "z", "w"]):
        with pytest.raises(ew.EffectError, match="two focal predictors, both of them numbers"):
            ew.effect(models, focal).chart(style="heatmap")
    with pytest.raises(ew.EffectError, match="overlay: A heatmap"):
        ew.effect(models, ["x", "z"]).chart(style="heatmap", overlay="observed")
