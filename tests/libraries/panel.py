"""A small unbalanced panel, and a comparison of results with those of a fit to dummies."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.special import expit

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def panel():
    rng, size = np.random.default_rng(0), 300
    frame = pd.DataFrame({"firm": np.arange(size) // 15 * 3, "year": 2000 + np.arange(size) % 15})
    level = rng.normal(size=60)[frame.firm] / 2
    frame["z"], frame["size"] = rng.normal(size=size), rng.uniform(1, 9, size)
    frame["x"] = frame.z + level + rng.normal(size=size)
    frame["g"], frame["w"] = rng.choice(["a", "b", "c"], size), rng.integers(1, 4, size)
    frame["big"], frame["age"] = frame.firm % 2, frame.year - 1990 + frame.firm % 7
    eta = level + 0.3 * frame.x * (1 + (frame.g == "b"))
    frame["y"] = eta + np.log(frame["size"]) + rng.normal(size=size)
    frame["count"], frame["event"] = rng.poisson(np.exp(eta)), rng.binomial(1, expit(eta))
    frame["log_size"] = np.log(frame["size"])
    return frame.sample(280, random_state=0)


def assert_same(first, second, columns=NUMBERS, precision=1e-6):
    ours, theirs = first.table()[columns], second.table()[columns]
    assert ours.notna().all(axis=None)
    assert_allclose(ours, theirs, precision, 1e-9)


def assert_no_intervals(result):
    table = result.table()
    assert table.estimate.notna().all()
    assert table[NUMBERS[1:]].isna().all(axis=None)
