"""Everything that the person at the explorer can change, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from effectwidget.arrays import Json
from effectwidget.displays.presentation.spans import Framing
from effectwidget.documentation import SHARED, Bands, Groups, Over
from effectwidget.options.chart_settings import CHART_OPTIONS, ChartSettings
from effectwidget.options.checks import as_text, as_values
from effectwidget.options.declaring import declared, option

TabName: TypeAlias = Literal["chart", "what-if", "explain", "effects", "fit"]


@dataclass(frozen=True)
class Settings(ChartSettings):
    """The public traits, and then the options, which travel in the ``_options`` trait."""

    focal: tuple[str, ...]
    held: Mapping[str, Any]
    scale: str
    style: str
    level: float
    view: str = "chart"
    quantity: Literal["predictions", "differences", "slopes", "adjusted"] = option(
        "predictions",
        "The curves themselves, the gaps between them, how fast they rise, or the gaps with "
        "Holm's adjustment.",
    )
    over: Over = option("typical", SHARED["over"].text)
    bands: Bands = option("pointwise", SHARED["bands"].text)
    groups: Groups = option("typical", SHARED["groups"].text)
    baseline: str | None = option(None, SHARED["baseline"].text, "category", as_text)
    values: Mapping[str, list[Any]] | None = option(
        None, "Values for focal predictors, in place of those in `at`.", "dict", as_values
    )
    reference: str | None = option(None, "The value that differences are from.", "str", as_text)
    # For each option that belongs to one axis, the axis that it was given for.
    given_for: Mapping[str, list[str]] = field(default_factory=dict)
    # Values chosen for predictors that are now focal. They return when those are held again.
    parked: Mapping[str, Any] = field(default_factory=dict)
    # These are the Explain tab's alone: made-up coefficients by name, and its sampled curves.
    tried: Mapping[str, float] = field(default_factory=dict)
    sampled: bool = False

    @property
    def all_held(self) -> dict[str, Any]:
        return {**self.parked, **self.held}

    @property
    def cases(self) -> list[Mapping[str, Any]]:
        """The chosen values, and then any pinned ones, which are the What if tab's reference."""
        return [self.all_held] if self.pinned is None else [self.all_held, self.pinned]

    @property
    def shows(self) -> str:
        """What the chart's grid is for."""
        return "surface" if self.style == "heatmap" else self.quantity

    @property
    def predicts(self) -> bool:
        """Whether the intervals are for one new case, which takes other numbers."""
        return self.bands == "prediction"

    @property
    def framing(self) -> Framing:
        return Framing(self.x_scale, self.percentiles, self.whole_range)

    def off_chart(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if name not in self.focal}

    @property
    def axes(self) -> dict[str, list[str]]:
        """Name the axis that each such option would now apply to. js/figure/ does the same."""
        y = [self.scale, self.quantity]
        return {"x_title": [self.focal[0]], "y_title": y, "y_range": y}

    @property
    def axis_refusals(self) -> dict[str, str]:
        """Keep a range or a title for its own axis: others have other units."""
        moved = (name for name, axis in self.axes.items() if self.given_for.get(name, axis) != axis)
        return {name: f"It was given for another {name[0]} axis." for name in moved}

    @property
    def look(self) -> Json:
        """The options that are built into a chart's specification, as JSON."""
        built_in = (name for name, each in CHART_OPTIONS.items() if not each.is_live)
        values = ((name, getattr(self, name)) for name in (*built_in, "given_for"))
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values}

    @property
    def grid_key(self) -> Json:
        """The settings that the chart's numbers are computed for."""
        names = ("over", "groups", "baseline", "values", "reference")
        chosen = {name: getattr(self, name) for name in names}
        return chosen | {"focal": list(self.focal), "shows": self.shows, "predicts": self.predicts}

    @property
    def view_key(self) -> Json:
        return self.grid_key | {"look": self.look}

    @property
    def range_key(self) -> Json:
        """The settings for which the y axis holds still. js/chart/viewer.ts builds the same."""
        return {
            "view": self.view_key,
            "scale": self.scale,
            "axes": [
                self.percentiles and list(self.percentiles),
                self.y_scale,
                self.intervals,
                self.whole_range,
            ],
        }


OPTIONS = declared(Settings)
QUANTITIES = OPTIONS["quantity"].choices
