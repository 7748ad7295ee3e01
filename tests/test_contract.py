"""What every model promises: right scores, right derivatives, and estimates that ignore the irrelevant."""

import pickle
import random

import numpy as np
import oracles
import pandas as pd
import pytest
from cases import CASES, FORMULA, for_cases, for_each_model
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import fesf_nb as sf
from fesf_nb.model.frontier import Frontier
from fesf_nb.numerics.jets import finite_difference


def test_every_public_model_has_joined():
    public = {item for item in vars(sf).values() if isinstance(item, type) and issubclass(item, Frontier)}
    assert public == {case.model for case in CASES}


@for_cases(lambda case: case.oracle)
@pytest.mark.parametrize("cost", [False, True])
def test_likelihood_and_scores_match_direct_integration(case, cost):
    data = case.build(case.data, cost=cost).simulate(case.truth, seed=8)
    # With this many draws, the Monte Carlo error of one unit's terms is about 0.003.
    many, tolerance = ({"draws": 200_000}, 0.015) if case.simulated else ({}, 1e-6)
    firms = data["firm"].value_counts().index[[0, 30, -1]]
    data = data[data["firm"].isin(firms)] if case.simulated else data
    model = case.build(data, cost=cost, **many)
    terms, scores = model.loglik_by_unit(case.truth), model.efficiency(case.truth, level=0.9)
    assert scores.index.equals(data.index) and list(scores)[:4] == ["u", "te", "te_lower", "te_upper"]
    for firm in firms:
        rows = data[data["firm"] == firm].sort_values("year")
        options = case.options | {"cost": cost, "last_year": data["year"].max()}
        loglik, density = case.oracle(oracles.Unit(rows, case.truth, options))
        assert_allclose(terms[firm], loglik, atol=tolerance, rtol=0)
        for t, ours in list(enumerate(scores.loc[rows.index].itertuples()))[:: 1 + len(rows) // 4]:

            def expect(function, upper=oracles.REACH, t=t, density=density):
                return oracles.integrate(lambda u: function(u) * density(t, u), upper)

            below = [expect(np.ones_like, -np.log(limit)) for limit in (ours.te_upper, ours.te_lower)]
            direct = np.array([expect(lambda u: u), expect(lambda u: np.exp(-u)), *below]) / expect(
                np.ones_like
            )
            assert_allclose([ours.u, ours.te, 0.05, 0.95], direct, atol=tolerance, rtol=0)


@for_cases()
def test_the_fit_converges_near_the_truth(case):
    assert case.fit.status == "converged"
    checked = case.truth.index if case.consistent else ["x1", "x2"]
    assert (abs(case.fit.params - case.truth) < 4 * case.fit.std_errors)[checked].all()
    assert_allclose(case.fit.model.loglik(case.fit.params), case.fit.loglik, atol=1e-6, rtol=0)


@for_cases()
def test_analytic_derivatives_match_finite_differences(case):
    model = case.build(case.data[case.data["firm"].str.len() < 7])
    point = point_at(model.likelihood, case.truth) + 0.05
    terms = model.fitter.objective(point)
    scores = finite_difference(lambda at: model.fitter.objective(at).values, point, step=0.01)
    hessian = finite_difference(lambda at: model.fitter.objective(at).scores.sum(axis=1), point, step=0.01)
    assert_allclose(terms.scores, scores, atol=2e-5 * np.abs(scores).max())
    assert_allclose(terms.hessian, hessian, atol=2e-5 * np.abs(hessian).max())


@for_each_model(lambda case: case.likelihood and not case.simulated)
def test_covariances_match_finite_differences_in_the_reported_parameters(case):
    model, names, values = case.fit.model, case.truth.index, case.fit.params.to_numpy()

    def unit_scores(at):
        return finite_difference(lambda v: model.loglik_by_unit(pd.Series(v, names)).to_numpy(), at, 0.005)

    scores, covariance = unit_scores(values), case.fit.cov.to_numpy()
    assert_allclose(scores.sum(axis=1) * np.sqrt(np.diag(covariance)), 0, atol=1e-3)
    # Along any direction, the curvature is the one that the covariance implies.
    for z in np.random.default_rng(0).normal(size=(4, len(values))):
        move = 0.02 * np.linalg.cholesky(covariance) @ z
        ends = sum(model.loglik(pd.Series(values + s * move, names)) for s in (1, -1))
        assert_allclose((2 * model.loglik(case.fit.params) - ends) / 0.02**2, z @ z, rtol=0.01)
    sandwich = covariance @ scores @ scores.T @ covariance * model.n_units / (model.n_units - 1)
    # LinearFE's Hessian covariance has the usual correction for degrees of freedom, which is 0.2% here.
    assert_allclose(
        model.fit(cov="cluster").std_errors,
        np.sqrt(np.diag(sandwich)),
        rtol=1e-3 + 2e-3 * (case.model is sf.LinearFE),
    )
    if case.model is sf.Pooled:  # Its independent terms are rows.
        model = case.build(case.data, unit=None)
        scores = unit_scores(values)
    outer = np.linalg.inv(scores @ scores.T)
    assert_allclose(model.fit(cov="opg").std_errors, np.sqrt(np.diag(outer)), rtol=1e-3)


@for_cases(lambda case: case.simulated)
def test_a_simulated_fit_has_nearly_the_exact_standard_errors(case):
    options = {key: value for key, value in case.options.items() if key != "draws"}
    exact = sf.WithinMLE(FORMULA, case.data, unit="firm", **options)
    for cov in ("hessian", "opg", "cluster"):
        assert_allclose(case.fit.model.fit(cov=cov).std_errors, exact.fit(cov=cov).std_errors, rtol=0.1)
    assert not case.build(case.data, seed=1).fit().params.equals(case.fit.params)
    assert case.build(case.data).fit().params.equals(case.fit.params)


@for_cases(lambda case: not case.likelihood)
def test_a_pairwise_fit_has_a_sandwich_and_no_information_criterion(case):
    model, names, values = case.fit.model, case.truth.index, case.fit.params.to_numpy()

    def unit_scores(at):
        return finite_difference(lambda v: model.loglik_by_unit(pd.Series(v, names)).to_numpy(), at)

    moves = 1e-4 * np.eye(len(values))
    hessian = (
        np.array([(unit_scores(values + h) - unit_scores(values - h)).sum(axis=1) for h in moves]) / 2e-4
    )
    influence = np.linalg.solve(hessian, unit_scores(values))
    expected = np.sqrt((influence**2).sum(axis=1) * model.n_units / (model.n_units - 1))
    assert_allclose(case.fit.std_errors, expected, rtol=1e-3)
    with pytest.raises(ValueError, match="far too small"):
        model.fit(cov="hessian")
    for criterion in ("aic", "bic"):
        with pytest.raises(ValueError, match="not a likelihood"):
            getattr(case.fit, criterion)


def assert_same_fit(other, fit, factors=1.0, scores=True):
    """Equal to 1e-4 of a standard error, which is the optimiser's precision with room to spare."""
    assert other.status == fit.status
    assert_allclose((other.params * factors - fit.params) / fit.std_errors, 0, atol=1e-4)
    assert_allclose(other.std_errors * np.abs(factors), fit.std_errors, rtol=1e-3)
    assert_allclose(other.loglik, fit.loglik, atol=1e-5, rtol=0)
    if scores:
        ours = fit.efficiency()
        assert_allclose(other.efficiency().loc[ours.index], ours, atol=1e-5)


@for_cases()
def test_row_order_labels_units_of_measure_and_unit_constants_do_not_matter(case):
    """One refit with all four changes: a failure of any would show."""
    firms = case.data["firm"].unique()
    labels = pd.Series(np.random.default_rng(1).permutation(len(firms)) - 40.5, firms)
    shifts, data = 1000 * labels * case.fixed_effects, case.data.sample(frac=1, random_state=2)
    data = data.assign(y=data["y"] + data["firm"].map(shifts), x1=1e6 * data["x1"], z2=1e-6 * data["z2"])
    other = case.build(data.assign(firm=data["firm"].map(labels))).fit()
    factors = [1e6 if "x1" in name else 1e-6 if "z2" in name else 1.0 for name in case.truth.index]
    # LinearFE's scores are its effects, so they do move.
    assert_same_fit(other, case.fit, np.array(factors), scores=case.model is not sf.LinearFE)
    if case.fit.model.likelihood.effect_methods:
        assert_allclose(other.effects().loc[labels], (case.fit.effects() + shifts)[firms], atol=1e-5)


@for_cases()
def test_a_cost_fit_on_negated_data_mirrors_the_production_fit(case):
    mirror = case.build(case.data.assign(y=-case.data["y"]), cost=True).fit()
    in_frontier = case.truth.index.str.contains("x1|x2|Intercept")
    assert_same_fit(mirror, case.fit, np.where(in_frontier, -1.0, 1.0))
    for method in case.fit.model.likelihood.effect_methods:
        assert_allclose(mirror.effects(method), -case.fit.effects(method), atol=1e-5)
        plugin = {"method": "plugin", "effects": method}
        assert_allclose(mirror.efficiency(**plugin), case.fit.efficiency(**plugin), atol=1e-5)


@for_each_model()
def test_the_frame_and_the_global_random_state_are_left_alone(case):
    data = case.data.copy()
    legacy = np.random.get_state
    before = pickle.dumps((legacy(), random.getstate()))
    model = case.build(data)
    fit = model.fit(start=case.fit.params)
    fit.efficiency(), fit.summary(), model.simulate(case.truth)
    assert_frame_equal(data, case.data)
    assert pickle.dumps((legacy(), random.getstate())) == before
    assert_frame_equal(model.simulate(case.truth, seed=3), model.simulate(case.truth, seed=3))


@for_each_model()
def test_results_are_immutable_and_picklable(case):
    fit, expected = case.fit, case.fit.tidy()
    params = fit.params
    params.iloc[0] = 99.0
    with pytest.raises(AttributeError):
        fit.loglik = 0.0
    copy = pickle.loads(pickle.dumps(fit))
    assert_frame_equal(copy.tidy(), expected)
    assert_frame_equal(copy.efficiency(), fit.efficiency())
    assert copy.summary() == fit.summary()
