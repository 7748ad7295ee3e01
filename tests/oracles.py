"""Each model from its definition, by brute force, with nothing taken from the package.

An oracle takes one `Unit`. It gives the unit's log-likelihood, and a function `density(t, u)`:
the posterior density of row t's inefficiency, up to a constant factor.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

NODES, WEIGHTS = special.roots_sh_legendre(160)
REACH = 9.0  # No inefficiency in the test panels comes near this.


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

    @property
    def residuals(self):
        """In production terms."""
        frontier = self.params.get("Intercept", 0.0) + self.rows[["x1", "x2"]] @ self.params[["x1", "x2"]]
        return self.sign * (self.rows["y"] - frontier).to_numpy()

    @property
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
        return lambda u: self.prior(t, u) * stats.norm.pdf(errors + u, scale=sigma_v)

    def densities(self, effects):
        return np.array([integrate(self.joint(t, effects)) for t in range(len(self.rows))]) + 1e-300


def mixed_over(unit, effects, weights):
    """Rows that are independent given the effect, which takes these values with these weights."""
    rows = unit.densities(effects)
    total = weights * rows.prod(axis=0)
    return np.log(total.sum()), lambda t, u: (total / rows[t]) @ unit.joint(t, effects)(u)


def effect_grid(unit):
    return np.linspace(unit.residuals.min() - 3, unit.residuals.max() + 6, 400, retstep=True)


def flat_weight(unit):
    return mixed_over(unit, *effect_grid(unit))
