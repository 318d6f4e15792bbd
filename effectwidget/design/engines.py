"""Read a fitted formula's columns from patsy or formulaic, with its own knots and contrasts."""

import copy
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats
from effectwidget.design.columns import Column, Piece, crossed_parts, plain_piece
from effectwidget.design.formulas import (
    OWN_FUNCTIONS,
    callers_variables,
    formula_scope,
    names_in,
    patsy_environment,
    plain_name,
    without_frames,
)
from effectwidget.errors import EffectError


def formula_columns(
    spec: Any, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None
) -> list[Column]:
    """Describe every column of a patsy ``DesignInfo`` or a formulaic ``ModelSpec``.

    `scope` holds the formula's variables from outside the frame, if they are known.
    """
    if hasattr(spec, "term_codings"):
        return list(_patsy_columns(spec, frame))
    return list(_formulaic_columns(spec, frame, scope))


def expression_columns(
    code: str, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None
) -> list[Column]:
    """Describe one expression of a formula that the fit did not keep, learning from `frame`."""
    environment = patsy_environment(formula_scope(code) if scope is None else scope)
    return formula_columns(_learn(code, frame, environment), frame)


def learned_terms(columns: Iterable[Column], frame: pd.DataFrame) -> list[str]:
    """List the expressions, such as ``poly(x, 2)``, whose basis other rows would have changed."""
    found = []
    for piece in dict.fromkeys(piece for column in columns for piece, _ in column.parts):
        if piece.plain or piece.categories is not None:
            continue
        rows = frame.sort_values(piece.reads[0]).iloc[len(frame) // 3 :].reset_index(drop=True)
        try:
            again = evaluate_piece(expression_columns(piece.code, rows)[0].parts[0][0], rows)
            same = np.allclose(again, evaluate_piece(piece, rows), rtol=1e-9, atol=0)
        except ValueError:
            same = False
        found += [] if same else [piece.code]
    return found


def _learn(code: str, frame: pd.DataFrame, environment: Any) -> Any:
    import patsy

    term = patsy.Term([patsy.EvalFactor(code)])
    try:
        return patsy.dmatrix(patsy.ModelDesc([], [term]), frame, environment).design_info
    except (patsy.PatsyError, EffectError) as error:
        raise _cannot_evaluate(code, names_in(code), error) from error


def _reads(code: str, names: Collection[str], frame: pd.DataFrame) -> tuple[str, ...]:
    reads = tuple(name for name in dict.fromkeys(names) if name in frame.columns)
    if not reads:
        raise EffectError(
            f"The term {code!r} reads no column of the data, so it cannot be varied or held. "
            "Make it a column of the frame and refit, or pass the frame that has it as data=."
        )
    return reads


def _patsy_columns(spec: Any, frame: pd.DataFrame) -> Iterator[Column]:
    pieces: dict[tuple[str, tuple[str, ...]], Piece] = {}
    names = iter(spec.column_names)
    for term, subterms in spec.term_codings.items():
        for subterm in subterms:
            used, widths = [], []
            for factor in subterm.factors:
                info, contrast = spec.factor_infos[factor], subterm.contrast_matrices.get(factor)
                key = (factor.name(), tuple(contrast.column_suffixes) if contrast else ())
                if key not in pieces:
                    pieces[key] = _patsy_piece(info, contrast, frame)
                used.append(pieces[key])
                widths.append(contrast.matrix.shape[1] if contrast else info.num_columns)
            for parts in crossed_parts(used, widths):
                yield Column(next(names), term.name(), parts)


def _patsy_piece(info: Any, contrast: Any, frame: pd.DataFrame) -> Piece:
    from patsy import NAAction
    from patsy.categorical import categorical_to_int

    code, frames = without_frames(info.factor.name(), frame)
    reads = _reads(code, names_in(code), frame)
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


def _formulaic_columns(spec: Any, frame: pd.DataFrame, scope: Any) -> Iterator[Column]:
    pieces: dict[tuple[str, bool], tuple[Piece, int]] = {}
    for entry in spec.structure:
        names = iter(entry.columns)
        term = "Intercept" if str(entry.term) == "1" else str(entry.term)
        for scoped in entry.scoped_terms:
            for factor in scoped.factors:
                key = (factor.factor.expr, factor.reduced)
                if key not in pieces:
                    pieces[key] = _formulaic_piece(spec, factor, frame, scope)
            found = [pieces[factor.factor.expr, factor.reduced] for factor in scoped.factors]
            used = [piece for piece, _ in found]
            if scoped.scale != 1 and used:
                used[0] = _multiplied(used[0], scoped.scale)
            for parts in crossed_parts(used, [width for _, width in found]):
                yield Column(next(names), term, parts)


def _multiplied(piece: Piece, by: float) -> Piece:
    return replace(piece, evaluate=lambda rows: by * piece.evaluate(rows), plain=False)


def _formulaic_piece(spec: Any, scoped: Any, frame: pd.DataFrame, scope: Any) -> tuple[Piece, int]:
    from formulaic import Formula
    from formulaic.parser.types import Factor, Term

    factor, expression = scoped.factor.factor, scoped.factor.expr
    code, frames = without_frames(expression, frame)
    written = expression if frames else None
    variables = sorted(scoped.factor.variables or (), key=code.find)
    roots = [str(name).split(".")[0] for name in variables]
    looked_up = factor.eval_method.value == "lookup" and not frames
    quoted = re.findall("`([^`]*)`", code)
    reads = _reads(code, [code] if looked_up else names_in(code) or [*quoted, *roots], frame)
    categories = spec.encoder_state.get(expression, (None, {}))[1].get("categories")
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
    own = {name: OWN_FUNCTIONS[name] for name in outside & OWN_FUNCTIONS.keys()}
    context = own | callers_variables(outside) if scope is None else scope

    def evaluate(rows: pd.DataFrame) -> Floats:
        # formulaic takes some of pandas' string dtypes for numbers.
        kinds = {name: dtype.kind for name, dtype in rows.dtypes.items() if dtype != "category"}
        rows = rows.astype({name: object for name, kind in kinds.items() if kind in "OU"})
        with warnings.catch_warnings():
            # formulaic would code an unknown level as the baseline, with only a warning.
            warnings.filterwarnings("error", message=".*outside of the nominated levels")
            matrix = alone.get_model_matrix(
                rows, context={**context, **dict.fromkeys(frames, rows)}
            )
        return np.asarray(matrix, float)[:, len(intercept) :]

    levels = None if categories is None else tuple(categories)
    piece = Piece(code, reads, evaluate, levels, written=written)
    sample = frame[list(reads)].dropna().iloc[:1000].reset_index(drop=True)
    return piece, evaluate_piece(piece, sample).shape[1]


def evaluate_piece(piece: Piece, rows: pd.DataFrame) -> Floats:
    """Evaluate a piece, turning whatever the user's expression raises into an error naming it."""
    try:
        with np.errstate(all="ignore"):
            values = piece.evaluate(rows)
        if len(values) != len(rows):
            raise ValueError(f"it gives {len(values)} values for {len(rows)} rows")
        return values
    except Exception as error:
        raise _cannot_evaluate(piece.code, piece.reads, error) from error


def _cannot_evaluate(code: str, reads: Collection[str], error: Exception) -> EffectError:
    cause = str(error.__cause__ or error).splitlines() or [type(error).__name__]
    return EffectError(
        f"The term {code!r} cannot be evaluated at these values of {', '.join(reads)} "
        f"({cause[0]}). Stay within the values that were fitted. If the term depends on other "
        "rows or on variables outside the frame, compute it as a column and refit."
    )
