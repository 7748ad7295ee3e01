"""The specifications that the contract tests run on. A new model joins by adding lines to CASES."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import oracles
import pandas as pd
import pytest

import fesf_nb as sf

FORMULA = "y ~ x1 + x2"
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
    "scaling[z1]": 0.4,
    "scaling[z2]": -0.25,
    "eta": 0.06,
    "rho": 0.5,
    "delta": 0.4,
    "delta[z1]": 0.2,
    "ln_sigma_effect": -1.4,
    "ln_sigma_persistent": -0.5,
    "effect[mean x1]": 0.4,
    "effect[mean x2]": 0.2,
}


def template(n_units, shortest, longest):
    """An unbalanced panel with gaps, text labels, shuffled rows and an index that is not a range."""
    rng = np.random.default_rng(11)
    sizes = rng.integers(shortest, longest + 1, n_units)
    years = np.concatenate([2000 + np.sort(rng.choice(longest + 2, size, replace=False)) for size in sizes])
    level = np.repeat(rng.normal(size=n_units), sizes)
    data = pd.DataFrame({"firm": np.repeat([f"firm {i}" for i in range(n_units)], sizes), "year": years})
    for name in ("x1", "x2", "z1", "z2"):
        data[name] = rng.normal(size=len(data)) + 0.5 * level * name.startswith("x")
    data["y"] = level
    return data.set_axis(7 * data.index + 3).sample(frac=1, random_state=rng)


@dataclass(frozen=True)
class Case:
    model: type
    oracle: Callable | None
    options: dict = field(default_factory=dict)
    fixed_effects: bool = True
    shape: tuple = (250, 2, 8)
    consistent: bool = True
    likelihood: bool = True
    simulated: bool = False
    changes: dict = field(default_factory=dict)  # To TRUTH.

    def __str__(self):
        return "-".join([self.model.__name__, *(f"{key}={value}" for key, value in self.options.items())])

    def build(self, data, formula=FORMULA, **changes):
        return self.model(formula, data, **{"unit": "firm", "time": "year"} | self.options | changes)

    @cached_property
    def truth(self):
        return pd.Series(
            {name: (TRUTH | self.changes)[name] for name in self.build(template(*self.shape)).param_names}
        )

    @cached_property
    def data(self):
        return self.build(template(*self.shape)).simulate(self.truth, seed=5)

    @cached_property
    def fit(self):
        return self.build(self.data).fit()


QUIET = {"ln_sigma_u": -0.4, "ln_sigma_v": -2.3}
DISTS = ["halfnormal", "exponential", "truncnormal"]
SCALES = {"u_scale": "z1 + z2", "v_scale": "z2"}
EVERY_LAW = [
    SCALES,
    {"dist": "exponential", **SCALES},
    {"dist": "truncnormal", "u_mean": "z1 + z2", "v_scale": "z2"},
]

CASES = [
    Case(sf.WithinMLE, oracles.flat_weight),
    *(Case(sf.WithinMLE, oracles.flat_weight, options) for options in EVERY_LAW),
    *(Case(sf.WangHo, oracles.wang_ho, {"scaling": "z1 + z2", "dist": dist}) for dist in DISTS),
    Case(sf.WangHo, oracles.wang_ho_dummy, {"scaling": "z1 + z2", "method": "dummy"}, consistent=False),
    *(Case(sf.Pooled, oracles.pooled, options, fixed_effects=False) for options in EVERY_LAW),
    Case(sf.BatteseCoelli, oracles.battese_coelli, fixed_effects=False),
    *(
        Case(
            sf.BatteseCoelli,
            oracles.battese_coelli,
            {"dist": dist, "decay": True, "scaling": "z1 + z2"},
            False,
        )
        for dist in DISTS
    ),
    *(
        Case(sf.TrueFE, oracles.true_fe, options, shape=(50, 25, 32), consistent=False)
        for options in EVERY_LAW
    ),
    Case(sf.LinearFE, None),
    Case(sf.AR1WithinMLE, oracles.autocorrelated_half_normal, SCALES, shape=(120, 2, 6)),
    Case(sf.AR1Pairwise, oracles.autocorrelated_pairs, SCALES, shape=(200, 2, 4), likelihood=False),
    Case(sf.DynamicFrontier, oracles.dynamic, {"state": "z1"}, False, (80, 2, 8), changes=QUIET),
    Case(
        sf.DynamicFrontier,
        oracles.dynamic,
        {"effects": None, "link": "tsionas"},
        False,
        (80, 1, 8),
        changes=QUIET | {"delta": -0.7},
    ),
    Case(sf.DynamicFrontier, oracles.dynamic, {"effects": "fixed"}, True, (70, 7, 9), changes=QUIET),
    *(Case(sf.TrueRE, oracles.random_effect, options, fixed_effects=False) for options in EVERY_LAW),
    Case(sf.TrueRE, oracles.random_effect, {"effects": "mundlak"}, fixed_effects=False),
    Case(sf.FourComponent, oracles.random_effect, SCALES, fixed_effects=False, shape=(300, 1, 5)),
    *(Case(sf.PairwiseDifference, oracles.pairwise, options, likelihood=False) for options in EVERY_LAW),
    Case(sf.PairwiseDifference, oracles.pairwise, {"pairs": "consecutive", **SCALES}, likelihood=False),
    Case(
        sf.MonteCarloML,
        oracles.flat_weight,
        {"draws": 4000, **EVERY_LAW[1]},
        shape=(150, 2, 5),
        simulated=True,
    ),
    Case(sf.SimulatedML, oracles.flat_weight, {"draws": 20_000, **SCALES}, shape=(200, 2, 4), simulated=True),
]


def for_cases(keep=lambda case: True):
    # A case's tests share its fit, so they go to the same worker.
    kept = [
        pytest.param(case, marks=pytest.mark.xdist_group(str(k)))
        for k, case in enumerate(CASES)
        if keep(case)
    ]
    return pytest.mark.parametrize("case", kept, ids=str)


def for_each_model(keep=lambda case: True):
    first = {case.model: case for case in reversed(CASES)}.values()
    return for_cases(lambda case: any(case is chosen for chosen in first) and keep(case))
