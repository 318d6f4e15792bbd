"""The controls behind Options, grouped by the question that they answer.

Those that could never apply to a model are left out. js/controls/options.ts draws the rest, and
disables any that the view on screen refuses.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from effectwidget.design.predictors import Numeric
from effectwidget.design.tails import bulk
from effectwidget.displays.curves.shifts import why_no_shifts
from effectwidget.errors import EffectError, unknown
from effectwidget.models.capabilities import Capability, lacks
from effectwidget.models.interval_words import are_posteriors
from effectwidget.models.model_set import ModelSet
from effectwidget.models.new_cases import why_no_new_cases
from effectwidget.text import number
from effectwidget.widget.settings import Settings
from effectwidget.widget.state import Control, Question

CONTROLS = (
    "term",
    "scale",
    "held",
    "style",
    "layout",
    "level",
    "options",
    "tabs",
    "explain",
    "export",
)
PERCENTILES = ((0.0, 100.0), (5.0, 95.0), (25.0, 75.0))


def read_controls(controls: Iterable[str] | None, model_set: ModelSet) -> list[str]:
    """Check that each of `controls` names a control or a predictor."""
    if isinstance(controls, str):
        controls = [controls]
    if controls is not None and not isinstance(controls, Iterable):
        raise EffectError(
            f"controls: {controls!r} is not a list. Write controls=['scale', 'held']."
        )
    chosen = list(CONTROLS if controls is None else controls)
    for name in chosen:
        if not isinstance(name, str) or name not in (*CONTROLS, *model_set.predictors):
            choices = (*CONTROLS, *model_set.predictors)
            raise unknown("controls", name, "a control or a predictor", "The choices", choices)
    # A lesson comes with its sliders, unless some of them are named.
    is_bare = "explain" in chosen and not {"held", *model_set.predictors} & set(chosen)
    return [*chosen, "held"] if is_bare else chosen


def _control(
    kind: str, label: str, setting: str, choices: Mapping[Any, object] | None = None, **also: Any
) -> Control:
    """Describe a control. `choices` has a label for each value, or a false one to leave it out.

    `also` holds further changes that go with a value.
    """
    offered = [
        {"label": text, "changes": {setting: value, **also.get(str(value), {})}}
        for value, text in (choices or {}).items()
        if text
    ]
    return {"kind": kind, "label": label, "setting": setting, "choices": offered}


def _span_label(ends: tuple[float, float] | None) -> str:
    if ends is None or ends == (0, 100):
        return "each group's range" if ends else "the whole axis"
    return f"percentiles {number(ends[0])} to {number(ends[1])}"


def has_tails(model_set: ModelSet) -> bool:
    """Tell whether any number has a long tail, on a linear axis or a log."""
    predictors = model_set.predictors.values()
    return any(
        bulk(each, log) != (each.low, each.high)
        for each in predictors
        if isinstance(each, Numeric)
        for log in (False, each.low > 0)
    )


def questions(
    model_set: ModelSet, opening: Settings, scales: Mapping[str, str], shown: Collection[str]
) -> list[Question]:
    """List the controls that `shown` asks for. `scales` has the labels of the lesser scales too."""
    first, predictors = model_set.first, model_set.predictors.values()

    def has(capability: Capability) -> bool:
        return not any(lacks(model, capability) for model in model_set.models.values())

    numbers = sum(isinstance(each, Numeric) and not each.two_valued for each in predictors)
    several, outcomes = len(predictors) > 1, len(first.scales["probability"].outcomes or ()) > 1
    banded = not all(lacks(model, "covariance") for model in model_set.models.values())
    has_data = not lacks(first, "responses")
    one_predictor = first.family.equations + first.family.thresholds == 1
    quantities = {
        "predictions": "Predictions",
        "differences": (several or not numbers) and "Differences",
        "adjusted": banded and (several or not numbers) and "Holm-adjusted",
        "slopes": numbers and has("coefficients") and "Slopes",
    }
    styles = {
        "lines": "Lines",
        "panels": (several or outcomes) and "Panels",
        "stacked": first.outcomes and "Stacked",
        "heatmap": numbers > 1 and "Heatmap",
    }
    overlays = {
        None: "none",
        "adjusted": not why_no_shifts(first, "probability") and "adjusted observations",
        "observed": "observed values",
        "residuals": one_predictor and not lacks(first, "row likelihood") and "partial residuals",
        "cases": not outcomes and "cases",
        "groups": first.design.groupings and "each group's curve",
    }
    over = {"typical": "held constant", "sample": "averaged over the sample"}
    is_credible = are_posteriors(model_set.models.values())
    has_groups = model_set.needs_a_groups_menu
    groups = {"typical": "a typical group", "population": "the population"}
    level = "Credible level" if is_credible else "Confidence level"
    bands = {"pointwise": "pointwise", "simultaneous": "simultaneous"}
    if is_credible:
        bands = {"pointwise": "credible", "simultaneous": "simultaneous credible"}
    bands["prediction"] = "for one new case" * (
        not any(map(why_no_new_cases, model_set.models.values()))
    )
    spans = {ends: _span_label(ends) for ends in (None, *PERCENTILES, opening.percentiles)}
    categories = {str(category): str(category) for category in model_set.first.baselines}
    surface = {"quantity": "predictions"}
    # Each is the name in `controls=` that shows it, whether the model can use it, and the control.
    grouped: dict[str, list[tuple[str, object, Control]]] = {
        "What is shown?": [
            ("options", True, _control("radios", "Quantity", "quantity", quantities)),
            ("scale", scales, _control("menu", "More scales", "scale", scales)),
            ("scale", categories, _control("baseline", "Baseline", "baseline", categories)),
            ("options", several, _control("menu", "Other predictors", "over", over)),
            ("options", has_groups, _control("menu", "Groups", "groups", groups)),
            ("layout", True, _control("values", "Values", "values")),
            ("options", True, _control("reference", "Differences from", "reference")),
            ("options", outcomes, _control("outcomes", "Outcomes", "hide")),
        ],
        "How is it laid out?": [
            ("style", True, _control("radios", "Style", "style", styles, heatmap=surface)),
            ("layout", several, _control("x", "x axis", "focal")),
            ("layout", several, _control("colour", "Colour", "colour")),
            ("layout", several, _control("panels", "Panels", "colour")),
        ],
        "How sure is it?": [
            ("level", banded, _control("level", level, "level")),
            ("level", banded, _control("menu", "Intervals", "bands", bands)),
            ("options", banded, _switch("Show intervals", "intervals", False, True)),
        ],
        "What is it set against?": [
            ("options", has_data, _control("menu", "Data", "overlay", overlays)),
            ("options", several, _control("pin", "Pin these curves", "pinned")),
        ],
        "How does it look?": [
            ("options", numbers, _control("menu", "Curves span", "percentiles", spans)),
            ("options", has_tails(model_set), _switch("Whole range", "whole_range", False, True)),
            ("options", numbers, _switch("Log x", "x_scale", "linear", "log")),
            ("options", True, _switch("Log y", "y_scale", "linear", "log")),
            ("options", True, _switch("Black and white", "monochrome", False, True)),
        ],
    }  # fmt: skip
    # The other scales alone do not earn an Options button.
    if not {"style", "layout", "level", "options"} & set(shown):
        return []
    found: list[Question] = []
    for title, listed in grouped.items():
        asked = (control for name, usable, control in listed if usable and name in shown)
        if kept := [control for control in asked if len(control["choices"]) != 1]:
            found.append({"title": title, "controls": kept})
    return found


def _switch(label: str, setting: str, off: object, on: object) -> Control:
    return _control("switch", label, setting, {off: "off", on: "on"})
