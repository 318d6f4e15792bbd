"""The sections of the Effects and Fit tabs, each computed when it is asked for."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from effectwidget.arrays import Json
from effectwidget.design.predictors import Factor
from effectwidget.errors import EffectError, EffectWarning, check_level
from effectwidget.files import to_csv
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.progress import tracked
from effectwidget.summaries.comparisons.interface import predictive_comparisons
from effectwidget.summaries.contrasts import groups_of
from effectwidget.summaries.goodness_of_fit.fit_measures import fit_measures
from effectwidget.summaries.inference.coefficients import coefficients
from effectwidget.summaries.inference.deviance import deviance_table
from effectwidget.summaries.inference.proportional_odds import proportional_odds_test
from effectwidget.summaries.marginal.effects import marginal_overview, range_effects
from effectwidget.summaries.marginal.superiority import superiority_by
from effectwidget.summaries.summary import Summary
from effectwidget.widget.session import Session

_MOST_GROUPS_TO_PAIR = 8


@dataclass(frozen=True)
class Section:
    """One summary in a tab. It is computed again when a setting that it `follows` changes."""

    tab: str
    title: str
    compute: Callable[..., Summary]
    follows: tuple[str, ...] = ()  # the settings that it takes: "held" and "level"
    each_model: bool = False  # whether it takes one model at a time
    open: bool = True  # a closed one waits until the reader opens it
    charted: bool = True


def _sections(session: Session) -> Iterator[Section]:
    first, held_values = session.model_set.first, session.held_values
    typical: Json = {"typical": held_values.typical, "factors": held_values.factors}
    both = ("held", "level")
    at_held = partial(marginal_overview, over="typical", **typical)
    averaged = partial(marginal_overview, over="sample")
    yield Section("effects", "Marginal effects at the held values", at_held, both)
    yield Section("effects", "Average marginal effects", averaged, ("level",), open=False)
    if not session.model_set.why_no_scale("mean"):
        scored = partial(averaged, scale="mean")
        yield Section("effects", "Effects on the mean score", scored, ("level",), open=False)
    yield Section("effects", "Range effects", partial(range_effects, **typical), both, open=False)
    if not lacks(first, "latent scale") and _few_groups(first):
        pairs = partial(_superiority, **typical)
        yield Section("effects", "Superiority", pairs, both, each_model=True, open=False)
    only_predict = [lacks(model, "coefficients") for model in session.model_set.models.values()]
    if not any(only_predict):
        title = "Average predictive comparisons"
        yield Section("effects", title, predictive_comparisons, ("level",), open=False)
    if all(only_predict):
        return
    yield Section("fit", "Measures of fit", fit_measures)
    yield Section("fit", "Analysis of deviance", deviance_table, each_model=True, charted=False)
    if first.family.ordered and first.family.latent_law and len(first.outcomes) > 2:
        yield Section(
            "fit", "Proportional odds", proportional_odds_test, each_model=True, charted=False
        )
    yield Section("fit", "Coefficients", coefficients, ("level",), each_model=True, open=False)


def _few_groups(model: Model) -> list[str]:
    columns = zip(model.design.columns, model.parameters.tied_columns(), strict=True)
    free = {
        n
        for column, tied in columns
        if not tied and model.family.equations > 1
        for n in column.reads
    }
    return [
        name
        for name, predictor in model.design.predictors.items()
        if name not in free
        and 2
        <= len(groups_of(predictor) or ())
        <= (_MOST_GROUPS_TO_PAIR if isinstance(predictor, Factor) else 2)
    ]


def _superiority(model: Model, **more: Any) -> Summary:
    if not (groups := _few_groups(model)):
        raise EffectError("This model has no predictor with a few groups to compare.")
    return superiority_by(model, groups, **more)


def session_sections(session: Session) -> list[Json]:
    shown = ("tab", "title", "follows", "open")
    return [{name: getattr(section, name) for name in shown} for section in _sections(session)]


class Sections:
    """Computes sections, and keeps the latest answer for each."""

    def __init__(self, session: Session) -> None:
        self._session, self._sections = session, list(_sections(session))
        self._latest: dict[int, Json] = {}

    def are_in(self, tab: str) -> bool:
        return any(section.tab == tab for section in self._sections)

    def compute_all(self, held: Json, level: float) -> list[Json]:
        return [self.compute(index, held, level) for index in tracked(range(len(self._sections)))]

    def compute(self, index: int, held: Json, level: float) -> Json:
        section, model_set = self._sections[index], self._session.model_set
        given: Json = {"held": self._session.held_values.check(held), "level": check_level(level)}
        given = {name: given[name] for name in section.follows}
        at = given | (
            {"held": self._session.held_values.as_json(given["held"])} if "held" in given else {}
        )
        if index not in self._latest or self._latest[index]["at"] != at:
            if section.each_model:
                parts = [
                    _part(section, m, name, _for_model(given, m))
                    for name, m in model_set.models.items()
                ]
            else:
                parts = [_part(section, model_set, "", given)]
            self._latest[index] = {"at": at, "parts": parts}
        return self._latest[index]


def _for_model(given: Json, model: Model) -> Json:
    if "held" not in given:
        return given
    return given | {"held": {n: v for n, v in given["held"].items() if n in model.predictors}}


def _part(section: Section, model: object, name: str, given: Json) -> Json:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EffectWarning)
        try:
            summary = section.compute(model, **given)
        except EffectError as error:
            return {"model": name, "refusal": str(error)}
    doubts = [str(warning.message) for warning in caught if warning.category is EffectWarning]
    return {
        "model": name,
        "table": asdict(summary._printed),
        "notes": list(dict.fromkeys([*summary.notes, *doubts])),
        "title": summary.title,
        "csv": to_csv(summary.table()),
        "spec": summary._spec() if section.charted else None,
    }
