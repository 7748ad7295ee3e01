"""A seeded property: however a formula is spelt, it says the same about the farms."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest
from farms import KEYS, farms
from numpy.testing import assert_allclose

import fesf_nb as sf

# Each fit is precise to about 1e-6 of a standard error.
CLOSE = {"rtol": 1e-5, "atol": 1e-6}
LN_10 = np.log(10)

# Ways to write a + b ln(x), each with a function that gives a and b.
LOGARITHMS = {
    "log({x})": lambda x: (0, 1),
    "np.log({x} * 1000)": lambda x: (np.log(1000), 1),
    "log({x} / {x}.mean())": lambda x: (-np.log(x.mean()), 1),
    "log({x} / np.min({x}))": lambda x: (-np.log(x.min()), 1),
    "I(log({x}) - log({x}).median())": lambda x: (-np.log(x).median(), 1),
    "center(log({x}))": lambda x: (-np.log(x).mean(), 1),
    "log({x}.clip(lower=0))": lambda x: (0, 1),
    "log10({x})": lambda x: (0, 1 / LN_10),
    "np.log2({x} / {x}.max())": lambda x: (-np.log2(x.max()), 1 / np.log(2)),
    "I(100 * log({x}))": lambda x: (0, 100),
    "I(log({x}) / log(5))": lambda x: (0, 1 / np.log(5)),
    "scale(log({x}))": lambda x: (-np.log(x).mean() / np.log(x).std(), 1 / np.log(x).std()),
}
LEVELS = ["{x}", "I({x} / 10)", "I({x} - {x}.mean())", "center({x})", "I(({x} - np.min({x})) / {x}.std())"]
MODELS = [sf.WithinMLE, sf.TrueRE, sf.Pooled]


@dataclass(frozen=True)
class Spelling:
    response: str = "log({x})"
    land: str = "log({x})"
    work: str = "log({x})"
    year: str = "{x}"
    age: str = "{x}"
    order: tuple = (0, 1, 2, 3, 4, 5)

    @staticmethod
    def drawn(rng):
        logarithms = rng.choice(list(LOGARITHMS), 3).tolist()
        return Spelling(*logarithms, *rng.choice(LEVELS, 2).tolist(), tuple(rng.permutation(6)))

    def formula(self, n_terms=6):
        land = self.land.format(x="land")
        work = self.work.format(x="work")
        terms = [land, work, self.year.format(x="year"), "soil", f"I({land} ** 2)", f"{land}:{work}"]
        return f"{self.response.format(x='crop')} ~ {' + '.join(terms[k] for k in self.order if k < n_terms)}"

    def u_scale(self):
        age = self.age.format(x="age")
        terms = [age, f"I({age} ** 2)", "C(soil)"]
        return " + ".join(terms[k] for k in self.order if k < 3)


@cache
def fits(model, spelling):
    data = farms(n_units=150)
    full = model(spelling.formula(), data, u_scale=spelling.u_scale(), **KEYS).fit()
    restricted = model(spelling.formula(4), data, u_scale=spelling.age.format(x="age"), **KEYS).fit()
    assert full.status == restricted.status == "converged"
    return full, restricted


def assert_same_table(ours, theirs, factor=1.0):
    columns = ["estimate", "std_error"]
    assert set(ours.index) == set(theirs.index)
    assert_allclose(ours.loc[theirs.index, columns], factor * theirs[columns], rtol=1e-4, atol=1e-7 * factor)


@pytest.mark.parametrize("seed", range(12))
def test_equivalent_spellings_agree(seed):
    spelling = Spelling.drawn(np.random.default_rng(seed))
    model = MODELS[seed % len(MODELS)]
    data = farms(n_units=150)
    plain, plain_restricted = fits(model, Spelling())
    other, other_restricted = fits(model, spelling)

    efficiency = ["te", "te_lower", "te_upper"]
    assert_allclose(
        other.efficiency(estimation_error=False)[efficiency],
        plain.efficiency(estimation_error=False)[efficiency],
        **CLOSE,
    )
    for at in ("mean", "average"):
        for quantity in (sf.elasticities, sf.returns_to_scale, sf.technical_change):
            assert_same_table(quantity(other, at=at), quantity(plain, at=at))
    assert_allclose(sf.productivity(other), sf.productivity(plain), **CLOSE)
    ours = sf.lr_test(other_restricted, other)
    theirs = sf.lr_test(plain_restricted, plain)
    assert ours.df == theirs.df == 5
    assert_allclose(ours.statistic, theirs.statistic, **CLOSE)

    origin, unit = LOGARITHMS[spelling.response](data["crop"])
    new = data.query("land > 10 and soil != 'clay'").eval("work = 2 * work")
    assert_allclose((other.predict(new) - origin) / unit, plain.predict(new), **CLOSE)
    for at in ("mean", "average"):
        assert_same_table(other.marginal_effects(at=at), plain.marginal_effects(at=at), unit)
    simulated = [fit.model.simulate(fit.params, seed=1)["crop"] for fit in (other, plain)]
    assert_allclose(*simulated, rtol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_precomputed_columns_agree(seed):
    spelling = Spelling.drawn(np.random.default_rng(100 + seed))
    model = MODELS[seed]
    data = farms(n_units=150)
    logs = np.log(data[["crop", "land", "work"]]).add_prefix("ln_")
    made = data.join([logs, pd.get_dummies(data["soil"], dtype=float)])
    made = made.eval("square = ln_land ** 2\nproduct = ln_land * ln_work\nage2 = age ** 2")
    linear = "ln_crop ~ ln_land + ln_work + year + loam + sand"
    full = model(f"{linear} + square + product", made, u_scale="age + age2 + loam + sand", **KEYS).fit()
    restricted = model(linear, made, u_scale="age", **KEYS).fit()
    other, other_restricted = fits(model, spelling)

    origin, unit = LOGARITHMS[spelling.response](data["crop"])
    assert_allclose((other.predict() - origin) / unit, full.predict(), **CLOSE)
    assert_allclose(
        other.efficiency(estimation_error=False)["te"], full.efficiency(estimation_error=False)["te"], **CLOSE
    )
    statistic = sf.lr_test(restricted, full).statistic
    assert_allclose(sf.lr_test(other_restricted, other).statistic, statistic, **CLOSE)


def test_a_spline_that_is_a_cubic_has_the_cubics_curvature():
    """A spline is undefined beyond the sample, and a step has no curvature, even in a row at its edge."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"k": rng.integers(2, 30, 400), "l": np.exp(rng.normal(size=400))})
    error = rng.normal(0, 0.05, 400) - abs(rng.normal(0, 0.1, 400))
    data["y"] = np.exp(0.4 * np.log(data["k"] * data["l"]) + 0.1 * np.log(data["l"]) ** 2 + error)
    data["is_large"] = data["k"] > 10
    spline, cubic = (
        sf.curvature(sf.Pooled(f"log(y) ~ log(k) + {terms}", data).fit(), ["k", "l"], at="rows")
        for terms in ("I(k > 10) + bs(log(l), df=3)", "is_large + log(l) + I(log(l) ** 2) + I(log(l) ** 3)")
    )
    assert spline.equals(cubic) and 0 < cubic.mean().item() < 0.5
