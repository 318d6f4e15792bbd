"""Run the checks that suit a model, and decide which findings are worth a flag."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from effectwidget.errors import EffectError
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.models.capabilities import lacks
from effectwidget.models.model import Model
from effectwidget.models.survey import one_stratum
from effectwidget.summaries.checking import calibration, influence, parallel
from effectwidget.summaries.checking.finding import Finding
from effectwidget.summaries.checking.link import link
from effectwidget.summaries.checking.scores import Scores, Tester
from effectwidget.summaries.checking.shapes import shapes
from effectwidget.summaries.checking.spread import spread

SIZE = 0.05  # the chance that a true model is flagged
_CLEAR = 0.01  # the p below which the tests of the curves stop trusting the model's variance
_GLARING = 6  # standard errors, by which a few rows move a curve whatever its shape
_SEE_THE_POINTS = 'Look at ew.effect(...).chart(overlay="adjusted").'
_FIRST = {
    "shape": "Mend the shape of {} first.",
    "link": "Mend the link first.",
    "proportional_odds": "Free the slopes first.",
    "influence": "Look at those few rows first.",
} | dict.fromkeys(("dispersion", "zeros"), "Mend the spread first.")


def why_no_checks(model: Model) -> str | None:
    """Give the reason that a model cannot be checked, with the remedy; None if it can."""
    if model.inference.imputations:
        return (
            "The checks need one set of data, and the model is pooled. Check each imputation's fit."
        )
    if reason := lacks(model, "coefficients") or lacks(model, "responses"):
        return (
            f"The checks need coefficients and responses, and {reason}. Fit a regression to check."
        )
    if reason := lacks(model, "row likelihood"):
        remedy = "Check the first stage." if model.inference.instrumented else _SEE_THE_POINTS
        return f"The checks need each row's likelihood, and {reason}. {remedy}"
    if isinstance(model.family, FreeSlopes) and np.isnan(model.family.mean(model.inputs())).any():
        return (
            "The thresholds cross in some rows, which then have no probabilities to check. Free "
            'fewer slopes, or fit kind="multinomial".'
        )
    if model.has_lost_groups:
        return "The checks need the group effects, which could not be kept. Check fewer groups."
    if model.origin.components and model.kind != "linear":
        return f"With group effects, only a linear model can be checked. {_SEE_THE_POINTS}"
    if reason := lacks(model, "known errors"):
        return (
            f"The checks need to know how the rows vary and depend on each other, and {reason}. "
            "Check the plain fit, or one with clustered errors."
        )
    if not 0 < model.inference.dispersion < np.inf or lacks(model, "covariance"):
        return "The model fits exactly or has no covariance, so there is nothing to judge it by."
    return None


@dataclass(frozen=True, eq=False)
class Checker:
    """One model's checks. Each is made when it is first wanted."""

    model: Model

    def __post_init__(self) -> None:
        if reason := why_no_checks(self.model):
            raise EffectError(reason)

    @cached_property
    def _scores(self) -> Scores:
        return Scores(self.model)

    @cached_property
    def calibrations(self) -> list[calibration.Calibration]:
        return list(calibration.calibrations(self._scores))

    @cached_property
    def _spread(self) -> list[Finding]:
        origin = self.model.origin
        allows_for_it = origin.survey or origin.clusters or self._scores.has_groups
        return [] if allows_for_it else list(spread(self._scores))

    @cached_property
    def _tester(self) -> Tester:
        """Test the curves in a way that a wrong variance does not pass for a wrong shape."""
        scores, origin = self._scores, self.model.origin
        wrong = {
            each.check: each for each in self._spread if each.is_visible and each.p_value < _CLEAR
        }
        if "dispersion" in wrong:
            return Tester(scores, None, wrong["dispersion"].statistic / wrong["dispersion"].df)
        if "variance" in wrong and self.model.sample.counts is None:
            return Tester(scores, one_stratum(np.arange(len(scores.y))))
        return Tester(scores, origin.survey or origin.clusters)

    @cached_property
    def _quick_tests(self) -> list[Finding]:
        tester, found = self._tester, list(shapes(self._tester))
        # Group effects are fitted to the responses, so predictions cannot test themselves.
        if self._scores.has_groups:
            return found
        others = [f for each in self.calibrations for f in calibration.calibration(tester, each)]
        others += self._spread
        most = len(found + others) + 2  # with the link and proportional odds
        is_bent = any(each.is_visible and each.p_value * most < SIZE for each in found)
        return [*found, *link(tester, seeks_a_remedy=not is_bent), *others]

    @cached_property
    def count(self) -> int:
        """How many tests share the chance of a false alarm."""
        return len(self._quick_tests) + parallel.has_parallel_slopes(self.model)

    def _flagged(self, findings: Sequence[Finding]) -> Iterator[Finding]:
        for each in findings:
            is_clear = each.p_value * self.count < SIZE if each.is_test else True
            aside = "Too small to see on a chart." * (
                is_clear and each.is_test and not each.is_visible
            )
            yield replace(each, flagged=bool(is_clear and each.is_visible), aside=aside)

    @cached_property
    def misshapen(self) -> list[str]:
        """The predictors whose shapes are flagged."""
        flagged = (each for each in self._flagged(self._quick_tests) if each.flagged)
        return [str(each.term) for each in flagged if each.check == "shape"]

    @cached_property
    def findings(self) -> list[Finding]:
        scores, found = self._scores, list(self._quick_tests)
        if parallel.has_parallel_slopes(self.model):
            found += parallel.parallel(scores)
        if not scores.has_groups and influence.are_rows_cases(scores) and not self.model.separated:
            found += influence.influence(scores, self._tester.dispersion)
        found = [f.simpler() if f.flagged and f.simpler else f for f in self._flagged(found)]
        return _unless_explained([*self._flagged(found)])

    @property
    def method(self) -> list[str]:
        """Say what the tests allow for, and which checks were left out."""
        model, tester, scores = self.model, self._tester, self._scores
        if scores.has_groups:
            return [
                "The tests allow for the group effects. Only the shapes are tested: the other "
                "checks would judge those effects by the responses that they were fitted to."
            ]
        notes = []
        if clusters := model.origin.survey or model.origin.clusters:
            what = "survey's design" if model.origin.survey else "fit's robust or clustered errors"
            notes.append(
                f"The tests allow for the {what}, on {clusters.df:,} df. Any that needs nearly "
                "as many is left out. So are the checks of spread, which such errors do not assume."
            )
        elif tester.clusters or tester.dispersion != 1:
            notes.append("The tests of the curves allow for the residuals' real spread.")
        if model.separated or not influence.are_rows_cases(scores):
            why = "some estimates are infinite" if model.separated else "each stands for many cases"
            notes.append(f"Single rows are not checked, because {why}.")
        made = {each.check for each in self.findings}
        if model.family.cumulative and len(model.outcomes) > 2 and "proportional_odds" not in made:
            notes.append("Proportional odds could not be tested here.")
        return notes


def _would_cause(cause: Finding, finding: Finding) -> bool:
    """Tell whether one fault, which has a more direct remedy, would also raise another's flag."""
    match finding.check:
        case "link":
            # A wrong link also bends the slopes, so if its evidence is stronger both are flagged.
            is_stronger = cause.check == "proportional_odds" and cause.p_value <= finding.p_value
            return is_stronger or cause.check in ("shape", "influence")
        case "calibration":
            return cause.check not in ("calibration", "variance")
        case "variance":
            return cause.check == "influence"
        case "influence":
            is_plain = finding.statistic > _GLARING
            return cause.check == "shape" and cause.term == finding.term and not is_plain
    return False


def _unless_explained(findings: Sequence[Finding]) -> list[Finding]:
    """Take the flag off each finding that another explains, and point to that one."""
    found = list(findings)
    # In this order, whatever could explain a finding has been settled before it.
    for check in ("influence", "variance", "link", "calibration"):
        for i, finding in enumerate(found):
            if finding.check != check or not finding.flagged:
                continue
            if causes := [each for each in found if each.flagged and _would_cause(each, finding)]:
                cause = min(causes, key=lambda each: each.p_value if each.is_test else 0)
                aside = _FIRST[cause.check].format(cause.term)
                found[i] = replace(finding, flagged=False, aside=aside)
    return found
