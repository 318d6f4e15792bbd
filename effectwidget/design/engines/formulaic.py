"""Read formulaic's record of a formula."""

import copy
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import (
    Column,
    Piece,
    cannot_evaluate,
    crossed_parts,
    evaluate_piece,
    plain_piece,
)
from effectwidget.design.engines.spec import MainEffect, columns_read, knots_in
from effectwidget.design.formulas import (
    OWN_FUNCTIONS,
    callers_variables,
    columns_named,
    formula_scope,
    names_in,
    plain_name,
    without_frames,
)


@dataclass(frozen=True, eq=False)
class FormulaicSpec:
    """The `Spec` of a formulaic ``ModelSpec``."""

    spec: Any

    def columns(self, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None) -> list[Column]:
        pieces: dict[tuple[str, bool], tuple[Piece, int]] = {}
        columns = []
        for entry in self.spec.structure:
            names = iter(entry.columns)
            term = "Intercept" if str(entry.term) == "1" else str(entry.term)
            for scoped in entry.scoped_terms:
                for factor in scoped.factors:
                    key = (factor.factor.expr, factor.reduced)
                    if key not in pieces:
                        pieces[key] = _piece(self.spec, factor, frame, scope)
                found = [pieces[factor.factor.expr, factor.reduced] for factor in scoped.factors]
                used = [piece for piece, _ in found]
                if scoped.scale != 1 and used:
                    used[0] = _multiplied(used[0], scoped.scale)
                for parts in crossed_parts(used, [width for _, width in found]):
                    columns.append(Column(next(names), term, parts))
        return columns

    def scope(self) -> dict[str, Any]:
        return {}

    def codes_by_column(self) -> dict[str, list[str]]:
        return {name: _codes(entry.term) for entry in self.spec.structure for name in entry.columns}

    def main_effects(self) -> Iterator[MainEffect]:
        for entry in self.spec.structure:
            if len(codes := _codes(entry.term)) == 1:
                code, states = codes[0], self.spec.transform_state
                knots = knots_in(state for call, state in states.items() if call in code)
                levels, build = _categories(self.spec, code), partial(self._build, entry.term)
                yield MainEffect(code, tuple(entry.columns), levels, knots, build)

    def _build(self, term: Any, rows: pd.DataFrame) -> Any:
        return self.spec.subset([term]).get_model_matrix(rows, context=formula_scope(str(term)))


def _codes(term: Any) -> list[str]:
    return [factor.expr for factor in term.factors if factor.expr != "1"]


def _categories(spec: Any, expression: str) -> tuple[Any, ...] | None:
    categories = spec.encoder_state.get(expression, (None, {}))[1].get("categories")
    return None if categories is None else tuple(categories)


def _multiplied(piece: Piece, by: float) -> Piece:
    return replace(piece, evaluate=lambda rows: by * piece.evaluate(rows), plain=False)


def _piece(spec: Any, scoped: Any, frame: pd.DataFrame, scope: Any) -> tuple[Piece, int]:
    from formulaic import Formula
    from formulaic.parser.types import Factor, Term

    factor, expression = scoped.factor.factor, scoped.factor.expr
    code, frames = without_frames(expression, frame)
    written = expression if frames else None
    variables = sorted(scoped.factor.variables or (), key=code.find)
    roots = [str(name).split(".")[0] for name in variables]
    looked_up = factor.eval_method.value == "lookup" and not frames
    quoted = re.findall("`([^`]*)`", code)
    reads = columns_read(code, [code] if looked_up else names_in(code) or [*quoted, *roots], frame)
    categories = _categories(spec, expression)
    if categories is None and (looked_up or plain_name(code) == reads[0]):
        return replace(plain_piece(reads[0], code), written=written), 1

    # Beside an intercept, a lone factor takes its reduced coding; alone, its full one.
    intercept = [Term([Factor("1", eval_method="literal")])] if scoped.reduced else []
    alone = spec.update(
        formula=Formula([*intercept, Term([factor])]),
        structure=None,
        na_action="ignore",
        output="numpy",
        transform_state=copy.deepcopy(spec.transform_state),
        encoder_state=copy.deepcopy(spec.encoder_state),
    )
    outside = {str(name).split(".")[0] for name in variables if name.source == "context"}
    # formulaic does not keep the user's functions. A namesake found now cannot mislead, since the
    # rebuilt design is checked against the fit's own.
    ours = {name: OWN_FUNCTIONS[name] for name in outside & OWN_FUNCTIONS.keys()}
    context = ours | callers_variables(outside) if scope is None else dict(scope)

    def evaluate(rows: pd.DataFrame) -> Floats:
        # formulaic takes some of pandas' string dtypes for numbers.
        kinds = {name: dtype.kind for name, dtype in rows.dtypes.items() if dtype != "category"}
        rows = rows.astype({name: object for name, kind in kinds.items() if kind in "OU"})
        with warnings.catch_warnings():
            # formulaic would code an unknown level as the baseline, with only a warning.
            warnings.filterwarnings("error", message=".*outside of the nominated levels")
            matrix = alone.get_model_matrix(rows, context=context | dict.fromkeys(frames, rows))
        return np.asarray(matrix, float)[:, len(intercept) :]

    piece = Piece(code, reads, evaluate, categories, written=written)
    sample = frame[list(reads)].dropna().iloc[:1000].reset_index(drop=True)
    return piece, evaluate_piece(piece, sample).shape[1]


@dataclass(frozen=True, eq=False)
class JoinedSpec(FormulaicSpec):
    """The `Spec` of several formulas, whose matrices stand side by side. `spec` lists theirs."""

    @classmethod
    def learn(cls, sides: Iterable[str], frame: pd.DataFrame) -> "JoinedSpec":
        """Learn again the designs of right-hand sides that a library did not keep."""
        from formulaic import Formula

        specs = []
        for side in sides:
            context = callers_variables(set(re.findall(r"[^\W\d]\w*", side)) - set(frame))
            try:
                matrix = Formula(side).get_model_matrix(frame, context=context, na_action="ignore")
            except Exception as error:
                raise cannot_evaluate(side, columns_named(side, frame), error) from error
            specs.append(FormulaicSpec(matrix.model_spec))
        return cls(specs)

    def columns(self, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None) -> list[Column]:
        return [column for spec in self.spec for column in spec.columns(frame, scope)]
