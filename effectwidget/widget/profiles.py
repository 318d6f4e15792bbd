"""The What if tab's state: its panels once, and numbers whenever the last ones fall short."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from effectwidget.charts import style as chart_style
from effectwidget.charts.comparison import LEAST_WIDTH, stacking, table_plot
from effectwidget.charts.figure import MOST_PANELS
from effectwidget.charts.profile import profile_layout
from effectwidget.displays.curves.cases import case_curves
from effectwidget.displays.curves.latent_band import table_columns
from effectwidget.displays.curves.plan import compile_plan
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.displays.presentation import captions
from effectwidget.displays.presentation.answers import HEADINGS, answer_scales, series_names
from effectwidget.displays.presentation.chart_data import labels_of
from effectwidget.displays.presentation.drawn_grid import Scenario
from effectwidget.displays.presentation.panels import Panel, make_panels
from effectwidget.displays.presentation.profile import (
    ProfileRows,
    describe_profile,
    off_panel,
    panels_spec,
    profile_range,
)
from effectwidget.displays.what_if import empty_grid
from effectwidget.options.reading import what_if_refusals
from effectwidget.progress import tracked
from effectwidget.widget import numbers, state
from effectwidget.widget.code import what_if_script
from effectwidget.widget.live_specs import live_spec, surround
from effectwidget.widget.session import Session
from effectwidget.widget.settings import Settings
from effectwidget.widget.wire import pack

_ONE_CASE = {"bands=simultaneous": "What if has an interval for each point by itself."}
_FEWEST_TO_SPARE = 13  # panels, past which lines are checked at fewer settings


@dataclass(frozen=True)
class CompiledProfile:
    """What the browser has been sent for the tab."""

    case: PreparedGrid
    panels: Sequence[Panel]
    looks: Sequence[state.Profile]  # the present one first
    packed: str
    numbers: state.ProfileNumbers | None = None
    packed_numbers: str = ""

    @property
    def traits(self) -> dict[str, str]:
        return {"_profile": self.packed, "_profile_numbers": self.packed_numbers}

    def covering(self, settings: Settings, scales: Collection[str] = ()) -> "CompiledProfile":
        """Bring the numbers up to `settings`. Finished curves are given on `scales` too."""
        sets, level = settings.cases, settings.level
        if self.numbers and self._covers(self.numbers, settings):
            return self
        bands = "prediction" if settings.predicts else "pointwise"
        scales = list(dict.fromkeys([settings.scale, *scales]))
        found: state.ProfileNumbers = {
            "levels": numbers.levels(self.case, level),
            "cases": _case_numbers(self.case, sets, level, scales),
            "panels": [
                numbers.compile_numbers(
                    panel.prepared,
                    [off_panel(panel, held) for held in sets],
                    level,
                    bands,
                    scales,
                )
                for panel in tracked(self.panels)
            ],
        }
        return replace(self, numbers=found, packed_numbers=pack(found))

    def _covers(self, sent: state.ProfileNumbers, settings: Settings) -> bool:
        # The plan for the cases holds every predictor, so no panel's asks for more than it does.
        return (
            settings.level in [offered["level"] for offered in sent["levels"]]
            and all("plan" in panel for panel in sent["panels"])
            and numbers.covers(sent["cases"], self.case, settings.cases)
        )


def _case_numbers(
    case: PreparedGrid, sets: Sequence[Mapping[str, Any]], level: float, scales: Collection[str]
) -> state.Numbers:
    if plan := compile_plan(case, sets):
        return {"plan": plan}
    held, versus = [*map(case.held_values.as_json, sets), None][:2]
    marks = {"held": held, "versus": versus, "lost": None, "unusual": case.unusual(sets[0])}
    compute = partial(case_curves, case, sets, level=level)
    computed = [
        marks | {"scale": scale, "curves": table_columns(case, scale, compute)}
        for scale in dict.fromkeys([*answer_scales(case.model_set), *scales])
    ]
    return {"level": level, "bands": "pointwise", "computed": computed}


def compile_profile(
    session: Session, looks: Sequence[Settings], before: CompiledProfile | None
) -> CompiledProfile:
    """Lay out the panels with each of these settings' options. They keep their first order."""
    first = looks[0]
    wanted = {"wholeRange": first.whole_range, "predicts": first.predicts, "groups": first.groups}
    if (
        before
        and not wanted.items() <= {name: before.looks[0].get(name) for name in wanted}.items()
    ):
        before = None
    if before and [each["look"] for each in before.looks] == [each.look for each in looks]:
        return before
    if before is None:
        case = empty_grid(*session.predicting(first))
        before = CompiledProfile(case, _panels(session, case, looks[0]), (), "")
    described = [_profile(session, before.case, before.panels, settings) for settings in looks]
    return replace(before, looks=described, packed=pack(described))


def _panels(session: Session, case: PreparedGrid, settings: Settings) -> Sequence[Panel]:
    held = settings.all_held
    scenarios = [
        Scenario(held, name, False, settings.level) for name in case.model_set.usable_scales
    ]
    many = len(case.model_set.predictors) >= _FEWEST_TO_SPARE
    scenarios += [Scenario(probe, "probability") for probe in session.probes[:: 1 + many]]
    return make_panels(case, settings.cases, scenarios, settings.whole_range)[:MOST_PANELS]


def _profile(
    session: Session, case: PreparedGrid, panels: Sequence[Panel], settings: Settings
) -> state.Profile:
    model_set, zoom = case.model_set, settings.finish.zoom
    by = profile_layout(describe_profile(panels, "probability"), False).colour
    colours = (
        chart_style.colours(len(by.labels), by.ordered) if by else chart_style.colours(1, False)
    )
    return {
        "look": settings.look,
        "predicts": settings.predicts,
        "groups": settings.groups,
        "wholeRange": settings.whole_range,
        "script": what_if_script(session, settings),
        "panels": [_panel(panel) for panel in panels],
        "scales": {
            name: _scale(session, case, panels, name, settings) for name in model_set.usable_scales
        },
        "answers": [
            {"name": name, "scale": scale, "series": i, "colour": colours[i % len(colours)]}
            | {"dashed": i >= len(colours)}
            for scale in answer_scales(model_set)
            for i, name in series_names(model_set, scale).items()
        ],
        "comparison": {
            "headings": HEADINGS,
            "table": settings.without(["palette"]).finish.plot(
                table_plot(LEAST_WIDTH * zoom, zoom), {}
            ),
            "stacking": stacking(),
        },
        "areProbabilities": bool(model_set.first.outcomes),
        "models": list(model_set.models) if model_set.named else None,
        "separation": numbers.separation(case),
        "hasCovariance": captions.has_covariance(case),
        "surround": surround(settings),
    }


def _panel(panel: Panel) -> state.Panel:
    return {
        "name": panel.predictor.name,
        "discrete": panel.discrete,
        "log": panel.log,
        "ends": panel.ends,
        "x": panel.x,
        "labels": labels_of(panel.prepared.grid, 0) if panel.discrete else (),
        "tails": panel.tails,
        "subtitle": panel.subtitle({}),
        "ticks": [vars(tick) for tick in panel.ticks()],
    }


def _scale(
    session: Session, case: PreparedGrid, panels: Sequence[Panel], name: str, settings: Settings
) -> state.ProfileScale:
    refusals = replace(settings, scale=name, quantity="predictions").axis_refusals
    scale, held = case.scale(name), settings.all_held
    chosen = settings.without(refusals)
    figure = chosen.dress(describe_profile(panels, name))
    through = case_curves(case, [held], name, 0.95), bool(case.unusual(held)[0])
    rows = ProfileRows(figure, name, chosen.level, held, None, *through)
    ends = chosen.y_range or profile_range(figure, scale.probability, rows(panels))
    drawing = chosen.without(["width", "height"]).drawing(kinds={"pinned"}, live=True)
    plot = panels_spec(replace(figure, y_range=ends), drawing, panels)
    spec, unpainted = live_spec(plot, chosen, session)
    return {
        "outcomes": None if scale.outcomes is None else list(map(str, scale.outcomes)),
        "curveLabels": figure.outcome.labels if figure.outcome else None,
        "series": rows.series,
        "dodges": rows.dodges,
        "refusals": {**refusals, **what_if_refusals(figure), **unpainted, **_ONE_CASE},
        "bandNotes": captions.of_intervals(figure),
        "probability": scale.probability,
        "range": ends,
        "spec": spec,
    }
