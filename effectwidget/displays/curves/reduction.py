"""Fold held bases into the parameters, so that only what still varies is left to compute."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.design.basis import Basis, Held
from effectwidget.families.family import Family
from effectwidget.models.parameters import Parameters


class Reduction:
    """Merges the columns that differ only in bases that are held.

    If X = U A, where A holds the held bases' values, then Xβ = U(Aβ) and XVX′ = U(AVA′)U′. U has
    a handful of columns, however many levels the held factors have.
    """

    def __init__(
        self, bases: Sequence[Basis], width: int, family: Family, is_held: Callable[[Basis], bool]
    ) -> None:
        self.held = [basis for basis in bases if is_held(basis)]
        kept = [basis for basis in bases if not is_held(basis)]
        signatures = np.full((width, len(kept) + 1), -1)
        for i, basis in enumerate(kept):
            signatures[basis.columns, i] = basis.index
        distinct, merged = np.unique(signatures, axis=0, return_inverse=True)
        self.width = len(distinct)
        self.kept = [
            replace(basis, columns=np.flatnonzero(signature >= 0), index=signature[signature >= 0])
            for basis, signature in zip(kept, distinct.T, strict=False)
        ]
        self.merged = merged.ravel()  # for each column, the one that it is merged into
        self._merge = (self.merged == np.arange(self.width)[:, None]).astype(float)
        equations, thresholds = family.equations, family.thresholds
        self.size = equations * self.width + thresholds  # how many parameters are left
        slopes = np.kron(np.eye(equations), self._merge)
        self._merge_all = np.zeros((self.size, equations * width + thresholds))
        self._merge_all[: len(slopes), : slopes.shape[1]] = slopes
        self._merge_all[len(slopes) :, slopes.shape[1] :] = np.eye(thresholds)
        # Each parameter's column; thresholds point past the end, at a multiplier that stays 1.
        self._column_of = np.array([*range(width)] * equations + [width] * thresholds, dtype=int)

    def multipliers(self, held: Held) -> Floats:
        """Give what the held bases multiply each column by."""
        found = np.ones(len(self.merged))
        for basis in self.held:
            by = held[basis.predictors[0]] if basis.plain else basis.average(held)[0, basis.index]
            found[basis.columns] *= by
        return found

    def apply(self, parameters: Parameters, held: Held) -> Parameters:
        multipliers = np.append(self.multipliers(held), 1)
        fold = self._merge_all * multipliers[self._column_of]
        draws, lost = parameters.draws, parameters.null_space
        return Parameters(
            fold @ parameters.values,
            fold @ parameters.cov @ fold.T,
            parameters.equations,
            parameters.thresholds,
            None if draws is None else draws @ fold.T,
            None if lost is None else (self._merge * multipliers[:-1]) @ lost,
            floor=None if parameters.floor is None else fold @ parameters.floor @ fold.T,
        )
