"""Which of a mixture's maxima to report, and whether the default search finds it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from unittest import mock

import joblib
import numpy as np
import pandas as pd

from fesf_nb.classics.battese_coelli import BatteseCoelli
from fesf_nb.classics.pooled import Pooled
from fesf_nb.classics.true_re import TrueRE
from fesf_nb.economics.translog import translog
from fesf_nb.extensions.classes.ascents import Ascents
from fesf_nb.extensions.classes.chance import merit
from fesf_nb.extensions.classes.model import LatentClass
from fesf_nb.model.frontier import Frontier
from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.simulation.replication.applications import outside_data
from fesf_nb.support.exceptions import quietly
from fesf_nb.support.threads import replications, threads
from lab.timing import Figure

_INPUTS = [f"x{j}" for j in range(6)]
_UNITS = 60
_PERIODS = 4
_SAMPLES = 60
# The second class's share of the units, what it adds to the first slope, and its noise.
_DESIGNS = {
    "Close classes": (0.4, 0.2, 0.15),
    "A small class": (0.15, 0.3, 0.15),
    "A class without noise": (0.3, 0.3, 0.0),
}


def thin_classes(
    share: float, gap: float, noise: float, rng: np.random.Generator
) -> tuple[LatentClass, np.ndarray]:
    """A model with few rows for each parameter, and the true slopes of its units."""
    is_second = rng.random(_UNITS) < share
    x = rng.normal(size=(_UNITS, _PERIODS, len(_INPUTS)))
    slopes = 0.3 + gap * np.outer(is_second, np.arange(len(_INPUTS)) == 0)
    v = rng.normal(size=x.shape[:2]) * np.where(is_second, noise, 0.15)[:, None]
    y = np.einsum("itk,ik->it", x, slopes) + v - abs(rng.normal(0, 0.3, v.shape))
    data = pd.DataFrame(x.reshape(y.size, -1), columns=_INPUTS)
    data = data.assign(y=y.ravel(), firm=np.arange(y.size) // _PERIODS)
    return LatentClass(Pooled("y ~ " + " + ".join(_INPUTS), data, unit="firm")), slopes


def _judged(model: LatentClass, slopes: np.ndarray) -> dict[str, float]:
    with quietly():
        fit = model.fit()
    fitted = fit.params[[f"class{j}[{name}]" for j in (1, 2) for name in _INPUTS]].to_numpy().reshape(2, -1)
    p = model.likelihood.all_probabilities(model.likelihood.coordinates.theta(fit.point))
    return {
        "error in a unit's slopes": np.sqrt(((p.T @ fitted - slopes) ** 2).sum(axis=1).mean()),
        "percent without noise": 100.0 * ("sigma_v = 0" in fit.message),
        "percent failed": 100.0 * (fit.status == "failed"),
    }


def _under_both_rules(design: tuple[float, float, float], rng: np.random.Generator) -> pd.DataFrame:
    model, slopes = thin_classes(*design, rng)
    by_merit = _judged(model, slopes)
    with mock.patch("fesf_nb.extensions.classes.chance._allowance", return_value=0.0):
        return pd.DataFrame({"by merit": by_merit, "by height": _judged(model, slopes)})


def _beside_a_wider_search(kind: type[Frontier], farms: pd.DataFrame) -> list[Figure]:
    formula = translog(farms, outputs="MILK", inputs=["COWS", "LAND", "LABOR", "FEED"], trend="YEAR")
    model = LatentClass(kind(formula, farms, unit="FARM", time="YEAR"), classes=3)
    fitter = model.fitter
    mixture = model.likelihood
    with quietly(), threads(1):
        default = fitter.search(None)
        ascents = Ascents(mixture, fitter.objective, fitter.boundaries())
        for start in (default.top.point, *fitter.starts()):
            ascents.climb(start)
        for seed in (1, 2, 3):
            fitter.hop(ascents, np.random.default_rng(seed))
    wider = fitter.choose(ascents.maxima)
    measures = {
        "units in the smallest class": mixture.coordinates.shares(default.top.point).min() * mixture.n_terms,
        "log-likelihood that a wider search adds": wider.top.value - default.top.value,
        "merit that a wider search adds": merit(mixture, wider.top) - merit(mixture, default.top),
    }
    return [
        Figure(f"Dairy: {kind.__name__}", name, round(value, 2) + 0.0, "") for name, value in measures.items()
    ]


def maxima() -> Iterator[Figure]:
    """The simulation, and then the dairy farms if their file is in the folder FESF_DATA."""
    for seed, (task, design) in enumerate(_DESIGNS.items(), start=10):
        trial = partial(_under_both_rules, design)
        means = sum(table for _, table in replications(trial, range(_SAMPLES), seed, -1, task)) / _SAMPLES
        for (measure, rule), value in means.stack().items():
            yield Figure(task, f"{measure}, {rule}", value, "")
    farms = outside_data("spanish_dairy.csv")
    kinds = () if farms is None else (TrueRE, WithinMLE, Pooled, BatteseCoelli)
    for figures in joblib.Parallel(n_jobs=-1)(
        joblib.delayed(_beside_a_wider_search)(k, farms) for k in kinds
    ):
        yield from figures
