"""One explorer's model, and the way from its settings to an effect and to the browser's state."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from effectwidget.charts.figure import STYLES
from effectwidget.design.grid import read_focal
from effectwidget.design.held import HeldValues
from effectwidget.displays.calculation import Calculation, calculate
from effectwidget.displays.curves.bands import check_bands
from effectwidget.displays.curves.prepared_grid import OVER, PreparedGrid, prepare_grid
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
)
from effectwidget.displays.presentation.spans import Framing
from effectwidget.displays.presentation.surface import surface_grid
from effectwidget.displays.what_if import empty_grid
from effectwidget.errors import EffectError, check_level, choose
from effectwidget.models.model_set import ModelSet
from effectwidget.progress import Screen, watched
from effectwidget.widget.code import grid_arguments
from effectwidget.widget.numbers import compile_numbers, covers
from effectwidget.widget.profiles import CompiledProfile, compile_profile
from effectwidget.widget.quantities import derived
from effectwidget.widget.settings import QUANTITIES, VIEWS, Settings
from effectwidget.widget.state import Numbers, Options, View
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
    profile: CompiledProfile | None = None  # once the What if tab has been opened

    @property
    def traits(self) -> dict[str, str]:
        return {
            "_view": self.packed_view,
            "_numbers": self.packed_numbers,
            "_profile": self.profile.packed if self.profile else "",
            "_profile_numbers": self.profile.packed_numbers if self.profile else "",
        }


class Session:
    """Checks settings, and compiles them for the browser."""

    def __init__(
        self,
        model_set: ModelSet,
        held_values: HeldValues,
        at: Mapping[str, Any],
        chart_settings: ChartSettings,
        scale: str,
    ) -> None:
        self.model_set, self.held_values = model_set, held_values
        self.chart_settings, self.opening_scale = chart_settings, scale
        self.given_at = copy.deepcopy(at)
        self.at = {
            name: values for name, values in self.given_at.items() if name in model_set.predictors
        }
        self._prepared_grids: dict[tuple[object, ...], PreparedGrid] = {}
        self.terms = most_telling_terms(model_set)

    def with_model_set(self, model_set: ModelSet) -> "Session":
        """Keep the options for other models, as far as those have the same predictors."""
        held_values = replace(self.held_values, predictors=model_set.predictors)
        return Session(
            model_set, held_values, self.given_at, self.chart_settings, self.opening_scale
        )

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
            view=choose("view", state["view"], VIEWS),
            quantity=choose("quantity", options["quantity"], QUANTITIES),
            over=choose("over", options["over"], OVER),
            bands=check_bands(self.model_set, options["bands"]),
            baseline=options["baseline"],
            pinned=None if pinned is None else self.held_values.check(pinned),
            error_at=options["error_at"],
            parked=self.held_values.check(options["parked"]),
            **{name: getattr(chart_settings, name) for name in _CHART_SETTINGS},
        )

    def _predictions(self, settings: Settings) -> PreparedGrid:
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

    def prepared(self, settings: Settings) -> PreparedGrid:
        predictions = self._predictions(settings)
        return derived(predictions, settings.quantity) or predictions

    def suited(self, settings: Settings, style_is_chosen: bool = False) -> Settings:
        """Fall back from a quantity or a style that the term or the scale cannot have."""
        plain = style_is_chosen and settings.style in ("stacked", "heatmap")
        if settings.quantity != "predictions" and (
            plain or not derived(self._predictions(settings), settings.quantity)
        ):
            settings = replace(settings, quantity="predictions")
        if settings.style in ("stacked", "heatmap") and not style_is_chosen:
            figure = chart_data.describe(self.prepared(settings), settings.scale)
            if why_no_style(settings.style, figure, settings.scale):
                return replace(settings, style="lines")
        return settings

    def calculation(self, settings: Settings) -> Calculation:
        held = settings.off_chart(settings.all_held)
        return calculate(self.prepared(settings), held, settings.level, settings.bands)

    @cached_property
    def _probes(self) -> list[dict[str, Any]]:
        return probes(self.model_set)

    def drawn(self, settings: Settings, framings: Sequence[Framing]) -> DrawnGrid:
        """Choose points that stay true on every scale, and wherever the sliders go."""
        prepared, held = self.prepared(settings), settings.all_held
        if settings.style == "heatmap":
            return surface_grid(prepared, framings)
        scales = [n for n in self.model_set.first.scales if not self.model_set.why_no_scale(n)]
        scenarios = [Scenario(held, name, False, settings.level, settings.bands) for name in scales]
        logs = (False, True) if prepared.null_value is None else (False,)
        scenarios += [Scenario(held, "probability", log, 0) for log in logs]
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

    def chart_settings_on(self, scale: str, quantity: str = "predictions") -> ChartSettings:
        """Give the fixed options. A y range or title is only for what was opened on."""
        if (scale, quantity) == (self.opening_scale, "predictions"):
            return self.chart_settings
        return replace(self.chart_settings, y_range=None, y_title=None)

    def compile(
        self, settings: Settings, before: Compiled | None, screen: Screen | None = None
    ) -> Compiled:
        """Bring the browser's state up to `settings`, keeping whatever still serves.

        Progress goes to `screen`, if that is given.
        """
        if before and before.settings == settings:
            return before
        if before and settings.view != "what-if" and self._chart_covers(before, settings):
            return replace(before, settings=settings)
        with watched("Computing", screen):
            profile = before.profile if before else None
            if settings.view == "what-if":
                profile = self.profile(settings, profile)
                # The chart can wait until it is looked at, if only the case has changed.
                if before and replace(before.settings, **_case_of(settings)) == settings:
                    return replace(before, settings=settings, profile=profile)
            return replace(self._compile_chart(settings, before), profile=profile)

    def profile(
        self, settings: Settings, before: CompiledProfile | None, scales: Collection[str] = ()
    ) -> CompiledProfile:
        case = empty_grid(self.model_set, self.held_values)
        return (before or compile_profile(case, settings, self._probes)).covering(settings, scales)

    def _chart_covers(self, compiled: Compiled, settings: Settings) -> bool:
        return (
            _layout_of(compiled.settings) == _layout_of(settings)
            and _view_covers(compiled, settings)
            and covers(compiled.numbers, compiled.drawn.prepared, self._held_sets(settings))
        )

    def _compile_chart(self, settings: Settings, before: Compiled | None) -> Compiled:
        if before is None or _layout_of(before.settings) != _layout_of(settings):
            chart_settings = ChartSettings(colour=settings.colour, monochrome=settings.monochrome)
            check_drawable(self.prepared(settings), settings.scale, settings.style, chart_settings)
        kept = before if before and _view_covers(before, settings) else None
        if kept and covers(kept.numbers, kept.drawn.prepared, self._held_sets(settings)):
            return replace(kept, settings=settings)
        drawn = kept.drawn if kept else self.drawn(settings, [settings.framing])
        calculation = self.on_grid(drawn, settings)
        calculation.curves(settings.scale)  # fails here if a term has no value where it is held
        view = kept.view if kept else self.view(calculation, drawn, settings)
        if before and not kept and before.view["key"] == view["key"]:
            view = with_ranges_of(before.view, view)
        packed_view = kept.packed_view if kept else pack([view])
        numbers = self.numbers(drawn, settings, [settings.scale])
        return Compiled(settings, drawn, view, numbers, packed_view, pack([numbers]))

    def on_grid(self, drawn: DrawnGrid, settings: Settings) -> Calculation:
        held = settings.off_chart(settings.all_held)
        return calculate(drawn.prepared, held, settings.level, settings.bands)

    def view(self, calculation: Calculation, drawn: DrawnGrid, settings: Settings) -> View:
        arguments = grid_arguments(self._predictions(settings), self.at)
        fixed = partial(self.chart_settings_on, quantity=settings.quantity)
        return compile_view(calculation, drawn, settings, fixed, arguments)

    def _held_sets(self, settings: Settings) -> list[dict[str, Any]]:
        return [settings.off_chart(held) for held in settings.cases]

    def numbers(self, drawn: DrawnGrid, settings: Settings, scales: Collection[str]) -> Numbers:
        key = {name: own for name, own in settings.view_key.items() if name != "monochrome"}
        sets = self._held_sets(settings)
        found = compile_numbers(drawn.prepared, sets, settings.level, settings.bands, scales)
        found["key"] = key | {"grid": drawn.name}
        return found


def _layout_of(settings: Settings) -> tuple[object, ...]:
    """List what decides whether a chart can be drawn."""
    return settings.view_key, settings.scale, settings.style, settings.colour


def _case_of(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in ("view", "held", "parked", "pinned")}


def _view_covers(compiled: Compiled, settings: Settings) -> bool:
    view = compiled.view
    return bool(
        view["key"] == settings.view_key
        and view["overlay"] == settings.overlay
        and settings.level in [own["level"] for own in view["levels"]]
        and settings.framing in compiled.drawn.spans
    )
