"""Models against one another, each tested against the one before."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from effectwidget.arrays import Bools, Floats, Ints, chunks
from effectwidget.design.frames import plain_value
from effectwidget.errors import EffectError
from effectwidget.families.free_slopes import FreeSlopes
from effectwidget.models.capabilities import lacks, require
from effectwidget.models.model import Model
from effectwidget.progress import tracked
from effectwidget.summaries import printing
from effectwidget.summaries.goodness_of_fit.measures import measures_of
from effectwidget.summaries.inference import hypotheses, misfits, refits
from effectwidget.summaries.inference.hypotheses import HypothesisTest
from effectwidget.summaries.summary import Summary
from effectwidget.text import fixed, listing, with_article

_OUTSIDE = 1e-6  # of a column's size: what is left of it is more than rounding


def compare_models(models: Mapping[str, Model]) -> Summary:
    if len(models) < 2:
        raise EffectError("model: a comparison needs two or more. Pass one model without a dict.")
    for name, model in models.items():
        require(model, "responses", f"Comparing {name!r}")
    measures = {
        name: {own.measure: own.estimate for own in measures_of(model) if own.outcome is None}
        for name, model in models.items()
    }
    largest = max(models.values(), key=lambda model: model.rank)
    tests, methods = [HypothesisTest(name := next(iter(models)), name, np.nan, 0)], []
    for before, after in tracked(list(pairwise(models))):
        small, large = sorted((before, after), key=lambda name: models[name].rank)
        pair = _Pair(small, large, models[small], models[large])
        tests.append(pair.test(measures, largest)._replace(name=after, label=after))
        methods.append(misfits.method(models[large] if lacks(models[large], "refits") else largest))
    table = hypotheses.table_of_tests("model", tests)
    table.loc[0, "df"] = np.nan
    for column in ("deviance", "aic"):
        table[column] = [own.get(column, np.nan) for own in measures.values()]
    table["parameters"] = [model.rank for model in models.values()]
    figures = [
        ("Parameters", map(str, table.parameters)),
        *(
            (heading, [fixed(v, 1) for v in table[heading.lower()]])
            for heading in ("Deviance", "AIC")
        ),
        *((heading, ["", *cells]) for heading, cells in hypotheses.test_figures(tests[1:])),
    ]
    readings = ["", *(own.reading("that the larger model is better") for own in tests[1:])]
    notices = [f"{name}: {notice}" for name, model in models.items() for notice in model.footnotes]
    notes = ("Each model is tested against the one before it.", *dict.fromkeys(methods), *notices)
    title, shown = "Comparison of models", printing.printed({"Model": models}, figures, readings)
    return Summary(title, notes, table, shown, lambda: hypotheses.chart_of_tests(title, tests[1:]))


def _labels(model: Model) -> pd.Index:
    origin = model.origin
    return origin.frame.index if origin.rows is None else origin.frame.index[origin.rows]


def _kind(model: Model) -> str:
    noise = getattr(getattr(model.family, "noise", None), "name", "") if not model.outcomes else ""
    sides = getattr(model.family, "sides", np.zeros(0))
    parts = [
        noise.lower(),
        getattr(model.family, "statistic", ""),
        f"{model.family.link_name} link",
    ]
    parts += model.family.equation_names(model.response) if sides.size else ()  # type: ignore[arg-type]
    return f"{with_article(model.kind)} model ({listing(filter(None, parts))})"


class _Pair:
    """A model and a larger one. Making it refuses those that cannot be compared."""

    def __init__(self, small_name: str, large_name: str, small: Model, large: Model) -> None:
        self.names, self.small, self.large = (small_name, large_name), small, large
        self.both = f"model: {small_name!r} and {large_name!r}"
        if _kind(small) != _kind(large):
            raise EffectError(
                f"{self.both} are not nested: one is {_kind(small)}, and the other "
                f"{_kind(large)}. Compare their AIC with ew.fit_measures."
            )
        self.order = self._same_rows()
        self._check_nested()

    def _responses(self, model: Model) -> Floats:
        """Give each row's response and weight, with categories in the larger model's order."""
        y = np.asarray(model.sample.y)
        if model.kind == "multinomial" and set(model.outcomes) == set(self.large.outcomes):
            y = np.array([self.large.outcomes.index(own) for own in model.outcomes])[y]
        return np.column_stack([y, model.sample.likelihood_weights()])

    def _same_rows(self) -> Ints:
        """Find where each of the larger model's rows lies among the smaller's."""
        mine, theirs = _labels(self.small), _labels(self.large)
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
                f"{self.both} have different responses or weights, in {_some(differing)}. "
                "Fit both to the same ones."
            )
        pairs = zip(self.names, only, strict=True)
        which = [f"only {name!r} has {_some(own)}" for name, own in pairs if len(own)]
        raise EffectError(
            f"{self.both} were fitted to different rows ({len(mine):,} and {len(theirs):,})"
            f"{': ' * bool(which)}{', and '.join(which)}. Missing values usually cause this. Drop "
            "the incomplete rows first, and fit both to what is left."
        )

    def _small_rows(self, rows: slice) -> Floats:
        own = self.order[rows]
        return self.small.design.matrix(self.small.sample.rows(own), len(own))

    def _check_nested(self) -> None:
        small, large = self.small, self.large
        if any(
            m.parameters.constraints is not None and not isinstance(m.family, FreeSlopes)
            for m in (small, large)
        ):
            raise EffectError(
                f"{self.both} include a constrained fit. Test it with the fit's t_test."
            )
        groups = [{c.name for c in m.design.columns if c.role == "random"} for m in (small, large)]
        if groups[0] != groups[1]:
            raise EffectError(
                f"{self.both} differ in their group effects. Give both the same ones."
            )
        for mine, theirs in zip(_freedoms(small), _freedoms(large), strict=False):
            if lacking := self._outside(mine, theirs):
                raise EffectError(
                    f"{self.both} are not nested: {self.names[0]!r} has {listing(lacking, 5)}, "
                    f"which {self.names[1]!r} lacks. Compare their AIC with ew.fit_measures."
                )

    def _outside(self, mine: Bools, theirs: Bools) -> list[str]:
        """Name the smaller model's columns, or offset, that the larger's columns cannot make."""
        small, large, count = self.small, self.large, int(theirs.sum())
        triangle, scale = np.zeros((0, count + mine.sum() + 1)), 0.0
        for rows in chunks(large.sample.size, small.design.width + large.design.width):
            own, other = self._small_rows(rows), large.matrix(rows)
            offsets = own @ small.design.has_role("offset"), other @ large.design.has_role("offset")
            block = np.column_stack([other[:, theirs], own[:, mine], offsets[0] - offsets[1]])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
            scale = np.hypot(scale, np.linalg.norm(offsets))
        sizes = np.linalg.norm(triangle, axis=0)
        sizes[-1] = max(sizes[-1], scale)
        spanning, tested = np.split(triangle / np.where(sizes > 0, sizes, 1), [count], axis=1)
        left = tested - spanning @ np.linalg.lstsq(spanning, tested, rcond=1e-12)[0]
        names = [repr(c.term) for c in np.array(small.design.columns)[mine]] + ["another offset"]
        outside = np.linalg.norm(left, axis=0) > _OUTSIDE
        return list(dict.fromkeys(np.array(names)[outside].tolist()))

    def test(self, measures: Mapping[str, Mapping[str, float]], largest: Model) -> HypothesisTest:
        small, large = self.small, self.large
        own = [measures[name] for name in self.names]
        df, df_below = large.rank - small.rank, misfits.residual_df(largest)
        if not (lacks(small, "likelihood") or lacks(large, "likelihood")):
            if large.inference.dispersion_estimated and all("deviance" in m for m in own):
                gain = (own[0]["deviance"] - own[1]["deviance"]) / largest.inference.dispersion
                return misfits.between("", "", (0, 0), (gain, df), df_below)
            if (
                all("aic" in m for m in own)
                and small.inference.nuisances == large.inference.nuisances
            ):
                # This allows for a dispersion that each fit estimated for itself.
                gain = own[0]["aic"] - own[1]["aic"] + 2 * df
                return misfits.between("", "", (0, 0), (gain, df), np.inf)
        return self._within_the_larger()

    def _within_the_larger(self) -> HypothesisTest:
        """Test in the larger model, under its own covariance or penalty."""
        small, large = self.small, self.large
        offsets = [[c.name for c in m.design.columns if c.role == "offset"] for m in (small, large)]
        same_ties = small.family.equations == large.family.equations and large.design.is_shared
        if same_ties and offsets[0] == offsets[1]:
            space, used = refits.span(large), small.design.has_role("estimated")
            parts = chunks(large.sample.size, small.design.width + space.axes)
            along = sum(
                space.matrix[rows, :-1].T @ self._small_rows(rows)[:, used] for rows in parts
            )
            sizes = np.linalg.norm(along, axis=0)
            inside = refits.split(along / np.where(sizes > 0, sizes, 1), tolerance=1e-9)
            whole = np.eye(space.axes), np.zeros((space.axes, 0))
            found = misfits.Tester(space).test("", "", whole, inside)
            if found.df == large.rank - small.rank:
                return found
        reason = lacks(large, "likelihood") or lacks(small, "likelihood")
        raise EffectError(
            f"{self.both} differ in more than their terms, and have no likelihood ratio because "
            f"{reason}. Test the larger alone, with ew.deviance_table or ew.proportional_odds_test."
        )


def _freedoms(model: Model) -> list[Bools]:
    """Mark each equation's columns. An ordinal model has its slopes, and then its free slopes."""
    design, family = model.design, model.family
    if family.ordered:
        every = design.has_role("estimated", "anchor")
        free = every & ~model.parameters.tied_columns()
        return [every, free if isinstance(family, FreeSlopes) else design.has_role("anchor")]
    return list(design.entering(1 if design.is_shared else family.equations, "estimated"))


def _some(labels: pd.Index) -> str:
    named = listing(repr(plain_value(label)) for label in labels[:5])
    more = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return f"the row{'s' * (len(labels) > 1)} {named}{more}"
