"""Predictive comparisons beside a NumPy loop over the same pairs and draws, and how they scale."""

import time

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy.special import expit

import effectwidget as ew
from benchmarks.timing import Row, duration, faster, megabytes, peak_bytes, seconds, within
from effectwidget.summaries.comparisons.draws import draw
from effectwidget.summaries.comparisons.estimates import ComparisonOptions, InputRequest
from effectwidget.summaries.comparisons.inputs import Input
from effectwidget.summaries.comparisons.pairs import Pairs, WeightedRows, pooled
from effectwidget.summaries.comparisons.rows import read_rows
from effectwidget.summaries.comparisons.sums import sum_pairs
from tests import cases

DRAWS, EVERY = 1000, 100
ROWS, MOST_BYTES = 1_000_000, 500e6


def loop(u: Input, pairs: Pairs, draws: np.ndarray, each_value_once: bool = False):
    """Take each start in turn, vectorised over its ends and the draws. Return the two sums.

    It computes only the signed or the RMS form, where the library computes every kind.
    """
    design, values = u.model.design, u.rows.values
    v = pd.DataFrame({name: values[name] for name in u.others})
    factors = [name for name in u.others if name in design.levels]
    v = pd.get_dummies(v, columns=factors, drop_first=True).to_numpy(float)
    inverse = np.linalg.pinv(np.cov(v, rowvar=False))
    ends, end_weights = pairs.ends
    targets, place = np.unique(u.values[ends], return_inverse=True)
    if not each_value_once:
        targets = u.values[ends]
    above, below = np.zeros(len(draws)), 0.0
    for i, weight in zip(*pairs.starts, strict=True):
        gap = v[ends] - v[i]
        w = weight * end_weights / (1 + ((gap @ inverse) * gap).sum(axis=1))
        w = np.bincount(place, w) if each_value_once else w
        rows = {name: np.full(len(targets) + 1, own[i]) for name, own in values.items()}
        rows[u.name][1:] = targets
        means = expit(design.matrix(rows) @ draws.T)
        change, step = means[1:] - means[0], targets - u.values[i]
        above += w @ change**2 if u.unordered else (w * np.sign(step)) @ change
        below += w.sum() if u.unordered else w @ np.abs(step)
    return above, below


def beside_a_loop() -> list[Row]:
    model = cases.arrests()
    rows, settings = read_rows(model, None, None), ComparisonOptions("unit", 0.95, False, 2000, 0)
    drawn = draw(model.parameters, DRAWS, np.random.default_rng([0, 0]))
    plugged_in = ew.predictive_comparisons(model, draws=0).table().set_index(["term", "kind"])
    theirs = {False: 0.0, True: 0.0}
    for name, predictor in model.design.predictors.items():
        u = Input(model, predictor, rows)
        kind = "rms" if u.unordered else "signed"
        pairs = pooled(
            InputRequest("", u, (kind,), drawn, settings, {}, len(rows.weights)).samples()
        )
        # Every pair at the estimates shows that these are the pairs behind the public table.
        above, below = loop(u, pairs, model.parameters.values[None])
        found = plugged_in.estimate.to_dict()[name, kind] ** (2 if u.unordered else 1)
        np.testing.assert_allclose(found, above / below, 1e-9)
        part = Pairs(WeightedRows(*(own[::EVERY] for own in pairs.starts)), pairs.ends)
        sums = sum_pairs(u, part, drawn.values, [kind], normalize=False)[kind]
        for once in theirs:
            start = time.perf_counter()
            above, below = loop(u, part, drawn.values, once)
            spent = time.perf_counter() - start
            np.testing.assert_allclose(sums.above[0, 0] / sums.below, above / below, 1e-6, 1e-11)
            if once:
                start = time.perf_counter()
                loop(u, pairs, drawn.values, once)
                spent = time.perf_counter() - start
            theirs[once] += spent * (1 if once else EVERY)
    ours = seconds(lambda i: ew.predictive_comparisons(model, seed=i, progress=False), 5)
    work = "Predictive comparisons: all inputs of Arrests, 2,000 × 2,000 sampled pairs, 1,000 draws"
    plain = f"a NumPy loop over the same pairs and draws (1/{EVERY} of it timed, and scaled up)"
    better = "that loop, predicting once for each distinct value of the input (all of it timed)"
    return [
        faster(work, plain, ours, theirs[False], 50),
        Row(work, better, duration(ours), duration(theirs[True]),
            f"{theirs[True] / ours:.1f}× faster", "", None),
    ]  # fmt: skip


def simulated(rows: int) -> ew.Model:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=rows), "z": rng.normal(size=rows)})
    frame["g"] = pd.Categorical.from_codes(rng.integers(0, 4, rows), list("abcd"))
    frame["t"] = rng.integers(0, 2, rows)
    eta = frame.x - 0.5 * frame.z + 0.3 * frame.g.cat.codes + 0.5 * frame.t * frame.x
    frame["y"] = (eta + rng.logistic(size=rows) > 0).astype(int)
    return ew.as_model(smf.logit("y ~ x * t + z + g", frame).fit(disp=False))


def exact_and_continuous() -> Row:
    model = simulated(2000)
    ours = seconds(lambda i: ew.predictive_comparisons(model, "x", seed=i, progress=False), 1)
    work = "Predictive comparisons: one continuous input, all pairs of 2,000 rows, 1,000 draws"
    return Row(work, "", duration(ours), "", "", "", None)


def costs(rows: int) -> tuple[float, int]:
    model = simulated(rows)

    def work(seed: int = 0) -> object:
        return ew.predictive_comparisons(model, seed=seed, progress=False)

    return seconds(work, 1), peak_bytes(work)


def scaling() -> list[Row]:
    (short, small), (long, large) = costs(ROWS // 10), costs(ROWS)
    work = f"Predictive comparisons: four inputs at {ROWS:,} rows (sampled pairs)"
    beside, goal = f"{ROWS // 10:,} rows", f"< {megabytes(MOST_BYTES)}"
    return [
        within(f"{work}, time", beside, long, short, 12),
        within(f"{work}, memory", beside, large, small, 12, megabytes),
        Row(
            f"{work}, memory beyond the model",
            "",
            megabytes(large),
            "",
            "",
            goal,
            large < MOST_BYTES,
        ),
    ]


def run() -> list[Row]:
    return [*beside_a_loop(), exact_and_continuous(), *scaling()]
