"""The options of `fit` for surveys, separation and unequal slopes, and which of them combine."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from effectwidget.arrays import Bools
from effectwidget.design.design import Design
from effectwidget.documentation import choices_of
from effectwidget.errors import EffectError, choose, unknown
from effectwidget.families.family import Family
from effectwidget.models.fitting.coded_response import CodedResponse
from effectwidget.text import with_article

Penalty: TypeAlias = Literal["firth"]


@dataclass(frozen=True)
class Remedies:
    """The arguments as they were given. Making one refuses those that clash."""

    weights: Any = None
    cluster: Any = None
    strata: Any = None
    penalty: Any = None
    free_slopes: Any = None

    def __post_init__(self) -> None:
        if self.penalty is not None:
            choose("penalty", self.penalty, choices_of(Penalty))
        if self.penalty and self.is_survey:
            raise EffectError(
                "penalty: it cannot be combined with weights, cluster or strata, because it rests "
                "on a likelihood, and a survey has none. Merge sparse levels instead."
            )
        if self.penalty and self.frees_slopes:
            raise EffectError(
                "penalty: it cannot be combined with free_slopes, because it grows without limit "
                "where thresholds meet. Use kind='multinomial' with the penalty."
            )

    @property
    def is_survey(self) -> bool:
        return any(column is not None for column in (self.weights, self.cluster, self.strata))

    @property
    def frees_slopes(self) -> bool:
        is_empty = isinstance(self.free_slopes, list | tuple) and not self.free_slopes
        return not (self.free_slopes is None or self.free_slopes is False or is_empty)

    def check_counts(self, counted: bool) -> None:
        """Refuse a survey whose rows stand for several cases, unless those share a cluster."""
        if counted and self.is_survey and (self.weights is not None or self.cluster is None):
            raise EffectError(
                f"{'strata' if self.weights is None else 'weights'}: it cannot be combined with "
                "counts, because a survey's variance needs a row for each sampled case. Give "
                "sampling weights as weights=, or frequencies as counts=, but not both."
            )

    def check_suits(self, target: CodedResponse, family: Family) -> None:
        kind = with_article(target.kind)
        self.check_counts(target.cases is not None)
        if self.frees_slopes and family.thresholds < 2:
            has = "two categories" if family.thresholds else f"no thresholds, being {kind} model"
            raise EffectError(
                "free_slopes: it lets slopes differ between the thresholds of three or more "
                f"ordered categories, and this has {has}. Leave it out, or pass order=[...]."
            )
        if self.penalty and target.kind == "linear":
            raise EffectError(
                "penalty: it is for categories and counts, and a linear model's estimates are "
                "always finite. Leave it out."
            )
        if self.penalty and not family.is_unbounded:
            raise EffectError(
                f"penalty: under the {family.link_name} link it has no maximum, since the "
                f"information of {kind} model grows without limit at an edge. Use the default link."
            )

    def free_columns(self, design: Design) -> Bools:
        """Mark the constant, and the columns whose slopes may differ between thresholds."""
        free = np.array([not column.parts for column in design.columns])
        if not free.any():
            raise EffectError(
                "formula: free slopes need a constant, which gives the thresholds. Remove the "
                "'0 +' or '- 1'."
            )
        if self.free_slopes is True:
            return np.ones(design.width, dtype=bool)
        several = isinstance(self.free_slopes, Iterable) and not isinstance(self.free_slopes, str)
        for name in self.free_slopes if several else [self.free_slopes]:
            written = str(name).replace(" ", "")
            terms = [term for term in design.terms if term.name.replace(" ", "") == written]
            is_predictor = any(name in term.predictors for term in design.terms)
            names = {str(name)} if is_predictor else set(written.split(":"))
            terms += [term for term in design.terms if set(term.predictors) == names]
            if not terms:
                choices = (term.name for term in design.terms)
                raise unknown("free_slopes", name, "a term of the formula", "Its terms", choices)
            for term in terms:
                free[term.columns] = True
        return free
