"""What an explorer shows at one moment, as a result, a chart, a file and code."""

from dataclasses import dataclass, replace

from effectwidget.arrays import Json
from effectwidget.displays.differences import Differences, Slopes
from effectwidget.displays.display import Display
from effectwidget.displays.effect import Effect
from effectwidget.displays.presentation.chart_settings import ChartSettings, listed
from effectwidget.displays.presentation.overlays import GriddedCases
from effectwidget.displays.what_if import WhatIf
from effectwidget.files import PathLike
from effectwidget.widget import code
from effectwidget.widget.session import Compiled, Session
from effectwidget.widget.state import Ranges

_RESULTS: dict[str, type[Display]] = {
    "predictions": Effect,
    "differences": Differences,
    "slopes": Slopes,
}


@dataclass(frozen=True)
class OnScreen:
    """The What if tab if it is open, and otherwise the chart."""

    session: Session
    compiled: Compiled
    widened: Json | None  # the y axis, where the sliders have left it

    @property
    def _what_if(self) -> WhatIf | None:
        settings, profile = self.compiled.settings, self.compiled.profile
        if settings.view != "what-if" or profile is None:
            return None
        return WhatIf(
            profile.case, settings.all_held, settings.pinned, settings.level, profile.panels
        )

    def title(self) -> str:
        model_set, settings = self.session.model_set, self.compiled.settings
        labels = " × ".join(model_set.predictors[name].label for name in settings.focal)
        subject = "What if:" if settings.view == "what-if" else f"Effect of {labels} on"
        return self.session.chart_settings.title or f"{subject} {model_set.first.response.label}"

    def spec(self) -> Json:
        settings = self.compiled.settings
        if what_if := self._what_if:
            return what_if._spec(
                settings.scale, ChartSettings(title=self.session.chart_settings.title)
            )
        return self.session.calculation(settings).spec(
            settings.scale, settings.style, self._chosen()
        )

    def save(self, path: PathLike) -> None:
        settings = self.compiled.settings
        calculation = self.session.calculation(settings)
        if settings.style == "heatmap":
            calculation = self.session.on_grid(self.compiled.drawn, settings)
        result = self._what_if or _RESULTS[settings.quantity](calculation)
        result._save(path, lambda: result.table(settings.scale), self.spec)

    def code(self, source: str) -> str:
        settings, session = self.compiled.settings, self.session
        if settings.view == "what-if":
            return code.reproduce_what_if(source, session.model_set, session.held_values, settings)
        calculation = session.calculation(replace(settings, quantity="predictions"))
        step = code.quantity_step(session.prepared(settings))
        return code.reproduce(source, calculation, session.at, settings, self._chosen(), step)

    def _ranges(self) -> Ranges:
        """Find the opening y ranges of the scale and the span on screen."""
        settings = self.compiled.settings
        position = list(self.compiled.drawn.spans).index(settings.framing)
        return self.compiled.view["scales"][settings.scale]["ranges"][position]

    def _in_force(self) -> ChartSettings:
        """Give the chart options in force: an option that this view has no use for is dormant."""
        compiled, settings = self.compiled, self.compiled.settings
        prepared, scale = self.session.prepared(settings), settings.scale
        fixed, surface = (
            self.session.chart_settings_on(scale, settings.quantity),
            settings.style == "heatmap",
        )
        filled = surface or settings.style == "stacked"
        overlay = None if filled else settings.overlay
        refused = overlay and GriddedCases(prepared).why_no_overlay(overlay, scale)
        shown = [str(outcome) for outcome in prepared.scale(scale).outcomes or ()]
        hide = tuple(name for name in shown if name in settings.hide)
        at = settings.error_at if compiled.view["scales"][scale]["hasError"] else None
        log_x = compiled.drawn.spans[settings.framing].log
        log_y = settings.y_scale == "log" and not filled and self._ranges()["log"] is not None
        pinned = None if filled else settings.pinned
        return replace(
            fixed,
            y_range=None if settings.style == "stacked" else fixed.y_range,
            colour=settings.colour,
            monochrome=settings.monochrome,
            overlay=None if refused else overlay,
            percentiles=None if surface else settings.percentiles,
            x_scale=None
            if surface or (settings.x_scale == "log" and not log_x)
            else settings.x_scale,
            y_scale="log" if log_y else "linear",
            intervals=settings.intervals,
            hide=hide if len(hide) < len(shown) else (),
            pinned=None if pinned is None else settings.off_chart(pinned),
            error_at=at
            if at and all(set(own) <= set(settings.focal) for own in listed(at))
            else None,
        )

    def _chosen(self) -> ChartSettings:
        """Add to the options in force the y axis."""
        settings, chosen = self.compiled.settings, self._in_force()
        if chosen.y_range or settings.style == "stacked":
            return chosen
        ranges = self._ranges()
        opening = (ranges["log"] if chosen.y_scale == "log" else None) or ranges["linear"]
        low, high = opening[not settings.intervals]
        if self.widened and self.widened.get("of") == settings.range_key:
            low, high = self.widened["ends"]
        plot = self.session.calculation(settings).plot(settings.scale, settings.style, chosen)
        ends = plot.widen((low, high))
        return chosen if ends == plot.figure.y_range else replace(chosen, y_range=ends)
