"""An effect of a bambi model, beside bambi's own. It needs `make test-libraries`' environment."""

import logging

import arviz as az
import numpy as np
import xarray as xr
from bambi import interpret

import effectwidget as ew
from benchmarks.timing import Row, faster, interleaved
from tests.libraries import posteriors


def run() -> list[Row]:
    logging.disable()
    fit, stored = posteriors.model("bernoulli"), posteriors.draws("bernoulli").posterior
    many = xr.concat([stored] * 100, "draw").assign_coords(draw=np.arange(2000))
    idata, x = az.InferenceData(posterior=many), np.linspace(-2, 2, 50)
    model, held = ew.as_model(fit, draws=idata), {"h": True, "site": "3"}

    def ours(i, source=lambda: model):
        return ew.effect(source(), ["x", "g"], at={"x": x}, held=held | {"z": 10 + i}).table()

    def theirs(i):
        given = {"x": x, "g": ["north", "south", "west"], "z": [10 + i]}
        return interpret.predictions(fit, idata, given | {n: [v] for n, v in held.items()})

    np.testing.assert_allclose(np.sort(ours(0).estimate), np.sort(theirs(0).estimate), rtol=1e-9)
    whole = lambda i: ours(i, lambda: ew.as_model(fit, draws=idata))  # noqa: E731
    quick, first, slow = interleaved([ours, whole, theirs], 5)
    work, beside = "`effect` of a multilevel logit, 4,000 draws", "`bambi.interpret.predictions`"
    reading = faster("The same, reading the model first", beside, first, slow, 1)
    return [faster(work, beside, quick, slow, 20), reading]
