"""What a patsy ``DesignInfo`` or a formulaic ``ModelSpec`` tells without the data behind it."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.formulas import formula_scope, names_in
from effectwidget.errors import EffectError


@dataclass(frozen=True, eq=False)
class MainEffect:
    """A term of one factor."""

    code: str
    columns: tuple[str, ...]
    categories: tuple[Hashable, ...] | None
    knots: Floats
    evaluate: Callable[[pd.DataFrame], Floats]

    @property
    def bounded(self) -> bool:
        """Whether it refuses values beyond its knots."""
        return bool(re.search(r"\bbs\(", self.code))


def carried_spec(matrix: Any) -> Any:
    """Return the design that a model matrix carries with it, or None."""
    spec = getattr(matrix, "design_info", None)
    if getattr(spec, "term_codings", None) is not None:
        return spec
    spec = getattr(matrix, "model_spec", None)
    return spec if getattr(spec, "structure", None) is not None else None


def kept_scope(spec: Any) -> dict[str, Any]:
    """Gather the user's functions and constants that patsy kept. formulaic keeps none."""
    scope: dict[str, Any] = {}
    for factor, info in getattr(spec, "factor_infos", {}).items():
        namespace = info.state["eval_env"].namespace
        scope |= {n: namespace[n] for n in re.findall(r"\w+", factor.name()) if n in namespace}
    return scope


def _terms(spec: Any) -> Iterator[tuple[Any, list[str], tuple[str, ...]]]:
    """List each term, with its factors' codes and its columns' names."""
    if hasattr(spec, "term_codings"):
        for term, where in spec.term_slices.items():
            yield term, [own.name() for own in term.factors], tuple(spec.column_names[where])
    else:
        for entry in spec.structure:
            codes = [own.expr for own in entry.term.factors if own.expr != "1"]
            yield entry.term, codes, tuple(entry.columns)


def variables_by_column(spec: Any) -> dict[str, list[str]]:
    """List the names that each column reads."""
    return {
        column: [name for code in codes for name in names_in(code) or [code] if name != "np"]
        for _, codes, columns in _terms(spec)
        for column in columns
    }


def main_effects(spec: Any) -> Iterator[MainEffect]:
    for term, codes, columns in _terms(spec):
        if len(codes) != 1:
            continue
        if hasattr(spec, "term_codings"):
            info = spec.factor_infos[term.factors[0]]
            categories = info.categories
            states = [vars(own) for own in info.state["transforms"].values()]
        else:
            categories = spec.encoder_state.get(codes[0], (None, {}))[1].get("categories")
            states = [own for code, own in spec.transform_state.items() if code in codes[0]]
        knots = np.array([knot for state in states for knot in _knots(state)], dtype=float)
        categories = None if categories is None else tuple(categories)
        yield MainEffect(codes[0], columns, categories, knots, partial(_evaluate, spec, term))


def _knots(state: Mapping[str, Any]) -> Iterator[float]:
    for name, value in state.items():
        if isinstance(value, Mapping):
            yield from _knots(value)
        elif str(name).endswith("knots") and value is not None:
            yield from value


def _evaluate(spec: Any, term: Any, rows: pd.DataFrame) -> Floats:
    try:
        if hasattr(spec, "term_codings"):
            from patsy import build_design_matrices

            return np.asarray(build_design_matrices([spec.subset([term])], rows)[0])
        alone = spec.subset([term])
        return np.asarray(alone.get_model_matrix(rows, context=formula_scope(str(term))), float)
    except Exception as error:
        raise EffectError(f"The term {term} cannot be evaluated ({error}).") from error
