"""Find columns that are a power, root or log of one other column."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.ties.candidates import Candidate, telling_rows
from effectwidget.design.ties.matching import (
    CENTRED,
    Match,
    Rule,
    Trial,
    is_named_after,
    rule_piece,
)
from effectwidget.design.ties.tie import Tie
from effectwidget.text import number, superscript

_HIGHEST_POWER = 8  # beyond any polynomial that people write out by hand
_MOST_TURNS = _HIGHEST_POWER  # changes of direction; none of our shapes has more
_MOST_SOURCES_TRIED = 10  # for each column: enough for a source among its own powers


@dataclass(frozen=True)
class _Shape:
    """A function that people apply to a column, before they centre or scale the result."""

    words: str  # with {} for the column
    apply: Callable[[Floats], Floats]
    degree: int = 0  # if it is a polynomial
    constants: int = 0  # that were estimated to make it


def _power(degree: int, centre: float = 0) -> _Shape:
    inner = f"({{}} {'−' if centre > 0 else '+'} {number(abs(centre))})" if centre else "{}"
    words = inner + superscript(degree)
    return _Shape(words, lambda x: (x - centre) ** degree, degree, int(bool(centre)))


# If a shape and its inverse fit equally well, the one that is listed first is preferred.
_SHAPES = (
    *(_power(degree) for degree in range(1, _HIGHEST_POWER + 1)),
    _Shape("log({})", np.log),
    _Shape("log({})", np.log10),
    _Shape("log({})", np.log2),
    _Shape("log({} + 1)", np.log1p),
    _Shape("√{}", np.sqrt),
    _Shape("∛{}", np.cbrt),
    _Shape("1/{}", lambda x: 1 / x),
    _Shape("1/{}²", lambda x: 1 / x**2),
    _Shape("1/√{}", lambda x: 1 / np.sqrt(x)),
    _Shape("{}^1.5", lambda x: x**1.5),
    _Shape("asinh({})", np.arcsinh),
    _Shape("exp({})", np.exp),
)


@dataclass(frozen=True, eq=False)
class Curve:
    """A rule that gives a column from one other."""

    trial: Trial
    shape: _Shape
    rule: Rule
    match: Match
    constants: int

    @property
    def doubt(self) -> tuple[float, ...]:
        """Rank this against the reverse rule, and against other sources: the least is likeliest.

        Either way the two move together, and the direction only chooses the units of the axis.
        So where neither values nor names can say, the order of the columns will do.
        """
        target, (source,) = self.trial.target, self.trial.sources
        # A root undoes its power to the last bit, but a power does not undo its root.
        identical = self.match is Match.IDENTICAL and self.shape.apply is not np.cbrt
        # Columns that were rounded alike, as on saving a file, keep no trace of their order.
        keeps_a_trace = not source.is_stored_like(target)
        return (
            self.trial.is_coincidence(self.rule),
            -identical * (2 if self.shape.degree > 1 else 1),
            is_named_after(source.name, target.name),
            not is_named_after(target.name, source.name),
            keeps_a_trace and self.match is Match.SOURCES_ROUNDED,
            keeps_a_trace and source.steps > target.steps,
            source.place > target.place,
            source.place,
        )

    def tie(self) -> Tie:
        target, (source,) = self.trial.target, self.trial.sources
        powers = [source.piece.code] * self.shape.degree
        piece = rule_piece(target.name, [source], self.rule, powers)
        return Tie(
            target.name, (piece,), f"{target.name} follows {self.shape.words.format(source.name)}"
        )


def likely_functions(columns: Sequence[Candidate]) -> list[Trial]:
    """Pair columns where one changes little between neighbouring values of the other."""
    if len(columns) < 2:
        return []
    rows = telling_rows(columns, 96, 12)
    values = np.column_stack([column.at(rows) for column in columns])
    order = values.argsort(axis=0, kind="stable")
    ordered = np.take_along_axis(values, order, axis=0)
    ranks = np.column_stack(list(map(np.searchsorted, ordered.T, values.T))).astype(np.float32)
    # The mean gap between two ranks that are drawn at random.
    by_chance = np.linspace(-2, 2, len(rows)) @ np.sort(ranks, axis=0) / len(rows) + 1e-9
    gaps = [np.abs(np.diff(ranks[by_source], axis=0)).mean(axis=0) for by_source in order.T]
    roughness = np.array(gaps) / by_chance + np.diag(np.full(len(columns), np.inf))
    # Unrelated columns have a roughness near 1, and a curve one of its turns over the rows.
    return [
        Trial(target, (columns[i],))
        for target, scores in zip(columns, roughness.T, strict=True)
        for i in scores.argsort(kind="stable")[:_MOST_SOURCES_TRIED]
        if scores[i] < 0.25 + 10 / len(rows)
    ]


def find_curve(trial: Trial) -> Curve | None:
    """Find the simplest rule that gives the column from its one source, in the trial's rows."""
    if _turns(trial) > _MOST_TURNS:
        return None
    for shape in _SHAPES:
        if (match := trial.match(shape.apply)) <= Match.EXACT and trial.distinct > 2:
            return Curve(trial, shape, shape.apply, match, 0)
    # What is straight to within its rounding would pass for any curve.
    line = trial.solve(np.ones(len(trial.z)), trial.x[0])
    straight = line is not None and trial.match(np.polynomial.Polynomial(line)) < Match.NONE
    for shapes in (_SHAPES, () if straight else _fitted_shapes(trial)):
        found = [curve for shape in shapes for curve in _scalings(trial, shape)]
        if straight:
            found = [curve for curve in found if curve.shape.degree == 1 or not curve.constants]
        if found:
            return min(
                found, key=lambda c: (max(c.match, Match.EXACT), c.constants, trial.misfit(c.rule))
            )
    return None


def _turns(trial: Trial) -> int:
    """Count the changes of direction, beyond rounding, along the source."""
    _, group = np.unique(trial.x[0], return_inverse=True)
    means = np.bincount(group, trial.z) / np.bincount(group)
    rises = np.diff(means)
    # Two roundings, and a margin.
    rises = rises[np.abs(rises) > 3 * trial.target.rounding(means[1:])]
    return int((np.diff(np.sign(rises)) != 0).sum())


def _scalings(trial: Trial, shape: _Shape) -> Iterator[Curve]:
    """Try a shape as it is, then scaled, and then shifted too."""

    def make(times: float = 1, plus: float = 0) -> Rule:
        return lambda x: times * shape.apply(x) + plus

    shaped, distinct = shape.apply(trial.x[0]), trial.distinct
    for count in range(3):
        constants = trial.solve(*[shaped, np.ones(len(shaped))][:count]) if count else np.zeros(0)
        if constants is None or distinct <= count + shape.constants + (shape.degree < 2):
            return
        match = trial.match(make(*constants))
        if match is Match.NONE:
            continue
        # Within coarse rounding, a shifted curve also fits things that merely grow together.
        flexible = count == 2 or shape.constants > (shape.degree > 1)
        if flexible and not (trial.is_fine(match, make(*constants)) or _is_centred(trial, shape)):
            return
        rule = make(*trial.tidied(make, constants.tolist()))
        yield Curve(trial, shape, rule, trial.match(rule), count + shape.constants)
        return


def _is_centred(trial: Trial, shape: _Shape) -> bool:
    centred = abs(trial.target.at(slice(None)).mean()) < CENTRED * trial.target.sd
    return bool(centred) and shape.constants <= 1


def _fitted_shapes(trial: Trial) -> Iterator[_Shape]:
    """Make the shapes that need a centre from the data: polynomials, and a shifted log."""
    x = trial.x[0]
    middle, size, distinct = x.mean(), x.std(), trial.distinct
    powers = ((x - middle) / size) ** np.arange(_HIGHEST_POWER + 1)[:, None]
    for degree in range(2, min(_HIGHEST_POWER + 1, distinct)):
        found = trial.solve(*powers[: degree + 1])
        if found is None or not found[-1]:
            break
        whole = np.polynomial.Polynomial(found, domain=[middle - size, middle + size])
        if trial.match(whole) is Match.NONE:
            continue
        centre = middle - size * found[-2] / found[-1] / degree
        for digits in (2, 3, 4):
            yield _power(degree, float(f"{centre:.{digits}g}"))
        yield _power(degree, float(trial.sources[0].at(slice(None)).mean()))
        yield _power(degree, centre)
        if distinct >= 2 * degree + 3:  # more points left over than it has constants
            yield _Shape(f"a polynomial of degree {degree} in {{}}", whole, degree, degree + 1)
        break
    if distinct > 5 and _turns(trial) == 0:  # twice as many points as its three constants
        shift = _log_shift(trial)
        yield from map(_shifted_log, (float(f"{shift:.3g}"), shift))


def _shifted_log(shift: float) -> _Shape:
    words = f"log({{}} {'+' if shift > 0 else '−'} {number(abs(shift))})"
    return _Shape(words, lambda x: np.log(x + shift), constants=1)


def _log_shift(trial: Trial) -> float:
    """Find the c of a + b log(x + c) that passes through the lowest, middle and highest rows."""
    x, rows = np.unique(trial.x[0], return_index=True)
    ends = [0, len(x) // 2, -1]
    (low, middle, high), z = x[ends], trial.z[rows[ends]]
    share, reach = (z[1] - z[0]) / (z[2] - z[0]), np.array([-30.0, 10.0])
    for _ in range(7):  # each pass narrows the search 200-fold, so this reaches float64's limit
        logs = np.linspace(reach[0], reach[1], 200)
        gaps = (high - low) * np.exp(logs)
        below = int((np.log1p((middle - low) / gaps) / np.log1p((high - low) / gaps) > share).sum())
        reach = logs[np.clip([below - 1, below], 0, 199)]
    return float((high - low) * np.exp(reach.mean()) - low)
