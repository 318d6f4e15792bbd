"""The What if tab's state: its panels once, and numbers whenever the last ones fall short."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from effectwidget.arrays import Json
from effectwidget.charts import style as chart_style
from effectwidget.charts.effect import Drawing
from effectwidget.charts.figure import MOST_PANELS
from effectwidget.charts.profile import profile_layout, profile_spec
from effectwidget.displays.curves.cases import case_curves
from effectwidget.displays.curves.plan import compile_plan
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.answers import series_names
from effectwidget.displays.presentation.chart_data import labels_of
from effectwidget.displays.presentation.drawn_grid import Scenario
from effectwidget.displays.presentation.panels import Panel, make_panels
from effectwidget.displays.presentation.profile import (
    ProfileRows,
    describe_profile,
    off_panel,
    profile_range,
)
from effectwidget.progress import tracked
from effectwidget.widget import numbers, state
from effectwidget.widget.settings import Settings
from effectwidget.widget.views import sharing_layers
from effectwidget.widget.wire import pack

_FEWEST_TO_SPARE = 13  # panels, past which lines are checked at fewer settings


@dataclass(frozen=True)
class CompiledProfile:
    """What the browser has been sent for the tab."""

    case: PreparedGrid
    panels: Sequence[Panel]
    packed: str
    numbers: state.ProfileNumbers | None = None
    packed_numbers: str = ""

    def covering(self, settings: Settings, scales: Collection[str] = ()) -> "CompiledProfile":
        """Bring the numbers up to `settings`. Finished curves are given on `scales` too."""
        sets, level = settings.cases, settings.level
        if self.numbers and self._covers(self.numbers, settings):
            return self
        scales = list(dict.fromkeys([settings.scale, *scales]))
        found: state.ProfileNumbers = {
            "levels": numbers.levels(self.case, level),
            "cases": _case_numbers(self.case, sets, level, scales),
            "panels": [
                numbers.compile_numbers(
                    own.prepared,
                    [off_panel(own, held) for held in sets],
                    level,
                    "pointwise",
                    scales,
                )
                for own in tracked(self.panels)
            ],
        }
        return replace(self, numbers=found, packed_numbers=pack(found))

    def _covers(self, sent: state.ProfileNumbers, settings: Settings) -> bool:
        # The plan for the cases holds every predictor, so no panel's asks for more than it does.
        return (
            settings.level in [own["level"] for own in sent["levels"]]
            and all("plan" in own for own in sent["panels"])
            and numbers.covers(sent["cases"], self.case, settings.cases)
        )


def _case_numbers(
    case: PreparedGrid, sets: Sequence[Mapping[str, Any]], level: float, scales: Collection[str]
) -> state.Numbers:
    if plan := compile_plan(case, sets):
        return {"plan": plan}
    held, versus = [*map(case.held_values.as_json, sets), None][:2]
    marks = {"held": held, "versus": versus, "lost": None, "unusual": case.unusual(sets[0])}
    computed = [
        marks | {"scale": scale, "curves": case_curves(case, sets, scale, level)._asdict()}
        for scale in dict.fromkeys(["probability", *scales])
    ]
    return {"level": level, "bands": "pointwise", "computed": computed}


def compile_profile(
    case: PreparedGrid, settings: Settings, probes: Sequence[Mapping[str, Any]]
) -> CompiledProfile:
    """Lay out the panels, in their order at the present case. They keep it."""
    model_set, held = case.model_set, settings.all_held
    names = [name for name in model_set.first.scales if not model_set.why_no_scale(name)]
    scenarios = [Scenario(held, name, False, settings.level) for name in names]
    many = len(model_set.predictors) >= _FEWEST_TO_SPARE
    scenarios += [Scenario(probe, "probability") for probe in probes[:: 1 + many]]
    panels = make_panels(case, held, scenarios)[:MOST_PANELS]
    figure = describe_profile(panels, "probability")
    layout, series = profile_layout(figure, False), series_names(model_set)
    colours = chart_style.colours(1, False)
    if layout.colour:
        colours = chart_style.colours(len(layout.colour.labels), layout.colour.ordered)
    profile: state.Profile = {
        "panels": [_panel(own) for own in panels],
        "scales": {name: _scale(case, panels, name, settings) for name in names},
        "answers": [
            {"name": name, "colour": colours[i % len(colours)], "dashed": i >= len(colours)}
            for i, name in enumerate(series)
        ],
        "areProbabilities": bool(model_set.first.outcomes),
        "models": list(model_set.models) if model_set.named else None,
        "separation": numbers.separation(case),
        "hasCovariance": captions.has_covariance(case),
        "config": chart_style.config(),
    }
    return CompiledProfile(case, panels, pack(profile))


def _panel(panel: Panel) -> state.Panel:
    return {
        "name": panel.predictor.name,
        "discrete": panel.discrete,
        "log": panel.log,
        "ends": panel.ends,
        "x": panel.x,
        "labels": labels_of(panel.prepared.grid, 0) if panel.discrete else (),
        "ticks": [vars(tick) for tick in panel.ticks()],
    }


def _scale(
    case: PreparedGrid, panels: Sequence[Panel], name: str, settings: Settings
) -> state.ProfileScale:
    figure, own, held = describe_profile(panels, name), case.scale(name), settings.all_held
    rows = ProfileRows(
        figure, name, settings.level, held, None, case_curves(case, [held], name, 0.95)
    )
    figure = replace(figure, y_range=profile_range(figure, own.probability, rows(panels)))
    turned = any(tick.turned for panel in panels for tick in panel.ticks())
    spec: Json = profile_spec(figure, Drawing(kinds={"pinned"}, live=True), len(panels), turned)
    return {
        "outcomes": None if own.outcomes is None else [str(outcome) for outcome in own.outcomes],
        "series": rows.series,
        "probability": own.probability,
        "range": figure.y_range,
        "spec": sharing_layers(spec),
    }
