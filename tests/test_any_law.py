"""The gamma, the Rayleigh and a user's own law, through the public models."""

import numpy as np
import pandas as pd
import pytest
from conftest import reference_cases
from numpy.testing import assert_allclose

import fesf_nb as sf
from fesf_nb import contract


class Weibull(sf.extend.Law):
    shapes = {"ln_shape": 0.0}

    def log_pdf(self, z, ln_shape):
        k = np.exp(ln_shape)
        return ln_shape + (k - 1) * np.log(z) - z**k


class OwnHalfNormal(sf.extend.Law):
    def log_pdf(self, z):
        return np.log(2 / np.pi) / 2 - z**2 / 2


TRUTH = {
    "Intercept": 1.0,
    "x1": 0.6,
    "x2": -0.3,
    "ln_sigma_u": -0.7,
    "ln_sigma_u[z1]": 0.3,
    "ln_sigma_v": -1.5,
}
TRUTH |= {"ln_shape": 0.2, "ln_sigma_effect": -1.4, "ln_sigma_persistent": -0.5}
OPEN = [sf.Pooled, sf.WithinMLE, sf.TrueRE, sf.FourComponent, sf.TrueFE]
CLOSED = [
    sf.WangHo,
    sf.BatteseCoelli,
    sf.PairwiseDifference,
    sf.SimulatedML,
    sf.MonteCarloML,
    sf.AR1WithinMLE,
    sf.AR1Pairwise,
]


@pytest.mark.parametrize("case", reference_cases("other_laws.json"))
def test_stored_unit(case):
    model = sf.WithinMLE(
        "y ~ 1", pd.DataFrame({"id": 1, "y": case["residuals"]}), unit="id", dist=case["options"]["dist"]
    )
    assert_allclose(model.loglik(case["params"]), case["loglik"], atol=1e-6, rtol=0)
    assert_allclose(
        model.efficiency(case["params"])[["u", "te"]].T, [case["u"], case["te"]], atol=1e-6, rtol=0
    )


LAWS_OF_FITS = {"utilities_gamma": "gamma", "utilities_rayleigh": "rayleigh", "utilities_weibull": Weibull()}


@pytest.mark.parametrize(
    "case", reference_cases("extensions.json", lambda case: case["name"] in LAWS_OF_FITS)
)
def test_stored_fit(case, read_data):
    options = case["options"] | {"dist": LAWS_OF_FITS[case["name"]]}
    fit = sf.Pooled(case["formula"], read_data(case["data"]), **options).fit()
    assert fit.status == "converged"
    assert_allclose(
        fit.params[list(case["params"])], list(case["params"].values()), atol=case["tolerance"], rtol=0
    )
    assert_allclose(fit.loglik, case["loglik"], atol=1e-4, rtol=0)


@pytest.mark.parametrize("model", OPEN)
def test_a_density_alone_gives_what_its_closed_form_gives(model):
    """Quadrature against algebra, so the two share nothing but the integral over the effect."""
    trial = sf.extend.Trial(model, TRUTH, {"u_scale": "z1"}, shape=(12, 2, 5))
    closed = trial.build(trial.data)
    own = trial.build(trial.data, dist=OwnHalfNormal())
    assert_allclose(own.loglik_by_unit(trial.truth), closed.loglik_by_unit(trial.truth), atol=1e-6)
    assert_allclose(own.efficiency(trial.truth), closed.efficiency(trial.truth), atol=1e-5)
    simulated = [each.simulate(trial.truth, seed=0)["y"] for each in (own, closed)]
    assert_allclose(*simulated, atol=1e-6)
    for method in closed.likelihood.effect_methods:
        assert_allclose(own.effects(trial.truth, method), closed.effects(trial.truth, method), atol=1e-5)


@pytest.mark.parametrize("model", OPEN)
def test_a_users_law_is_fitted_in_every_open_model(model):
    has_dummies = model is sf.TrueFE
    shape = (40, 25, 32) if has_dummies else (250, 2, 6)
    trial = sf.extend.Trial(model, TRUTH, {"dist": Weibull()}, shape, consistent=not has_dummies)
    contract.derivatives_match_finite_differences(trial)
    contract.the_fit_converges_near_the_truth(trial)


@pytest.mark.parametrize("dist", ["gamma", "rayleigh", OwnHalfNormal()])
def test_no_inefficiency_is_a_named_boundary(dist):
    """Light tails and the wrong skew, which no inefficiency that leans to the right can improve on."""
    data = pd.DataFrame({"y": np.random.default_rng(0).beta(2, 3, 200)})
    with pytest.warns(sf.BoundaryWarning, match="sigma_u = 0"):
        fit = sf.Pooled("y ~ 1", data, dist=dist).fit()
    assert fit.params["ln_sigma_u"] == -np.inf and fit.params.filter(like="shape").isna().all()
    assert_allclose(fit.efficiency()["te"], 1)
    assert_allclose(fit.model.loglik(fit.params), fit.loglik)


@pytest.mark.parametrize("model", CLOSED)
@pytest.mark.parametrize("dist", ["gamma", OwnHalfNormal()])
def test_a_model_that_needs_a_closed_form_says_so(model, dist):
    with pytest.raises(ValueError, match=f"{model.__name__} needs a closed form"):
        model("y ~ x1", contract.template(10, 2, 4), unit="firm", time="year", dist=dist)
