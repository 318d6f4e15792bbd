"""The adapter contract: all that we need to know of a fit, whichever library made it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from effectwidget.arrays import Array, Floats
from effectwidget.design.groups import GroupDesign
from effectwidget.families.family import Family, Response
from effectwidget.models.model import Inference
from effectwidget.models.origin import Component, GroupSds, GroupSpread, ParameterLayout
from effectwidget.models.reading.estimation_data import EstimationData
from effectwidget.models.survey import Survey


@dataclass(frozen=True, eq=False)
class GroupEffects:
    """Group effects b. Given β, they are normal around `values`, moved as `spread` says.

    A posterior has them among its draws, and so needs to give only their standard deviations.
    """

    design: GroupDesign
    values: Floats  # equation by equation
    spread: GroupSpread | GroupSds


class GroupLaw(NamedTuple):
    """How one grouping's effects vary, for a fit that has too many to keep."""

    slopes: Floats  # rows × one group's effects: what each multiplies
    roots: Floats  # see `roots_of_cov`


@dataclass(frozen=True)
class Convergence:
    """How an iterative fit ended."""

    converged: bool = True  # by the fit's own account
    remedy: str = "Refit with a larger maxiter, or rescale predictors that are very large."
    # Whether the estimates should maximise the family's likelihood, so that we can check them,
    # and whether they are all that the fit searched for, so that our check overrules its account.
    maximum: bool = False
    complete: bool = True
    # Where we cannot check them: `distance_to_maximum`, from the fit's own likelihood.
    distance: float | None = None
    penalised: bool = False  # a penalty or prior keeps the estimates finite under separation
    # If it does so only in some directions, the combinations of `params` that it reaches, in rows.
    reach: Floats | None = None


@dataclass(frozen=True, eq=False)
class Estimates:
    """What a fit found. Per-row arrays cover all its rows, including any of weight 0."""

    family: Family
    stored: ParameterLayout
    params: Floats  # one for each of `stored.names`
    cov: Floats | None
    y: Array | None  # coded as in Sample
    inference: Inference = field(default_factory=Inference)
    counts: Floats | None = None  # how many cases each row stands for
    frequencies: tuple[Floats, ...] | None = None  # the factors of `counts`, if it has several
    precisions: Floats | None = None  # weights that divide each row's variance
    constraints: Floats | None = None  # combinations of `params` that were held fixed, in rows
    offsets: Mapping[str, Floats] = field(default_factory=dict)  # by name; "exposure" is raw
    floor: Floats | None = None  # as in `Parameters`, for the columns of the data's design
    search: Convergence | None = None
    residuals: float | None = None  # see FitOrigin
    needs_full_rank: bool = False  # its covariance is a plain inverse, and noise otherwise
    rank: int | None = None  # how many directions its pseudo-inverse kept, if it used one
    groups: GroupEffects | None = None
    group_laws: Sequence[GroupLaw] = ()  # in place of `groups`
    components: tuple[Component, ...] = ()
    survey: Survey | None = None
    clusters: Array | None = None  # each row's label, if the errors are robust or clustered
    notices: tuple[str, ...] = ()


class Reference(NamedTuple):
    """The library's own predictions at `Estimates.params`."""

    model_name: str  # what a refusal calls the model
    means: Floats  # for each of the fit's rows; a column for each of three or more categories
    has_groups: bool = False  # each row's own group effects are in them


@dataclass(frozen=True, eq=False)
class FitContents:
    """What an adapter returns, and `assemble` turns into a `Model`."""

    estimates: Estimates
    data: EstimationData
    response: Response
    references: Sequence[Reference]  # the fit is refused unless we reproduce each
    draws: Any = None  # of `params`, in any form that `as_model` takes; they replace `cov`
    result: Any = None  # handed back as `Model.result`, and never read
    formula: str | None = None  # as the user wrote it, to check for operators that mislead
    has_labels: bool = True  # see FitOrigin
    event_first: bool = False  # the library lists a binary model's event first, as must `outcomes=`
