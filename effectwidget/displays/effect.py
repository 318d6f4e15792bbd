"""`effect` and `Effect`: a model's predictions along some predictors, with the others held."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from effectwidget.design.held import HeldValues
from effectwidget.displays.adjusted import Adjusted
from effectwidget.displays.calculation import calculate
from effectwidget.displays.curves.prepared_grid import prepare_grid
from effectwidget.displays.differences import Differences, Slopes
from effectwidget.displays.display import Display
from effectwidget.displays.matrices import matrix_frame
from effectwidget.documentation import (
    Adjust,
    Bands,
    Factors,
    Groups,
    Over,
    ScaleName,
    Typical,
    documented,
)
from effectwidget.models.model_set import as_model_set
from effectwidget.progress import watched


class Effect(Display):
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

    @documented()
    def table(self, scale: ScaleName | None = None) -> pd.DataFrame:
        """Return one row for each grid point and outcome.

        Returns
        -------
        pandas.DataFrame
            The focal predictors, ``outcome``, ``estimate``, ``std_error``, ``conf_low`` and
            ``conf_high``, after ``model`` when there are several. The latent scale adds
            ``band_low`` and ``band_high``, the limits that its chart draws.

        Examples
        --------
        >>> ew.effect(fit, "age", at={"age": [30, 60]}).table("logit").shape
        (2, 6)
        """
        return self._calculation.table(scale)

    @documented()
    def differences(
        self,
        predictor: str,
        *,
        reference: Any = None,
        kind: Literal["difference", "ratio", "odds_ratio"] = "difference",
        adjust: Adjust = "none",
    ) -> Differences:
        """Compare a focal predictor's values, along the other focal predictors.

        Parameters
        ----------
        predictor : str
            One of the focal predictors.
        reference : optional
            The value to set each of the others against. By default, every pair is compared.
        kind : {"difference", "ratio", "odds_ratio"}
            How to compare them. Ratios get their limits on the log scale, and a log axis. For a
            response such as ``np.log(y)``, they are ratios of y.

        Returns
        -------
        Differences
            Its intervals use the joint covariance of the two curves.

        Examples
        --------
        >>> gaps = ew.effect(fit, ["selfLR", "educ"], at={"educ": [2, 6]}).differences("educ")
        """
        return Differences(self._calculation.compared(predictor, reference, kind, adjust).checked())

    def slopes(self, predictor: str) -> Slopes:
        """Give the slope of a numeric predictor at every grid point.

        Parameters
        ----------
        predictor : str
            A number, which may be focal or held.

        Returns
        -------
        Slopes
            Its chart marks where the interval excludes 0, as a Johnson–Neyman plot does.

        Examples
        --------
        >>> slopes = ew.effect(fit, "selfLR:educ").slopes("selfLR")
        """
        return Slopes(self._calculation.sloped(predictor).checked())

    def adjusted(self) -> Adjusted:
        """Give the observations in bins along x, adjusted for everything that is held.

        They lie on the curves if the model is right, and trace the true shape if it is not.

        Returns
        -------
        Adjusted

        Examples
        --------
        >>> points = ew.effect(fit, "age").adjusted().table()
        """
        return Adjusted(self._calculation)

    def matrix(self) -> pd.DataFrame:
        """Return X*, the rows of the model matrix behind the curves.

        Returns
        -------
        pandas.DataFrame
            A row for each grid point, indexed by its focal values, and a column for each of the
            model's columns. Several models are stacked, under a first level named ``model``.
            Over the sample, each row is the mean of the rows that are predicted from.

        Examples
        --------
        >>> list(ew.effect(fit, "age").matrix())
        ['Intercept', 'selfLR', 'educ', 'selfLR:educ', 'age']
        """
        return matrix_frame(self._calculation)

    def __repr__(self) -> str:
        response = self._calculation.prepared.model_set.first.response
        return f"<Effect of {' × '.join(self.focal)} on {response.name}>"


@documented()
@watched("Computing")
def effect(
    model: Any,
    focal: str | Sequence[str],
    *,
    at: Mapping[str, Any] | None = None,
    held: Mapping[str, Any] | None = None,
    typical: Typical = "mean",
    factors: Factors = "proportional",
    level: float = 0.95,
    over: Over = "typical",
    bands: Bands = "pointwise",
    baseline: Hashable | None = None,
    groups: Groups = "typical",
) -> Effect:
    """Predict along some predictors, with the others held constant.

    Parameters
    ----------
    focal : str or list of str
        Predictors (the x axis first, then colour or panels), or a term such as ``"colour:age"``,
        which is laid out for you.

    Returns
    -------
    Effect

    Raises
    ------
    EffectError
        If an argument does not suit the model.

    Examples
    --------
    >>> ew.effect(fit, "selfLR:educ", held={"age": 30}).focal
    ['selfLR', 'educ']
    """
    model_set = as_model_set(model).for_call(focal, at, held).for_groups(groups)
    prepared = prepare_grid(
        model_set, HeldValues(model_set.predictors, typical, factors), focal, at, over, baseline
    )
    calculation = calculate(prepared, held, level, bands)
    calculation.check()
    return Effect(calculation)
