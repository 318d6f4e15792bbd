"""The shapes of the state that the browser reads. js/wire.ts has the same, field for field."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypeAlias, TypedDict

from effectwidget.arrays import Floats, Json
from effectwidget.displays.curves import plan_shapes
from effectwidget.widget.wire import SharedPart

Held: TypeAlias = Mapping[str, Any]
Ends: TypeAlias = tuple[float, float]


class Options(TypedDict):
    """The `_options` trait: the settings that have no trait of their own."""

    quantity: str
    over: str
    bands: str
    baseline: str | None
    colour: bool | None
    monochrome: bool
    overlay: str | None
    percentiles: Sequence[float] | None
    hide: Sequence[str]
    pinned: Held | None
    error_at: Held | Sequence[Held] | None
    x_scale: str | None
    y_scale: str
    intervals: bool
    parked: Held


class Outline(TypedDict):
    """What the controls need to know of the models."""

    response: str
    title: str | None
    width: float | None
    height: float | None
    predictors: list[Json]
    typical: str
    factors: str
    terms: list[tuple[str, ...]]
    scales: list[Json]
    baselines: list[str]
    notices: Sequence[str]
    remarks: Sequence[str]
    cautions: Sequence[str]
    notes: Mapping[str, str]
    refusals: Mapping[str, str]
    hasSlopes: bool
    controls: list[str]
    sliders: list[str]
    sections: list[Json]
    source: str


class Layout(TypedDict):
    """One arrangement of a chart, and the position of its specification."""

    colour: bool | None
    coloured: bool
    spec: int
    rugRepeats: list[str]


class StyleView(TypedDict):
    """A style's arrangements, or the reason that it has none."""

    reason: str | None
    refusal: NotRequired[str]
    colourIsFree: bool
    layouts: list[Layout]


class Ranges(TypedDict):
    """The opening y ranges, each with the bands and then without."""

    linear: list[Ends]
    log: list[Ends] | None
    logChannel: SharedPart[Json] | None
    noLog: str | None


class Span(TypedDict):
    """What is drawn along x, for one x scale and choice of percentiles."""

    log: bool
    domain: Ends | None
    channel: Json | None
    zones: str
    axisHoldsAll: bool
    note: str
    noLog: str | None
    rugX: list[float]
    rug: list[list[int]]


class ScaleView(TypedDict):
    """The charts of one scale."""

    title: str
    x: Floats | Sequence[object]
    outcomes: list[str] | None
    curveLabels: Sequence[str] | None
    probability: bool
    ranges: list[Ranges]
    rug: bool
    fixedRange: bool
    hasError: bool
    regions: Sequence[str]
    overlayRefusals: Mapping[str, str | None]
    overlayRows: list[Json]
    styles: SharedPart[dict[str, StyleView]]
    specs: list[Json]
    arguments: list[str]


class Level(TypedDict):
    """One confidence level and kind of band, with each model's multiplier and test."""

    level: float
    bands: str
    caption: str
    critical: list[float]
    laws: list[Json]


class View(TypedDict):
    """All that is needed to draw one set of focal predictors."""

    key: Json
    grid: str
    tablePoints: SharedPart[list[int]]
    axes: SharedPart[list[Json]]
    models: list[str] | None
    modelLabels: list[str]
    scales: dict[str, ScaleView]
    overlay: str | None
    spans: list[Json]
    separation: Json | None
    hasCovariance: bool
    tests: bool
    surface: list[Floats] | None
    levels: list[Level]
    warnings: list[str]
    wider: list[tuple[str, ...]]
    overlap: str
    config: SharedPart[Json]
    arguments: list[str]
    step: str | None


class Numbers(TypedDict):
    """A plan, or else curves that the kernel computed."""

    key: NotRequired[Json]
    plan: NotRequired[plan_shapes.Plan]
    level: NotRequired[float]
    bands: NotRequired[str]
    computed: NotRequired[list[Json]]


class Panel(TypedDict):
    """One predictor's panel in the What if tab."""

    name: str
    discrete: bool
    log: bool
    ends: Ends
    x: Floats
    labels: Sequence[str]
    ticks: list[Json]


class ProfileScale(TypedDict):
    """The What if tab's chart on one scale."""

    outcomes: list[str] | None
    series: list[Json]
    probability: bool
    range: Ends
    spec: Json


class Profile(TypedDict):
    """All that is needed to draw the What if tab."""

    panels: list[Panel]
    scales: dict[str, ProfileScale]
    answers: list[Json]
    areProbabilities: bool
    models: list[str] | None
    separation: Json | None
    hasCovariance: bool
    config: Json


class ProfileNumbers(TypedDict):
    """What the cases, and then each panel, are computed from."""

    levels: list[Level]
    cases: Numbers
    panels: list[Numbers]
