"""Everything that the person at the explorer can change, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from effectwidget.arrays import Json
from effectwidget.displays.presentation.chart_settings import Places
from effectwidget.displays.presentation.spans import Framing

VIEWS = ("chart", "what-if", "effects", "fit")
QUANTITIES = ("predictions", "differences", "slopes")


@dataclass(frozen=True)
class Settings:
    """The public traits, and then the contents of the private ``_options`` trait."""

    focal: tuple[str, ...]
    held: Mapping[str, Any]
    scale: str
    style: str
    level: float
    view: str = "chart"
    quantity: str = "predictions"
    over: str = "typical"
    bands: str = "pointwise"
    baseline: str | None = None
    colour: bool | None = None
    monochrome: bool = False
    overlay: str | None = None
    percentiles: tuple[float, float] | None = None
    hide: tuple[str, ...] = ()
    pinned: Mapping[str, Any] | None = None
    error_at: Places | None = None
    x_scale: str | None = None
    y_scale: str = "linear"
    intervals: bool = True
    # Values chosen for predictors that are now focal. They return when those are held again.
    parked: Mapping[str, Any] = field(default_factory=dict)

    @property
    def all_held(self) -> dict[str, Any]:
        return {**self.parked, **self.held}

    @property
    def cases(self) -> list[Mapping[str, Any]]:
        """The chosen values, and then any pinned ones, which are the What if tab's reference."""
        return [self.all_held] if self.pinned is None else [self.all_held, self.pinned]

    @property
    def shows(self) -> str:
        """What the chart's grid is for. js/scene.ts has the twin."""
        return "surface" if self.style == "heatmap" else self.quantity

    @property
    def framing(self) -> Framing:
        return Framing(self.x_scale, self.percentiles)

    def off_chart(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if name not in self.focal}

    @property
    def view_key(self) -> Json:
        """The settings that a view is compiled for."""
        return {
            "focal": list(self.focal),
            "over": self.over,
            "baseline": self.baseline,
            "shows": self.shows,
            "monochrome": self.monochrome,
        }

    @property
    def range_key(self) -> Json:
        """The settings for which the y axis holds still. js/chart/viewer.ts has the twin."""
        return {
            "view": self.view_key,
            "scale": self.scale,
            "axes": [self.percentiles and list(self.percentiles), self.y_scale, self.intervals],
        }
