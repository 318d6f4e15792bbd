"""A `Model` survives pickling, in this process and in another."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import effectwidget as ew
from tests import zoo

pytestmark = pytest.mark.filterwarnings("ignore::effectwidget.EffectWarning")


@pytest.mark.parametrize("name", zoo.NAMES)
def test_every_kind_of_model(name):
    model = zoo.model(name)
    again = pickle.loads(pickle.dumps(model))
    for scale in model.scales:
        for over in ("typical", "sample"):
            at = {"x": [-1, 1]}
            tables = (ew.effect(m, "x", at=at, over=over).table(scale) for m in (model, again))
            pd.testing.assert_frame_equal(*tables)
    assert type(again.result) is type(model.result)


def test_a_local_function_reaches_a_worker(tmp_path):
    def bent(values):
        return np.tanh(values / scale)

    scale = 2
    model = ew.as_model(smf.ols("y ~ bent(x) + bs(z, df=4) + g", zoo.data()).fit())
    (tmp_path / "model.pickle").write_bytes(pickle.dumps(model))
    script = (
        "import pickle, effectwidget as ew; model = pickle.load(open('model.pickle', 'rb'));"
        "print(ew.effect(model, 'x').table().estimate.sum() + model.result.params.sum())"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(ew.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    expected = ew.effect(model, "x").table().estimate.sum() + model.result.params.sum()
    assert float(printed) == pytest.approx(expected)
