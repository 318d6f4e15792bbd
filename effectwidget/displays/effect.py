"""`effect` and `Effect`: a model's predictions along some predictors, with the others held."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from effectwidget.arrays import Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.charts.effect import finished, plot_width
from effectwidget.design.frames import column_names
from effectwidget.design.held import Holder, outside
from effectwidget.displays import captions
from effectwidget.displays.differences import Differences, differences
from effectwidget.displays.drawing import Plot, draw
from effectwidget.displays.intervals import Curves
from effectwidget.displays.look import ChartOptions, Look, read_look
from effectwidget.displays.study import BANDS, Study, make_study
from effectwidget.displays.tables import RESULT_COLUMNS, tidy
from effectwidget.errors import EffectError, check_level, choose, warn
from effectwidget.files import PathLike
from effectwidget.models.lineup import as_lineup
from effectwidget.result import Pictured
from effectwidget.text import listing

NOT_ESTIMABLE = (
    "Some points are left blank because the data cannot determine them: a combination of levels "
    "is empty, or predictors are collinear. Hold the factors at levels that occur together, "
    "merge levels, or drop a term."
)


class Effect(Pictured):
    """Predictions with intervals over a grid of focal values. `effect` makes one.

    Attributes
    ----------
    focal : list of str
        The predictors that vary, the x axis first.
    held : dict
        The values chosen for other predictors. Those not named are at their typical values.
    level : float
        The confidence level.
    notices : tuple of str
        Reasons for care in reading it.
    """

    def __init__(self, study: Study, held: Mapping[str, Any], level: float, bands: str) -> None:
        self._study, self._held, self._level, self._bands = study, held, level, bands
        self._computed: dict[str, Curves] = {}

    @property
    def focal(self) -> list[str]:
        return list(self._study.grid.names)

    @property
    def held(self) -> dict[str, Any]:
        return self._study.holder.check(self._held)

    @property
    def level(self) -> float:
        return self._level

    @property
    def notices(self) -> tuple[str, ...]:
        found = (*self._study.lineup.notices, *self._doubts(), overlap_notice(self._study))
        return tuple(notice for notice in found if notice)

    def _doubts(self) -> list[str]:
        study = self._study
        several = study.lineup.named and study.over == "typical"
        typical = study.lineup.predictors.keys() - study.grid.names if several else ()
        doubts = study.holder.extrapolations(self._held, typical) + grid_extrapolations(study)
        may_be_blank = any(
            m.parameters.null_space is not None for m in study.lineup.models.values()
        )
        if may_be_blank and np.isnan(self._curves("probability").estimate).any():
            doubts.append(NOT_ESTIMABLE)
        return doubts

    def _curves(self, scale: str) -> Curves:
        if scale not in self._computed:
            self._computed[scale] = self._study.curves(self._held, scale, self._level, self._bands)
        return self._computed[scale]

    def table(self, scale: str | None = None) -> pd.DataFrame:
        """Return one row for each grid point and outcome.

        Parameters
        ----------
        scale : str, optional
            "probability" (or "response", the default), "logit", "latent", "link" or "odds".
            Ordinal models also have "cumulative", nested ones "dichotomies", and a response such
            as ``np.log(y)`` has "original".

        Returns
        -------
        pandas.DataFrame
            The focal predictors, ``outcome``, ``estimate``, ``std_error``, ``conf_low`` and
            ``conf_high``, after ``model`` when there are several.
        """
        study = self._study
        scale = study.lineup.scale_name(scale)
        axes = {name: study.grid.shown(i) for i, name in enumerate(self._column_names())}
        models = list(study.lineup.models) if study.lineup.named else None
        return tidy(axes, study.scale(scale).outcomes, models, self._curves(scale)._asdict())

    def _column_names(self) -> list[str]:
        taken = RESULT_COLUMNS + ("model",) * self._study.lineup.named
        return column_names(self._study.grid.names, taken)

    def chart(
        self, scale: str | None = None, style: str | None = None, **options: Unpack[ChartOptions]
    ) -> AltairChart:
        """Draw the effect.

        Parameters
        ----------
        scale : str, optional
            As for `table`.
        style : {"lines", "panels", "stacked"}, optional
            Outcomes as coloured lines, as panels, or stacked. By default, lines for up to six.
        **options
            colour : bool
                Whether the second focal predictor takes the colours (where the outcomes do not
                have them) or the panels.
            monochrome : bool
                Greys, dashes and shapes, for print.
            title, x_title, y_title : str
                A title for the chart, and others for its axes.
            width, height : float
                The size in pixels that the panels share.
            y_range : (float, float)
                The ends of the y axis.
            x_scale, y_scale : {"linear", "log"}
                The axes. By default x is a log if the model reads only the predictor's log, and it
                spans two decades.
            intervals : bool
                Whether to draw the bands or bars. The default is True.
            sort : {"estimate"}
                Order the levels on x by their estimates.
            rug : bool
                Whether to show where the data lies along x. The default is True.
            overlay : {"observed", "residuals"}
                Binned observed values, or partial residuals with a smooth.
            percentiles : (float, float)
                Draw each group's curve only between these percentiles of its own x: (0, 100)
                for its range.
            hide : list
                Outcomes to leave out.
            pinned : dict
                Other held values, whose curves are drawn faintly for reference.
            error_at : dict
                On the latent scale, the focal values at which to draw the error distribution.

        Returns
        -------
        altair chart
            A plain chart that you can go on styling.
        """
        return as_altair(self._spec(scale, style, read_look(options)))

    def save(
        self,
        path: PathLike,
        scale: str | None = None,
        style: str | None = None,
        **options: Unpack[ChartOptions],
    ) -> None:
        """Write the chart or the table to a file. A failure leaves any old file whole.

        Parameters
        ----------
        path : str or path
            Its extension chooses the format: .svg, .png, .pdf, .json (Vega-Lite), .html, .csv,
            .tex or .md.
        scale, style, **options
            As for `chart`.
        """
        look = read_look(options)
        self._save(path, lambda: self.table(scale), lambda: self._spec(scale, style, look))

    def differences(self, predictor: str, *, reference: Any = None) -> Differences:
        """Compare a focal predictor's values, along the other focal predictors.

        Parameters
        ----------
        predictor : str
            One of the focal predictors.
        reference : optional
            The value to subtract from each of the others. By default, every pair is compared.

        Returns
        -------
        Differences
            Its intervals use the joint covariance of the two curves.
        """
        return differences(self._study, self._held, self._level, self._bands, predictor, reference)

    def _plot(self, scale: object, style: object, look: Look) -> Plot:
        name = self._study.lineup.scale_name(scale)
        return draw(self._study, self._held, self._level, self._bands, name, style, look)

    def _table_notes(self) -> list[str]:
        study = self._study
        said = captions.intervals(study, self._level, self._bands)
        parts = (said, captions.holding(study, self._held, self.focal), *study.lineup.remarks)
        return [part for part in (*parts, *captions.cautions(study.lineup.notices)) if part]

    def _caption(self, plot: Plot, focal: Sequence[str]) -> str:
        intervals = captions.intervals(self._study, self._level, self._bands) * plot.has_intervals
        holding = captions.holding(self._study, self._held, focal)
        cautions = captions.cautions(self._study.lineup.notices)
        parts = (intervals, holding, *self._study.lineup.remarks, *plot.notes, *cautions)
        return " ".join(part for part in parts if part)

    def _spec(self, scale: object = None, style: object = None, look: Look | None = None) -> Json:
        look = look or Look()
        own = self._knowing(look.pinned)
        plot = own._plot(scale, style, look)
        return finished(plot.spec, look.title, own._caption(plot, own.focal), plot_width(plot.spec))

    def _knowing(self, *arguments: object) -> "Effect":
        """Compute the effect again with each column alone, if `arguments` name a tied one."""
        study = self._study
        lineup = study.lineup.knowing(*arguments)
        if lineup is study.lineup:
            return self
        holder = replace(study.holder, predictors=lineup.predictors)
        at = {name: study.grid.shown(i) for i, name in enumerate(study.grid.names)}
        study = make_study(lineup, holder, self.focal, at, study.over, study.baseline)
        return make_effect(study, self._held, self._level, self._bands)

    def __repr__(self) -> str:
        return f"<Effect of {' × '.join(self.focal)} on {self._study.lineup.first.response.name}>"


def grid_extrapolations(study: Study) -> list[str]:
    ends = (
        outside(predictor, end)
        for predictor, axis in zip(study.grid.predictors, study.grid.axes, strict=True)
        for end in {axis.min(), axis.max()}
    )
    return [message for message in ends if message]


def overlap_notice(study: Study) -> str:
    """Say which other predictors the focal ones interact with; nothing if there are none."""
    names = dict.fromkeys(name for term in study.wider_terms for name in term)

    def labels(focal: bool) -> str:
        chosen = (name for name in names if (name in study.grid.names) == focal)
        return listing((study.lineup.predictors[name].label for name in chosen), 6)

    how = "held" if study.over == "typical" else "averaged over"
    return f"The effect of {labels(True)} also depends on {labels(False)} ({how} here)." * bool(
        names
    )


def make_effect(study: Study, held: object, level: object, bands: object) -> Effect:
    """Check the arguments that can change without a new grid."""
    checked = study.holder.check(held)
    if both := [name for name in checked if name in study.grid.names]:
        raise EffectError(
            f"held: {listing(map(repr, both))} cannot be both focal and held. "
            "Choose a focal predictor's values with at=."
        )
    return Effect(study, checked, check_level(level), choose("bands", bands, BANDS))


def announce(found: Effect, overlaps: bool = True) -> None:
    """Evaluate an effect, so that it fails now if it must, and warn of what the user may miss."""
    study, focal = found._study, set(found.focal)
    if study.over == "typical":
        found._curves("probability")
    for doubt in found._doubts():
        warn(doubt)
    stated = focal.union(found._held)
    wider = [":".join(t) for t in study.wider_terms if focal < set(t) and not stated >= set(t)]
    if wider and overlaps and study.over == "typical":
        warn(f"{overlap_notice(study)} For the whole term, use {' or '.join(map(repr, wider))}.")


def effect(
    model: Any,
    focal: str | Sequence[str],
    *,
    at: Mapping[str, Any] | None = None,
    held: Mapping[str, Any] | None = None,
    typical: str = "mean",
    factors: str = "proportional",
    level: float = 0.95,
    over: str = "typical",
    bands: str = "pointwise",
    baseline: Hashable | None = None,
) -> Effect:
    """Predict along some predictors, with the others held constant.

    Parameters
    ----------
    model : statsmodels result, Model, or dict of them by name
        What to display.
    focal : str or list of str
        Predictors (the x axis first, then colour or panels), or a term such as ``"colour:age"``,
        which is laid out for you.
    at : dict, optional
        Values for focal predictors, such as ``{"age": [20, 40]}``.
    held : dict, optional
        Values for other predictors: a number, a level, a mix such as ``{"north": 0.7, "south":
        0.3}``, ``"proportional"`` or ``"equal"``.
    typical : {"mean", "median"}
        Where other numbers are held.
    factors : {"proportional", "equal"}
        How other factors' levels are mixed.
    level : float
        The confidence level.
    over : {"typical", "sample"}
        Predict at typical values, or average the predictions over the sample.
    bands : {"pointwise", "simultaneous"}
        Whether each interval holds by itself, or all hold at once.
    baseline : optional
        The category against which a multinomial model's link scale is taken.

    Returns
    -------
    Effect

    Raises
    ------
    EffectError
        If an argument does not suit the model.
    """
    lineup = as_lineup(model).knowing(focal, at, held)
    study = make_study(
        lineup, Holder(lineup.predictors, typical, factors), focal, at, over, baseline
    )
    found = make_effect(study, held, level, bands)
    announce(found)
    return found
