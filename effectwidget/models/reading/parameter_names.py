"""Match the names that a user gives to parameters with those that a model has."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from effectwidget.design.columns import Column
from effectwidget.design.spellings import simplified, spellings
from effectwidget.errors import TermError
from effectwidget.families.family import Family, Response
from effectwidget.text import listing

_MOST_LISTED = 60


def parameter_names(columns: Sequence[Column], family: Family, response: Response) -> list[str]:
    """Name coefficients equation by equation, and then true thresholds, as R does."""
    equations = family.equation_names(response)
    prefixes = [f"{equation}:" for equation in equations] if equations else [""]
    edges = zip(response.categories[: family.thresholds], response.categories[1:], strict=False)
    return [p + c.name for p in prefixes for c in columns] + [f"{a}|{b}" for a, b in edges]


def is_labelled(index: pd.Index) -> bool:
    """Tell names from the numbers that pandas gives to unnamed rows and columns."""
    return list(index) != list(range(len(index)))


@dataclass(frozen=True, eq=False)
class ParameterNames:
    """The names that are expected. The first are those of `columns`, equation by equation."""

    expected: Sequence[str]
    columns: Sequence[Column]
    equations: Sequence[Hashable] | None

    @cached_property
    def _other_spellings(self) -> dict[str, set[int]]:
        found: dict[str, set[int]] = {}
        for position, name in enumerate(self.expected):
            found.setdefault(simplified(name), set()).add(position)
        for k, equation in enumerate(self.equations or [None]):
            # statsmodels' own labels for text outcomes are their codes.
            labels = [equation, k + 1] if isinstance(equation, str) else [equation]
            prefixes = [simplified(f"{label}:") if self.equations else "" for label in labels]
            for i, column in enumerate(self.columns):
                for name in {prefix + text for prefix in prefixes for text in spellings(column)}:
                    found.setdefault(name, set()).add(k * len(self.columns) + i)
        return found

    def knows(self, name: str) -> bool:
        return name in self.expected or simplified(name) in self._other_spellings

    def locate(self, argument: str, given: Iterable[Hashable], needed: Iterable[int]) -> list[int]:
        """Find where each given name lies among those expected, which must cover `needed`."""
        texts = [":".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in given]
        exact = {name: {i} for i, name in enumerate(self.expected)}
        found = [exact.get(t) or self._other_spellings.get(simplified(t), set()) for t in texts]
        positions = [min(matches) for matches in found if len(matches) == 1]
        strange = [text for text, matches in zip(texts, found, strict=True) if len(matches) != 1]
        missing = [self.expected[i] for i in sorted(set(needed) - set(positions))]
        repeated = [self.expected[i] for i in pd.Index(positions)[pd.Index(positions).duplicated()]]
        faults = {"not recognised": strange, "missing": missing, "given twice": repeated}
        if any(faults.values()):
            said = "; ".join(f"{what}: {listing(names)}" for what, names in faults.items() if names)
            raise TermError(f"{argument}: the names do not match ({said}). {self.listed()}")
        return positions

    def listed(self) -> str:
        return f"Expected, in order: {listing(self.expected, _MOST_LISTED)}."
