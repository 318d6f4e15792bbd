"""Do the terms add up on the link's scale? Pregibon's test adds the square of their sum."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column
from effectwidget.design.grid import lay_out
from effectwidget.families.laws import LAWS
from effectwidget.families.links import EXP, cdf
from effectwidget.families.ordinal import Ordinal
from effectwidget.families.single import BINOMIAL, GAUSSIAN, Binary, Single
from effectwidget.models.model import Model
from effectwidget.summaries.checking.finding import Finding, as_written, fitting_code, ordinal_code
from effectwidget.summaries.checking.refit import refitted
from effectwidget.summaries.checking.scores import Scores, Tester, first_step, is_visible
from effectwidget.summaries.checking.shapes import shift_directions

# Words, code, the refit, and the predictors along which it is best seen.
Remedy: TypeAlias = tuple[str, str, Callable[[], Model] | None, tuple[str, ...]]
_MOST_TERMS_CROSSED = 5
_MOST_COLUMNS_CROSSED = 30
_BY_SKEW = ("loglog", "logit", "cloglog")  # each bends upwards against the one before
_CLASSES = {"log": "Log", "logit": "Logit", "loglog": "LogLog", "cloglog": "CLogLog"}


def link(tester: Tester, seeks_a_remedy: bool) -> Iterator[Finding]:
    scores, model = tester.scores, tester.scores.model
    family, inputs = model.family, scores.inputs
    read = {name for term in model.design.terms for name in term.predictors}
    # With one predictor, the test of its shape has said it all.
    if not isinstance(family, Single | Ordinal) or len(read) < 2:
        return
    if isinstance(family, Ordinal):
        columns = np.ones((len(scores.y), 1))
        directions = np.vstack([0 * inputs[:1], (inputs[1:] - inputs[0]) ** 2])[None]
    else:
        eta = inputs[0] - scores.space.matrix[:, -1]
        square = (eta - eta.mean()) ** 2
        columns, directions = scores.apart(square[:, None]), shift_directions(scores)
        columns = columns * np.sign(square @ columns)
    if (tested := tester.test(columns, scores.along(directions))) is None:
        return
    test, step = tested.test, first_step(scores, tested, columns, directions)
    remedy: Remedy = "", "", None, ()
    if seeks_a_remedy and test.p_value < 0.05:
        # The square shows little of a missing interaction, so that is judged by its own size.
        step, remedy = _interaction(tester, test.p_value) or (
            step,
            _other_link(scores, bends_up=bool(tested.step.item() > 0)),
        )
    is_large = is_visible(scores, step)
    scale = "response's own" if family.link_name == "identity" else family.link_name
    sentence = f"The terms do not simply add up on the {scale} scale: {remedy[0]}."
    yield Finding(
        "link", None, test.statistic, test.df, test.p_value, is_large, sentence, *remedy[1:]
    )


def _interaction(tester: Tester, p_of_link: float) -> tuple[Floats, Remedy] | None:
    """Find the pair of strong terms whose product explains the misfit, if any explains it all.

    It comes with the first step towards it.
    """
    scores, model = tester.scores, tester.scores.model
    design, slopes = model.design, model.parameters.slopes()[0]
    main = [term for term in design.terms if len(term.predictors) == 1]
    parts = np.hstack([
        np.array([block[:, t.columns] @ slopes[t.columns] for t in main]).reshape(len(main), -1)
        for block in (model.matrix(rows) for rows, _ in scores.blocks())
    ]) if main else np.zeros((0, 1))  # fmt: skip
    directions = shift_directions(scores)
    residuals, best = scores.along(directions), None
    for a, b in combinations(np.argsort(-parts.std(axis=1))[:_MOST_TERMS_CROSSED], 2):
        first, second = main[a], main[b]
        is_small = len(first.columns) * len(second.columns) <= _MOST_COLUMNS_CROSSED
        if first.predictors != second.predictors and is_small:
            crossed: Floats = (parts[a] - parts[a].mean()) * (parts[b] - parts[b].mean())
            columns = scores.apart(crossed[:, None])
            if (tested := tester.test(columns, residuals)) and tested.test.p_value <= p_of_link:
                p_of_link, best = tested.test.p_value, (first, second)
                step = first_step(scores, tested, columns, directions)
    if best is None:
        return None
    first, second = sorted(best, key=main.index)
    sides = (as_written(model, term) for term in (first, second))
    code = ":".join(side[0] if len(side) == 1 else f"({' + '.join(side)})" for side in sides)
    pairs = product(first.columns, second.columns)
    added = (
        Column(code, code, design.columns[i].parts + design.columns[j].parts) for i, j in pairs
    )
    wider = replace(design, columns=(*added, *design.columns))
    names = (design.predictors[term.predictors[0]].label for term in (first, second))
    words = "the effect of {} seems to depend on {}, so try adding {}".format(*names, code)
    about = lay_out((*first.predictors, *second.predictors), design.predictors)
    return step, (words, code, partial(refitted, model, wider), about)


def _other_link(scores: Scores, bends_up: bool) -> Remedy:
    model = scores.model
    family = model.family
    other: Single | Ordinal | None = None
    name = "logit" if family.link_name == "probit" else family.link_name
    if name in _BY_SKEW and 0 <= (place := _BY_SKEW.index(name) + (1 if bends_up else -1)) < 3:
        law = LAWS[_BY_SKEW[place]]
        other = Ordinal(family.size, law) if isinstance(family, Ordinal) else Binary(cdf(law))
    elif isinstance(family, Single) and name != "log" and not model.outcomes:
        is_log_like = bends_up if name in ("identity", "sqrt") else name == "inverse"
        if is_log_like and scores.y.min() >= 0 and not model.response.own_units:
            other = Single(family.kind, EXP, family.noise)
    if other is None:
        return "an interaction may be missing, or the response may need another scale", "", None, ()
    words = f"the {other.link_name} link may suit them better"
    code = f'link="{other.link_name}"'
    if isinstance(other, Ordinal):
        code = ordinal_code(model, other.link_name)
    elif not model.origin.has_our_formula:
        code = f"link=sm.families.links.{_CLASSES[other.link_name]}()"
        if other.noise in (GAUSSIAN, BINOMIAL):  # ols and logit take no link
            code = f"family=sm.families.{other.noise.name.title()}({code})"
            if model.origin.clusters:
                words += ", in a GLM or GEE with the same errors"
            else:
                code = fitting_code(model, "smf.glm", code) + ".fit()"
    return words, code, partial(refitted, model, family=other), ()
