"""Real panels whose likelihood is highest at a boundary."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import WRAPPED
from lab.awkward import awkward_panel, extended
from lab.maxima import thin_classes
from lab.timing import example_panel
from numpy.testing import assert_allclose

import fesf_nb as sf
from fesf_nb.core.filter_search import QUICK
from fesf_nb.numerics.filter.effect import FINE
from fesf_nb.numerics.newton import LocalSearch
from fesf_nb.numerics.search import Maximum

RICE = "log(PROD) ~ log(AREA) + log(LABOR) + log(NPK)"


def test_true_fixed_effects_loses_its_noise(read_data):
    with pytest.warns(sf.BoundaryWarning, match=r"sigma_v = 0.*incidental-parameters problem\. WithinMLE"):
        fit = sf.TrueFE(RICE, read_data("philippine_rice.csv"), unit="FMERCODE", time="YEARDUM").fit()
    assert fit.status == "boundary" and fit.params["ln_sigma_v"] == -np.inf
    assert fit.std_errors.isna().all()
    for scores in (fit.efficiency(estimation_error=False), fit.efficiency(method="plugin")):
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
        assert fit.efficiency(estimation_error=False).isna().all(axis=None) and np.isnan(
            fit.pvalues["scaling[T]"]
        )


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


def awkward_fit(number, seed=3):
    rng = np.random.default_rng([seed, number])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return extended(awkward_panel(number, rng), rng).build().fit()


def test_a_sharp_maximum_with_estimated_effects_is_not_taken_on_trust():
    assert awkward_fit(3969, seed=29).loglik > 102.26


def test_short_steps_near_a_corner_are_not_taken_for_its_top():
    assert awkward_fit(1148, seed=29).loglik > 100.25


def test_a_height_that_is_only_rounding_is_a_failure():
    model = sf.Pooled("y ~ x0", example_panel(40, 5), dist="truncnormal")
    maximum = model.fitter.first_maximum(None)
    far = model.likelihood.coordinates.point(np.array([1e10, 0.5, 1e10, 0.0, -20.0]))
    assert model.fitter.judge(maximum).status != "failed"
    assert (
        "only rounding" in model.fitter.judge(replace(maximum, top=replace(maximum.top, point=far))).message
    )


def test_a_truncated_normal_in_each_row_may_pass_for_the_noise():
    assert awkward_fit(3045, seed=28).params["ln_sigma_v"] == -np.inf


@pytest.mark.parametrize(
    ("number", "best"),
    [(287, -52.5461), (1025, -7.1663), (1186, -173.1033), (212, -16.5487), (1056, -763.6755)],
    ids=["outlier", "corner", "few rows", "loose class", "class with an outlier"],
)
def test_a_maximum_that_the_ordinary_starts_miss(number, best):
    """Each height is that of the sweep's slow search."""
    assert awkward_fit(number).loglik > best - 1e-4


@pytest.mark.parametrize(("number", "limit"), [(49, "NO_U"), (930, "vast mu")])
def test_a_ridge_that_ends_in_rounding_is_a_limit_and_no_failure(number, limit):
    fit = awkward_fit(number)
    assert fit.status == "boundary" and limit in fit.causes


def test_a_corner_that_the_coarse_grid_overstates_hides_no_rival():
    fitter = sf.AR1WithinMLE("y ~ x0", example_panel(40, 4), unit="firm", time="year").fitter
    top = fitter.search(None)
    ridge = Maximum(replace(top.top, outcome="flat"), top.free)
    corner = next(boundary for boundary in fitter.boundaries() if not boundary.smooth)
    overstated = replace(top.top, point=top.top.point + 0.3, value=top.top.value + 5)
    assert fitter.choose([Maximum(overstated, top.free, (corner,)), ridge]) is ridge


@pytest.mark.parametrize("link", ["logit", "tsionas"])
def test_a_state_that_swings_on_a_flat_link_is_not_taken_for_a_still_one(link):
    """Pulled back to the boundary's stop, the second point would have a grid past the cap."""
    model = sf.DynamicFrontier("y ~ x0", example_panel(40, 4), unit="firm", time="year", link=link)
    at = model.likelihood.coordinates.at
    still = next(boundary for boundary in model.fitter.boundaries() if "sigma_u = 0" in boundary.message)
    assert still.is_near(at({"delta": 1.0, "rho": 1.0, "ln_sigma_u": -8.0}))
    assert not still.is_near(at({"delta": 19.0, "rho": 3.45, "ln_sigma_u": -17.9}))
    assert not still.is_near(at({"delta": 1.0, "rho": 1.0, "ln_sigma_u": -1.0}))


def test_a_corner_is_not_lost_because_only_the_fine_grid_is_capped():
    firm, year = np.divmod(np.arange(20), 5)
    data = pd.DataFrame({"firm": firm, "year": year, "y": 0.2 * np.random.default_rng(0).normal(size=20)})
    model = sf.DynamicFrontier("y ~ 1", data, unit="firm", time="year", effects="fixed")
    fitter, coordinates = model.fitter, model.likelihood.coordinates
    point = coordinates.at({"delta": 19.84, "rho": 3.45, "ln_sigma_u": -18.0, "ln_sigma_v": 0.0})
    terms = fitter.objective(point, QUICK)
    top = LocalSearch(point, terms.values.sum(), terms, "converged")
    fine, is_fine = model.likelihood.values(coordinates.theta(point), FINE)
    assert not is_fine and fine.sum() < top.value - 1
    free = np.ones(len(point), dtype=bool)
    corner = Maximum(
        top, free, tuple(boundary for boundary in fitter.boundaries() if "rho goes to 1" in boundary.message)
    )
    lower = Maximum(replace(top, value=top.value - 0.5), free)
    assert fitter.choose([corner, lower]) is corner
    assert "only rough" in fitter.judge(corner).message


def test_a_class_with_little_noise_is_tried_without_any():
    fit = awkward_fit(261, seed=4)
    assert fit.loglik > 44.0713 and "In class 1: The likelihood is highest at sigma_v = 0" in fit.message


def test_a_profile_comes_back_from_a_limit(read_data):
    """At the larger value the noise vanishes, and at the smaller it does not."""
    formula = "LNCT ~ LNQ2 + LNQ3 + LNPL + LNPK + YEAR"
    with pytest.warns(sf.BoundaryWarning):
        fit = sf.FourComponent(formula, read_data("swiss_railways.csv"), unit="ID", cost=True).fit()
    alone = sf.profile(fit, "sigma_u", 0.14).iloc[0]
    assert sf.profile(fit, "sigma_u", [0.22, 0.21, 0.14]).iloc[-1] == pytest.approx(alone, abs=1e-4)


def thin_fit(share, noise, seed):
    model = thin_classes(share, 0.3, noise, np.random.default_rng(seed))[0]
    with warnings.catch_warnings(action="ignore", category=sf.BoundaryWarning):
        return model.fit()


def test_a_small_class_that_has_no_noise_is_named_among_many_maxima():
    fit = thin_fit(0.3, 0.0, seed=3)
    assert "In class 2: The likelihood is highest at sigma_v = 0" in fit.message
    assert "many maxima" in fit.message and "many maxima" not in WRAPPED[-1].fit.message


def test_a_class_that_loses_its_noise_by_chance_is_passed_over():
    fit = thin_fit(0.15, 0.15, seed=5)
    assert fit.status == "converged" and "was passed over" in fit.message
    assert_allclose(fit.loglik, fit.model.loglik(fit.params))


def test_a_class_that_stops_on_the_flat_is_taken_to_no_inefficiency():
    fit = thin_fit(0.15, 0.15, seed=29)
    assert fit.status == "boundary" and fit.params["class2[ln_sigma_u]"] == -np.inf


def test_classes_near_a_limit_are_scored_without_a_stray_warning():
    base = sf.BatteseCoelli("y ~ 1", example_panel(40, 2), unit="firm", scaling="x0", dist="exponential")
    model = sf.LatentClass(base)
    params = {name: 100.0 * (("scaling" in name) - ("ln_sigma_u" in name)) for name in model.param_names}
    assert model.efficiency(params)["te"].between(0, 1).all()


def test_a_variance_that_overflows_gives_no_stray_warning():
    data = example_panel(20, 2).assign(z=np.repeat([1.0] + [0.0] * 19, 2))
    model = sf.Pooled("y ~ 1", data, unit="firm", u_scale="z")
    params = dict.fromkeys(model.param_names, 0.0) | {"ln_sigma_u[z]": 360.0}
    assert model.efficiency(params)["te"].between(0, 1).all()


def test_nothing_is_computed_from_a_failed_fit():
    fit = replace(sf.LinearFE("y ~ x0", example_panel(4, 3), unit="firm").fit(), status="failed")
    for ask in (
        sf.Result.efficiency,
        sf.Result.effects,
        sf.Result.predict,
        sf.Result.residuals,
        sf.elasticities,
    ):
        with pytest.raises(ValueError, match="from a failed fit"):
            ask(fit)
    assert np.isnan(sf.compare([fit]).statistics.loc["Mean efficiency"].iloc[0])
    assert "failed" in fit.summary()
