"""Formulas as text: their two sides, the names that they use, and where those are looked up."""

import ast
import re
import sys
from collections.abc import Collection, Container, Mapping
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.design.dates import days
from effectwidget.design.transforms import ns, poly
from effectwidget.errors import EffectError
from effectwidget.progress import is_internal

OWN_FUNCTIONS: dict[str, Any] = {"poly": poly, "ns": ns, "days_since_1970": days}
_FROM_NUMPY = ("log", "log2", "log10", "log1p", "exp", "sqrt")
_QUOTED = r"""("[^"]*"|'[^']*'|`[^`]*`)"""


def names_in(code: str) -> list[str]:
    """List the variables that an expression reads, those quoted with ``Q`` among them."""
    try:
        nodes = list(ast.walk(ast.parse(code.strip(), mode="eval")))
    except SyntaxError:
        return []
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    found = [
        (node.col_offset, name)
        for node in nodes
        if id(node) not in called and isinstance(node, ast.expr) and (name := _variable(node))
    ]
    return list(dict.fromkeys(name for _, name in sorted(found)))


def _variable(node: ast.expr) -> str | None:
    match node:
        case ast.Name(id=name) | ast.Call(ast.Name(id="Q"), [ast.Constant(value=str(name))]):
            return name
    return None


def plain_name(code: str) -> str | None:
    """Return the column that ``x`` or ``Q("x")`` names, and None for any other expression."""
    try:
        return _variable(ast.parse(code.strip(), mode="eval").body)
    except SyntaxError:
        return None


def column_of(code: str, frame: Container[str]) -> str | None:
    """Return the column that an expression stands for unchanged, looking through ``C(...)``."""
    wrapped = re.fullmatch(r"C\((.*)\)", code)
    inner = split_outside_brackets(wrapped[1], ",")[0] if wrapped else code
    return next((n for n in (code, inner.strip("`"), plain_name(inner)) if n in frame), None)


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split at a character, except where it is quoted or in brackets."""
    cuts, depth = [-1], 0
    for token in re.finditer(_QUOTED + "|.", text, flags=re.DOTALL):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == separator and not depth:
            cuts.append(token.start())
    return [text[a + 1 : b].strip() for a, b in zip(cuts, [*cuts[1:], len(text)], strict=True)]


def split_formula(formula: object, frame: pd.DataFrame) -> tuple[str, str]:
    """Return a formula's two sides, with R's dotted and backquoted columns put in ``Q``."""
    sides = split_outside_brackets(formula, "~") if isinstance(formula, str) else []
    if len(sides) != 2 or not sides[1]:
        raise EffectError(f"formula: {formula!r} is not of the form 'y ~ x + z'.")

    if re.search(r"(^|\+)\s*\([^()]*\|[^()]*\)", re.sub(_QUOTED, "", sides[1])):
        raise EffectError(
            "formula: terms such as (1 | group) are not read here. Fit the model with "
            "statsmodels' MixedLM or BinomialBayesMixedGLM, and pass its result."
        )

    def quote(token: re.Match[str]) -> str:
        if token[0] == "^":
            raise EffectError("formula: ^ is not a power in Python. Write I(x**2) or (a + b)**2.")
        name = token[0].strip("`")
        return f"Q({name!r})" if name in frame and token[0][0] not in "\"'" else token[0]

    pattern = _QUOTED + r"|\^|(?<![\w.])[^\W\d]\w*(\.\w*)+"
    left, right = (" ".join(side.splitlines()) for side in sides)
    return left if left in frame else re.sub(pattern, quote, left), re.sub(pattern, quote, right)


def columns_named(text: str, frame: pd.DataFrame) -> list[str]:
    """List the frame's columns that one side of a formula reads."""
    quoted = [ast.literal_eval(found) for found in re.findall(rf"\bQ\(\s*{_QUOTED}\s*\)", text)]
    bare = re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*(?:\(|=[^=]))", re.sub(_QUOTED, "", text))
    return [name for name in dict.fromkeys([text, *bare, *quoted]) if name in frame]


def callers_variables(names: Collection[str]) -> dict[str, Any]:
    """Find the user's functions and constants, looking outward from the call into the library."""
    found: dict[str, Any] = {}
    frame: Any = sys._getframe()
    while frame and len(found) < len(names):
        if not is_internal(frame):
            scope = {**frame.f_globals, **frame.f_locals}
            found = {name: scope[name] for name in names if name in scope} | found
        frame = frame.f_back
    return found


def formula_scope(formula: str) -> dict[str, Any]:
    """Gather what a formula may name beside the data: the caller's variables, and our own."""
    from patsy import builtins

    theirs = callers_variables(set(re.findall(r"[^\W\d]\w*", formula)))
    usual = {name: getattr(np, name) for name in _FROM_NUMPY}
    # A variable that happens to be called C, or log, must not hide the function.
    functions = {*usual, *builtins.__all__}
    theirs = {name: v for name, v in theirs.items() if callable(v) or name not in functions}
    return {"np": np, "pd": pd} | usual | theirs | OWN_FUNCTIONS


def patsy_environment(scope: Mapping[str, Any]) -> Any:
    from patsy import EvalEnvironment, builtins

    return EvalEnvironment([dict(scope), {n: getattr(builtins, n) for n in builtins.__all__}])


def spec_of(formula: object, frame: Any, columns: Collection[str]) -> Any:
    """Learn a formula's design again; None unless it gives just these columns."""
    import patsy

    if not isinstance(formula, str) or not isinstance(frame, pd.DataFrame):
        return None
    try:
        environment = patsy_environment(formula_scope(formula))
        spec = patsy.dmatrix(formula.partition("~")[2], frame, environment).design_info
    except patsy.PatsyError:
        return None
    return spec if set(spec.column_names) == set(columns) else None


def evaluate_response(code: str, frame: pd.DataFrame, scope: Mapping[str, Any]) -> pd.Series:
    """Evaluate the left side of a formula, keeping text and categories as they are."""
    if code in frame:
        return frame[code]
    try:
        with np.errstate(all="ignore"):
            value = patsy_environment(scope).eval(code, inner_namespace=frame)
        if hasattr(value, "contrast"):
            value = pd.Categorical(value.data, categories=value.levels)
        return pd.Series(value.array if isinstance(value, pd.Series) else value, frame.index)
    except Exception as error:
        raise EffectError(
            f"formula: the response {code!r} cannot be evaluated ({error}). "
            "Name a column of the data, or an expression of its columns."
        ) from error
