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
from effectwidget.design.held import Holder
from effectwidget.displays import figures
from effectwidget.displays.drawing import check_drawable
from effectwidget.displays.drawn import DrawnGrid, Sight, drawn_grid, separation_scale
from effectwidget.displays.effect import Effect, make_effect
from effectwidget.displays.look import Look, read_look, why_no_style
from effectwidget.displays.overlays import Cases
from effectwidget.displays.plan import compile_plan
from effectwidget.displays.probes import probes
from effectwidget.displays.ranking import most_telling_terms
from effectwidget.displays.spans import Framing
from effectwidget.displays.study import BANDS, SURFACES, Study, make_study
from effectwidget.errors import EffectError, check_level, choose
from effectwidget.models.lineup import Lineup
from effectwidget.widget.code import grid_arguments
from effectwidget.widget.settings import Settings
from effectwidget.widget.views import compile_view, with_ranges_of
from effectwidget.widget.wire import pack

_MOST_STUDIES = 8
_LOOK_OPTIONS = (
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
    view: Json
    numbers: Json
    packed_view: str
    packed_numbers: str


class Session:
    def __init__(self, lineup: Lineup, holder: Holder, at: object, look: Look, scale: str) -> None:
        self.lineup, self.holder, self.look, self.opening_scale = lineup, holder, look, scale
        self.at = copy.deepcopy(check_at(at, lineup.predictors))
        self._studies: dict[tuple[object, ...], Study] = {}
        self.terms = most_telling_terms(lineup)

    def with_lineup(self, lineup: Lineup) -> "Session":
        """Keep the options for other models, as far as those have the same predictors."""
        at = {name: values for name, values in self.at.items() if name in lineup.predictors}
        holder = replace(self.holder, predictors=lineup.predictors)
        return Session(lineup, holder, at, self.look, self.opening_scale)

    def opening_focal(self, held: Collection[str]) -> tuple[str, ...]:
        """Choose the most telling term that can be drawn, or as much of one as can."""
        if not self.terms:
            raise EffectError("The model has no predictors to explore. Add one and refit.")
        free = [own for term in self.terms if (own := tuple(n for n in term if n not in held))]
        wanted = [term for term in free if set(self.at) <= set(term)] or free or self.terms
        for term in (wanted[0][:size] for size in range(min(4, len(wanted[0])), 1, -1)):
            try:
                settings = Settings(term, {}, "probability", "lines", 0.95)
                check_drawable(self.study(settings), "probability", "lines", Look())
            except EffectError:
                continue
            return term
        return wanted[0][:1]

    def read(self, state: Mapping[str, Any]) -> Settings:
        """Check the traits' values. `_options` comes from the browser, or from `explore`."""
        designs = [model.design for model in self.lineup.models.values()]
        options = state["_options"]
        look = read_look({name: options.get(name) for name in _LOOK_OPTIONS})
        pinned = options.get("pinned")
        return Settings(
            focal=read_focal(state["focal"], self.lineup.predictors, designs),
            held=self.holder.check(state["held"]),
            scale=self.lineup.scale_name(state["scale"]),
            style=choose("style", state["style"] or "lines", STYLES),
            level=check_level(state["level"]),
            over=choose("over", options.get("over", "typical"), SURFACES),
            bands=choose("bands", options.get("bands", "pointwise"), BANDS),
            baseline=options.get("baseline"),
            pinned=None if pinned is None else self.holder.check(pinned),
            error_at=options.get("error_at"),
            parked=self.holder.check(options.get("parked")),
            **{name: getattr(look, name) for name in _LOOK_OPTIONS},
        )

    def study(self, settings: Settings) -> Study:
        key = (settings.focal, settings.over, settings.baseline)
        if key not in self._studies:
            if len(self._studies) >= _MOST_STUDIES:
                self._studies.clear()
            at = {name: values for name, values in self.at.items() if name in settings.focal}
            self._studies[key] = make_study(
                self.lineup, self.holder, settings.focal, at, settings.over, settings.baseline
            )
        return self._studies[key]

    def effect(self, settings: Settings) -> Effect:
        held = settings.off_chart(settings.all_held)
        return make_effect(self.study(settings), held, settings.level, settings.bands)

    @cached_property
    def _probes(self) -> list[dict[str, Any]]:
        return probes(self.lineup)

    def drawn(self, settings: Settings, framings: Sequence[Framing]) -> DrawnGrid:
        """Choose points that stay true on every scale, and wherever the sliders go."""
        study, held = self.study(settings), settings.all_held
        scales = [n for n in self.lineup.first.scales if not self.lineup.why_no_scale(n)]
        sights = [Sight(held, name, False, settings.level, settings.bands) for name in scales]
        sights += [Sight(held, "probability", log, 0) for log in (False, True)]
        if settings.y_scale == "log":
            sights.append(Sight(held, settings.scale, True, settings.level, settings.bands))
        if self.holder.predictors.keys() - settings.focal:
            moved = dict.fromkeys(["probability", settings.scale])
            sights += [Sight(probe, name) for probe in self._probes for name in moved]
        # Only percentiles that the user asked for are exact, since an end may be one case's value.
        asked = settings.percentiles
        return drawn_grid(
            study, framings, sights, lambda own: bool(asked and own.percentiles == asked)
        )

    def can_stack(self, settings: Settings) -> bool:
        figure = figures.describe(self.study(settings), settings.scale)
        return why_no_style("stacked", figure, settings.scale) is None

    def _look_on(self, scale: str) -> Look:
        """Give the fixed options. A y range or title is only for the scale that was opened on."""
        opening = scale == self.opening_scale
        return self.look if opening else replace(self.look, y_range=None, y_title=None)

    def look_of(self, compiled: Compiled) -> Look:
        """Give the chart options in force: an option that this view has no use for is dormant."""
        settings, span = compiled.settings, compiled.drawn.spans[compiled.settings.framing]
        study, scale, stacked = self.study(settings), settings.scale, settings.style == "stacked"
        look = self._look_on(scale)
        overlay = None if stacked else settings.overlay
        shown = [str(outcome) for outcome in study.scale(scale).outcomes or ()]
        hide = tuple(name for name in shown if name in settings.hide)
        at = settings.error_at if compiled.view["scales"][scale]["hasError"] else None
        log_y = settings.y_scale == "log" and not stacked and _ranges(compiled)["log"] is not None
        pinned = None if stacked else settings.pinned
        return replace(
            look,
            y_range=None if stacked else look.y_range,
            colour=settings.colour,
            monochrome=settings.monochrome,
            overlay=None if overlay and Cases(study).why_no_overlay(overlay, scale) else overlay,
            percentiles=settings.percentiles,
            x_scale=None if settings.x_scale == "log" and not span.log else settings.x_scale,
            y_scale="log" if log_y else "linear",
            intervals=settings.intervals,
            hide=hide if len(hide) < len(shown) else (),
            pinned=None if pinned is None else settings.off_chart(pinned),
            error_at=at if at and set(at) <= set(settings.focal) else None,
        )

    def look_on_screen(self, compiled: Compiled, widened: Json | None) -> Look:
        """Add to the options in force the y axis, where the sliders have left it."""
        settings, look = compiled.settings, self.look_of(compiled)
        if look.y_range or settings.style == "stacked":
            return look
        low, high = _ranges(compiled)[look.y_scale][not settings.intervals]
        if widened and widened.get("of") == settings.range_key:
            low, high = widened["ends"]
        plot = self.effect(settings)._plot(settings.scale, settings.style, look)
        ends = plot.widen((low, high))
        return look if ends == plot.figure.y_range else replace(look, y_range=ends)

    def compile(self, settings: Settings, before: Compiled | None) -> Compiled:
        """Bring the browser's state up to `settings`, keeping whatever still serves."""
        if before and before.settings == settings:
            return before
        old = before.settings if before else None
        if old is None or (old.view_key, old.scale, old.style, old.colour) != (
            settings.view_key, settings.scale, settings.style, settings.colour,
        ):  # fmt: skip
            look = Look(colour=settings.colour, monochrome=settings.monochrome)
            check_drawable(self.study(settings), settings.scale, settings.style, look)
        kept = before if before and _view_covers(before, settings) else None
        if kept and self._plan_covers(kept.numbers, settings):
            return replace(kept, settings=settings)
        drawn = kept.drawn if kept else self.drawn(settings, [settings.framing])
        effect = self.on_grid(drawn, settings)
        effect._curves(settings.scale)  # fails here if a term has no value where it is held
        view = kept.view if kept else self.view(effect, drawn, settings)
        if before and not kept and before.view["key"] == view["key"]:
            view = with_ranges_of(before.view, view)
        packed_view = kept.packed_view if kept else pack([view])
        numbers = self.numbers(effect, drawn, settings, [settings.scale])
        return Compiled(settings, drawn, view, numbers, packed_view, pack([numbers]))

    def on_grid(self, drawn: DrawnGrid, settings: Settings) -> Effect:
        held = settings.off_chart(settings.all_held)
        return make_effect(drawn.study, held, settings.level, settings.bands)

    def view(self, effect: Effect, drawn: DrawnGrid, settings: Settings) -> Json:
        arguments = grid_arguments(self.study(settings), self.at)
        return compile_view(effect, drawn, settings, self._look_on) | {"arguments": arguments}

    def _held_sets(self, settings: Settings) -> list[dict[str, Any]]:
        sets = (settings.all_held, settings.pinned)
        return [settings.off_chart(held) for held in sets if held is not None]

    def numbers(
        self, effect: Effect, drawn: DrawnGrid, settings: Settings, scales: Collection[str]
    ) -> Json:
        """Give the browser a plan to compute from or, failing that, curves on these scales."""
        study, sets = effect._study, self._held_sets(settings)
        key = {name: settings.view_key[name] for name in ("focal", "over", "baseline")}
        key["grid"] = drawn.name
        if plan := compile_plan(study, sets):
            return {"key": key, "plan": plan}
        pinned = (Effect(study, held, settings.level, settings.bands) for held in sets[1:])
        computed = [
            {
                "held": self.holder.as_json(own._held),
                "scale": scale,
                "curves": own._curves(scale)._asdict(),
            }
            for own in (effect, *pinned)
            for scale in dict.fromkeys([*scales, *filter(None, [separation_scale(study)])])
        ]
        return {"key": key, "level": settings.level, "bands": settings.bands, "computed": computed}

    def _plan_covers(self, numbers: Json, settings: Settings) -> bool:
        """Say whether the browser can compute these settings itself, as js/evaluator/ decides."""
        if "plan" not in numbers:
            return False
        plan = numbers["plan"]
        for held in map(self.holder.resolve, self._held_sets(settings)):
            if not all(np.array_equal(held[name], value) for name, value in plan["bound"]):
                return False
            for model in plan["models"]:
                for basis in model["heldBases"]:
                    if "stops" in basis and held[basis["predictor"]] not in basis["stops"]:
                        return False
        return True


def _ranges(compiled: Compiled) -> Json:
    """Find the opening y ranges of the scale and the span on screen."""
    settings, view = compiled.settings, compiled.view
    position = list(compiled.drawn.spans).index(settings.framing)
    ranges: Json = view["scales"][settings.scale]["ranges"][position]
    return ranges


def _view_covers(compiled: Compiled, settings: Settings) -> bool:
    view = compiled.view
    return bool(
        view["key"] == settings.view_key
        and view["overlay"] == settings.overlay
        and settings.level in [own["level"] for own in view["levels"]]
        and settings.framing in compiled.drawn.spans
    )
