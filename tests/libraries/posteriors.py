"""Small bambi models, with a few stored draws of each. Run this module to draw them again."""

import json
from functools import cache
from pathlib import Path

import arviz as az
import bambi as bmb
import numpy as np
import xarray as xr

from tests import zoo

STORED = Path(__file__).parents[1] / "reference" / "posteriors.json"
MODELS = {
    "gaussian": "np.log(positive) ~ x * g + bs(z, df=4) + (x | site)",
    "bernoulli": "yes ~ x * g + scale(z) + h + (x + g | site)",
    "binomial": "p(hits, trials) ~ x + C(w) + (1 | site) + (1 | site:half)",
    "poisson": "count ~ x + g + offset(np.log(years)) + (x | site)",
    "negativebinomial": "count ~ x + poly(z, 2)",
    "cumulative": "grade ~ x + g + (1 | site)",
    "categorical": "pick ~ x + g + (g | site)",
}


@cache
def data():
    frame = zoo.data().query("site in ['0', '1', '2', '3', '4']").reset_index(drop=True)
    return frame.assign(
        trials=6, hits=frame["count"].clip(upper=6), half=np.where(frame.h, "a", "b")
    )


@cache
def model(family):
    link = "probit" if family == "cumulative" else None
    return bmb.Model(MODELS[family], data(), family=family, link=link)


def draws(family):
    return az.InferenceData(posterior=xr.Dataset.from_dict(json.loads(STORED.read_text())[family]))


def _sampled(family):
    found = model(family).fit(20, 300, chains=2, cores=1, random_seed=1, progressbar=False)
    return found.posterior.round(3).drop_attrs().to_dict()


if __name__ == "__main__":
    STORED.write_text(json.dumps({f: _sampled(f) for f in MODELS}, separators=(",", ":")) + "\n")
