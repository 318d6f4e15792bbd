"""One explorer's model, and the way from its settings to an effect and to the browser's state."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from effectwidget.arrays import Json
from effectwidget.charts.figure import STYLES
from effectwidget.design.grid import check_at, read_focal
from effectwidget.design.held import HeldValues
from effectwidget.displays.calculation import Calculation, calculate
from effectwidget.displays.curves.plan import compile_plan
from effectwidget.displays.curves.prepared_grid import BANDS, SURFACES, PreparedGrid, prepare_grid
from effectwidget.displays.curves.probes import probes
from effectwidget.displays.curves.ranking import most_telling_terms
from effectwidget.displays.presentation import chart_data
from effectwidget.displays.presentation.chart_settings import (
    ChartSettings,
    read_chart_settings,
    why_no_style,
)
from effectwidget.displays.presentation.drawing import check_drawable
from effectwidget.displays.presentation.drawn_grid import (
    DrawnGrid,
    Scenario,
    drawn_grid,
    separation_scale,
)
from effectwidget.displays.presentation.overlays import GriddedCases
from effectwidget.displays.presentation.spans import Framing
from effectwidget.errors import EffectError, check_level, choose
from effectwidget.models.model_set import ModelSet
from effectwidget.widget.code import grid_arguments
from effectwidget.widget.settings import Settings
from effectwidget.widget.state import Numbers, Options, Ranges, View
from effectwidget.widget.views import compile_view, with_ranges_of
from effectwidget.widget.wire import pack

_MOST_PREPARED = 8
_CHART_SETTINGS = (
    "colour",
    "monochrome",
    "overlay",
    "percentiles",
    "hide",
    "x_scale",
    "y_scale",
    "intervals",
)


@dataclass(frozen=True)
class Compiled:
    """What the browser has been sent, and the settings that it was last found to cover."""

    settings: Settings
    drawn: DrawnGrid
    view: View
    numbers: Numbers
    packed_view: str
    packed_numbers: str


class Session:
    """Checks settings, and compiles them for the browser."""

    def __init__(
        self,
        model_set: ModelSet,
        held_values: HeldValues,
        at: object,
        chart_settings: ChartSettings,
        scale: str,
    ) -> None:
        self.model_set, self.held_values = model_set, held_values
        self.chart_settings, self.opening_scale = chart_settings, scale
        self.at = copy.deepcopy(check_at(at, model_set.predictors))
        self._prepared_grids: dict[tuple[object, ...], PreparedGrid] = {}
        self.terms = most_telling_terms(model_set)

    def with_model_set(self, model_set: ModelSet) -> "Session":
        """Keep the options for other models, as far as those have the same predictors."""
        at = {name: values for name, values in self.at.items() if name in model_set.predictors}
        held_values = replace(self.held_values, predictors=model_set.predictors)
        return Session(model_set, held_values, at, self.chart_settings, self.opening_scale)

    def opening_focal(self, held: Collection[str]) -> tuple[str, ...]:
        """Choose the most telling term that can be drawn, or as much of one as can."""
        if not self.terms:
            raise EffectError("The model has no predictors to explore. Add one and refit.")
        free = [own for term in self.terms if (own := tuple(n for n in term if n not in held))]
        wanted = [term for term in free if set(self.at) <= set(term)] or free or self.terms
        for term in (wanted[0][:size] for size in range(min(4, len(wanted[0])), 1, -1)):
            try:
                settings = Settings(term, {}, "probability", "lines", 0.95)
                check_drawable(self.prepared(settings), "probability", "lines", ChartSettings())
            except EffectError:
                continue
            return term
        return wanted[0][:1]

    def read(self, state: Mapping[str, Any]) -> Settings:
        """Check the traits' values. `_options` comes from the browser, or from `explore`."""
        designs = [model.design for model in self.model_set.models.values()]
        options: Options = state["_options"]
        chart_settings = read_chart_settings({name: options.get(name) for name in _CHART_SETTINGS})
        pinned = options["pinned"]
        return Settings(
            focal=read_focal(state["focal"], self.model_set.predictors, designs),
            held=self.held_values.check(state["held"]),
            scale=self.model_set.scale_name(state["scale"]),
            style=choose("style", state["style"] or "lines", STYLES),
            level=check_level(state["level"]),
            over=choose("over", options["over"], SURFACES),
            bands=choose("bands", options["bands"], BANDS),
            baseline=options["baseline"],
            pinned=None if pinned is None else self.held_values.check(pinned),
            error_at=options["error_at"],
            parked=self.held_values.check(options["parked"]),
            **{name: getattr(chart_settings, name) for name in _CHART_SETTINGS},
        )

    def prepared(self, settings: Settings) -> PreparedGrid:
        key = (settings.focal, settings.over, settings.baseline)
        if key not in self._prepared_grids:
            if len(self._prepared_grids) >= _MOST_PREPARED:
                self._prepared_grids.clear()
            at = {name: values for name, values in self.at.items() if name in settings.focal}
            self._prepared_grids[key] = prepare_grid(
                self.model_set,
                self.held_values,
                settings.focal,
                at,
                settings.over,
                settings.baseline,
            )
        return self._prepared_grids[key]

    def calculation(self, settings: Settings) -> Calculation:
        held = settings.off_chart(settings.all_held)
        return calculate(self.prepared(settings), held, settings.level, settings.bands)

    @cached_property
    def _probes(self) -> list[dict[str, Any]]:
        return probes(self.model_set)

    def drawn(self, settings: Settings, framings: Sequence[Framing]) -> DrawnGrid:
        """Choose points that stay true on every scale, and wherever the sliders go."""
        prepared, held = self.prepared(settings), settings.all_held
        scales = [n for n in self.model_set.first.scales if not self.model_set.why_no_scale(n)]
        scenarios = [Scenario(held, name, False, settings.level, settings.bands) for name in scales]
        scenarios += [Scenario(held, "probability", log, 0) for log in (False, True)]
        if settings.y_scale == "log":
            scenarios.append(Scenario(held, settings.scale, True, settings.level, settings.bands))
        if self.held_values.predictors.keys() - settings.focal:
            moved = dict.fromkeys(["probability", settings.scale])
            scenarios += [Scenario(probe, name) for probe in self._probes for name in moved]
        # Only percentiles that the user asked for are exact, since an end may be one case's value.
        asked = settings.percentiles
        return drawn_grid(
            prepared, framings, scenarios, lambda own: bool(asked and own.percentiles == asked)
        )

    def can_stack(self, settings: Settings) -> bool:
        figure = chart_data.describe(self.prepared(settings), settings.scale)
        return why_no_style("stacked", figure, settings.scale) is None

    def _chart_settings_on(self, scale: str) -> ChartSettings:
        """Give the fixed options. A y range or title is only for the scale that was opened on."""
        opening = scale == self.opening_scale
        return (
            self.chart_settings
            if opening
            else replace(self.chart_settings, y_range=None, y_title=None)
        )

    def chart_settings_of(self, compiled: Compiled) -> ChartSettings:
        """Give the chart options in force: an option that this view has no use for is dormant."""
        settings, span = compiled.settings, compiled.drawn.spans[compiled.settings.framing]
        prepared, scale, stacked = (
            self.prepared(settings),
            settings.scale,
            settings.style == "stacked",
        )
        chart_settings = self._chart_settings_on(scale)
        overlay = None if stacked else settings.overlay
        shown = [str(outcome) for outcome in prepared.scale(scale).outcomes or ()]
        hide = tuple(name for name in shown if name in settings.hide)
        at = settings.error_at if compiled.view["scales"][scale]["hasError"] else None
        log_y = settings.y_scale == "log" and not stacked and _ranges(compiled)["log"] is not None
        pinned = None if stacked else settings.pinned
        return replace(
            chart_settings,
            y_range=None if stacked else chart_settings.y_range,
            colour=settings.colour,
            monochrome=settings.monochrome,
            overlay=None
            if overlay and GriddedCases(prepared).why_no_overlay(overlay, scale)
            else overlay,
            percentiles=settings.percentiles,
            x_scale=None if settings.x_scale == "log" and not span.log else settings.x_scale,
            y_scale="log" if log_y else "linear",
            intervals=settings.intervals,
            hide=hide if len(hide) < len(shown) else (),
            pinned=None if pinned is None else settings.off_chart(pinned),
            error_at=at if at and set(at) <= set(settings.focal) else None,
        )

    def chart_settings_on_screen(self, compiled: Compiled, widened: Json | None) -> ChartSettings:
        """Add to the options in force the y axis, where the sliders have left it."""
        settings, chart_settings = compiled.settings, self.chart_settings_of(compiled)
        if chart_settings.y_range or settings.style == "stacked":
            return chart_settings
        ranges = _ranges(compiled)
        opening = ranges["log"] if chart_settings.y_scale == "log" else None
        opening = opening or ranges["linear"]
        low, high = opening[not settings.intervals]
        if widened and widened.get("of") == settings.range_key:
            low, high = widened["ends"]
        plot = self.calculation(settings).plot(settings.scale, settings.style, chart_settings)
        ends = plot.widen((low, high))
        return (
            chart_settings if ends == plot.figure.y_range else replace(chart_settings, y_range=ends)
        )

    def compile(self, settings: Settings, before: Compiled | None) -> Compiled:
        """Bring the browser's state up to `settings`, keeping whatever still serves."""
        if before and before.settings == settings:
            return before
        old = before.settings if before else None
        if old is None or (old.view_key, old.scale, old.style, old.colour) != (
            settings.view_key, settings.scale, settings.style, settings.colour,
        ):  # fmt: skip
            chart_settings = ChartSettings(colour=settings.colour, monochrome=settings.monochrome)
            check_drawable(self.prepared(settings), settings.scale, settings.style, chart_settings)
        kept = before if before and _view_covers(before, settings) else None
        if kept and self._plan_covers(kept.numbers, settings):
            return replace(kept, settings=settings)
        drawn = kept.drawn if kept else self.drawn(settings, [settings.framing])
        calculation = self.on_grid(drawn, settings)
        calculation.curves(settings.scale)  # fails here if a term has no value where it is held
        view = kept.view if kept else self.view(calculation, drawn, settings)
        if before and not kept and before.view["key"] == view["key"]:
            view = with_ranges_of(before.view, view)
        packed_view = kept.packed_view if kept else pack([view])
        numbers = self.numbers(calculation, drawn, settings, [settings.scale])
        return Compiled(settings, drawn, view, numbers, packed_view, pack([numbers]))

    def on_grid(self, drawn: DrawnGrid, settings: Settings) -> Calculation:
        held = settings.off_chart(settings.all_held)
        return calculate(drawn.prepared, held, settings.level, settings.bands)

    def view(self, calculation: Calculation, drawn: DrawnGrid, settings: Settings) -> View:
        arguments = grid_arguments(self.prepared(settings), self.at)
        return compile_view(calculation, drawn, settings, self._chart_settings_on, arguments)

    def _held_sets(self, settings: Settings) -> list[dict[str, Any]]:
        sets = (settings.all_held, settings.pinned)
        return [settings.off_chart(held) for held in sets if held is not None]

    def numbers(
        self,
        calculation: Calculation,
        drawn: DrawnGrid,
        settings: Settings,
        scales: Collection[str],
    ) -> Numbers:
        """Give the browser a plan to compute from or, failing that, curves on these scales."""
        prepared, sets = calculation.prepared, self._held_sets(settings)
        key = {name: settings.view_key[name] for name in ("focal", "over", "baseline")}
        key["grid"] = drawn.name
        if plan := compile_plan(prepared, sets):
            return {"key": key, "plan": plan}
        pinned = (Calculation(prepared, held, settings.level, settings.bands) for held in sets[1:])
        computed = [
            {
                "held": self.held_values.as_json(own.held),
                "scale": scale,
                "curves": own.curves(scale)._asdict(),
            }
            for own in (calculation, *pinned)
            for scale in dict.fromkeys([*scales, *filter(None, [separation_scale(prepared)])])
        ]
        return {"key": key, "level": settings.level, "bands": settings.bands, "computed": computed}

    def _plan_covers(self, numbers: Numbers, settings: Settings) -> bool:
        """Say whether the browser can compute these settings itself, as js/evaluator/ decides."""
        if "plan" not in numbers:
            return False
        plan = numbers["plan"]
        for held in map(self.held_values.resolve, self._held_sets(settings)):
            if not all(np.array_equal(held[name], value) for name, value in plan["bound"]):
                return False
            for model in plan["models"]:
                for basis in model["heldBases"]:
                    if "stops" in basis and held[basis["predictor"]] not in basis["stops"]:
                        return False
        return True


def _ranges(compiled: Compiled) -> Ranges:
    """Find the opening y ranges of the scale and the span on screen."""
    settings, view = compiled.settings, compiled.view
    position = list(compiled.drawn.spans).index(settings.framing)
    return view["scales"][settings.scale]["ranges"][position]


def _view_covers(compiled: Compiled, settings: Settings) -> bool:
    view = compiled.view
    return bool(
        view["key"] == settings.view_key
        and view["overlay"] == settings.overlay
        and settings.level in [own["level"] for own in view["levels"]]
        and settings.framing in compiled.drawn.spans
    )
