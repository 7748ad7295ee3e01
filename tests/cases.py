"""The specifications that the contract tests run on. A new model joins by adding lines to CASES."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import oracles
import pytest

import fesf_nb as sf
from fesf_nb.contract import template
from fesf_nb.extend import Trial

TRUTH = {
    "Intercept": 1.0,
    "x1": 0.6,
    "x2": -0.3,
    "mu": 0.2,
    "mu[z1]": 0.3,
    "mu[z2]": -0.2,
    "ln_sigma_u": -0.7,
    "ln_sigma_u[z1]": 0.3,
    "ln_sigma_u[z2]": -0.2,
    "ln_sigma_v": -1.4,
    "ln_sigma_v[z2]": 0.15,
    "ln_df": 1.4,
    "scaling[z1]": 0.4,
    "scaling[z2]": -0.25,
    "eta": 0.06,
    "rho": 0.5,
    "delta": 0.4,
    "delta[z1]": 0.2,
    "ln_sigma_effect": -1.4,
    "ln_sigma_persistent": -0.5,
    "mu[size]": 0.3,
    "ln_sigma_u[size]": -0.3,
    "ln_sigma_effect[size]": -0.3,
    "ln_sigma_persistent[size]": 0.5,
    "decay[t]": -0.6,
    "decay[t**2]": 0.08,
    "effect[mean x1]": 0.4,
    "effect[mean x2]": 0.2,
}


@dataclass(frozen=True)
class Case(Trial):
    oracle: Callable | None = None
    fixed_effects: bool = True
    likelihood: bool = True
    simulated: bool = False

    def __str__(self):
        named = {key: getattr(value, "name", value) for key, value in self.options.items()}
        return "-".join([self.model.__name__, *(f"{key}={value}" for key, value in named.items())])


def make(model, oracle, options=None, fixed_effects=True, shape=(250, 2, 8, 3), changes=None, **facts):
    values = TRUTH | (changes or {})
    return Case(model, values, options or {}, shape, oracle=oracle, fixed_effects=fixed_effects, **facts)


QUIET = {"ln_sigma_u": -0.4, "ln_sigma_v": -2.3}
DISTS = ["halfnormal", "exponential", "truncnormal"]
SCALES = {"u_scale": "z1 + z2", "v_scale": "z2"}
EVERY_LAW = [
    SCALES,
    {"dist": "exponential", **SCALES},
    {"dist": "truncnormal", "u_mean": "z1 + z2", "v_scale": "z2"},
]

CASES = [
    make(sf.WithinMLE, oracles.flat_weight),
    *(make(sf.WithinMLE, oracles.flat_weight, options) for options in EVERY_LAW),
    make(sf.WithinMLE, oracles.flat_weight, {"dist": "exponential", "noise": "student"}, shape=(200, 3, 5)),
    *(make(sf.WangHo, oracles.wang_ho, {"scaling": "z1 + z2", "dist": dist}) for dist in DISTS),
    make(sf.WangHo, oracles.wang_ho_dummy, {"scaling": "z1 + z2", "method": "dummy"}, consistent=False),
    *(make(sf.Pooled, oracles.pooled, options, fixed_effects=False) for options in EVERY_LAW),
    make(sf.BatteseCoelli, oracles.battese_coelli, fixed_effects=False),
    *(
        make(
            sf.BatteseCoelli,
            oracles.battese_coelli,
            {"dist": dist, "decay": True, "scaling": "z1 + z2"},
            False,
        )
        for dist in DISTS
    ),
    make(
        sf.BatteseCoelli,
        oracles.battese_coelli,
        {"dist": "truncnormal", "u_mean": "size", "u_scale": "size", "v_scale": "z2", "scaling": "z1"},
        False,
    ),
    make(sf.BatteseCoelli, oracles.battese_coelli, {"decay": "kumbhakar", "scaling": "z1"}, False),
    *(
        make(sf.TrueFE, oracles.true_fe, options, shape=(50, 25, 33, 4), consistent=False)
        for options in EVERY_LAW
    ),
    make(sf.LinearFE, None),
    make(sf.AR1WithinMLE, oracles.autocorrelated_half_normal, SCALES, shape=(120, 2, 6, 2)),
    make(sf.AR1Pairwise, oracles.autocorrelated_pairs, SCALES, shape=(200, 2, 4), likelihood=False),
    make(
        sf.DynamicFrontier,
        oracles.dynamic,
        {"state": "z1"},
        False,
        (80, 2, 8, 3),
        changes=QUIET | {"ln_sigma_v": -1.9},
    ),
    make(
        sf.DynamicFrontier,
        oracles.dynamic,
        {"effects": None, "link": "tsionas"},
        False,
        (80, 1, 9, 4),
        changes=QUIET | {"delta": -0.7},
    ),
    make(sf.DynamicFrontier, oracles.dynamic, {"effects": "fixed"}, True, (70, 7, 9, 2), changes=QUIET),
    *(make(sf.TrueRE, oracles.random_effect, options, fixed_effects=False) for options in EVERY_LAW),
    make(sf.TrueRE, oracles.random_effect, {"effects": "mundlak"}, fixed_effects=False),
    make(sf.FourComponent, oracles.random_effect, SCALES, fixed_effects=False, shape=(300, 1, 5, 2)),
    make(
        sf.FourComponent,
        oracles.random_effect,
        {"persistent_scale": "size", "effect_scale": "size"},
        fixed_effects=False,
        shape=(300, 1, 5, 2),
    ),
    *(make(sf.PairwiseDifference, oracles.pairwise, options, likelihood=False) for options in EVERY_LAW),
    make(sf.PairwiseDifference, oracles.pairwise, {"pairs": "consecutive", **SCALES}, likelihood=False),
    make(
        sf.MonteCarloML,
        oracles.flat_weight,
        {"draws": 4000, **EVERY_LAW[1]},
        shape=(150, 2, 5, 3),
        simulated=True,
    ),
    make(sf.SimulatedML, oracles.flat_weight, {"draws": 20_000, **SCALES}, shape=(200, 2, 4), simulated=True),
]


class Endogenous(Case):
    """x2 follows the instruments, and the noise follows its shock."""

    @cached_property
    def data(self):
        data = template(*self.shape)
        rng = np.random.default_rng(3)
        effects = data["firm"].map(dict(zip(data["firm"].unique(), rng.normal(size=len(data)), strict=False)))
        data["x2"] = 0.8 * data["z1"] + 0.5 * data["z2"] + rng.normal(size=len(data))
        data["x2"] += 0.7 * effects * (self.model is not sf.Pooled)
        return self.build(data).simulate(self.truth, seed=5)


def endogenous(model, oracle, **options):
    first = {"Intercept": 0, "x1": 0, "z1": 0.8, "z2": 0.5, "ln_sigma": 0, "effect of x2": 0.7}
    values = TRUTH | {f"first[x2: {name}]": value for name, value in first.items()}
    values |= {"control[x2]": 0.2, "effect[mean z1]": 0.0, "effect[mean z2]": 0.1, "scaling[x2]": 0.4}
    values["ln_sigma_u[x2]"] = 0.2
    return Endogenous(
        model,
        values,
        {"endogenous": "x2", "instruments": "z1 + z2", **options},
        (250, 2, 8, 3),
        oracle=oracle,
    )


def in_classes(model, **options):
    def LatentClass(formula, data, **given):
        return sf.LatentClass(model(formula, data, **given), membership="size")

    other = TRUTH | {"x1": 0.1, "x2": 0.2, "ln_sigma_u": -0.5, "ln_sigma_v": -1.7}
    values = {
        f"class{j}[{name}]": value for j, own in [(1, TRUTH), (2, other)] for name, value in own.items()
    }
    return Case(LatentClass, values | {"membership1": 0.6, "membership1[size]": 1.0}, options, (250, 3, 9, 3))


# These are wrapped around a model, and have oracles and tests of their own in test_extensions.
WRAPPED = [
    endogenous(sf.Pooled, oracles.pooled),
    endogenous(sf.WithinMLE, oracles.flat_weight, u_scale="x2"),
    endogenous(sf.WangHo, oracles.wang_ho, scaling="x2"),
    endogenous(sf.TrueRE, oracles.random_effect),
    endogenous(sf.TrueRE, oracles.random_effect, effects="mundlak"),
    endogenous(sf.FourComponent, oracles.random_effect),
    in_classes(sf.WithinMLE),
    in_classes(sf.BatteseCoelli, dist="exponential"),
]


def for_cases(keep=lambda case: True, cases=CASES):
    # A case's tests share its fit, so they go to the same worker.
    kept = [pytest.param(case, marks=pytest.mark.xdist_group(str(case))) for case in cases if keep(case)]
    return pytest.mark.parametrize("case", kept, ids=str)


def for_each_model(keep=lambda case: True):
    first = {case.model: case for case in reversed(CASES)}.values()
    return for_cases(lambda case: any(case is chosen for chosen in first) and keep(case))
