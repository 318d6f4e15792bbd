"""What the controls need to know of a model. It stays the same for an explorer's life."""

from collections.abc import Collection, Iterable

import numpy as np

from effectwidget.arrays import Json
from effectwidget.design.held import Holder
from effectwidget.design.histograms import bins_of
from effectwidget.design.predictors import Factor, Numeric, Predictor
from effectwidget.displays import captions
from effectwidget.displays.effect import NOT_ESTIMABLE
from effectwidget.displays.plan import slider_stops
from effectwidget.displays.study import baselines
from effectwidget.errors import EffectError, unknown
from effectwidget.models.lineup import Lineup
from effectwidget.models.model import SCALES

CONTROLS = ("term", "scale", "held", "style", "layout", "level", "options", "tabs", "export")
_SCALE_LABELS = {"original": "Own units"}


def read_controls(controls: Iterable[str] | None, lineup: Lineup) -> Json:
    """Split `controls` into the named controls and the predictors that get a slider."""
    if isinstance(controls, str):
        controls = [controls]
    if controls is not None and not isinstance(controls, Iterable):
        raise EffectError(
            f"controls: {controls!r} is not a list. Write controls=['scale', 'held']."
        )
    chosen = list(CONTROLS if controls is None else controls)
    for name in chosen:
        if not isinstance(name, str) or name not in (*CONTROLS, *lineup.predictors):
            choices = (*CONTROLS, *lineup.predictors)
            raise unknown("controls", name, "a control or a predictor", "The choices", choices)
    return {
        "controls": [name for name in CONTROLS if name in chosen],
        "sliders": [name for name in lineup.predictors if "held" in chosen or name in chosen],
    }


def outline(lineup: Lineup, holder: Holder, terms: Collection[tuple[str, ...]]) -> Json:
    response = lineup.first.response
    return {
        "response": response.label,
        "predictors": [_predictor(own, holder, lineup) for own in lineup.predictors.values()],
        "typical": holder.typical,
        "factors": holder.factors,
        "terms": list(terms),
        "scales": [
            own
            for name in dict.fromkeys([*SCALES, *lineup.first.scales])
            if (own := _scale(lineup, name))
        ],
        "baselines": [str(category) for category in baselines(lineup)],
        "notices": lineup.notices,
        "remarks": lineup.remarks,
        "cautions": captions.cautions(lineup.notices),
        "notes": captions.NOTES | {"notEstimable": NOT_ESTIMABLE},
    }


def _scale(lineup: Lineup, name: str) -> Json | None:
    """Describe a scale's toggle. The three main ones are always there, if only to say why not."""
    first, reason = lineup.first, lineup.why_no_scale(name)
    main = name in ("probability", "logit", "latent")
    label = _SCALE_LABELS.get(name, name.capitalize())
    if name == "probability" and not first.outcomes:
        label = "Response"
    redundant = name == "link" and not first.scales["probability"].steps
    if not main and (reason or redundant):
        return None
    return {"name": name, "label": label, "reason": reason, "main": main or not first.outcomes}


def _predictor(predictor: Predictor, holder: Holder, lineup: Lineup) -> Json:
    name = predictor.name
    common = {"name": name, "label": predictor.label, "phrase": holder.phrase(name, {})}
    if isinstance(predictor, Factor):
        return common | {
            "kind": "factor",
            "levels": predictor.keys,
            "shares": predictor.shares.tolist(),
            "grouping": predictor.grouping,
            "samplePhrase": holder.phrase(name, {name: "proportional"}),
        }
    log = lineup.suits_a_log_axis(name)
    return common | {
        "kind": "number",
        "low": predictor.low,
        "high": predictor.high,
        "typical": holder.defaults[name],
        "digits": predictor.digits,
        "calendar": _calendar(predictor),
        "stops": slider_stops(predictor, log).tolist(),
        "log": log,
        "bins": _histogram(predictor, lineup, log),
    }


def _histogram(predictor: Numeric, lineup: Lineup, log: bool) -> list[tuple[float, float]]:
    sample = next(m.sample for m in lineup.models.values() if predictor.name in m.predictors)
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
