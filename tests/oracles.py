"""Each model from its definition, by brute force, with nothing taken from the package.

An oracle takes one `Unit`. It gives the unit's log-likelihood, and a function `density(t, u)`:
the posterior density of row t's inefficiency, up to a constant factor.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

NODES, WEIGHTS = special.roots_sh_legendre(400)
REACH = 12.0  # No inefficiency in the test panels comes near this.


def normal(x, scale):
    """The density about zero, without the checks that make SciPy's slow on a large grid."""
    return np.exp(-0.5 * (x / scale) ** 2) / (scale * np.sqrt(2 * np.pi))


def integrate(function, upper=REACH):
    """The integral over 0 < u < upper, along the last axis."""
    return upper * function(upper * NODES) @ WEIGHTS


@dataclass
class Unit:
    rows: pd.DataFrame
    params: pd.Series
    options: dict

    def index(self, name):
        """The intercept `name` plus each slope `name[column]` times its column."""
        slopes = {key[len(name) + 1 : -1]: b for key, b in self.params.items() if key.startswith(f"{name}[")}
        level = np.full(len(self.rows), self.params.get(name, 0.0))
        return level + sum(b * self.rows[column].to_numpy() for column, b in slopes.items())

    @property
    def sign(self):
        return -1 if self.options.get("cost") else 1

    @cached_property
    def residuals(self):
        """In production terms."""
        frontier = self.params.get("Intercept", 0.0) + self.rows[["x1", "x2"]] @ self.params[["x1", "x2"]]
        return self.sign * (self.rows["y"] - frontier).to_numpy()

    @cached_property
    def sigma_v(self):
        return np.exp(self.index("ln_sigma_v"))

    def prior(self, t, u):
        sigma, mu = np.exp(self.index("ln_sigma_u")[t]), self.index("mu")[t]
        if self.options.get("dist") == "exponential":
            return stats.expon.pdf(u, scale=sigma)
        return stats.norm.pdf(u, mu, sigma) / stats.norm.cdf(mu / sigma)

    def joint(self, t, effects):
        """The density of row t's residual and inefficiency, as a function of u, at each of the effects."""
        errors, sigma_v = self.residuals[t] - np.atleast_1d(effects)[:, None], self.sigma_v[t]
        if "ln_df" in self.params:
            df = np.exp(self.params["ln_df"])
            peak = stats.t.pdf(0, df, scale=sigma_v)
            return lambda u: (
                self.prior(t, u) * peak / (1 + ((errors + u) / sigma_v) ** 2 / df) ** ((df + 1) / 2)
            )
        return lambda u: self.prior(t, u) * normal(errors + u, sigma_v)

    def densities(self, effects):
        return np.array([integrate(self.joint(t, effects)) for t in range(len(self.rows))]) + 1e-300


def mixed_over(unit, effects, weights):
    """Rows that are independent given the effect, which takes these values with these weights."""
    rows = unit.densities(effects)
    total = weights * rows.prod(axis=0)
    return np.log(total.sum()), lambda t, u: (total / rows[t]) @ unit.joint(t, effects)(u)


def effect_grid(unit):
    return np.linspace(unit.residuals.min() - 3, unit.residuals.max() + 9, 500, retstep=True)


def flat_weight(unit):
    return mixed_over(unit, *effect_grid(unit))


def pooled(unit):
    return mixed_over(unit, np.zeros(1), 1.0)


def highest(function, unit):
    bounds = unit.residuals.min(), unit.residuals.max() + 4
    return -optimize.minimize_scalar(lambda a: -function(a), bounds=bounds, options={"xatol": 1e-8}).fun


def true_fe(unit):
    return highest(lambda a: np.log(unit.densities(a)).sum(), unit), flat_weight(unit)[1]


def one_draw(unit, noise):
    """Row t's inefficiency is h[t] times one draw; `noise` is the density of what that leaves."""
    decay = unit.params.get("eta", 0.0) * (unit.options["last_year"] - unit.rows["year"].to_numpy())
    h = np.exp(unit.index("scaling") + decay)
    if "decay[t]" in unit.params:
        t = unit.rows["year"].to_numpy() - unit.options["first_year"] + 1
        h /= 1 + np.exp(unit.params["decay[t]"] * t + unit.params["decay[t**2]"] * t**2)

    def joint(draws):
        return unit.prior(0, draws) * noise(unit.residuals + draws[:, None] * h)

    return np.log(integrate(joint) + 1e-300), lambda t, u: joint(u / h[t])


def battese_coelli(unit, effect=0.0):
    return one_draw(unit, lambda v: stats.norm.pdf(v, effect, unit.sigma_v).prod(axis=1))


def wang_ho(unit):
    differencing = np.diff(np.eye(len(unit.rows)), axis=0)
    law = stats.multivariate_normal(cov=unit.sigma_v[0] ** 2 * differencing @ differencing.T)
    return one_draw(unit, lambda v: law.pdf(v @ differencing.T))


def wang_ho_dummy(unit):
    return highest(lambda a: battese_coelli(unit, a)[0], unit), wang_ho(unit)[1]


def random_effect(unit):
    effects, step = effect_grid(unit)
    sigma = np.exp(unit.index("ln_sigma_effect")[0])
    persistent = np.exp(unit.index("ln_sigma_persistent")[0]) * ("ln_sigma_persistent" in unit.params)
    weights = stats.skewnorm.pdf(effects, -persistent / sigma, scale=np.hypot(sigma, persistent))
    # Mundlak's terms shift the weight, in the direction of the response.
    shift = sum(unit.params.get(f"effect[mean {x}]", 0.0) * unit.rows[x].mean() for x in ("x1", "x2"))
    return mixed_over(unit, effects + unit.sign * shift, step * weights)


def pairwise(unit):
    effects, step = effect_grid(unit)
    rows = unit.densities(effects)
    logs = np.log(step * rows @ rows.T)
    objective = np.trace(logs, 1) if unit.options.get("pairs") == "consecutive" else np.triu(logs, 1).sum()
    return objective, flat_weight(unit)[1]


def hidden_chain(unit, states, step, transition, to_u, to_state, effects, weights):
    """A dense forward-backward pass. `transition(t, before, after)` is the density of a step."""
    length = len(unit.rows)

    def noise(t, at):
        return normal(unit.residuals[t] - effects[:, None] + to_u(t, at), unit.sigma_v[t])

    def past(t, at):
        """The density of state t and of the rows up to t."""
        before = forward[t - 1] @ transition(t, states[:, None], at) if t else transition(0, 0.0, at)
        return before * noise(t, at)

    def future(t, at):
        if t == length - 1:
            return 1.0
        return backward[t + 1] @ transition(t + 1, at[:, None], states).T

    forward, backward, total = {}, {}, step * transition(0, 0.0, states)
    for t in range(length):
        forward[t] = step * past(t, states)
        total = step * (total @ transition(t, states[:, None], states)) if t else total
    for t in reversed(range(length)):
        backward[t] = step * noise(t, states) * future(t, states)

    def density(t, u):
        at, slope = to_state(t, u)
        return weights @ (past(t, at) * future(t, at)) * slope

    return np.log(weights @ forward[length - 1].sum(axis=1) / total.sum()), density


def lags(unit):
    return np.append(0, unit.params["rho"] ** np.diff(unit.rows["year"]))


def autocorrelated_half_normal(unit):
    scale, lag = np.exp(unit.index("ln_sigma_u")) / np.sqrt(1 - unit.params["rho"] ** 2), lags(unit)
    effects, step = effect_grid(unit)
    return hidden_chain(
        unit,
        8 * NODES,
        8 * WEIGHTS,
        lambda t, before, after: stats.norm.pdf(after, lag[t] * before, np.sqrt(1 - lag[t] ** 2)),
        lambda t, x: scale[t] * x,
        lambda t, u: (u / scale[t], 1.0),
        effects[::2],
        np.full(len(effects[::2]), 2 * step),
    )


def autocorrelated_pairs(unit):
    pairs = itertools.combinations(range(len(unit.rows)), 2)
    parts = (autocorrelated_half_normal(replace(unit, rows=unit.rows.iloc[list(pair)]))[0] for pair in pairs)
    return sum(parts), autocorrelated_half_normal(unit)[1]


def dynamic(unit):
    rho, lag, kind = unit.params["rho"], lags(unit), unit.options.get("effects", "random")
    mean, sd = unit.index("delta") / (1 - rho), np.exp(unit.params["ln_sigma_u"]) / np.sqrt(1 - rho**2)
    effects, step = np.linspace(unit.residuals.mean() - 1, unit.residuals.mean() + 7, 320, retstep=True)
    weights = np.full(len(effects), step)
    if kind == "random":
        weights *= stats.norm.pdf(effects, scale=np.exp(unit.params["ln_sigma_effect"]))
    elif kind is None:
        effects, weights = np.zeros(1), np.ones(1)
    logit = unit.options.get("link") != "tsionas"
    return hidden_chain(
        unit,
        *np.linspace(-7, 8, 600, retstep=True),
        lambda t, before, after: stats.norm.pdf(
            after, lag[t] * before + (1 - lag[t]) * mean[t], sd * np.sqrt(1 - lag[t] ** 2)
        ),
        lambda t, s: np.log1p(np.exp(-s)) if logit else np.exp(s),
        lambda t, u: (-np.log(np.expm1(u)), -1 / np.expm1(-u)) if logit else (np.log(u), 1 / u),
        effects,
        weights,
    )
