"""Decide which of several columns that determine one another was made from the rest.

z = xy is also x = z/y, and the choice decides what stands still while y moves. So the values are
asked first and the names last, and if neither can say, nothing is tied.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from effectwidget.design.ties.candidates import Candidate
from effectwidget.design.ties.matching import Match, Rule, Trial, is_named_after
from effectwidget.design.ties.tie import Tie
from effectwidget.text import spoken_list

_RATIO_NAME = re.compile(r"(?i:bmi|ratio(?!n)|percap|pc$)|(^|[\W_])[Pp]er([\W_]|[A-Z])|Per[A-Z]")
_PRODUCT_NAME = re.compile(r"(?i)(^|[\W_])(int|inter|interact(ion)?|prod(uct)?)($|[\W_\d])")
# A gap in χ² that makes one reading's sources 20 times likelier to be unrelated than another's.
_CLEARLY_LESS_RELATED = 6.0


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to take a column as made from others."""

    tie: Tie
    trial: Trial
    rule: Rule
    code: str  # the rule, as `derived=` takes it
    powers: tuple[int, ...] = (1, 1)  # of the sources
    centres: tuple[float, ...] = (0, 0)
    plus: float = 0

    @property
    def is_product(self) -> bool:
        return set(self.powers) == {1}

    @property
    def is_last(self) -> bool:
        """Whether the column comes after its sources, as one that is added to a frame does."""
        return all(source.place < self.trial.target.place for source in self.trial.sources)


def settle(readings: Sequence[Reading]) -> Reading | None:
    """Choose among the readings by each kind of evidence in turn; None if several are left."""
    signs: list[Callable[[Reading], bool]] = [
        lambda reading: not reading.trial.is_coincidence(reading.rule),
        lambda reading: reading.trial.match(reading.rule) is Match.IDENTICAL,
        # Rounded from its sources: had they been rounded afterwards, it would miss by more.
        lambda reading: reading.trial.worst_miss(reading.rule) <= 1.01,
        _is_named_for_it,
        # The order of the columns proves nothing alone, so it only confirms a weaker sign.
        lambda reading: reading.is_last and _is_the_only_product(reading, left),
        lambda reading: reading.is_last and _has_the_most_digits(reading),
        lambda reading: reading.is_last and _has_the_freest_sources(reading, left),
        lambda reading: reading.is_last and _is_named_after_a_source(reading),
    ]
    left = list(readings)
    for sign in signs:
        if len(left) > 1:
            left = [reading for reading in left if sign(reading)] or left
    return left[0] if len(left) == 1 else None


def _is_the_only_product(reading: Reading, readings: Sequence[Reading]) -> bool:
    return [other for other in readings if other.is_product] == [reading]


def _has_the_most_digits(reading: Reading) -> bool:
    trial = reading.trial
    return all(source.usual_digits < trial.target.usual_digits for source in trial.sources)


def _has_the_freest_sources(reading: Reading, readings: Sequence[Reading]) -> bool:
    """Choose among ±1 columns, each of which is the product of the other two.

    The sources are taken to be the least correlated pair, as in a designed experiment.
    """

    def relation(of: Reading) -> float:
        return float(len(of.trial.z) * np.corrcoef(of.trial.x[0], of.trial.x[1])[0, 1] ** 2)

    if not all(other.powers == (1, 1) for other in readings):
        return False
    relations = [relation(other) for other in readings]
    return relation(reading) == min(relations) < max(relations) - _CLEARLY_LESS_RELATED


def _is_named_for_it(reading: Reading) -> bool:
    """Tell whether the name suggests this rule, as ``age_sex``, ``bmi`` and ``inter`` do."""
    name = reading.tie.name
    if _RATIO_NAME.search(name) and min(reading.powers) < 0:
        return True
    if _PRODUCT_NAME.search(name) and reading.is_product:
        return True
    stems = [max(re.split(r"[\W_]+", s.name.lower()), key=len) for s in reading.trial.sources]
    rest = name.lower()
    for stem in sorted(stems, key=len, reverse=True):
        if stem not in rest:
            return False
        rest = rest.replace(stem, "", 1)
    # Single letters turn up in any word.
    return min(map(len, stems)) > 1 or len(rest) < len(stems)


def _is_named_after_a_source(reading: Reading) -> bool:
    return any(is_named_after(reading.tie.name, source.name) for source in reading.trial.sources)


def really_made(reading: Reading) -> Candidate | None:
    """Find a source that was made from the column, by a rule that has no reading of its own.

    A growth rate is one: the new level is the old one times (1 + rate), but the rate was made.
    """
    trial = reading.trial
    finest, *others = sorted(trial.sources, key=lambda source: -source.steps)
    if any(source.flag is not None or not source.seen.all() for source in others):
        return None
    # A true product may have fewer steps than a source, but not ten times fewer.
    if finest.steps > 10 * trial.target.steps and trial.is_coincidence(reading.rule):
        return finest
    latest = max(trial.sources, key=lambda source: source.place)
    unexplained = trial.match(reading.rule) is Match.SOURCES_ROUNDED
    is_a_rate = any(abs(centre) in (1, 100) for centre in reading.centres)
    return latest if unexplained and is_a_rate and not reading.is_last else None


def undecided_notice(readings: Sequence[Reading]) -> str:
    """Offer each reading as the call that would settle it."""
    trial = readings[0].trial
    members = sorted([trial.target, *trial.sources], key=lambda column: column.place)
    offered = [reading for reading in readings if reading.trial.target.level is None]
    calls = " or ".join(f"derived={ ({r.tie.name: r.code})!r}" for r in offered)
    return (
        f"{spoken_list(column.name for column in members)} determine one another, but the data "
        "does not show which was made from the others, so each moves alone. If one was, their "
        f"curves and effects are wrong until you say which, by giving ew.as_model {calls}. If "
        "they are separate, as the aliased factors of an experiment are, pass derived=False."
    )
