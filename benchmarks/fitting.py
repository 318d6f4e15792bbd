"""`ew.fit` on the flights, beside statsmodels and R."""

import numpy as np
import statsmodels.formula.api as smf

import effectwidget as ew
from benchmarks.flights import RESPONSES, TERMS, common, flights
from benchmarks.rscript import numbers_from_r
from benchmarks.timing import Row, faster, seconds

_TERMS_IN_R = "(hour + I(hour^2)) * origin + carrier + factor(month) + distance"
_ORDERED = 'd$delay <- factor(d$delay, c("early", "on time", "late", "very late"), ordered = TRUE)'
_DESIGN = "svydesign(~psu, strata = ~stratum, weights = ~w, nest = TRUE, data = d)"
_SURVEY = {"weights": "w", "cluster": "psu", "strata": "stratum"}
_FIRTH = {"penalty": "firth"}
_PEERS = {
    "glm": ("stats", "glm(late ~ {}, binomial, d)"),
    "clm": ("ordinal", "clm(delay ~ {}, data = d)"),
    "multinom": ("nnet", "multinom(arrival ~ {}, d, maxit = 1000, trace = FALSE)"),
    "svyglm": ("survey", f"svyglm(late ~ {{}}, {_DESIGN}, family = quasibinomial)"),
    "svyolr": ("survey", f"svyolr(delay ~ {{}}, {_DESIGN})"),
    "brglmFit": ("brglm2", "glm(late ~ {}, binomial, d, method = brglmFit)"),
    "brmultinom": ("brglm2", "brmultinom(arrival ~ {}, d)"),
}


def _surveyed(rows):
    """Make up a design: 40 strata of 10 clusters, and unequal weights."""
    rng = np.random.default_rng(0)
    design = {"stratum": rng.integers(0, 40, rows), "psu": rng.integers(0, 10, rows)}
    # In miles, svyolr finds its Hessian singular.
    design["distance"] = common(rows).distance / 1000
    return common(rows).assign(w=rng.uniform(1, 5, rows), **design)


def _in_r(peer, frame, model):
    """Time one fit, whose slopes of distance must be ours."""
    package, call = _PEERS[peer]
    code = f"""suppressMessages(library({package})); {_ORDERED}
      time <- system.time(fit <- {call.format(_TERMS_IN_R)})[["elapsed"]]
      cat(time, rbind(coef(fit))[, "distance"])"""
    found = numbers_from_r(f"R's {peer}", code, frame)
    if found is None:
        return {}
    # A fiftieth of a standard error: nnet and svyolr stop that far from the maximum.
    table = ew.coefficients(model).table().query("term == 'distance'")
    np.testing.assert_array_less(abs(found[1:] - table.estimate), table.std_error / 50)
    return {f"R `{package}::{peer}`": found[0]}


def _beside(peer, kind, frame, goal, options=None, others=None):
    def fit(_):
        return ew.fit(f"{RESPONSES[kind]} ~ {TERMS}", frame, **options or {})

    peers = _in_r(peer, frame, fit(0)) | (others or {})
    what = {"": kind, "weights": f"{kind} survey", "penalty": f"{kind}, Firth"}
    work = f"`ew.fit`, {what[next(iter(options or ()), '')]}, {len(frame):,} flights"
    ours = seconds(fit, 3)
    return [faster(work, name, ours, theirs, goal) for name, theirs in peers.items()]


def run() -> list[Row]:
    def logit(_):
        return smf.logit(f"late ~ {TERMS}", flights()).fit(disp=False)

    ours = ew.fit(f"late ~ {TERMS}", flights()).result
    np.testing.assert_allclose(ours.params, logit(0).params, rtol=1e-7)
    np.testing.assert_allclose(ours.bse, logit(0).bse, rtol=1e-6)
    rows = _beside("glm", "binary", flights(), 2, others={"`smf.logit`": seconds(logit, 1)})
    for frame in (common(30_000), flights(300_000)):
        rows += _beside("clm", "ordinal", frame, 5) + _beside("multinom", "multinomial", frame, 5)
    return [
        *rows,
        *_beside("svyglm", "binary", _surveyed(300_000), 1, _SURVEY),
        *_beside("svyolr", "ordinal", _surveyed(30_000), 1, _SURVEY),
        *_beside("brglmFit", "binary", flights(30_000), 1, _FIRTH),
        *_beside("brmultinom", "multinomial", common(600), 1, _FIRTH),
    ]
