"""All of a model's lesson that is the same for every case."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.charts.ranges import nice_range
from effectwidget.displays.curves.prepared_grid import PreparedGrid
from effectwidget.families import scales
from effectwidget.families.family import EACH_CATEGORY
from effectwidget.lessons.fit_quality import FitQuality
from effectwidget.lessons.knobs import Knobs
from effectwidget.lessons.links import LinkStep, equation_labels, link_step
from effectwidget.lessons.phrases import Phrase, Reading, joined
from effectwidget.lessons.terms import Line, lines_of
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet

WORDS = {
    "noReference": "The model has no prediction for the reference, so nothing can be read from "
    "the differences.",
    "traced": "The same steps at each value of {} give the rest of the chart.",
    "unplaced": "It is at no one value of {} on the chart, so a dotted line marks it.",
    "sampled": "Each thin curve has coefficients that another sample might well have given. At any "
    "one point, about {} of such curves pass through the interval.",
    "madeUp": "Made-up values, and not the fit: {}.",
    "tried": "Made-up values are drawn as double lines or diamonds, beside the fit.",
    "marked": "The case has {}.",
    "ringed": "Rings mark the reference, which has {}.",
    "others": "{} other terms",
}
_SAMPLED_POSTERIOR = (
    "Each thin curve is one draw from the posterior. At any one point, about {} of such curves "
    "pass through the interval."
)
_MEAN_COEFFICIENTS = (
    "This arithmetic uses the mean coefficients, so it can end slightly off the curve, which is "
    "the posterior mean."
)
HEADINGS = ("1. The sum", "2. The link", "3. The result")
_SOME_ROWS = 1000
_SHAPE_POINTS = 121
_MOST_RESULTS_READ_OUT = 4
_TAIL = 0.002  # of the error, which is not drawn


def why_no_lesson(model_set: ModelSet) -> str | None:
    """Give the reason that models cannot be explained, with the remedy; None if they can."""
    if model_set.named:
        return "Explain works through one model's coefficients. Pass one model, and not a dict."
    if reason := lacks(model_set.first, "coefficients"):
        return f"Explain needs coefficients, and {reason}. Use What if, or ew.what_if."
    return None


@dataclass(frozen=True, eq=False)
class Lesson:
    """One model, ready to be worked through."""

    case: PreparedGrid  # whose grid is empty

    @property
    def model(self) -> Model:
        return self.case.model_set.first

    @property
    def words(self) -> dict[str, str]:
        return WORDS | {"sampled": _SAMPLED_POSTERIOR} if self.model.is_posterior else WORDS

    @cached_property
    def _some_rows(self) -> Floats:
        size = self.model.sample.size
        rows = np.random.default_rng(0).choice(size, min(size, _SOME_ROWS), replace=False)
        return self.model.design.matrix(self.model.sample.rows(rows), len(rows))

    @cached_property
    def lines(self) -> list[Line]:
        return lines_of(self.model, self._some_rows)

    @cached_property
    def link(self) -> LinkStep:
        return link_step(self.model)

    @cached_property
    def equations(self) -> list[str]:
        return equation_labels(self.model)

    @cached_property
    def knobs(self) -> Knobs:
        return Knobs(self.model, self.lines, self._some_rows)

    @cached_property
    def quality(self) -> FitQuality:
        return FitQuality(self.model)

    @cached_property
    def scales_read(self) -> list[str]:
        """The scales on which the link's arithmetic needs the case."""
        gaps = (gap for _, phrase in self.link.lines for gap in phrase.gaps)
        names = {gap.name.removeprefix("not ") for gap in gaps if isinstance(gap, Reading)}
        return [name for name in self.model.scales if name in names - {"latent"}]

    @cached_property
    def _inputs(self) -> Floats:
        return self.model.parameters.inputs(self._some_rows)

    @cached_property
    def eta_ranges(self) -> list[tuple[float, float]]:
        """Where each η lies for most of the data. They are round, and so are no row's."""
        ends = np.quantile(self._inputs[: len(self.equations)], [0.02, 0.98], axis=1)
        return [nice_range(low, high) for low, high in ends.T.tolist()]

    @cached_property
    def decimals(self) -> int:
        """How many decimals η and its parts are written with."""
        is_in_units = self.link.kind == "curve" and self.model.family.link_name != "log"
        low, high = self.eta_ranges[0]
        is_in_units &= self.model.family.equations == 1
        return max(0, 2 - math.floor(math.log10(high - low))) if is_in_units else 2

    @cached_property
    def shape(self) -> tuple[Floats, Floats]:
        """The points of the error's density, over its peak, or of the link's curve."""
        family, (low, high) = self.model.family, self.eta_ranges[0]
        if family.latent_law:
            law = family.latent_law
            reach = 6 * (law.quantile(0.75) - law.quantile(0.25))
            ends = np.clip(law.quantile(np.array([_TAIL, 1 - _TAIL])), -reach, reach)
            x = np.linspace(ends[0], ends[1], _SHAPE_POINTS)
            return x, law.pdf(x) / law.pdf(x).max()
        if self.link.kind != "curve":
            return np.zeros(0), np.zeros(0)
        x = np.linspace(2 * low - high, 2 * high - low, _SHAPE_POINTS)
        scale = self.model.scales[self.link.results[0].name]
        for edge in (edge for step in scale.steps for edge in step.breaks):
            x = x[x > edge] if np.median(self._inputs[0]) > edge else x[x < edge]
        return x, self._on_the_curve(x)

    def _on_the_curve(self, eta: Floats) -> Floats:
        model, inputs = self.model, np.zeros((len(self._inputs), len(eta)))
        inputs[0] = eta
        with np.errstate(all="ignore"):
            scale = model.scales[self.link.results[0].name]
            return np.asarray(scales.display(model.family, scale, inputs)[0])

    @cached_property
    def link_range(self) -> tuple[float, float]:
        """The opening ends of the second step's y axis."""
        x, y = self.shape
        if self.link.latent is not None:
            centre, *cuts = self.link.latent @ self._inputs
            low, high = np.quantile(centre, [0.02, 0.98])
            edges = np.quantile(cuts, [0, 1])
            return nice_range(
                min(low + 0.6 * x[0], edges[0] + 0.3 * x[0]),
                max(high + 0.6 * x[-1], edges[1] + 0.3 * x[-1]),
            )
        low, high = self.eta_ranges[0]
        heights = y[(x >= low) & (x <= high) & np.isfinite(y)]
        return nice_range(heights.min(), heights.max()) if len(heights) else (0, 1)

    def sum_sentence(self, equation: int, is_compared: bool) -> Phrase:
        eta, name = Reading("eta", equation, "sum"), self.equations[equation]
        whose, gaps = (" for {}", [name]) if name else ("", [])
        if is_compared:
            words = f"The terms that differ take η{whose} from the reference's {{}} to {{}}."
            return Phrase(words, [*gaps, eta._replace(name="reference eta"), eta])
        words = f"Each coefficient is multiplied by this case's value. The sum{whose} is η = {{}}."
        return Phrase(words, [*gaps, eta])

    def result_sentence(self, scale: str) -> Phrase:
        caveat = [Phrase(_MEAN_COEFFICIENTS)] * self.model.is_posterior
        return joined([self._result(scale), *caveat], " ")

    def _result(self, scale: str) -> Phrase:
        """Read out the case's place on a scale, unless that has too many curves."""
        shown = self.case.scale(scale)
        curves: Sequence[object] = shown.curve_labels or shown.outcomes or ()
        if len(curves) < 2:
            gaps: list[str | Reading] = [
                self.case.phrase(scale, None),
                Reading("shown", 0, "interval"),
            ]
            rate = " A rate leaves the exposure out of the sum." * (shown.without is not None)
            return Phrase("This case's {}: {}." + rate, gaps)
        if len(curves) > _MOST_RESULTS_READ_OUT:
            return Phrase("This case is marked on each curve.")
        each = (
            Phrase("{} {}", [str(c), Reading("shown", j, "interval")]) for j, c in enumerate(curves)
        )
        what = shown.words.measure if shown.words.joined_by == EACH_CATEGORY else shown.phrase()
        return joined([Phrase("This case's {}", [what]), joined(each, ", ", "{}.")], ": ")
