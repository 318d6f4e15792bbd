"""Turn what an adapter read from a fit into a `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from effectwidget.arrays import Array, Floats
from effectwidget.design.checks import read_row_by_row
from effectwidget.design.columns import Column, Piece, plain_piece
from effectwidget.design.design import Design
from effectwidget.design.formulas import without_frames
from effectwidget.design.frames import free_name, summarise
from effectwidget.design.groups import group_columns
from effectwidget.design.native import as_fitted
from effectwidget.design.operators import formula_notices
from effectwidget.design.spans import null_space
from effectwidget.errors import EffectError
from effectwidget.models.checks.diagnosis import diagnose
from effectwidget.models.checks.loaded_columns import column_notices
from effectwidget.models.checks.proof import check_fitted_values
from effectwidget.models.model import Model, Sample
from effectwidget.models.origin import FitOrigin, GroupSds, GroupSpread, UnkeptGroups
from effectwidget.models.parameters import Parameters
from effectwidget.models.reading.contract import Estimates, FitContents, GroupLaw
from effectwidget.models.reading.estimation_data import EstimationData
from effectwidget.models.reading.ties import with_nests
from effectwidget.models.reading.uncertainty import groups_last, with_draws
from effectwidget.models.survey import one_stratum

_KNOWN = ("offset", "anchor")


def assemble(contents: FitContents, *, our_formula: bool = False, all_rows: bool = True) -> Model:
    """Build the model and prove it against the fit. Ties between its columns are found later.

    `our_formula` says that the formula was given to `fit` or `from_coefficients`. Unless the data
    has `all_rows` of the fit, it cannot show which combinations of coefficients are estimable.
    """
    estimates, source, response = contents.estimates, contents.data, contents.response
    if not np.isfinite(estimates.params).all():
        raise EffectError(
            "The fit failed: its coefficients are not finite. Look for missing values, separation "
            "and very large predictors, and refit; ew.fit copes with more of these."
        )

    def sampled(array: Any) -> Any:
        return array if array is None else _frozen(array.copy() if kept is None else array[kept])

    kept, design, values = source.kept, source.design, source.values
    if estimates.groups:
        estimates, design, values = _add_groups(estimates, source)
    offsets = {kind: sampled(offset) for kind, offset in estimates.offsets.items()}
    design, values = _add_offsets(design, values, offsets)
    lacks_constant = design.has_role("absorbed").any() and all(c.parts for c in design.columns)
    if estimates.family.thresholds or lacks_constant:
        anchor = Column("Intercept", "Intercept", (), "anchor")
        design = replace(design, columns=(*design.columns, anchor))
    counts, values = sampled(estimates.counts), {name: _frozen(v) for name, v in values.items()}
    size, y = len(source.matrix), sampled(estimates.y)
    sample = Sample(size, values, y, counts, sampled(estimates.precisions), counts)
    design = summarise(design, values, counts)
    # The checks below ignore group effects, so they can reuse the fit's matrix.
    shown = ~design.has_role("random")
    known = replace(design, columns=tuple(c for c in design.columns if c.role in _KNOWN))

    def matrix(rows: slice) -> Floats:
        block = source.matrix[rows]
        rest = known.matrix(sample.rows(rows), len(block)) if known.columns else None
        return block if rest is None else np.hstack([block, rest])

    parameters, spread = _parameters(estimates, design)
    equations = 1 if design.is_shared else estimates.family.equations
    each = design.entering(equations, "estimated", "anchor")
    found = [null_space(matrix, size, used[shown]) for used in each] if all_rows else []
    if aliased := [space for space in found if space is not None]:
        lost = np.hstack(aliased)
        directions = np.zeros((design.width, lost.shape[1]))
        directions[shown] = lost
        parameters = replace(parameters, null_space=directions)
    frequencies = [estimates.counts] if estimates.frequencies is None else estimates.frequencies
    clusters = None if estimates.clusters is None else one_stratum(sampled(estimates.clusters))
    origin = FitOrigin(
        estimates.stored, source.frame, source.rows, kept, estimates.residuals,
        spread if isinstance(spread, GroupSpread) else None,
        tuple(sampled(factor) for factor in frequencies if factor is not None), source.carried_spec,
        estimates.survey, estimates.components, source.sources,
        clusters, spread if isinstance(spread, GroupSds) else None, our_formula,
        contents.has_labels, _unkept(estimates.group_laws, source),
    )  # fmt: skip
    name, label = (without_frames(s, source.frame)[0] for s in (response.name, response.label))
    response = replace(response, name=name, label=label)
    model = Model(
        design, estimates.family, parameters, response, sample, estimates.inference,
        estimates.notices, contents.result, origin=origin,
    )  # fmt: skip
    check_fitted_values(model, contents.references, matrix)
    model = diagnose(model, estimates, matrix)
    if contents.draws is not None:
        model = with_draws(model, contents.draws)
    # A misread column or formula comes first, since it is often why the fit went wrong.
    causes = list(column_notices(model))
    if contents.formula is not None:
        causes += formula_notices(contents.formula, source.frame, ours=our_formula)
    return with_nests(replace(model, notices=(*causes, *model.notices)))


def _frozen(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _add_groups(
    estimates: Estimates, source: EstimationData
) -> tuple[Estimates, Design, dict[str, Array]]:
    """Give the group effects their columns, or say why only the typical group can be shown."""
    assert estimates.groups is not None
    fixed, frame = source.design.columns, source.all_columns()
    try:
        numbers = source.values.keys() - source.design.levels.keys()
        found, frame = group_columns(estimates.groups.design, fixed, source.matrix, frame, numbers)
        design, values = read_row_by_row([*fixed, *as_fitted([*filter(None, found)], frame)], frame)
    except EffectError as error:
        notice = (
            f"Only the typical group is shown. {error.cause}. To choose a "
            "group, write the random effects as formulas of the frame's own columns."
        )
        estimates = replace(estimates, groups=None, notices=(*estimates.notices, notice))
        return estimates, source.design, source.values
    stored = replace(
        estimates.stored,
        groups=estimates.stored.groups or tuple(column.name for column in found if column),
        shown=np.flatnonzero([column is not None for column in found] * estimates.family.equations),
    )
    return replace(estimates, stored=stored), design, {name: v.copy() for name, v in values.items()}


def _unkept(laws: Sequence[GroupLaw], source: EstimationData) -> tuple[UnkeptGroups, ...]:
    """Find the columns whose slopes vary. If one is not among the fit's own, give nothing."""
    found = []
    for slopes, roots in laws:
        columns: list[int | None] = []
        for slope in (slopes if source.kept is None else slopes[source.kept]).T:
            same = (i for i, each in enumerate(source.matrix.T) if np.allclose(each, slope, atol=0))
            is_constant = (slope == 1).all()
            columns.append(None if is_constant else next(same, -1))
        if -1 in columns:
            return ()
        found.append(UnkeptGroups(tuple(columns), roots))
    return tuple(found)


def _add_offsets(
    design: Design, values: Mapping[str, Array], offsets: Mapping[str, Floats]
) -> tuple[Design, dict[str, Array]]:
    """Append a column for each offset, whose coefficient is 1."""
    columns, values = list(design.columns), dict(values)
    for kind, offset in offsets.items():
        name = free_name(kind, values)
        values[name] = offset
        piece = _log_piece(name) if kind == "exposure" else plain_piece(name)
        columns.append(Column(name, name, ((piece, 0),), "offset", None if design.is_shared else 0))
    return replace(design, columns=tuple(columns)), values


def _log_piece(name: str) -> Piece:
    return Piece(f"log({name})", (name,), lambda rows: np.log(rows[[name]].to_numpy(float)))


def _parameters(
    estimates: Estimates, design: Design
) -> tuple[Parameters, GroupSpread | GroupSds | None]:
    """Lay the fit's parameters out over the design's columns."""
    family, stored, groups = estimates.family, estimates.stored, estimates.groups
    fitted = stored.convert(estimates.params)
    cov = np.full((len(fitted),) * 2, np.nan) if estimates.cov is None else estimates.cov
    spread: GroupSpread | GroupSds | None = None
    with np.errstate(all="ignore"):
        cov = stored.convert_cov(cov)
        if groups:
            shown = stored.shown
            fitted = np.append(fitted, groups.values[shown])
            if isinstance(spread := groups.spread, GroupSds):
                owners = spread.owners.ravel()[shown].reshape(family.equations, -1)
                spread, cov = spread._replace(owners=owners), np.pad(cov, (0, len(shown)))
            else:
                covs = (each[np.ix_(shown, shown)] for each in spread[1:])
                spread = GroupSpread(spread.sensitivity[shown], *covs)
                cov = spread.joint_cov(cov)
    free = groups_last(design, family)
    offsets = design.entering(family.equations, "offset", "absorbed").astype(float)
    values = np.append(offsets, np.zeros(family.thresholds))
    values[free] = fitted
    full = np.zeros((len(values), len(values)))
    full[np.ix_(free, free)] = cov
    floor = estimates.floor
    floor = None if floor is None else np.pad(floor, (0, len(values) - len(floor)))
    parameters = Parameters(values, full, family.equations, family.thresholds, floor=floor)
    if estimates.constraints is not None and len(estimates.constraints):
        rows = np.zeros((len(estimates.constraints), len(values)))
        rows[:, free] = estimates.constraints[:, : len(free)]
        parameters = _constrained(parameters, rows)
    return parameters, spread


def _constrained(parameters: Parameters, rows: Floats) -> Parameters:
    """Keep the constraints, and clear the rounding error from coefficients that they fix."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    independent = directions[sizes > 1e-12 * sizes[0]]
    fixed = (independent**2).sum(axis=0) > 1 - 1e-14
    values, cov = parameters.values.copy(), parameters.cov.copy()
    values[fixed] = values[fixed].round(13)
    cov[fixed], cov[:, fixed] = 0, 0
    return replace(parameters, values=values, cov=cov, constraints=independent)
