"""A small panel of farms in levels, for the tests of what surrounds the likelihoods."""

import numpy as np
import pandas as pd

import fesf_nb as sf

KEYS = {"unit": "farm", "time": "year"}
PLAIN = "log(crop) ~ log(land) + log(work)"


def farms(seed=0, n_units=90, periods=6):
    rng = np.random.default_rng(seed)
    n_rows = n_units * periods
    data = pd.DataFrame({"farm": np.arange(n_rows) // periods, "year": 1991 + np.arange(n_rows) % periods})
    data["land"] = rng.lognormal(2, 0.7, n_rows)
    data["work"] = rng.lognormal(4, 0.5, n_rows)
    data["age"] = rng.uniform(25, 65, n_rows)
    data["soil"] = rng.choice(["clay", "loam", "sand"], n_rows)
    shortfall = np.abs(rng.normal(size=n_rows)) * 0.35 * np.exp((data["age"] - 45) / 40)
    lasting = np.repeat(rng.normal(0, 0.15, n_units) - np.abs(rng.normal(0, 0.5, n_units)), periods)
    error = lasting + rng.normal(0, 0.15, n_rows) - shortfall
    data["crop"] = data["land"] ** 0.4 * data["work"] ** 0.5 * np.exp(0.03 * (data["year"] - 1991) + error)
    return data


def fit(formula=PLAIN, data=None, model=sf.WithinMLE, **options):
    return model(formula, farms() if data is None else data, **KEYS | options).fit()
