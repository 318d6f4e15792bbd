"""Differences between an effect's curves, with intervals from their joint covariance."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from effectwidget.arrays import Floats, Ints, Json
from effectwidget.charts.effect import Drawing, effect_spec, finished, plot_width
from effectwidget.charts.figure import Dimension, XAxis, arrange
from effectwidget.charts.render import AltairChart, as_altair
from effectwidget.design.frames import column_names
from effectwidget.design.grid import MOST_POINTS
from effectwidget.displays import captions, figures
from effectwidget.displays.intervals import Curves, Linearised
from effectwidget.displays.look import ChartOptions, Look, read_look
from effectwidget.displays.study import Study
from effectwidget.displays.tables import RESULT_COLUMNS, tidy
from effectwidget.errors import EffectError, unknown
from effectwidget.files import PathLike
from effectwidget.result import Pictured


@dataclass(frozen=True, eq=False, repr=False)
class Differences(Pictured):
    """Where curves differ. `Effect.differences` makes one."""

    _study: Study
    _held: Mapping[str, Any]
    _level: float
    _bands: str
    _axis: int
    _pairs: Sequence[tuple[int, int]]  # the second is subtracted from the first

    @property
    def _others(self) -> list[int]:
        return [axis for axis in range(len(self._study.grid.axes)) if axis != self._axis]

    @property
    def _contrasts(self) -> tuple[str, ...]:
        labels = figures.labels_of(self._study.grid, self._axis)
        return tuple(f"{labels[first]} - {labels[second]}" for first, second in self._pairs)

    def _curves(self, scale: str) -> Curves:
        study, found = self._study, []
        along = study.grid.positions[self._axis]
        first, second = (
            np.concatenate([np.flatnonzero(along == position) for position in side])
            for side in zip(*self._pairs, strict=True)
        )
        with np.errstate(all="ignore"):
            for name, model in study.lineup.models.items():
                parts = [part.displayed() for part in study.linearise(name, self._held, scale)]
                draws = [part.draws for part in parts if part.draws is not None]
                gaps = Linearised(
                    _gaps([part.value for part in parts], first, second),
                    _gaps([part.gradient for part in parts], first, second),
                    parts[0].cov,
                    (),
                    _gaps(draws, first, second) if draws else None,
                )
                own = study.limits(name, gaps, self._level, self._bands)
                found.append(np.array(own)[:, study.outcome_order(scale, model)])
        return Curves(*np.concatenate(found, axis=1))

    def table(self, scale: str | None = None) -> pd.DataFrame:
        """Return one row for each pair of values, point along the other predictors, and outcome.

        Parameters
        ----------
        scale : str, optional
            The scale on which to subtract, as for `Effect.table`.

        Returns
        -------
        pandas.DataFrame
            The other focal predictors, ``contrast``, ``outcome``, ``estimate``, ``std_error``,
            ``conf_low`` and ``conf_high``.
        """
        study, grid = self._study, self._study.grid
        scale = study.lineup.scale_name(scale)
        taken = (*RESULT_COLUMNS, "contrast", *("model",) * study.lineup.named)
        names = column_names([grid.names[axis] for axis in self._others], taken)
        axes: dict[str, Sequence[Any]] = dict(
            zip(names, map(grid.shown, self._others), strict=True)
        )
        models = list(study.lineup.models) if study.lineup.named else None
        axes["contrast"] = self._contrasts
        return tidy(axes, study.scale(scale).outcomes, models, self._curves(scale)._asdict())

    def chart(self, scale: str | None = None, **options: Unpack[ChartOptions]) -> AltairChart:
        """Draw the differences, with a line at 0.

        Parameters
        ----------
        scale : str, optional
            As for `table`.
        **options
            Those of `Effect.chart` that set colours, titles, size, the y range and the rug.

        Returns
        -------
        altair chart
        """
        return as_altair(self._spec(scale, read_look(options)))

    def save(
        self, path: PathLike, scale: str | None = None, **options: Unpack[ChartOptions]
    ) -> None:
        """Write the chart or the table to a file, as `Effect.save` does."""
        look = read_look(options)
        self._save(path, lambda: self.table(scale), lambda: self._spec(scale, look))

    def _spec(self, scale: str | None = None, look: Look | None = None) -> Json:
        look = look or Look()
        for name in ("overlay", "percentiles", "hide", "pinned", "error_at"):
            if getattr(look, name):
                raise EffectError(f"{name}: this is for an effect's own chart. Leave it out here.")
        study, grid = self._study, self._study.grid
        scale = study.lineup.scale_name(scale)
        base, label = figures.describe(study, scale), grid.predictors[self._axis].label
        groups = [figures.group(grid, axis, i) for i, axis in enumerate(self._others)][1:]
        if self._others:
            x = figures.x_axis(grid, self._others[0])
            groups.append(Dimension(f"group{len(self._others)}", label, self._contrasts))
        else:
            x = XAxis(label, self._contrasts, discrete=True, ordered=False)
        figure = replace(
            base, x=x, groups=tuple(groups), y_title=f"Difference: {base.y_title}",
            probability_axis=False, latent=None, binary=None, zero_line=True,
        )  # fmt: skip
        figure = look.dress(figure)
        drawing = Drawing("lines", bool(look.colour), look.monochrome, look.width, look.height)
        arrange(figure, "lines", drawing.colour)  # refuses too many panels before they are computed
        curves = self._curves(scale)
        shown = [curves.estimate, curves.conf_low, curves.conf_high, np.zeros(1)]
        y_range = look.y_range or figures.y_range(figure, False, shown)
        plot = effect_spec(replace(figure, y_range=y_range), drawing)
        plot["data"] = {"values": figures.curve_rows(figure, curves)}
        caption = [
            captions.intervals(study, self._level, self._bands),
            captions.holding(study, self._held, grid.names),
            *study.lineup.remarks,
            *captions.cautions(study.lineup.notices),
        ]
        return finished(plot, look.title, " ".join(caption), plot_width(plot))

    def __repr__(self) -> str:
        return f"<Differences between values of {self._study.grid.names[self._axis]}>"


def _gaps(parts: Sequence[Floats], first: Ints, second: Ints) -> Floats:
    whole = np.concatenate(parts, axis=-1)
    return np.asarray(whole[..., first] - whole[..., second])


def differences(
    study: Study, held: Mapping[str, Any], level: float, bands: str, predictor: str, reference: Any
) -> Differences:
    grid = study.grid
    if predictor not in grid.names:
        raise unknown(
            "predictor", predictor, "focal in this effect", "The focal predictors", grid.names
        )
    axis = grid.names.index(predictor)
    count = len(grid.axes[axis])
    pair_count = count - 1 if reference is not None else count * (count - 1) // 2
    if not 0 < pair_count * grid.size // count <= MOST_POINTS:
        raise EffectError(
            f"predictor: {predictor!r} has {count:,} values here, which make {pair_count:,} pairs. "
            "Choose two or a few with at=."
        )
    if reference is None:
        pairs = [(later, earlier) for earlier, later in itertools.combinations(range(count), 2)]
    else:
        found = np.flatnonzero(
            grid.axes[axis] == grid.predictors[axis].encode(reference, "reference")
        )
        if not len(found):
            raise unknown(
                "reference", reference, "among the focal values", "They", grid.shown(axis)
            )
        pairs = [(other, int(found[0])) for other in range(count) if other != found[0]]
    return Differences(study, held, level, bands, axis, pairs)
