"""Real panels whose likelihood is highest at an edge."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fesf_nb as sf
from fesf_nb.experiments.awkward import awkward_panel

RICE = "log(PROD) ~ log(AREA) + log(LABOR) + log(NPK)"


def test_true_fixed_effects_loses_its_noise(read_data):
    with pytest.warns(sf.BoundaryWarning, match=r"sigma_v = 0.*incidental-parameters problem\. WithinMLE"):
        fit = sf.TrueFE(RICE, read_data("philippine_rice.csv"), unit="FMERCODE", time="YEARDUM").fit()
    assert fit.status == "boundary" and fit.params["ln_sigma_v"] == -np.inf
    assert fit.std_errors.isna().all()
    for scores in (fit.efficiency(), fit.efficiency(method="plugin")):
        assert scores["te"].between(0, 1, inclusive="right").all()


def test_pooled_truncated_normal_becomes_an_exponential(read_data):
    data = read_data("philippine_rice.csv")
    with pytest.warns(sf.BoundaryWarning, match="mu goes to minus infinity"):
        fit = sf.Pooled(RICE, data, dist="truncnormal").fit()
    exponential = sf.Pooled(RICE, data, dist="exponential").fit()
    assert fit.status == "boundary" and fit.params["mu"] == -np.inf
    assert_allclose(fit.loglik, exponential.loglik, atol=1e-6)
    assert_allclose(fit.params[:4], exponential.params[:4], atol=1e-6)


@pytest.mark.parametrize("dist", ["halfnormal", "exponential", "truncnormal"])
def test_wrong_skew_is_named_for_every_distribution(dist):
    data = sf.datasets.load("oecd").query("year >= 2000")
    model = sf.WithinMLE("log(gdp) ~ log(capital) + log(labour) + year", data, unit="country", dist=dist)
    with pytest.warns(sf.BoundaryWarning, match="skewed the wrong way"):
        fit = model.fit()
    linear = sf.LinearFE("log(gdp) ~ log(capital) + log(labour) + year", data, unit="country").fit()
    assert_allclose(fit.params[linear.params.index], linear.params, rtol=1e-6)


@pytest.mark.parametrize("model", [sf.WithinMLE, sf.PairwiseDifference])
def test_a_curved_ridge_is_not_called_a_maximum(model):
    """One difference shows only the sum of the two periods' noise variances."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"firm": np.arange(6000) // 2, "t": np.arange(6000) % 2, "z": rng.normal(size=6000)})
    data["y"] = 0.25 * rng.normal(size=6000) - 0.5 * np.exp(data["z"] / 2) * np.abs(rng.normal(size=6000))
    with pytest.warns(sf.ConvergenceWarning, match="do not determine 'ln_sigma_v'"):
        fit = model("y ~ 1", data, unit="firm", u_scale="z", v_scale="t").fit()
    assert fit.status == "failed" and fit.pvalues.isna().all()


@pytest.mark.parametrize("dist", ["halfnormal", "exponential", "truncnormal"])
def test_wang_and_ho_gives_no_scores_in_the_linear_limit(read_data, dist):
    options = {"unit": "ID", "time": "YEAR", "cost": True, "scaling": "T", "dist": dist}
    model = sf.WangHo("LNCT ~ LNQ2 + LNQ3 + LNPL + LNPK + T", read_data("swiss_railways.csv"), **options)
    with pytest.warns(sf.BoundaryWarning, match="only their product"):
        fit = model.fit()
        assert fit.efficiency().isna().all(axis=None) and np.isnan(fit.pvalues["scaling[T]"])


def test_thin_data_reach_the_corner_unless_an_interior_maximum_is_asked_for():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(250, 31)), columns=["y", *(f"x{j}" for j in range(30))])
    data["y"] -= 1.5 * np.abs(rng.normal(size=250))
    model = sf.Pooled("y ~ " + " + ".join(data.columns[1:]), data)
    with pytest.warns(sf.BoundaryWarning, match="interior=True"):
        corner = model.fit()
    local = model.fit(interior=True)
    assert (
        local.status == "converged" and local.loglik < corner.loglik and "interior first" in local.summary()
    )


@pytest.mark.parametrize("number", [1288, 1778])
def test_the_limit_without_noise_is_found_past_a_dip(number):
    model = awkward_panel(number, np.random.default_rng([0, number])).build()
    local = model.fit(interior=True)
    with pytest.warns(sf.BoundaryWarning, match="sigma_v = 0"):
        limit = model.fit()
    assert local.status == "converged" and limit.loglik > local.loglik + 0.02
