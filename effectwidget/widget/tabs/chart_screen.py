"""What the Chart tab shows at one moment, as a chart, a file and code."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

from effectwidget.arrays import Json
from effectwidget.displays.differences import Differences, Slopes
from effectwidget.displays.display import Display
from effectwidget.displays.effect import Effect
from effectwidget.displays.presentation.drawn_grid import DrawnGrid
from effectwidget.files import PathLike
from effectwidget.options.checks import listed
from effectwidget.options.declaring import unused
from effectwidget.result import Depiction, save_result
from effectwidget.tables import Printed
from effectwidget.widget.code import written
from effectwidget.widget.session import Session
from effectwidget.widget.settings import OPTIONS, Settings
from effectwidget.widget.short_table import short_table
from effectwidget.widget.state import Ranges, View

_RESULTS: dict[str, type[Display]] = {
    "predictions": Effect,
    "differences": Differences,
    "adjusted": Differences,
    "slopes": Slopes,
}


def hidden_among(outcomes: list[str] | None, hide: tuple[str, ...]) -> tuple[str, ...]:
    """Keep the hidden outcomes that a scale has, unless that would leave it none."""
    hidden = tuple(name for name in outcomes or () if name in hide)
    return hidden if len(hidden) < len(outcomes or ()) else ()


@dataclass(frozen=True)
class ChartOnScreen:
    """It reads the view's refusals as js/scene.ts does, so both leave out the same options."""

    session: Session
    settings: Settings
    drawn: DrawnGrid
    view: View
    y_axis: Json | None

    @property
    def _ranges(self) -> Ranges:
        """The opening y ranges of the scale and the span on screen."""
        position = list(self.drawn.spans).index(self.settings.framing)
        return self.view["scales"][self.settings.scale]["ranges"][position].value

    @cached_property
    def unused(self) -> dict[str, str]:
        settings, scale = self.settings, self.view["scales"][self.settings.scale]
        span = self.view["spans"][list(self.drawn.spans).index(settings.framing)]["span"].value
        style = scale["styles"].value[settings.style]
        layout = next(each for each in style["layouts"] if each["colour"] == settings.colour)
        parts = (self._ranges, span, scale, layout, style)
        return unused(OPTIONS, settings, {k: v for p in parts for k, v in p["refusals"].items()})

    @cached_property
    def _in_force(self) -> Settings:
        settings = self.settings.without(self.unused)
        on_chart = all(set(at) <= set(settings.focal) for at in listed(settings.error_at))
        chosen = replace(
            settings,
            held=settings.off_chart(settings.all_held),
            hide=hidden_among(self.view["scales"][settings.scale]["outcomes"], settings.hide),
            pinned=None if settings.pinned is None else settings.off_chart(settings.pinned),
            error_at=settings.error_at if on_chart else None,
        )
        if chosen.y_range or chosen.style == "stacked":
            return chosen
        ranges = self._ranges
        opening = (ranges["log"] if chosen.y_scale == "log" else None) or ranges["linear"]
        low, high = opening[not chosen.intervals]
        if self.y_axis and self.y_axis.get("of") == self.settings.range_key:
            low, high = self.y_axis["ends"]
        plot = self.session.calculation(chosen).plot(chosen.scale, chosen.style, chosen)
        ends = plot.widen((low, high))
        return chosen if ends == plot.figure.y_range else replace(chosen, y_range=ends)

    def title(self) -> str:
        model_set = self.session.model_set
        labels = " × ".join(model_set.predictors[name].label for name in self.settings.focal)
        return self.settings.title or f"Effect of {labels} on {model_set.first.response.label}"

    def depiction(self) -> Depiction:
        chosen = self._in_force
        draw = partial(self.session.calculation(chosen).draft, chosen.scale, chosen.style)
        return Depiction(draw, chosen.without(["width", "height"] if chosen.size else []))

    def short_table(self) -> tuple[Printed, list[str]]:
        settings, calculation = self.settings, self.session.calculation(self.settings)
        table = short_table(calculation, settings.scale, settings.whole_range)
        return table, calculation.notes(settings.focal)

    def save(self, path: PathLike) -> None:
        settings = self.settings
        grid = self.drawn.prepared if settings.style == "heatmap" else None
        result = _RESULTS[settings.quantity](self.session.calculation(settings, grid))
        save_result(result, path, lambda: result.table(settings.scale), self.depiction)  # type: ignore[arg-type]

    def code(self) -> str:
        return written(self.view["script"], vars(self.depiction().chosen))
