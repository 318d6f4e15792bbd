"""Read pyfixest's formulas, which are formulaic's with the operator ``i(...)``."""

import ast
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from effectwidget.design.columns import Column, Parts, lookup_piece, plain_piece
from effectwidget.design.engines.formulaic import FormulaicSpec
from effectwidget.design.frames import sorted_codes
from effectwidget.errors import EffectError


@dataclass(frozen=True, eq=False)
class FixestSpec(FormulaicSpec):
    """pyfixest cannot evaluate ``i(...)`` on new rows, so those columns are read by their names."""

    def columns(self, frame: pd.DataFrame, scope: Mapping[str, Any] | None = None) -> list[Column]:
        special = [e for e in self.spec.structure if re.search(r"(^|:)i\(", str(e.term))]
        usual = [entry for entry in self.spec.structure if entry not in special]
        columns = FormulaicSpec(self.spec.update(structure=usual)).columns(frame, scope)
        return columns + [c for entry in special for c in _indicators(entry, frame)]


def _indicators(entry: Any, frame: pd.DataFrame) -> Iterator[Column]:
    term = str(entry.term)
    call = ast.parse(term, mode="eval").body if len(entry.term.factors) == 1 else None
    refusal = EffectError(
        f"The term {term!r} cannot be read: i() must stand alone, with one or two of the frame's "
        "columns and no bins. Make the column in the frame, or use C(), and refit."
    )
    if not isinstance(call, ast.Call) or any(str(k.arg).startswith("bin") for k in call.keywords):
        raise refusal
    arguments = [*call.args, *(keyword.value for keyword in call.keywords if keyword.arg == "var2")]
    first, *others = names = [ast.unparse(argument) for argument in arguments]
    if not set(names) <= set(frame):
        raise refusal
    known = _dummies(first, frame)
    for name in others:
        is_factor = f":{name}::" in entry.columns[0]
        second = _dummies(name, frame) if is_factor else {name: ((plain_piece(name), 0),)}
        known = {f"{a}:{b}": known[a] + second[b] for a in known for b in second}
    # A level that only dropped rows had is no column of the fit.
    yield from (Column(name, term, known[name]) for name in entry.columns if name in known)


def _dummies(name: str, frame: pd.DataFrame) -> dict[str, Parts]:
    levels = pd.Series(sorted_codes(frame[name])[1])
    piece = lookup_piece(name, name, levels, np.eye(len(levels)))
    return {f"{name}::{level}": ((piece, i),) for i, level in enumerate(levels)}
