"""The error of an average over a survey's rows, which are a sample too (Graubard and Korn 1999).

A cluster moves an average in two ways: through the parameters, and through its own rows' values.
Their sum is written in *parts*, which are independent and have unit variance. The parts follow the
parameters in the average's gradient, so that contrasts and changes of scale carry them along.
"""

from weakref import WeakKeyDictionary

import numpy as np

from effectwidget.arrays import Bools, Floats, Ints
from effectwidget.models.model import Model
from effectwidget.models.reading.uncertainty import free_parameters
from effectwidget.models.survey import Survey, adding

# Memory grows with parts times grid points, so further units share parts, with random signs. That
# is unbiased, and changes a standard error by about 1 / √(2 × this), or 0.4%, at the most.
_MOST_PARTS = 2**15


class RowSampling:
    """Takes rows' values to parts: first those that the parameters share, and then the rest."""

    def __init__(self, survey: Survey, free: Bools) -> None:
        assert survey.influence is not None
        self._unit, self._stratum, self._scaling = survey.unit, survey.stratum, survey.scaling
        self._shared, triangle = np.linalg.qr(survey.influence)
        self._by_parameter = np.zeros((len(free), len(triangle)))
        self._by_parameter[free] = triangle.T
        units, rng = len(self._scaling), np.random.default_rng(0)
        self._part, self._sign = rng.permutation(units) % _MOST_PARTS, rng.choice([-1.0, 1], units)
        pool = adding(self._part, min(units, _MOST_PARTS), self._sign)
        self._pooled_centring, self._pooled_shared = pool @ survey.centring, pool @ self._shared
        self._shared_centring = survey.centring.T @ self._shared
        self.size = len(triangle) + pool.shape[0]

    def parts(self, rows: slice | Ints, values: Floats) -> Floats:
        """Take some rows' contributions to a total, as (..., rows), to (..., parts). These add."""
        unit, columns = self._unit[rows], values.reshape(-1, values.shape[-1]).T
        scaling, (count, strata) = self._scaling[unit], self._pooled_centring.shape
        rest = adding(self._part[unit], count, self._sign[unit] * scaling) @ columns
        by_stratum = adding(self._stratum[rows], strata, np.ones(len(unit))) @ columns
        shared = (self._shared[unit].T * scaling) @ columns - self._shared_centring.T @ by_stratum
        rest -= self._pooled_centring @ by_stratum + self._pooled_shared @ shared
        return np.vstack([shared, rest]).T.reshape(*values.shape[:-1], self.size)

    def gradient(self, value: Floats, gradient: Floats, parts: Floats, shares: Floats) -> Floats:
        """Extend weighted means' gradients, (..., parameters), with their parts.

        `parts` are those of the rows' shares times their values, and `shares` of the shares alone.
        """
        whole = parts - value[..., None] * shares
        whole[..., : self._by_parameter.shape[1]] += gradient @ self._by_parameter
        return np.concatenate([gradient, whole], axis=-1)


_prepared: WeakKeyDictionary[Survey, RowSampling] = WeakKeyDictionary()


def row_sampling(model: Model) -> RowSampling | None:
    """Prepare a survey's averages; None where the rows are taken as fixed."""
    survey = model.origin.survey
    if survey is None or survey.influence is None:
        return None
    if survey not in _prepared:
        _prepared[survey] = RowSampling(survey, free_parameters(model.design, model.family))
    return _prepared[survey]
