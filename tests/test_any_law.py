"""The gamma, the Rayleigh and a user's own law, through the public models."""

import numpy as np
import pandas as pd
import pytest
from conftest import reference_cases
from numpy.testing import assert_allclose
from scipy import special

import fesf_nb as sf
from fesf_nb import contract
from fesf_nb.laws import convolution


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
        "y ~ 1", pd.DataFrame({"id": 1, "y": case["residuals"]}), unit="id", **case["options"]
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
    for method in closed.likelihood.posterior.effect_methods:
        assert_allclose(own.effects(trial.truth, method), closed.effects(trial.truth, method), atol=1e-5)


@pytest.mark.parametrize("model", OPEN)
def test_a_users_law_is_fitted_in_every_open_model(model):
    has_dummies = model is sf.TrueFE
    shape = (40, 25, 33, 4) if has_dummies else (250, 2, 6, 2)
    trial = sf.extend.Trial(model, TRUTH, {"dist": Weibull()}, shape, consistent=not has_dummies)
    contract.derivatives_match_finite_differences(trial)
    contract.the_fit_converges_near_the_truth(trial)


def weibull_within_loglik(params, data):
    """By plain grids: Gauss's rule over u, within eight noise deviations, and a sum over the effect."""
    k = np.exp(params["ln_shape"])
    roots, weights = special.roots_sh_legendre(48)
    total = 0.0
    for r, z in zip(
        *np.reshape([data["y"] - params["x"] * data["x"], data["z"]], (2, -1, 4, 1, 1)), strict=True
    ):
        sigma_u = np.exp(params["ln_sigma_u"] + params.get("ln_sigma_u[z]", 0.0) * z)
        sigma_v = np.exp(params["ln_sigma_v"] + params.get("ln_sigma_v[z]", 0.0) * z)
        step = sigma_v.min() / 3
        e = r - np.arange((r - 7 * sigma_v).max(), r.max() + 5 * sigma_u.max(), step)[:, None]
        # The cube root of u smooths the density's power at zero.
        low = np.cbrt(np.maximum(-e - 8 * sigma_v, 0))
        width = np.cbrt(-e + 8 * sigma_v) - low
        root = low + width * roots
        u = root * root * root
        exponent = (k - 1) * np.log(u / sigma_u) - (u / sigma_u) ** k - ((e + u) / sigma_v) ** 2 / 2
        terms = np.exp(exponent) * 3 * root**2 * (width * k / (sigma_u * sigma_v * np.sqrt(2 * np.pi)))
        total += np.log((terms @ weights).prod(axis=0).sum() * step)
    return total


@pytest.mark.parametrize("option", ["u_scale", "v_scale"])
def test_a_users_law_with_determinants_is_fitted_quickly_to_the_maximum(option, monkeypatch):
    rng = np.random.default_rng(0)
    x, z = rng.uniform(-1, 1, (2, 400))
    noise = rng.normal(size=400)
    slope_u, slope_v = (0.4, 0.0) if option == "u_scale" else (0.0, 0.3)
    y = x + 0.2 * np.exp(slope_v * z) * noise - 0.5 * np.exp(slope_u * z) * rng.weibull(1.2, 400)
    data = pd.DataFrame({"firm": np.arange(400) // 4, "x": x, "z": z, "y": y})
    counts = {"all": 0, "adaptive": 0}
    on_cells = convolution.Lattice.on_cells

    def counting(*arguments):
        found = on_cells(*arguments)
        counts["all"] += found[0].size
        counts["adaptive"] += np.isnan(found[0]).sum()
        return found

    monkeypatch.setattr(convolution.Lattice, "on_cells", counting)
    fit = sf.WithinMLE("y ~ x", data, unit="firm", dist=Weibull(), **{option: "z"}).fit()
    assert fit.status == "converged"
    # An adaptive integral costs some twenty of the others. Beyond this share they would dominate.
    assert counts["adaptive"] < counts["all"] / 20

    def plain(values):
        return weibull_within_loglik(dict(zip(fit.params.index, values, strict=True)), data)

    estimates = fit.params.to_numpy()
    assert_allclose(fit.loglik, plain(estimates), atol=1e-6, rtol=0)  # 1e-8 for each unit.
    # Newton's step on the plain likelihood moves no estimate by a thousandth of its standard error.
    slopes = [(plain(estimates + move) - plain(estimates - move)) / 2e-5 for move in 1e-5 * np.eye(5)]
    assert (abs(fit.cov @ slopes) < 1e-3 * fit.std_errors).all()


@pytest.mark.parametrize(("model", "lost"), [(sf.Pooled, 0), (sf.TrueFE, 0), (sf.WithinMLE, 1)])
def test_a_spike_without_noise_is_called_unbounded(model, lost):
    """The frontier touches a row for each thing that moves it, and an integrated effect costs one power."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=60)
    data = pd.DataFrame({"firm": np.arange(60) // 15, "x": x, "y": x - rng.gamma(0.25, size=60)})
    with pytest.warns(sf.BoundaryWarning, match="unbounded.*only where the search stopped"):
        fit = model("y ~ x", data, unit="firm", dist="gamma").fit()
    assert "unbounded" in fit.causes
    touched = 5 if model is sf.TrueFE else 2
    rise = (touched * (1 - np.exp(fit.params["ln_shape"])) - lost) * np.log(10)
    assert f"by {rise:.2g} for each tenfold fall" in fit.message


def test_a_finite_density_without_noise_is_not_called_unbounded():
    data = pd.DataFrame({"y": -np.abs(np.random.default_rng(0).normal(size=60))})
    with pytest.warns(sf.BoundaryWarning, match="highest at sigma_v = 0"):
        fit = sf.Pooled("y ~ 1", data, dist=OwnHalfNormal()).fit()
    assert "unbounded" not in fit.causes


@pytest.mark.parametrize("dist", ["gamma", "rayleigh", OwnHalfNormal()])
def test_no_inefficiency_is_a_named_boundary(dist):
    """Light tails and the wrong skew, which no inefficiency that leans to the right can improve on."""
    data = pd.DataFrame({"y": np.random.default_rng(0).beta(2, 3, 200)})
    with pytest.warns(sf.BoundaryWarning, match="sigma_u = 0"):
        fit = sf.Pooled("y ~ 1", data, dist=dist).fit()
    assert fit.params["ln_sigma_u"] == -np.inf and fit.params.filter(like="shape").isna().all()
    assert_allclose(fit.efficiency(estimation_error=False)["te"], 1)
    assert_allclose(fit.model.loglik(fit.params), fit.loglik)


@pytest.mark.parametrize("model", CLOSED)
@pytest.mark.parametrize("dist", ["gamma", OwnHalfNormal()])
def test_a_model_that_needs_a_closed_form_says_so(model, dist):
    with pytest.raises(ValueError, match=f"{model.__name__} needs a closed form"):
        model("y ~ x1", contract.template(10, 2, 4), unit="firm", time="year", dist=dist)
