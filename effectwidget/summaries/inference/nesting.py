"""Check that one model lies within another: the same rows and errors, and fewer terms."""

import numpy as np

from effectwidget.arrays import Bools, Floats, Ints, chunks
from effectwidget.design.frames import rows_named
from effectwidget.errors import EffectError
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.families.nested import Nested
from effectwidget.families.single import Single
from effectwidget.models.assumptions import Assumption
from effectwidget.models.model import Model
from effectwidget.text import listing, with_article

_OUTSIDE = 1e-6  # a residual above this share of a column's norm is more than rounding


def _particulars(model: Model) -> list[object]:
    """List what two models of one kind must share."""
    family = model.family
    found: list[object] = [f"{family.link_name} link"]
    if isinstance(family, Single):
        found[:0] = filter(None, [not model.outcomes and family.noise.name, family.statistic])
    return [*found, *family.equation_names(model.response)] if isinstance(family, Nested) else found


class Pair:
    """A model and a larger one. Making it refuses those that cannot be compared."""

    def __init__(self, small_name: str, large_name: str, small: Model, large: Model) -> None:
        self.names, self.small, self.large = (small_name, large_name), small, large
        self.both = f"model: {small_name!r} and {large_name!r}"
        kinds = [(model.kind, _particulars(model)) for model in (small, large)]
        if kinds[0] != kinds[1]:
            one, other = (f"{with_article(kind)} model ({listing(how)})" for kind, how in kinds)
            raise self._not_nested(f"one is {one}, and the other {other}")
        self.order = self._same_rows()
        self._check_errors()
        self._check_nested()

    def _not_nested(self, why: str) -> EffectError:
        return EffectError(
            f"{self.both} are not nested: {why}. Compare their AIC with ew.fit_measures."
        )

    def _responses(self, model: Model) -> Floats:
        """Give each row's response and weight, with categories in the larger model's order."""
        y = np.asarray(model.sample.y)
        if model.kind == "multinomial" and set(model.outcomes) == set(self.large.outcomes):
            y = np.array([self.large.outcomes.index(outcome) for outcome in model.outcomes])[y]
        return np.column_stack([y, model.sample.likelihood_weights()])

    def _same_rows(self) -> Ints:
        """Find where each of the larger model's rows lies among the smaller's."""
        mine, theirs = self.small.origin.labels, self.large.origin.labels
        only = [mine[~mine.isin(theirs)], theirs[~theirs.isin(mine)]]
        orders = [np.arange(len(mine))] if len(mine) == len(theirs) else []
        if orders and mine.is_unique and not (len(only[0]) or len(only[1])):
            orders.insert(0, mine.get_indexer(theirs))
        small, large = self._responses(self.small), self._responses(self.large)
        for order in orders:
            if np.allclose(small[order], large, 1e-9, 0):
                return order
        if orders and not (len(only[0]) or len(only[1])):
            differing = theirs[~np.isclose(small[orders[0]], large, 1e-9, 0).all(axis=1)]
            raise EffectError(
                f"{self.both} have different responses or weights, in the "
                f"{rows_named(differing, 5)}. Fit both to the same ones."
            )
        pairs = zip(self.names, only, strict=True)
        which = [
            f"only {name!r} has the {rows_named(rows, 5)}" for name, rows in pairs if len(rows)
        ]
        raise EffectError(
            f"{self.both} were fitted to different rows ({len(mine):,} and {len(theirs):,})"
            f"{': ' * bool(which)}{', and '.join(which)}. Missing values usually cause this. Drop "
            "the incomplete rows first, and fit both to what is left."
        )

    def small_rows(self, rows: slice) -> Floats:
        matched = self.order[rows]
        return self.small.design.matrix(self.small.sample.rows(matched), len(matched))

    def _check_errors(self) -> None:
        """Refuse fits whose errors differ, since the test would credit that to the added terms."""
        small, large = _assumptions(self.small), _assumptions(self.large)
        for subject in {**small, **large}:
            pair = small.get(subject), large.get(subject)
            if pair[0] and pair[1] and pair[0].agrees_with(pair[1]):
                continue
            words = [assumed.words if assumed else "the usual" for assumed in pair]
            how = " against ".join(words) if words[0] != words[1] else f"two forms of {words[0]}"
            raise EffectError(
                f"{self.both} differ in their {subject} ({how}), so a test would credit that to "
                f"the added terms. Refit {self.names[0]!r} just as {self.names[1]!r} was fitted, "
                "with fewer terms."
            )

    def _check_nested(self) -> None:
        small, large, (first, second) = self.small, self.large, self.names
        if any(
            m.parameters.constraints is not None and not isinstance(m.family, FreeSlopes)
            for m in (small, large)
        ):
            raise EffectError(
                f"{self.both} include a constrained fit. Test it with the fit's t_test."
            )
        roles = ("random", "absorbed")
        groups = [{c.name for c in m.design.columns if c.role in roles} for m in (small, large)]
        if groups[0] != groups[1]:
            raise EffectError(
                f"{self.both} differ in their group effects. Give both the same ones."
            )
        for mine, theirs in zip(_freedoms(small), _freedoms(large), strict=False):
            if lacking := self._outside(mine, theirs):
                raise self._not_nested(
                    f"{first!r} has {listing(lacking, 5)}, which {second!r} lacks"
                )
        fewer, more = small.inference.precision_columns, large.inference.precision_columns
        if fewer is None or more is None:
            return
        if _sticks_out(np.column_stack([more, fewer[self.order]]), more.shape[1]).any():
            raise self._not_nested(f"{first!r} has terms for its precision which {second!r} lacks")

    def _outside(self, mine: Bools, theirs: Bools) -> list[str]:
        """Name the smaller model's columns, or offset, outside the span of the larger's."""
        small, large, count = self.small, self.large, int(theirs.sum())
        triangle, scale = np.zeros((0, count + mine.sum() + 1)), 0.0
        for rows in chunks(large.sample.size, small.design.width + large.design.width):
            narrow, wide = self.small_rows(rows), large.matrix(rows)
            small_offset = narrow @ small.design.has_role("offset")
            offsets = small_offset, wide @ large.design.has_role("offset")
            block = np.column_stack([wide[:, theirs], narrow[:, mine], offsets[0] - offsets[1]])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
            scale = np.hypot(scale, np.linalg.norm(offsets))
        names = [repr(c.term) for c in np.array(small.design.columns)[mine]] + ["another offset"]
        outside = _sticks_out(triangle, count, scale)
        return list(dict.fromkeys(np.array(names)[outside].tolist()))


def _sticks_out(columns: Floats, count: int, last_size: float = 0) -> Bools:
    """Mark the columns outside the span of the first `count`. `last_size` scales the last."""
    sizes = np.linalg.norm(columns, axis=0)
    sizes[-1] = max(sizes[-1], last_size)
    spanning, tested = np.split(columns / np.where(sizes > 0, sizes, 1), [count], axis=1)
    left = tested - spanning @ np.linalg.lstsq(spanning, tested, rcond=1e-12)[0]
    return np.asarray(np.linalg.norm(left, axis=0) > _OUTSIDE)


def _assumptions(model: Model) -> dict[str, Assumption]:
    """List a model's assumptions by subject. Links are compared by value, not only by name."""
    family, points, found = model.family, np.array([-0.7, 0.2, 0.7]), model.inference.assumptions
    law = family.latent_law
    if curve := family.link.apply if isinstance(family, Single) else law and law.cdf:
        with np.errstate(all="ignore"):
            found += (Assumption("link", family.link_name, curve(points)),)
    return {assumed.subject: assumed for assumed in found}


def _freedoms(model: Model) -> list[Bools]:
    """Mark each equation's columns. An ordinal model has its slopes, and then its free slopes."""
    design, family = model.design, model.family
    if family.ordered:
        every = design.has_role("estimated", "anchor")
        free = every & ~model.parameters.tied_columns()
        return [every, free if isinstance(family, FreeSlopes) else design.has_role("anchor")]
    return list(design.entering(1 if design.is_shared else family.equations, "estimated"))
