"""Does each number's curve have the right shape? Each is tested against a natural spline."""

import json
import keyword
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column, Piece, evaluate_piece
from effectwidget.design.predictors import Factor, Numeric
from effectwidget.design.transforms import ns
from effectwidget.errors import EffectError
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.models.model import Model
from effectwidget.progress import tracked
from effectwidget.summaries.checking.finding import Finding
from effectwidget.summaries.checking.refit import free_terms, refitted
from effectwidget.summaries.checking.scores import Scores, Tester, first_step, is_visible
from effectwidget.text import number, spoken_list

_MORE_DF = 3  # than the model has spent on the predictor already
_CASES_PER_DF = 5
_WIDE = 5  # the ratio of a predictor's ends, below which its log is nearly straight
_NEARLY = 0.9


@dataclass(frozen=True)
class _Rival:
    """The rival of a predictor's present columns."""

    code: str
    piece: Piece
    width: int


def _as_code(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"Q({json.dumps(name)})"


def _spline(model: Model, name: str, present: list[Column], df: int) -> _Rival | None:
    """Bend a lone column such as ``np.log(x)`` on its own scale, and anything else along x."""
    code, values = _as_code(name), model.sample.values[name]
    frame = pd.DataFrame({name: values})
    inner: Callable[[pd.DataFrame], Floats] = lambda rows: np.asarray(rows[name], float)  # noqa: E731
    if len(present) == 1 and len(present[0].parts) == 1 and not present[0].is_plain:
        ((piece, position),) = present[0].parts
        column = evaluate_piece(piece, frame)[:, position]
        steps = np.diff(column[np.argsort(values)]) / np.diff(np.sort(values)).clip(1e-300)
        moving = steps[np.diff(np.sort(values)) > 0]
        if (moving > 0).all() or (moving < 0).all():
            code, inner = piece.code, lambda rows: evaluate_piece(piece, rows)[:, position]
    x = inner(frame)
    distinct = np.unique(x)
    knots = np.quantile(x, np.linspace(0, 1, df + 1))
    call = f"ns({code}, {df})"
    if len(distinct) <= df + 1:
        knots, call = distinct, f"C({_as_code(name)})"
    elif (np.diff(knots) <= 0).any():
        # Many cases share one value, so the knots go among the others.
        values_, counts = np.unique(x, return_counts=True)
        rest = np.repeat(values_, np.minimum(counts, max(len(x) // (2 * df), 1)))
        rounded = [float(number(knot)) for knot in np.quantile(rest, np.arange(1, df) / df)]
        inside = sorted({knot for knot in rounded if distinct[0] < knot < distinct[-1]})
        knots = np.array([distinct[0], *inside, distinct[-1]])
        call = f"{call.rpartition(', ')[0]}, knots=[{', '.join(number(k, 9) for k in inside)}])"
    if len(knots) < 3:
        return None
    state: dict[str, Any] = {}
    ns(knots[[0, -1]], knots=knots[1:-1].tolist(), _state=state)
    return _Rival(
        call, Piece(call, (name,), lambda rows: ns(inner(rows), _state=state)), len(knots) - 1
    )


def shift_directions(scores: Scores) -> Floats:
    """List the ways that a term moves the inputs: each equation, or parallel ones together."""
    family, each = scores.model.family, np.eye(len(scores.inputs))[: scores.model.family.equations]
    return (each.sum(axis=0, keepdims=True) if isinstance(family, FreeSlopes) else each)[..., None]


def _information(scores: Scores) -> float:
    """Count the cases, or for a discrete response those of the kinds that are scarce."""
    model, counts = scores.model, scores.model.sample.counts
    cases = model.sample.size if counts is None or model.origin.survey else float(counts.sum())
    if model.outcomes and model.kind != "linear":
        shares = np.average(model.family.mean(scores.inputs[:, scores.some]), axis=1)
        shares = np.append(shares, 1 - shares) if len(shares) == 1 else shares
        return float(cases * (1 - np.nanmax(shares)))
    return cases


def _is_of_groups(model: Model, name: str) -> int | None:
    """Count the groups, if a predictor has one value in each."""
    for factor in model.design.predictors.values():
        if isinstance(factor, Factor) and factor.grouping:
            pairs = pd.Series(model.sample.values[name]).groupby(model.sample.values[factor.name])
            if (pairs.nunique() == 1).all():
                return len(factor.levels)
    return None


def shapes(tester: Tester) -> Iterator[Finding]:
    scores, model = tester.scores, tester.scores.model
    directions = shift_directions(scores)
    residuals, predictors = scores.along(directions), model.design.predictors
    estimated = [column for column in model.design.columns if column.role == "estimated"]
    names = [n for n in predictors if any(n in column.reads for column in estimated)]
    more = min(_MORE_DF, int(_information(scores) // _CASES_PER_DF))
    for name in tracked(names if more else []):
        predictor = predictors[name]
        if not isinstance(predictor, Numeric) or predictor.two_valued:
            continue
        present = [column for column in estimated if column.reads == (name,)]
        if (spline := _spline(model, name, present, max(len(present), 1) + more)) is None:
            continue
        columns = scores.apart(
            spline.piece.evaluate(pd.DataFrame({name: model.sample.values[name]}))
        )
        if (tested := tester.test(columns, residuals)) is None:
            continue
        test = tested.test
        if groups := _is_of_groups(model, name):
            test = test._replace(df_below=max(groups - test.df - len(present) - 1, 1))
        is_large = is_visible(scores, first_step(scores, tested, columns, directions))
        bare = Finding("shape", name, test.statistic, test.df, test.p_value, is_large, "")
        found = _with_remedy(bare, model, present, spline)
        may_be_logged = len(present) == 1 and present[0].is_plain and not scores.has_groups
        if may_be_logged and 0 < _WIDE * predictor.low < predictor.high:
            gain = tested.square - 2 * test.df
            found = replace(found, simpler=partial(_logged, found, tester, present, gain))
        yield found


def _with_remedy(found: Finding, model: Model, present: list[Column], rival: _Rival) -> Finding:
    """Say how to put a rival in the place of a predictor's `present` columns."""
    (name,), terms = rival.piece.reads, dict.fromkeys(column.term for column in present)
    is_straight = present and all(column.is_plain for column in present)
    now = "a straight line" if is_straight else "the model's curve"
    how = f"in place of {spoken_list(terms)}" if terms else "as a term of its own"
    # Written as ew.ns, it would forget its knots in statsmodels' own predict.
    if rival.code.startswith("ns(") and not model.origin.has_our_formula:
        how += " (from effectwidget import ns)"
    added = [Column(rival.code, rival.code, ((rival.piece, k),)) for k in range(rival.width)]
    kept, free = [c for c in model.design.columns if c not in present], free_terms(model)
    if rival.code.startswith("C(") and all(column.parts for column in kept):
        added.append(Column("Intercept", "Intercept", ()))  # a factor brings its own
    free += [rival.code] * (not terms.keys().isdisjoint(free))
    design = replace(model.design, columns=(*added, *kept))
    refit = cache(partial(refitted, model, design, free=free))
    return replace(
        found,
        sentence=f"The data bends away from {now} along {model.design.predictors[name].label}, "
        f"so try {rival.code} {how}.",
        remedy=rival.code,
        refit=None if model.design.has_role("random").any() else refit,
        about=(name,),
    )


def _logged(found: Finding, tester: Tester, present: list[Column], gain: float) -> Finding:
    """Prefer a log to the spline, if it gains nearly as much in twice the log-likelihood."""
    scores, model, (name,) = tester.scores, tester.scores.model, found.about
    column = np.log(model.sample.values[name])[:, None]
    # A log gains no more in the line's place than beside it, which is far quicker to try.
    beside = tester.test(scores.apart(column), scores.along(shift_directions(scores)))
    if beside is None or beside.square < _NEARLY * gain:
        return found
    code = f"np.log({_as_code(name)})"
    piece = Piece(code, (name,), lambda rows: np.log(rows[[name]].to_numpy(float)))
    logged = _with_remedy(found, model, present, _Rival(code, piece, 1))
    assert logged.refit
    with suppress(EffectError), np.errstate(all="ignore"):
        after, before = (
            model.family.likelihood(inputs, scores.y).value @ scores.weights
            for inputs in (logged.refit().inputs(), scores.inputs)
        )
        if 2 * (after - before) > _NEARLY * gain:
            return logged
    return found
