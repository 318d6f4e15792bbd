"""`pool`: one model from fits to multiply imputed data."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from effectwidget.errors import EffectError
from effectwidget.models.model import Model
from effectwidget.models.reading.as_model import as_model
from effectwidget.models.reading.pooling.read import is_mice, read_fits
from effectwidget.progress import watched
from effectwidget.text import with_article


@watched("Pooling the fits")
def pool(fits: Any) -> Model:
    """Pool one model's fits to multiply imputed data, by Rubin's rules.

    Parameters
    ----------
    fits : sequence of fits or Models
        One for each imputation, with the same formula, rows and levels, and each with a
        covariance. statsmodels' ``MICEResults`` works too, here or wherever a model does.

    Returns
    -------
    Model
        Its typical values and averages come from all the imputations. Coefficients and marginal
        effects have Barnard and Rubin's df, and curves the fewest df of any coefficient.

    Raises
    ------
    EffectError
        If the fits differ in more than their imputed values, as they do when a spline takes its
        knots from an imputed column.

    Examples
    --------
    >>> data = sm.datasets.anes96.load_pandas().data
    >>> gaps = data.index % 10 == 0
    >>> draws = (data.age.sample(len(data), random_state=i).to_numpy() for i in range(5))
    >>> imputed = [data.assign(age=data.age.mask(gaps, drawn)) for drawn in draws]
    >>> ew.pool([ew.fit("vote ~ age + educ", frame) for frame in imputed]).predictors
    ('age', 'educ')
    """
    if is_mice(fits):
        return as_model(fits)
    if isinstance(fits, str | pd.DataFrame) or not isinstance(fits, Iterable):
        raise EffectError(
            f"fits: it is {with_article(type(fits).__name__)}, and not a list of fits. Fit the "
            "model to each imputation, as in ew.pool([ew.fit(formula, frame) for frame in frames])."
        )
    return read_fits(list(fits.values() if isinstance(fits, Mapping) else fits), as_model)
