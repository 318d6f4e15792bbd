"""Read patsy's record of a formula. patsy also evaluates the expressions that no fit kept."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column, Piece, cannot_evaluate, crossed_parts, plain_piece
from effectwidget.design.engines.spec import MainEffect, Spec, columns_read, knots_in
from effectwidget.design.formulas import (
    formula_scope,
    names_in,
    patsy_environment,
    plain_name,
    without_frames,
)
from effectwidget.errors import EffectError


@dataclass(frozen=True, eq=False)
class PatsySpec:
    """The `Spec` of a patsy ``DesignInfo``."""

    info: Any

    def columns(self, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None) -> list[Column]:
        pieces: dict[tuple[str, tuple[str, ...]], Piece] = {}
        names, columns = iter(self.info.column_names), []
        for term, subterms in self.info.term_codings.items():
            for subterm in subterms:
                used, widths = [], []
                for factor in subterm.factors:
                    info = self.info.factor_infos[factor]
                    contrast = subterm.contrast_matrices.get(factor)
                    key = (factor.name(), tuple(contrast.column_suffixes) if contrast else ())
                    if key not in pieces:
                        pieces[key] = _piece(info, contrast, frame)
                    used.append(pieces[key])
                    widths.append(contrast.matrix.shape[1] if contrast else info.num_columns)
                for parts in crossed_parts(used, widths):
                    columns.append(Column(next(names), term.name(), parts))
        return columns

    def scope(self) -> dict[str, Any]:
        scope: dict[str, Any] = {}
        for factor, info in self.info.factor_infos.items():
            namespace = info.state["eval_env"].namespace
            scope |= {n: namespace[n] for n in re.findall(r"\w+", factor.name()) if n in namespace}
        return scope

    def codes_by_column(self) -> dict[str, list[str]]:
        return {
            column: [factor.name() for factor in term.factors]
            for term, where in self.info.term_slices.items()
            for column in self.info.column_names[where]
        }

    def main_effects(self) -> Iterator[MainEffect]:
        for term, where in self.info.term_slices.items():
            if len(term.factors) == 1:
                info = self.info.factor_infos[term.factors[0]]
                columns = tuple(self.info.column_names[where])
                knots = knots_in(map(vars, info.state["transforms"].values()))
                build = partial(self._build, term)
                yield MainEffect(info.factor.name(), columns, info.categories, knots, build)

    def _build(self, term: Any, rows: pd.DataFrame) -> Any:
        from patsy import build_design_matrices

        return build_design_matrices([self.info.subset([term])], rows)[0]


def expression_columns(
    code: str, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None
) -> list[Column]:
    """Describe one expression of a formula that the fit did not keep, learning from `frame`."""
    environment = patsy_environment(formula_scope(code) if scope is None else scope)
    return PatsySpec(_learn(code, frame, environment)).columns(frame)


def relearned_spec(formula: object, frame: Any, columns: Collection[str]) -> Spec | None:
    """Learn a formula's design again; None unless it gives just these columns."""
    import patsy

    if not isinstance(formula, str) or not isinstance(frame, pd.DataFrame):
        return None
    try:
        environment = patsy_environment(formula_scope(formula))
        spec = patsy.dmatrix(formula.partition("~")[2], frame, environment).design_info
    except patsy.PatsyError:
        return None
    return PatsySpec(spec) if set(spec.column_names) == set(columns) else None


def _learn(code: str, frame: pd.DataFrame, environment: Any) -> Any:
    import patsy

    term = patsy.Term([patsy.EvalFactor(code)])
    try:
        return patsy.dmatrix(patsy.ModelDesc([], [term]), frame, environment).design_info
    except (patsy.PatsyError, EffectError) as error:
        raise cannot_evaluate(code, names_in(code), error) from error


def _piece(info: Any, contrast: Any, frame: pd.DataFrame) -> Piece:
    from patsy import NAAction
    from patsy.categorical import categorical_to_int

    code, frames = without_frames(info.factor.name(), frame)
    reads = columns_read(code, names_in(code), frame)
    written = info.factor.name() if frames else None
    if contrast is None and plain_name(code) == reads[0] and info.num_columns == 1:
        return replace(plain_piece(reads[0], code), written=written)

    info = _remembering(info, frame)

    def evaluate(rows: pd.DataFrame) -> Floats:
        value = info.factor.eval(info.state, dict.fromkeys(frames, rows) or rows)
        if contrast is None:
            return np.asarray(value, float).reshape(len(rows), info.num_columns)
        # Match by label: patsy refuses a Categorical whose unused categories have changed.
        value = getattr(value, "data", value) if hasattr(value, "contrast") else value
        found, labels = pd.factorize(pd.Series(value), use_na_sentinel=False)
        labels = np.asarray(labels, dtype=object)
        codes = np.asarray(categorical_to_int(labels, info.categories, NAAction()))[found]
        return np.where(codes[:, None] < 0, np.nan, contrast.matrix[codes])

    return Piece(code, reads, evaluate, info.categories, written=written)


def _remembering(info: Any, frame: pd.DataFrame) -> Any:
    """Learn the basis of ``ew.poly(x, 2)`` again: patsy remembers only that of a bare name."""
    environment, transforms = info.state["eval_env"], {}

    def bare(call: re.Match[str]) -> str:
        function = getattr(environment.namespace.get(call[1]), call[2], None)
        if not hasattr(function, "__patsy_stateful_transform__"):
            return call[0]
        transforms[name := f"{call[1]}_{call[2]}"] = function
        return name

    code = re.sub(r"(?<![\w.])(\w+)\.(\w+)(?=\()", bare, info.factor.name())
    if not transforms:
        return info
    spec = _learn(code, frame, environment.with_outer_namespace(transforms))
    return next(iter(spec.factor_infos.values()))
