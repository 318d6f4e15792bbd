"""One input's comparisons, from their sums to estimates with limits."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.predictors import Factor, Predictor
from effectwidget.families.links import Step
from effectwidget.intervals import Curves, from_draws
from effectwidget.models.model import Inference
from effectwidget.progress import advance
from effectwidget.summaries.comparisons.draws import Draws
from effectwidget.summaries.comparisons.inputs import Input
from effectwidget.summaries.comparisons.pairs import Pairs, WeightedRows, pooled, sample_pairs
from effectwidget.summaries.comparisons.sums import Ratio, sum_pairs

_DRAWS_FOR_SAMPLING_ERROR = 16
_ROOT = Step("square", np.sqrt, lambda x: np.where(x > 0, 1 / (2 * np.sqrt(x)), 0))


@dataclass(frozen=True)
class ComparisonOptions:
    """The arguments of `predictive_comparisons` that every input shares."""

    per: str
    level: float
    normalize: bool
    max_rows: int | None
    seed: int


@dataclass(frozen=True, eq=False)
class InputRequest:
    """The comparisons wanted for one input of one model."""

    model_name: str
    u: Input
    kinds: tuple[str, ...]
    draws: Draws
    settings: ComparisonOptions
    group: Mapping[Predictor, Hashable]  # the subgroup that it is averaged over, if any
    rows: int  # how many rows of that subgroup have any weight, active or not

    @property
    def sampled(self) -> bool:
        most = self.settings.max_rows
        return most is not None and self.u.rows.size > most

    @property
    def rests_on_absorbed(self) -> bool:
        """Whether it depends on absorbed effects, which the draws take as known."""
        model = self.u.model
        if not model.absorbed:
            return False
        assert model.parameters.floor is not None
        unknown = zip(model.design.columns, np.diag(model.parameters.floor), strict=True)
        is_read = any(self.u.name in column.reads for column, floor in unknown if floor)
        return is_read or not model.scales["probability"].is_straight

    def samples(self) -> list[Pairs]:
        """Sample the pairs. Each input has its own stream, whichever others are asked for."""
        if not self.sampled or self.settings.max_rows is None:
            return []
        stream = [self.settings.seed, 1 + self.u.model.predictors.index(self.u.name)]
        return sample_pairs(self.u, self.settings.max_rows, np.random.default_rng(stream))


class Comparison(NamedTuple):
    """One row of the table."""

    job: InputRequest
    contrast: str
    kind: str
    outcome: Hashable | None
    estimate: float
    std_error: float
    conf_low: float
    conf_high: float
    sampling_error: float
    sides: tuple[str, ...]  # the two levels of its contrast, if it has any

    @property
    def interval(self) -> tuple[float, float, float]:
        return self.estimate, self.conf_low, self.conf_high


def compare(job: InputRequest) -> Iterator[Comparison]:
    """Compute a job's rows of the table."""
    u, settings, draws, samples = job.u, job.settings, job.draws.values, job.samples()
    every = WeightedRows(np.arange(u.rows.size), u.rows.weights)
    pairs = pooled(samples) if samples else Pairs(every, every)
    sums = sum_pairs(u, pairs, draws, job.kinds, settings.normalize, advance)
    few = draws[:: -(-len(draws) // _DRAWS_FOR_SAMPLING_ERROR)]
    replicates = [sum_pairs(u, sample, few, job.kinds, settings.normalize) for sample in samples]
    by_sd = settings.per == "sd" and not (isinstance(u.shown, Factor) or u.indicator)
    outcomes = u.model.scales["probability"].outcomes or (None,)
    for kind, (above, below) in sums.items():
        with np.errstate(all="ignore"):
            error = _sampling_error([replicate[kind] for replicate in replicates])
            numbers = _summarise(job, kind, above / below[:, None, None], error)
            numbers *= u.rows.sd(u.name) if by_sd else 1
        numbers[:, ~np.isfinite(numbers[0])] = np.nan
        for i, sides in enumerate(_sides(u, kind) or [()]):
            contrast = " vs ".join(sides) or _step(u, kind, by_sd)
            for j, outcome in enumerate(outcomes):
                found = (*numbers[:, i, j].tolist(), sides)
                yield Comparison._make((job, contrast, kind, outcome, *found))


def _sides(u: Input, kind: str) -> list[tuple[str, ...]]:
    """List the pairs of levels that are compared, if any are."""
    if isinstance(u.shown, Factor) and kind != "rms":
        keys = [u.shown.keys[rank] for rank in (u.present if kind == "pair" else (0, -1))]
        return [(high, low) for low, high in combinations(keys, 2)]
    return [("1", "0")] * u.indicator


def _step(u: Input, kind: str, by_sd: bool) -> str:
    if kind == "rms":
        return "any two groups" if u.grouping else "any two levels"
    return "per SD" if by_sd else "per unit"


def _sampling_error(replicates: Sequence[Ratio]) -> Floats:
    """Return the SE of a ratio of sums from its scatter over independent samples."""
    if not replicates:
        return np.zeros(())
    above = np.array([replicate.above.mean(axis=-1) for replicate in replicates])
    below = np.array([replicate.below[:, None] for replicate in replicates])
    residuals = (above - below * above.sum(axis=0) / below.sum(axis=0)) / below.mean(axis=0)
    return np.asarray(residuals.std(axis=0, ddof=1) / np.sqrt(len(replicates)))


def _summarise(job: InputRequest, kind: str, values: Floats, sampling_error: Floats) -> Floats:
    """Stack the table's numeric columns, from values of comparisons × outcomes × draws."""
    level, mean = job.settings.level, values.mean(axis=-1)
    if values.shape[-1] == 1 or job.rests_on_absorbed:
        found = Curves(mean, *np.full((3, *mean.shape), np.nan))
    else:
        found = from_draws(mean, values.swapaxes(1, 2), level)
    if kind == "rms":
        found, sampling_error = found.transformed(_ROOT), sampling_error * _ROOT.slope(mean)
    estimate, error, limits = found.estimate, found.std_error, np.array(found[2:])
    z = Inference().critical(level)
    # Widen the limits from z to t if the draws are normal, and then for the sampling of pairs.
    stretch = job.u.model.inference.critical(level) / z if job.draws.source == "normal" else 1
    margins = (limits - estimate) * stretch
    limits = estimate + np.copysign(np.hypot(margins, z * sampling_error), margins)
    if kind in ("absolute", "rms"):
        limits = np.maximum(limits, 0)
    return np.stack(np.broadcast_arrays(estimate, error, *limits, sampling_error))
