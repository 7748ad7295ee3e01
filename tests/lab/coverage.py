"""Measuring coverage. The designs behind the table of how often each default interval covers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fesf_nb.classics.battese_coelli import BatteseCoelli
from fesf_nb.classics.four_component import FourComponent
from fesf_nb.classics.pooled import Pooled
from fesf_nb.classics.true_re import TrueRE
from fesf_nb.economics.ranking import rank_units
from fesf_nb.economics.targets import Benchmark, rescale, rescaled, shortfall
from fesf_nb.economics.technology import elasticities
from fesf_nb.extensions.classes.model import LatentClass
from fesf_nb.hypotheses.no_inefficiency import no_inefficiency_test
from fesf_nb.hypotheses.profiles import profile_interval
from fesf_nb.hypotheses.tests import lr_test, wald_test
from fesf_nb.model.results import Result
from fesf_nb.numerics.jets import Array
from fesf_nb.papers.belotti_ilardi.autocorrelated_model import AR1WithinMLE
from fesf_nb.papers.belotti_ilardi.pairwise_model import PairwiseDifference
from fesf_nb.papers.belotti_ilardi.simulated_model import SimulatedML
from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.papers.emvalomatis_2011.model import MonteCarloML
from fesf_nb.papers.emvalomatis_2012.model import DynamicFrontier
from fesf_nb.papers.wang_ho.model import WangHo
from fesf_nb.reporting.default_model import default_fit
from fesf_nb.reporting.evidence import Ends, Question, Witness

# The table has the results. Every slope is 0.3 and $\sigma_v=0.15$. Inefficiency is half-normal, and any
# effect or persistent inefficiency is as variable as $u$. The *second noise* is an autoregression at 0.8,
# with a lognormal scale for each unit. No model here describes it.

SLOPE = 0.3
_SIGMA_V = 0.15
Outcome = dict[str, float]
Cell = Callable[[np.random.Generator], Outcome]
_REAL = {
    "distributors": ("nz_distributors.csv", ["edb", "year"], ["nb_connections", "length_circuit", "rmd"]),
    "railways": ("swiss_railways.csv", ["ID", "YEAR"], ["Q2", "Q3", "NETWORK", "PL", "PK"]),
}


def simulated_regressors(n: int, periods: int, count: int = 2) -> pd.DataFrame:
    """Half of each one's variance is between units."""
    rng = np.random.default_rng(0)
    firm, year = np.divmod(np.arange(n * periods), periods)
    x = (rng.normal(size=(n, count))[firm] + rng.normal(size=(len(firm), count))) / 2
    return pd.DataFrame(x).add_prefix("x").assign(firm=firm, year=year)


def real_regressors(folder: Path, name: str) -> pd.DataFrame:
    """The logarithms of a public panel's."""
    file, keys, columns = _REAL[name]
    data = pd.read_csv(folder / file).sort_values(keys)
    x = np.log(data[columns].to_numpy())
    labels = {"firm": pd.factorize(data[keys[0]])[0], "year": data[keys[1]].to_numpy()}
    return pd.DataFrame(x - x.mean(axis=0)).add_prefix("x").assign(**labels)


def _noise(kind: str, firm: Array, rng: np.random.Generator) -> Array:
    v = rng.standard_t(3, len(firm)) if kind == "t(3)" else rng.normal(size=len(firm))
    if kind != "second":
        return v
    for row in np.flatnonzero(np.diff(firm) == 0) + 1:
        v[row] = 0.8 * v[row - 1] + 0.6 * v[row]
    return np.asarray(v * rng.lognormal(0, 0.5, firm.max() + 1)[firm])


@dataclass(frozen=True, eq=False)
class Setting:
    """A model, on regressors whose units are numbered from 0."""

    model: Any
    x: pd.DataFrame
    lam: float = 2.0
    noise: str = "normal"
    has_persistent: bool = True  # In a model that allows for it.

    @property
    def slopes(self) -> list[str]:
        """The regressors' names."""
        return [str(name) for name in self.x if str(name).startswith("x")]

    def sample(self, rng: np.random.Generator) -> pd.DataFrame:
        """With the response y, and the true efficiency te."""
        firm = self.x["firm"].to_numpy()
        z = rng.normal(size=len(firm))
        scale = self.lam * _SIGMA_V
        passing = scale * np.abs(rng.normal(size=len(firm)))
        lasting = scale * np.abs(rng.normal(size=firm.max() + 1))[firm]
        parts = {
            BatteseCoelli: lasting,
            WangHo: lasting * np.exp(z / 2),
            FourComponent: passing + self.has_persistent * lasting,
        }
        u = parts.get(self.model, passing)
        effect = (
            0.6 * scale * rng.normal(size=firm.max() + 1)[firm] * (self.model not in (Pooled, BatteseCoelli))
        )
        frontier = SLOPE * self.x[self.slopes].sum(axis="columns") + effect
        return self.x.assign(
            y=np.exp(frontier + _SIGMA_V * _noise(self.noise, firm, rng) - u), te=np.exp(-u), z=z
        )

    def build(self, data: pd.DataFrame, **options: Any) -> Any:
        """The model of a sample."""
        options |= {"scaling": "z"} if self.model is WangHo else {}
        return self.model(f"log(y) ~ {' + '.join(self.slopes)}", data, unit="firm", time="year", **options)


# What is measured
#
# An interval that is missing counts as a miss.


def _share_within(true: Any, lower: Any, upper: Any) -> float:
    return float(np.mean((lower <= true) & (true <= upper)))


def _of_slopes(fit: Result, names: list[str]) -> float:
    limits = fit.conf_int().loc[names]
    return _share_within(SLOPE, limits["lower"], limits["upper"])


def _of_rows(fit: Result, data: pd.DataFrame) -> float:
    scores = fit.efficiency()
    return _share_within(data["te"][scores.index], scores["te_lower"], scores["te_upper"])


def slopes(setting: Setting, rng: np.random.Generator) -> Outcome:
    """The slopes' intervals."""
    return {"slopes": _of_slopes(setting.build(setting.sample(rng)).fit(), setting.slopes)}


def rows(setting: Setting, rng: np.random.Generator, **options: Any) -> Outcome:
    """The rows' intervals, and the slopes'."""
    data = setting.sample(rng)
    fit = setting.build(data, **options).fit()
    return {"slopes": _of_slopes(fit, setting.slopes), "rows": _of_rows(fit, data)}


def units(setting: Setting, rng: np.random.Generator, **given: Any) -> Outcome:
    """Those of the rows, the units, their ranks and their rescaled scores, and three totals."""
    data = setting.sample(rng)
    fit = setting.build(data, **given).fit()
    data = fit.model.panel.frame  # Fixed effects drop a unit with one row.
    te = data.groupby("firm")["te"].mean()
    ranks = rank_units(fit).sort_index()
    rescaled = rescale(fit, nth=1)
    found = {
        "rows": _of_rows(fit, data),
        "units": _share_within(te, ranks["te_lower"], ranks["te_upper"]),
        "ranks": _share_within(te.rank(ascending=False), ranks["rank_best"], ranks["rank_worst"]),
        "rescaled": _share_within(te / te.max(), rescaled["lower"], rescaled["upper"]),
    }
    benchmarks: dict[str, tuple[float, dict[str, Any]]] = {
        "frontier": (1.0, {}),
        "best": (te.max(), {"nth": 1}),
        "quartile": (float(te.quantile(0.75)), {"quantile": 0.75}),
    }
    for name, (b, options) in benchmarks.items():
        true = (data["y"] * (b / data["te"] - 1)).groupby(data["firm"]).sum().clip(lower=0).sum()
        total = shortfall(fit, **options).attrs["total"]
        found[f"total, {name}"] = _share_within(true, total["lower"], total["upper"])
        found[f"estimate over truth, {name}"] = total["lost output"] / true
    return found


def widths(setting: Setting, rng: np.random.Generator) -> Outcome:
    """The default intervals' widths, over those from the Hessian with the parameters taken as known."""
    model = setting.build(setting.sample(rng))
    fits = [model.fit(), model.fit(cov="hessian")]
    of_slopes = [np.ptp(fit.conf_int().loc[setting.slopes], axis=1).mean() for fit in fits]
    scores = [fits[0].efficiency(), fits[1].efficiency(estimation_error=False)]
    of_rows = [(each["te_upper"] - each["te_lower"]).mean() for each in scores]
    return {"width, slopes": of_slopes[0] / of_slopes[1], "width, rows": of_rows[0] / of_rows[1]}


def scale_of_u(setting: Setting, rng: np.random.Generator) -> Outcome:
    """The profile interval of sigma_u."""
    limits = profile_interval(setting.build(setting.sample(rng)).fit(), "sigma_u")
    return {"sigma_u": _share_within(setting.lam * _SIGMA_V, limits["lower"], limits["upper"])}


def checks(setting: Setting, rng: np.random.Generator, **options: Any) -> Outcome:
    """Does a true model fail any?"""
    passed = setting.build(setting.sample(rng), **options).fit().checks()["passed"]
    return {"fails any check": not passed.all(), "fails influence": not passed["influence"]}


def restrictions(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Two tests that every slope has its true value. A fit with no noise has no errors, and is counted."""
    model = setting.build(setting.sample(rng))
    true = [f"{name} = {SLOPE}" for name in setting.slopes]
    fit = model.fit()
    if fit.std_errors[setting.slopes].isna().any():
        return {"fails to give errors": True}
    tests = {"Wald": wald_test(fit, true), "likelihood ratio": lr_test(model.fit(restrictions=true), fit)}
    return {f"rejects, {name}": test.pvalue < 0.05 for name, test in tests.items()} | {
        "fails to give errors": False
    }


def skewness(setting: Setting, rng: np.random.Generator, component: str | None = None) -> Outcome:
    """The test of no inefficiency. For WangHo, z moves the frontier."""
    data = setting.sample(rng)
    fit = setting.build(data.assign(y=data["y"] * np.exp(0.2 * data["z"] * (setting.model is WangHo)))).fit()
    return {"rejects": no_inefficiency_test(fit, component=component).pvalue < 0.05}


# Surveys, first stages and classes


def weighted(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Lognormal sampling weights."""
    data = setting.sample(rng)
    data["w"] = rng.lognormal(0, 0.7, len(data))[data["firm"]]
    fit = setting.build(data, weights="w").fit()
    return {"slopes": _of_slopes(fit, setting.slopes), "rows": _of_rows(fit, data)}


def clustered(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Villages of five units, whose slopes differ about the true one."""
    data = setting.sample(rng)
    village = data["firm"] // 5
    data["y"] *= np.exp(rng.normal(0, 0.1, len(data))[village] * data["x0"])
    return {"slopes": _of_slopes(setting.build(data).fit(cluster=village), setting.slopes)}


def instrumented(setting: Setting, rng: np.random.Generator) -> Outcome:
    """An input that shares a shock with the noise."""
    data = setting.sample(rng)
    shock = rng.normal(0, 0.3, len(data))
    data = data.assign(outside=data["x0"], x0=data["x0"] + shock, y=data["y"] * np.exp((SLOPE + 0.3) * shock))
    return {
        "slopes": _of_slopes(
            setting.build(data, endogenous="x0", instruments="outside").fit(), setting.slopes
        )
    }


def weakly_instrumented(setting: Setting, rng: np.random.Generator) -> Outcome:
    """The same with a first-stage F near 4, and an input that follows the noise closely."""
    data = setting.sample(rng)
    shock = rng.normal(size=len(data))
    x0 = 0.12 * data["x0"] + 0.7 * shock
    y = data["y"] * np.exp(SLOPE * (x0 - data["x0"]) + 0.5 * shock)
    model = setting.build(data.assign(outside=data["x0"], x0=x0, y=y), endogenous="x0", instruments="outside")
    return {"slopes": _of_slopes(model.fit(), ["x0"])}


def classes(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Two equal classes, whose first slopes lie either side of the true mean."""
    data = setting.sample(rng)
    data["y"] *= np.exp(rng.choice([-0.4, 0.4], len(data))[data["firm"]] * data["x0"])
    mean = elasticities(LatentClass(setting.build(data)).fit(), at="average").loc["x0"]
    return {"mean elasticity": _share_within(SLOPE, mean["lower"], mean["upper"])}


def dummy(setting: Setting, count: int, rng: np.random.Generator) -> Outcome:
    """A step that so few units take."""
    x = setting.x
    own = replace(setting, x=x.assign(xd=1.0 * (x["firm"] < count) * (x["year"] > x["year"].median())))
    return {"slopes": _of_slopes(own.build(own.sample(rng)).fit(), ["xd"])}


def dynamic(setting: Setting, truth: dict[str, float], rng: np.random.Generator) -> Outcome:
    """A model whose inefficiency is autocorrelated, on a sample from its own simulator."""
    params = dict.fromkeys(setting.slopes, SLOPE) | {"ln_sigma_v": np.log(_SIGMA_V), "rho": 0.5} | truth
    data = setting.build(setting.sample(rng)).simulate(params, seed=rng)
    fit = setting.build(data).fit()
    found = {"slopes": _of_slopes(fit, setting.slopes)}
    if not fit.has_level:
        return found | {"rows": 0.0}
    return found | {"rows": _of_rows(fit, data.assign(te=np.exp(-data["u"])))}


def drifting(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Effects whose steps are two thirds of the noise. Both are t(4)."""
    data = setting.x.assign(effect=0.1 * rng.standard_t(4, len(setting.x)))
    path = data.groupby("firm")["effect"].cumsum() + data.groupby("firm")["x0"].transform("mean")
    u = setting.lam * _SIGMA_V * np.abs(rng.normal(size=len(data)))
    frontier = SLOPE * data[setting.slopes].sum(axis="columns") + path
    data = data.assign(y=np.exp(frontier + _SIGMA_V * rng.standard_t(4, len(data)) - u), te=np.exp(-u))
    fit = setting.build(data, noise="student", drift=True).fit()
    paths = fit.effects(by="row", level=0.95)
    return {
        "slopes": _of_slopes(fit, setting.slopes),
        "rows": _of_rows(fit, data),
        "paths": _share_within(path, paths["lower"], paths["upper"]),
    }


def reported(setting: Setting, share: float, skewness: float, rng: np.random.Generator) -> Outcome:
    """The default report's figures. Lasting gaps have a spread of 0.2, and this `share` of it is waste."""
    firm = setting.x["firm"].to_numpy()
    count = firm.max() + 1
    shape = 4 / skewness**2 if skewness else 0.0
    draws = (
        np.sign(skewness) * (rng.gamma(shape, size=count) - shape) / np.sqrt(shape)
        if skewness
        else rng.normal(size=count)
    )
    circumstances = 0.2 * np.sqrt(1 - share) * draws[firm]
    u = 0.2 * np.sqrt(share / (1 - 2 / np.pi)) * np.abs(rng.normal(size=count))[firm]
    u += setting.lam * _SIGMA_V * np.abs(rng.normal(size=len(firm)))
    frontier = SLOPE * setting.x[setting.slopes].sum(axis="columns") + circumstances
    data = setting.x.assign(y=np.exp(frontier + _SIGMA_V * rng.normal(size=len(firm)) - u))
    witness = Witness("", default_fit(partial(setting.build, data), lambda model: model.fit()), Question())
    total = data["y"] @ np.expm1(u) / data["y"].sum()
    if witness.fit.status == "failed" or witness.saving is None:
        return {"units": 0.0, "total": 0.0}
    scores = rescaled(witness.saving.scores, Benchmark(), 0.95)
    true = np.bincount(firm, np.exp(-u)) / np.bincount(firm)
    found = {
        "units": _share_within(true, scores["lower"], scores["upper"]),
        "total": _share_within(total, *witness.saving.shares[1:]),
    }
    return found | {"range": _share_within(total, *Ends.of(witness).range)} if skewness else found


def _report_cells() -> Iterator[tuple[str, Cell]]:
    for count, periods in [(28, 8), (250, 5)]:
        setting = Setting(FourComponent, simulated_regressors(count, periods))
        for share, skewness in [(0.05, 0), (0.3, 0), (0.7, 0), (0.95, 0), (0.1, -0.7)]:
            design = f"{count} by {periods}, {share:.0%} waste" + ", skewed circumstances" * bool(skewness)
            yield f"report | FourComponent | {design}", partial(reported, setting, share, skewness)


def _slow_cells(x: pd.DataFrame) -> dict[str, Cell]:
    ar1 = {"ln_sigma_u": np.log(2 * _SIGMA_V)}
    state = {"Intercept": 0.0, "delta": 0.5, "ln_sigma_u": np.log(0.8), "ln_sigma_effect": np.log(0.18)}
    design = "100 by 5, lambda 2"
    heavy = Setting(WithinMLE, x, noise="t(3)")
    return {
        f"AR1WithinMLE | {design}, rho 0.5": partial(dynamic, Setting(AR1WithinMLE, x), ar1),
        "DynamicFrontier | 100 by 5, rho 0.5": partial(dynamic, Setting(DynamicFrontier, x), state),
        f"MonteCarloML | {design}": partial(rows, Setting(MonteCarloML, x)),
        f"SimulatedML | {design}": partial(rows, Setting(SimulatedML, x)),
        f"PairwiseDifference | {design}": partial(rows, Setting(PairwiseDifference, x)),
        "WithinMLE | a truncated normal": partial(units, Setting(WithinMLE, x), dist="truncnormal"),
        "WithinMLE | Student noise, checks": partial(checks, heavy, noise="student"),
    }


def cells(folder: Path | None) -> Iterator[tuple[str, Cell]]:
    """Each cell with its name. Those on real regressors need the `folder` that holds them."""
    small = simulated_regressors(100, 5)
    few = simulated_regressors(28, 11, 10)
    designs = {"100 by 5, lambda 1": (small, 1.0), "100 by 5, lambda 2": (small, 2.0)}
    designs |= {name: (real_regressors(folder, name), 2.0) for name in _REAL} if folder else {}
    main = (WithinMLE, BatteseCoelli, FourComponent)
    for model, (design, (x, lam)) in product((*main, Pooled, TrueRE, WangHo), designs.items()):
        setting = Setting(model, x, lam)
        name = f"{model.__name__} | {design}"
        yield f"slopes | {name}", partial(slopes, setting)
        yield f"slopes, second noise | {name}", partial(slopes, replace(setting, noise="second"))
        yield f"scores | {name}", partial(units if model in main else rows, setting)
        if model in main:
            yield f"checks | {name}", partial(checks, setting)
    for model in main:
        large = Setting(model, simulated_regressors(250, 6))
        yield f"widths | {model.__name__} | 250 by 6, lambda 2", partial(widths, large)
        yield f"scores | {model.__name__} | 250 by 6, lambda 2", partial(units, large)
    within = Setting(WithinMLE, small)
    others: dict[str, Cell] = {
        "WithinMLE | weights": partial(weighted, within),
        "WithinMLE | 20 clusters": partial(clustered, within),
        "WithinMLE | a first stage": partial(instrumented, within),
        "WithinMLE | a weak instrument": partial(weakly_instrumented, within),
        "WithinMLE | sigma_u, lambda 1": partial(scale_of_u, replace(within, lam=1.0)),
        "WithinMLE | sigma_u, lambda 2": partial(scale_of_u, within),
        "WithinMLE | two classes": partial(classes, within),
        "WithinMLE | Student noise": partial(rows, replace(within, noise="t(3)"), noise="student"),
        "WithinMLE | no inefficiency": partial(rows, replace(within, lam=0.0)),
        "WithinMLE | a dummy in 1 of 28 units": partial(dummy, Setting(WithinMLE, few.iloc[:, -4:]), 1),
        "WithinMLE | a dummy in 2 of 28 units": partial(dummy, Setting(WithinMLE, few.iloc[:, -4:]), 2),
        "WithinMLE | 10 restrictions on 28 units": partial(restrictions, Setting(WithinMLE, few)),
        "WithinMLE | 2 restrictions, second noise": partial(restrictions, replace(within, noise="second")),
        "WithinMLE | no inefficiency, t(3) noise": partial(skewness, replace(within, lam=0.0, noise="t(3)")),
        "WangHo | z only moves the frontier": partial(skewness, Setting(WangHo, small, 0.0)),
        "FourComponent | none that is persistent": partial(
            skewness, Setting(FourComponent, small, has_persistent=False), component="persistent"
        ),
    }
    yield from ((f"others | {name}", cell) for name, cell in others.items())
    for lam in (2.0, 0.0):
        long = Setting(WithinMLE, simulated_regressors(100, 10), lam)
        yield f"drift | WithinMLE | 100 by 10, t(4), lambda {lam:g}", partial(drifting, long)
    yield from _report_cells()
    yield from ((f"slow | {name}", cell) for name, cell in _slow_cells(small).items())
