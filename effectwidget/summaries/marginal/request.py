"""Check a request for marginal or range effects, and compute its rows."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, get_args

import numpy as np

from effectwidget.arrays import Floats, Ints
from effectwidget.charts.summary import SummaryChart
from effectwidget.design.derivatives import jumping_terms
from effectwidget.design.frames import summarise as summarise_design
from effectwidget.design.held import HeldValues, translate
from effectwidget.design.predictors import Factor, Numeric, Predictor
from effectwidget.documentation import EffectsOver
from effectwidget.errors import EffectError, check_level, choose
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.interval_words import interval_name, interval_source, p_value_note
from effectwidget.models.model import Model
from effectwidget.models.model_set import ModelSet, as_model_set
from effectwidget.models.multiplicity import adjustment_clause
from effectwidget.models.population import for_averages
from effectwidget.models.rare_levels import marking_left_out, spoiling, usable_rows
from effectwidget.progress import tracked
from effectwidget.summaries import contrasts
from effectwidget.summaries.comparisons.on_scale import on_scale
from effectwidget.summaries.comparisons.report import quantity
from effectwidget.summaries.contrasts import Contrast
from effectwidget.summaries.estimates import UNKNOWN
from effectwidget.summaries.marginal.averaging import Average, average_effects
from effectwidget.summaries.marginal.report import EffectRow, EffectRows
from effectwidget.summaries.marginal.subgroups import MarginalEffects
from effectwidget.summaries.printing import Notes
from effectwidget.text import listing


class EffectsRequest:
    """The checked arguments of `marginal_effects` or `range_effects`. No `span` means slopes."""

    def __init__(
        self, model: Any, over: str, predictors: object = None, span: str | None = None,
        held: object = None, by: object = None, typical: str = "mean",
        factors: str = "proportional", level: float = 0.95, scale: object = None,
        groups: str = "typical",
    ) -> None:  # fmt: skip
        self.level, self.over = check_level(level), choose("over", over, get_args(EffectsOver))
        self.given = model_set = (
            as_model_set(model).for_call(predictors, held, by).for_groups(groups)
        )
        self.scale, self.span = model_set.scale_name(scale), span
        for fitted in model_set.models.values() if self.scale != "probability" else ():
            require(fitted, "coefficients", f"scale: an effect on the {self.scale} scale")
        self.model_set = on_scale(model_set, self.scale)
        self.held_values = HeldValues(model_set.predictors, typical, factors)
        self.held, self.doubts = self.held_values.check(held), Notes()
        chosen = contrasts.default_predictors(model_set)
        if predictors is not None:
            chosen = contrasts.read_predictors(model_set, predictors, "predictors")
        self.asked = [contrasts.contrast_of(predictor, span) for predictor in chosen]
        if not any(contrast.names for contrast in self.asked):
            raise EffectError("predictors: there is no predictor to move. Name one that varies.")
        self.by = [] if by is None else contrasts.read_predictors(model_set, by, "by")
        for predictor in self.by:
            if predictor.name in self.held:
                raise EffectError(f"by: {predictor.name!r} is also in held. Leave it out of one.")
        if self.over == "subgroup" and not any(map(contrasts.groups_of, self.by)):
            raise EffectError("over: 'subgroup' needs subgroups. Name a factor as by=.")

    def summary(self, per: str = "unit", by_size: bool = False) -> MarginalEffects:
        """Compute the effects. `by_size` puts the largest first, and charts slopes per SD."""
        chart_per = "sd" if by_size else per
        title, moved = self._wording(per, chart_per)
        groups = contrasts.subgroups(self.model_set, self.by)
        for message in self.held_values.extrapolations(self.held):
            self.doubts.doubt(message)
        names = self.model_set.models
        rows = [row for group in tracked(groups) for n in names for row in self._rows(n, group)]
        lines = [(c.predictor.name, name) for c in self.asked for name in c.names]
        order = {line: i for i, line in enumerate(lines)}
        rows.sort(key=lambda row: order[row.predictor.name, row.contrast])
        models = self.model_set.models.values()
        source = interval_source(models, "the delta method")

        def summarise(effects: EffectRows, compared: tuple[str, ...]) -> MarginalEffects:
            caption = ""
            if not all(lacks(model, "coefficients") for model in models):
                adjusted = adjustment_clause(effects.adjust, effects.comparisons)
                caption += f" {interval_name(self.level, models)}s from {source}{adjusted}."
            if any(model.estimator for model in models) and not all(c.values for c in self.asked):
                caption += " Where predictions move in steps, a slope is taken over 1 SD."
            by_sd = replace(effects, rows=[row.per_sd() for row in effects.rows])
            steps = {"unit": effects, "sd": by_sd}

            def words(model_set: ModelSet) -> tuple[str, str, str]:
                """Give the heading, what is changed, and how, under these models' names."""
                labels = " and ".join(model_set.predictors[name].label for name in compared)
                heading = f"{title}: differences by {labels}" if compared else title
                return heading, quantity(model_set, self.scale), self._where(model_set) + caption

            def chart(named: ModelSet) -> SummaryChart:
                model_set = on_scale(named, self.scale)
                heading, what, how = words(model_set)
                axis = f"{'Difference in change' if compared else 'Change'} in {what}"
                whole = " ".join([f"{heading}.", how, *model_set.remarks])
                return steps[chart_per].under_names(model_set).chart(axis, whole)

            heading, what, how = words(self.model_set)
            reading = "The difference between subgroups in the change" if compared else "The change"
            reading += f" in the {what}, {moved}, or from one level to another."
            tests = filter(None, [p_value_note(models)])
            notes = reading, how, *tests, *self.doubts, *self.model_set.footnotes
            return MarginalEffects(
                heading, notes, steps[per].table(), steps[per].printed(), self.given, chart,
                effects, compared, summarise,
            )  # fmt: skip

        effects = EffectRows(rows, self.model_set, self.by, self.level)
        return summarise(effects.by_size() if by_size else effects, ())

    def _wording(self, per: str, chart_per: str) -> tuple[str, str]:
        """Give the title, and say how far a number is moved."""
        if self.span == "range":
            return "Range effects", "from a number's minimum to its maximum"
        if self.span:
            return "Effects between the quartiles", "from a number's lower to its upper quartile"
        averaged = self.over == "sample"
        title = "Average marginal effects" if averaged else "Marginal effects at typical values"
        step = "unit" if per == "unit" else "standard deviation"
        charted = "" if chart_per == per else " (per standard deviation in the chart)"
        return title, f"per {step} of a number{charted}"

    def _where(self, model_set: ModelSet) -> str:
        """Say which rows were averaged over, and where the other predictors were held."""
        held_values = replace(self.held_values, predictors=model_set.predictors)
        phrases = [held_values.phrase(name, self.held) for name in self.held]
        if self.over != "typical":
            by = [model_set.predictors[predictor.name] for predictor in self.by]
            if self.over == "sample":
                phrases = held_values.describe_in_sample(self.held, [p.name for p in by])
            phrases += [f"{p.label} at each value" for p in by if not contrasts.groups_of(p)]
            split = any(map(contrasts.groups_of, self.by))
            start = "Averaged over " + ("each subgroup's own rows" if split else "the sample")
            if self.over == "subgroup":
                start = f"At each subgroup's own {self.held_values.typical}s"
                if any(model.origin.survey for model in self.model_set.models.values()):
                    start += " (the intervals leave out the sampling of these)"
            return start + (f", with {', '.join(phrases)}." if phrases else ".")
        skip = [predictor.name for predictor in self.by]
        if len(self.asked) == 1 and self.asked[0].values:
            skip.append(self.asked[0].predictor.name)
        return f"Held: {', '.join(held_values.describe(self.held, skip)) or 'nothing'}."

    def _rows(self, name: str, group: tuple[Hashable, ...]) -> Iterator[EffectRow]:
        model = self.model_set.models[name]
        predictors = model.design.predictors
        held = translate(self.held_values.resolve(self.held), self.model_set.predictors, predictors)
        members = {predictor.name: value for predictor, value in zip(self.by, group, strict=True)}
        # A number with many values cannot split the rows, so every row is set to each value.
        apart = {p.name: members[p.name] for p in self.by if contrasts.groups_of(p)}
        rows = None if self.over == "typical" else contrasts.rows_in(model, apart)
        if rows is not None and not len(rows):
            return
        imposed = {n: v for n, v in members.items() if self.over != "sample" or n not in apart}
        if rows is not None:
            held = {other: value for other, value in held.items() if other in self.held}
        if rows is not None and self.over == "subgroup":
            held, rows = self._typical_of(model, rows) | held, None
        held |= {other: contrasts.setting(predictors[other], v) for other, v in imposed.items()}
        asked = [contrast for contrast in self.asked if contrast.predictor.name in predictors]
        outcomes = model.scales["probability"].outcomes or (None,)

        def treatment(contrast: Contrast) -> tuple[str, list[Factor]]:
            moved = {*self.held, *imposed, contrast.predictor.name}
            return _grouping(contrast.predictor), spoiling(model, moved)

        for (group_name, spoilt), together in groupby(asked, treatment):
            usable = rows
            if rows is not None and spoilt:
                usable = rows[usable_rows(model, spoilt, model.sample.rows(rows))]
                usable = usable if len(usable) else rows  # the subgroup is such a level
            # Random groups that are held or compared stand for themselves, not for a population.
            chosen = {*self.held, *members, group_name}
            judged = model if rows is None else for_averages(model, chosen)
            moves = list(together)
            changes = [change for contrast in moves for change in contrast.one_by_one()]
            averages = average_effects(judged, moves, held, usable)
            for change, average in zip(changes, averages, strict=True):
                found = [UNKNOWN] * len(outcomes)
                if self._is_defined(name, change, average):
                    found = average.estimates(judged, self.level)
                for outcome in self.model_set.first.scales["probability"].outcomes or (None,):
                    j = outcomes.index(outcome)
                    yield EffectRow(
                        name, change.predictor, change.names[0], group, outcome, found[j],
                        change.labels[0], not change.values, average.of_outcome(j), judged, change,
                    )  # fmt: skip

    def _typical_of(self, model: Model, rows: Ints) -> dict[str, float | Floats]:
        weights = None if model.sample.weights is None else model.sample.weights[rows]
        design = summarise_design(replace(model.design, nests=()), model.sample.rows(rows), weights)
        predictors = marking_left_out(model, design.predictors)
        return replace(self.held_values, predictors=predictors).defaults

    def _is_defined(self, name: str, contrast: Contrast, average: Average) -> bool:
        """Note whatever is wrong with an effect, and tell whether it can still be given."""
        design = self.model_set.models[name].design
        predictor = design.predictors[contrast.predictor.name]
        which = f"{name}: " if self.model_set.named else ""
        subject = f"{which}The effect of {predictor.name!r}"
        if not np.isfinite(average.value).all():
            self.doubts.doubt(
                self.model_set.models[name].family.why_blank
                or f"{subject} is not finite at some of these values, as the slope of "
                "np.sqrt(x) is not at 0. Try ew.range_effects, or other held values."
            )
            return False
        if not average.estimable:
            self.doubts.doubt(
                f"{subject} ({contrast.names[0]}) is not estimable: it rests on an empty cell or "
                "on collinear columns. Simplify the model, or hold the other predictors where "
                "there is data."
            )
            return False
        if contrast.values or not isinstance(predictor, Numeric):
            return True
        typical = HeldValues(design.predictors).defaults
        if stepped := jumping_terms(design.bases, predictor, typical):
            self.doubts.doubt(
                f"{subject} includes jumps ({listing(stepped)}), which a slope leaves out. "
                "ew.range_effects counts them."
            )
        return not stepped or bool(average.gradient.any())


def _grouping(predictor: Predictor) -> str:
    return predictor.name if isinstance(predictor, Factor) and predictor.grouping else ""
