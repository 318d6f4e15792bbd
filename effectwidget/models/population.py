"""A mixed model's groups, as a sample of the population that they came from."""

from collections.abc import Collection
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from effectwidget.arrays import Bools, Floats, chunks
from effectwidget.design.columns import Column, Parts, Piece
from effectwidget.design.design import Design
from effectwidget.design.nesting import lies_within
from effectwidget.families.family import Categorical, Family
from effectwidget.families.over_groups import MOST_EQUATIONS, Lognormal, Quadrature
from effectwidget.families.single import Single
from effectwidget.models.model import Model
from effectwidget.models.origin import roots_of_cov, roots_of_sds
from effectwidget.models.parameters import Parameters

NEW_GROUP = "(a new group)"  # the name of the columns that stand for one
_LOST = (
    "the group effects could not be kept (if they are too many, each varying slope must be a "
    "fixed term too)"
)


class Grouping(NamedTuple):
    """The effects that any one group has: what each multiplies, and how they vary."""

    piece: Piece | None  # that marks each group's rows; None if no group can be chosen
    slopes: list[Parts]
    roots: Floats  # see `roots_of_cov`

    def columns(self) -> list[Column]:
        """Give the slopes as columns, and then the same again for use if a group is chosen."""
        firsts: list[Parts] = [()]
        if piece := self.piece:
            # No level has any weight in a typical group, so this is 0 for it and 1 for any other.
            chosen = Piece(piece.code, piece.reads, lambda rows: np.ones((len(rows), 1)))
            firsts.append(((chosen, 0),))
        return [Column(NEW_GROUP, NEW_GROUP, a + b, "random") for a in firsts for b in self.slopes]

    def loadings(self) -> Floats:
        """Extend the roots to all the `columns`, whose two sets cancel if a group is chosen."""
        return np.concatenate([self.roots, -self.roots], axis=-2) if self.piece else self.roots


def groupings(model: Model) -> list[Grouping]:
    members: dict[Piece, dict[int, dict[Parts, int]]] = {}
    for position, column in enumerate(c for c in model.design.columns if c.role == "random"):
        (piece, level), slope = column.parts[0], column.parts[1:]
        if piece.reads[0] in model.design.groupings:
            members.setdefault(piece, {}).setdefault(level, {})[slope] = position
    columns = model.design.columns
    found = [
        Grouping(None, [() if i is None else columns[i].parts for i in each.columns], each.roots)
        for each in model.origin.unkept
    ]
    for piece, by_level in members.items():
        # Effects can be correlated only within a group, so the fullest has the last word.
        effects = {k: v for each in sorted(by_level.values(), key=len) for k, v in each.items()}
        slopes, places = list(effects), list(effects.values())
        if drawn := model.origin.group_sds:
            roots = roots_of_sds(drawn.draws[:, drawn.owners[:, places]])
        else:
            assert model.origin.spread
            prior = model.origin.spread.prior_cov[np.ix_(places, places)]
            slopes, prior = _with_subgroups_merged(model.design, slopes, prior)
            roots = roots_of_cov(prior)
        found.append(Grouping(piece, slopes, roots))
    return found


def _with_subgroups_merged(
    design: Design, slopes: list[Parts], cov: Floats
) -> tuple[list[Parts], Floats]:
    """Write like effects for each level of a factor, as of classes in a school, as one intercept.

    At any one level that changes nothing. At a mix of k levels they would otherwise be averaged,
    and keep only 1/k of the variance that every case has.
    """
    alike: dict[tuple[str, float], list[int]] = {}
    for i, parts in enumerate(slopes):
        reads = {name for piece, _ in parts for name in piece.reads}
        if len(reads) == 1 and reads <= design.levels.keys() and np.count_nonzero(cov[i]) == 1:
            alike.setdefault((reads.pop(), cov[i, i]), []).append(i)
    merged, dropped = list(slopes), list[int]()
    for (name, _), members in alike.items():
        columns = tuple(Column(name, name, slopes[i], "random") for i in members)
        count = len(design.levels[name])
        marks = replace(design, columns=columns, nests=()).matrix({name: np.arange(count)}, count)
        if np.isin(marks, (0, 1)).all() and (marks.sum(axis=1) == 1).all():
            merged[members[0]], dropped = (), dropped + members[1:]
    kept = np.delete(np.arange(len(slopes)), dropped)
    return [merged[i] for i in kept], cov[np.ix_(kept, kept)]


def nested_groupings(model: Model) -> list[tuple[str, str]]:
    """List the pairs of groupings in which the first lies within the second."""
    values = model.sample.values
    pairs = permutations(model.design.groupings, 2)
    return [(inner, outer) for inner, outer in pairs if lies_within(values[inner], values[outer])]


def why_no_new_groups(model: Model) -> str | None:
    """Give the reason that a mixed model cannot speak of a new group, as a clause."""
    is_lost = model.has_lost_groups and not model.origin.unkept
    return _LOST if is_lost else None


def why_no_population(model: Model) -> str | None:
    """Give the reason that a model cannot be averaged over its groups' population, as a clause."""
    family = model.family
    if family.link_name == "identity" or not model.origin.components:
        return None
    has_law = isinstance(family, Single) and family.link.law
    if not (has_law or family.is_proportional or isinstance(family, Categorical)):
        return f"a mean under the {family.link_name} link has no such average"
    if family.equations > MOST_EQUATIONS:
        return f"it takes at most {MOST_EQUATIONS + 1} outcomes"
    return why_no_new_groups(model)


def group_variances(model: Model) -> Floats:
    """Give the variance of the group effects in each estimation row, as equations × rows."""
    variances = np.zeros((model.family.equations, model.sample.size))
    for each in groupings(model):
        slopes = replace(model.design, columns=tuple(each.columns()[: len(each.slopes)]), nests=())
        for rows in chunks(model.sample.size, slopes.width):
            block = slopes.matrix(model.sample.rows(rows), rows.stop - rows.start)
            variances[:, rows] += np.square(block @ each.roots[0]).sum(axis=-1)
    return variances


def over_population(model: Model) -> Model:
    """Make the model whose predictions are means over the groups, unless one is chosen."""
    design, before, base = model.design, model.parameters, model.family
    marked = {**design.predictors}
    marked |= {name: replace(each, is_population=True) for name, each in design.groupings.items()}
    every = groupings(model)
    if base.link_name == "identity" or not every:
        return replace(model, design=replace(design, predictors=marked))
    added = [column for each in every for column in each.columns()]
    sets = before.values[None] if before.draws is None else np.vstack([before.values, before.draws])
    count, width = base.equations * design.width, design.width + len(added)
    slopes = np.zeros((len(sets), base.equations, width))
    slopes[..., : design.width] = sets[:, :count].reshape(len(sets), base.equations, -1)
    equations, owners, start = [slopes], list[int](), design.width
    for each in every:
        size, stop = len(each.slopes), start + len(each.columns())
        for equation, loadings in enumerate(each.loadings().transpose(1, 0, 3, 2)):
            spreads = np.zeros((len(sets), size, width))
            spreads[..., start:stop] = loadings
            equations, owners = [*equations, spreads], owners + [equation] * size
        start = stop
    sets = np.hstack([np.hstack(equations).reshape(len(sets), -1), sets[:, count:]])
    kept = (np.arange(base.equations)[:, None] * width + np.arange(design.width)).ravel()
    kept = np.append(kept, np.arange(sets.shape[1] - base.thresholds, sets.shape[1]))

    def widened(narrow: Floats) -> Floats:
        wide = np.zeros((sets.shape[1],) * 2)
        wide[np.ix_(kept, kept)] = narrow
        return wide

    lost = before.null_space
    parameters = Parameters(
        sets[0], widened(before.cov), base.equations + len(owners), base.thresholds,
        None if before.draws is None else sets[1:],
        None if lost is None else np.pad(lost, [(0, len(added)), (0, 0)]),
        between=None if before.between is None else widened(before.between),
        thinned_from=before.thinned_from,
    )  # fmt: skip
    family: Family = Lognormal(base, owners)
    if not base.is_proportional:
        reach = float(np.sqrt(group_variances(model).max()))
        # A posterior's upper limits rest on its larger draws.
        sds = np.hstack([np.abs(each.roots).reshape(len(each.roots), -1) for each in every])
        if sds.any():
            reach *= float(np.linalg.norm(np.quantile(sds, 0.975, axis=0)) / np.linalg.norm(sds[0]))
        family = Quadrature(base, owners, reach, rough=model.is_posterior)
    # No coefficient was estimated in the new equations, and none must be counted there.
    columns = (replace(c, equation=0) if base.equations == 1 else c for c in design.columns)
    design = replace(design, columns=(*columns, *added), predictors=marked)
    return replace(model, design=design, family=family, parameters=parameters)


def for_averages(model: Model, chosen: Collection[str]) -> Model:
    """Prepare a model to be averaged over its rows, with the groups of all but the `chosen`.

    Over their population, the rows' own groups are left out. Otherwise the joint covariance of
    coefficients and group effects would answer for these very groups, since the errors of the two
    cancel in such an average. So the coefficients keep their whole variance, and the estimated
    effects vary from sample to sample independently of them.
    """
    design, spread, parameters = model.design, model.origin.spread, model.parameters
    names = [
        c.parts[0][0].reads[0] if c.role == "random" and c.parts else "" for c in design.columns
    ]
    free = {name for name, each in design.groupings.items() if each.is_population}
    if free:
        kept = ~parameters.per_parameter(np.isin(names, list(free.difference(chosen))))
        draws = None if parameters.draws is None else parameters.draws * kept
        values, cov = parameters.values * kept, parameters.cov * np.outer(kept, kept)
        kept_only = replace(parameters, values=values, cov=cov, draws=draws)
        return replace(model, parameters=_with_between(kept_only, kept))
    if spread is None:
        return model
    effects = np.flatnonzero(design.has_role("random"))
    averaged = np.array([names[i] not in chosen for i in effects])
    if not averaged.any() or np.isnan(parameters.cov).any():
        return model
    places, group_cov = effects[averaged], spread.sampling_cov[np.ix_(averaged, averaged)]
    cov, draws = parameters.cov.copy(), parameters.draws
    cov[places], cov[:, places] = 0, 0
    cov[np.ix_(places, places)] = group_cov
    if draws is not None:
        draws = draws.copy()
        draws[:, places] = np.random.default_rng(0).multivariate_normal(
            parameters.values[places], group_cov, len(draws), "ignore", method="eigh"
        )
    others = ~np.isin(np.arange(len(cov)), places)
    sampled = replace(parameters, cov=cov, draws=draws)
    return replace(model, parameters=_with_between(sampled, others))


def _with_between(parameters: Parameters, kept: Bools) -> Parameters:
    """Leave the variance between imputations only to the parameters whose own is `kept`."""
    if parameters.between is None:
        return parameters
    return replace(parameters, between=parameters.between * np.outer(kept, kept))
