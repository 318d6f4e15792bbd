"""What the controls need to know of a model."""

from collections.abc import Collection, Iterable

import numpy as np

from effectwidget.arrays import Json
from effectwidget.design.held import HeldValues
from effectwidget.design.histograms import bins_of
from effectwidget.design.predictors import Factor, Numeric, Predictor
from effectwidget.displays.curves.plan import slider_stops
from effectwidget.displays.curves.prepared_grid import baselines
from effectwidget.displays.notices import NOT_ESTIMABLE, UNUSUAL
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.chart_settings import NO_HEATMAP
from effectwidget.errors import EffectError, unknown
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import SCALES
from effectwidget.models.model_set import ModelSet
from effectwidget.widget.code import model_argument
from effectwidget.widget.quantities import why_no_quantities
from effectwidget.widget.session import Session
from effectwidget.widget.state import Outline
from effectwidget.widget.tabs import session_sections

CONTROLS = ("term", "scale", "held", "style", "layout", "level", "options", "tabs", "export")
_SCALE_LABELS = {
    "original": "Own units",
    "count": "Count part",
    "zero": "P(0)",
    "positive": "Above 0",
}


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
    return chosen


def outline(session: Session, shown: Collection[str], source: str) -> Outline:
    """Describe a session's models. `shown` names the controls, and `source` is the user's model."""
    model_set, held_values, fixed = session.model_set, session.held_values, session.chart_settings
    return {
        "response": model_set.first.response.label,
        "title": fixed.title,
        "width": fixed.width,
        "height": fixed.height,
        "controls": [name for name in CONTROLS if name in shown],
        "sliders": [name for name in model_set.predictors if "held" in shown or name in shown],
        "hasSlopes": not any(lacks(own, "coefficients") for own in model_set.models.values()),
        "sections": session_sections(session),
        "source": model_argument(source, model_set),
        "predictors": [
            _predictor(own, held_values, model_set) for own in model_set.predictors.values()
        ],
        "typical": held_values.typical,
        "factors": held_values.factors,
        "terms": session.terms,
        "scales": [
            own
            for name in dict.fromkeys([*SCALES, *model_set.first.scales])
            if (own := _scale(model_set, name))
        ],
        "baselines": [str(category) for category in baselines(model_set)],
        "notices": model_set.notices,
        "remarks": model_set.remarks,
        "cautions": captions.cautions(model_set.notices),
        "notes": captions.NOTES
        | UNUSUAL
        | {
            "blank": captions.why_blank(model_set, captions.NOTES["blank"]),
            "notEstimable": captions.why_blank(model_set, NOT_ESTIMABLE),
        },
        "refusals": {"heatmap": NO_HEATMAP} | why_no_quantities(model_set),
    }


def _scale(model_set: ModelSet, name: str) -> Json | None:
    """Describe a scale's toggle. The three main ones are always there, if only to say why not."""
    first, reason = model_set.first, model_set.why_no_scale(name)
    main = name in ("probability", "logit", "latent")
    label = _SCALE_LABELS.get(name, name.capitalize())
    if name == "probability" and not first.outcomes:
        label = "Response"
    redundant = name == "link" and not first.scales["probability"].steps
    if not main and (reason or redundant):
        return None
    return {"name": name, "label": label, "reason": reason, "main": main or not first.outcomes}


def _predictor(predictor: Predictor, held_values: HeldValues, model_set: ModelSet) -> Json:
    name = predictor.name
    common = {"name": name, "label": predictor.label, "phrase": held_values.phrase(name, {})}
    if isinstance(predictor, Factor):
        return common | {
            "kind": "factor",
            "levels": predictor.keys,
            "shares": predictor.shares.tolist(),
            "grouping": predictor.grouping,
            "samplePhrase": held_values.phrase(name, {name: "proportional"}),
        }
    log = model_set.suits_a_log_axis(name)
    return common | {
        "kind": "number",
        "low": predictor.low,
        "high": predictor.high,
        "typical": held_values.defaults[name],
        "digits": predictor.digits,
        "calendar": _calendar(predictor),
        "stops": slider_stops(predictor, log).tolist(),
        "log": log,
        "twoValued": predictor.two_valued,
        "bins": _histogram(predictor, model_set, log),
    }


def _histogram(predictor: Numeric, model_set: ModelSet, log: bool) -> list[tuple[float, float]]:
    sample = next(m.sample for m in model_set.models.values() if predictor.name in m.predictors)
    values, ends = sample.values[predictor.name], (predictor.low, predictor.high)
    shown = (values >= ends[0]) & (values <= ends[1])
    centres, bins = bins_of(predictor, values[shown], ends, log)
    totals = np.bincount(
        bins, None if sample.weights is None else sample.weights[shown], len(centres)
    )
    heights = np.ceil(1000 * totals / (totals.max(initial=0) or 1)) / 1000
    return list(zip(centres.tolist(), heights.tolist(), strict=True))


def _calendar(predictor: Numeric) -> str | None:
    """Name the kind of input that a date needs; None for a number."""
    if predictor.date_type is None:
        return None
    return "date" if predictor.whole else "datetime-local"
