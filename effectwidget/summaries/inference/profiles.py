"""Profile-likelihood limits for linear combinations of a model's parameters."""

from collections.abc import Sequence
from functools import cache
from typing import get_args

import numpy as np

from effectwidget.arrays import Floats
from effectwidget.documentation import Interval
from effectwidget.errors import choose
from effectwidget.models.capabilities import lacks
from effectwidget.models.interval_words import interval_source
from effectwidget.models.model import Model
from effectwidget.models.parameters import Parameters
from effectwidget.progress import tracked
from effectwidget.summaries.estimates import Estimate
from effectwidget.summaries.inference import refits
from effectwidget.summaries.printing import Notes

_MOST_STRIDES = 40
_ENDLESS = 1000  # in units of η: a likelihood that is flat this far past the fit never falls


def with_chosen_limits(
    model: Model, contrasts: Floats, found: Sequence[Estimate], interval: str, level: float,
    notes: Notes,
) -> tuple[list[Estimate], str]:  # fmt: skip
    """Keep the Wald limits or replace them, and say where the limits come from.

    Each row of `contrasts` reads one equation's coefficients, or one threshold.
    """
    wald = list(found), interval_source([model], "the standard errors (Wald)")
    if choose("interval", interval, get_args(Interval)) == "wald":
        return wald
    if reason := lacks(model, "refits"):
        status = "not valid" if lacks(model, "likelihood") else "not given"
        notes.doubt(f"Profile limits are {status}, because {reason}. These are from {wald[1]}.")
        return wald
    space = refits.span(model)
    top = space.fit()
    profiled = []
    for contrast, row in tracked(list(zip(contrasts, found, strict=True))):
        low, high = np.nan, np.nan
        if np.isfinite(row.estimate):
            if top.converged and contrast.any():
                profile = _Profile(space, top.parameters, contrast)
                low, high = profile.limits(model.inference.critical(level))
                if model.inference.penalised:
                    root = np.sign(row.estimate) * profile.root_deviance(0)
                    row = row._replace(statistic=root, p_value=float(model.inference.p_value(root)))
            elif top.converged:
                low, high = 0, 0
            if np.isinf([low, high]).any():
                notes.doubt("An infinite limit means that the data is separated in that direction.")
            if np.isnan([low, high]).any():
                notes.doubt("Some limits are missing, because the refits did not converge there.")
        profiled.append(row._replace(conf_low=low, conf_high=high))
    return profiled, f"the {'penalised ' * model.inference.penalised}profile likelihood"


class _Profile:
    """The likelihood along one parameter, maximised over the others."""

    def __init__(self, space: refits.ColumnSpace, top: Parameters, contrast: Floats) -> None:
        """Restate the model so that `contrast` is a multiple of one parameter."""
        model, family, moves = space.model, space.model.family, space.movable
        count, equations = len(contrast) - family.thresholds, family.equations
        slopes, thresholds = top.slopes()[:, :-1], top.cuts()
        if contrast[count:].any():
            # Undo the centring, so that the thresholds are the model's own.
            shift = space.centre @ space.from_axes
            matrix = space.matrix + np.append(shift, 0)
            values = refits.pack(slopes, thresholds + shift @ slopes[0])
            position, self.unit = space.axes + 1 + int(contrast[count:].argmax()), 1.0
        else:
            by_equation = contrast[:count].reshape(equations, -1)
            equation = int(by_equation.any(axis=1).argmax())
            along = by_equation[equation] @ space.from_axes
            turn = np.linalg.qr(along[:, None], mode="complete")[0]
            matrix, values = space.turned(turn), refits.pack(slopes @ turn, thresholds)
            position, self.unit = equation * (space.axes + 1), float(along @ turn[:, 0])
            moves = None if moves is None else np.kron(np.eye(equations), turn.T) @ moves
        self.estimated = refits.free_of(family, space.axes + 1)
        free = np.eye(len(values))[:, self.estimated]
        moves = free if moves is None else refits.packed_moves(family, moves)
        self.rows, self.position = refits.refit_objective(model, matrix), position
        self.top, self.solved = values, [values]
        self.peak, _, information = self.rows.derivatives(values)
        # A slight ridge keeps the flat direction of a separation, which the profile must follow.
        information = moves.T @ information @ moves
        ridge = np.eye(len(information)) * (1e-11 * np.trace(information) + 1e-100)
        cov = moves @ np.linalg.solve(information + ridge, moves[position])
        self.error = float(np.sqrt(abs(cov[position])))
        self.follow = cov / cov[position]  # how the others move with this one, near the maximum
        # One direction changes the profiled parameter. The others are made to leave it fixed.
        pivot = int(np.abs(moves[position]).argmax())
        self.alone = moves[:, pivot] / moves[position, pivot]
        self.moves = np.delete(moves - np.outer(self.alone, moves[position]), pivot, axis=1)

    def _nearest(self, at: float) -> Floats:
        return min(self.solved, key=lambda values: abs(values[self.position] - at))

    def _is_summit(self, at: float) -> bool:
        """Check a refit's score: far along a separation, Newton's method can stall on a slope."""
        _, score, information = self.rows.derivatives(self._nearest(at))
        curvatures = np.abs((information @ self.moves * self.moves).sum(axis=0))
        return bool(((score @ self.moves) ** 2 <= 1e-6 * curvatures + 1e-12).all())

    def root_deviance(self, at: float) -> float:
        """Return the root of the likelihood ratio statistic; NaN if the refit fails."""
        nearest = self._nearest(at)
        last = nearest[self.position]
        # Under complete separation, all the parameters grow and shrink together.
        scaled = np.where(self.estimated, nearest * (at / last if last else 1), nearest)
        starts = [nearest + self.follow * (at - last), nearest, scaled]
        starts = [start + self.alone * (at - start[self.position]) for start in starts]
        found = refits.fit_from_best(self.rows, starts, self.moves)
        fall = self.peak - found.log_likelihood
        if not (found.converged or fall < 1e-8):
            return np.nan
        self.solved.append(found.parameters.values)
        return float(np.sqrt(2 * max(fall, 0)))

    def limits(self, critical: float) -> list[float]:
        return [self.unit * self._limit(side * np.sign(self.unit), critical) for side in (-1, 1)]

    def _limit(self, side: float, critical: float) -> float:
        from scipy.optimize import brentq

        centre, stride = float(self.top[self.position]), 1.1 * critical * self.error
        # Under separation the standard error says nothing of where the likelihood falls.
        bounded = self.rows.family.kind != "linear"
        stride = min(stride, 1) if bounded else stride

        @cache
        def excess(distance: float) -> float:
            return (self.root_deviance(centre + side * distance) if distance else 0) - critical

        inner, far = 0.0, _ENDLESS + 10 * np.abs(self.top).max()
        for _ in range(_MOST_STRIDES):
            found = excess(inner + stride)
            if found >= 0:
                try:
                    root = brentq(excess, inner, inner + stride, xtol=1e-8 * stride)
                except (ValueError, RuntimeError):
                    break
                at = centre + side * float(root)
                return at if abs(excess(root)) < 1e-4 and self._is_summit(at) else np.nan
            if bounded and inner > far and abs(found - excess(inner)) < 1e-3:
                return side * np.inf
            inner, stride = (inner, stride / 2) if np.isnan(found) else (inner + stride, 2 * stride)
        return np.nan
