"""A slider's move with 4,000 draws in the kernel, beside bare NumPy."""

import numpy as np
import pandas as pd
from scipy import special

import effectwidget as ew
from benchmarks.timing import Row, interleaved, within

DRAWS, ROWS = 4000, 6000


def _models():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=["x", "z", "w"])
    frame["g"], frame["site"] = rng.choice([*"abc"], ROWS), (np.arange(ROWS) % 300).astype(str)
    latent = frame.x + 0.5 * frame.z + rng.logistic(size=ROWS)
    frame["yes"], frame["pick"] = latent > 0, pd.qcut(latent, 3, [*"pqr"]).astype(str)
    formulas = {
        "logit": "yes ~ x * g + z + w",
        "logit with 300 held groups": "yes ~ x * g + z + w + site",
        "multinomial": "pick ~ x * g + z + w",
    }
    for name, formula in formulas.items():
        fit = ew.fit(formula, frame).result
        draws = rng.multivariate_normal(np.ravel(fit.params, "F"), fit.cov_params(), DRAWS)
        yield name, ew.as_model(ew.fit(formula, frame), draws=draws)


def _row(name, model) -> Row:
    effect = ew.effect(model, ["x", "g"], held={"z": 0})
    prepared, frame = effect._calculation.prepared, effect.matrix()
    matrix, z = frame.to_numpy(copy=True), frame.columns.get_loc("z")
    slopes = model.parameters.draws.reshape(DRAWS, -1, matrix.shape[1]).transpose(1, 2, 0).copy()

    def ours(i):
        held = prepared.held_values.check({"z": i / 100})
        return prepared.curves(held, "probability", 0.95, "pointwise")

    def bare(i):
        matrix[:, z] = i / 100
        eta = matrix @ slopes
        if len(eta) == 1:
            return np.quantile(special.expit(eta), [0.025, 0.975], axis=-1)
        weights = np.exp(np.concatenate([np.zeros_like(eta[:1]), eta]))
        return np.quantile(weights / weights.sum(axis=0), [0.025, 0.975], axis=-1)

    np.testing.assert_allclose(ours(3)[2:], bare(3), rtol=1e-9)
    work = f"Slider move with {DRAWS:,} draws: {name}, {len(matrix)} points"
    return within(work, "bare NumPy on a ready X*", *interleaved([ours, bare], 30), 3)


def run() -> list[Row]:
    return [_row(name, model) for name, model in _models()]
