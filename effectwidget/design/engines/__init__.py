"""Formula engines. Each has a file with its `Spec`, and `as_spec` picks among them."""

from typing import Any

from effectwidget.design.engines.formulaic import FormulaicSpec
from effectwidget.design.engines.patsy import PatsySpec
from effectwidget.design.engines.spec import Spec


def as_spec(design: Any) -> Spec | None:
    """Wrap an engine's own record of a formula; None for anything else."""
    if getattr(design, "term_codings", None) is not None:
        return PatsySpec(design)
    if getattr(design, "structure", None) is not None:
        return FormulaicSpec(design)
    return None


def attached_spec(holder: Any, suffix: str = "") -> Spec | None:
    """Find the record that a model matrix or a fit keeps, under either of its usual names."""
    found = (
        as_spec(getattr(holder, name + suffix, None)) for name in ("model_spec", "design_info")
    )
    return next(filter(None, found), None)
