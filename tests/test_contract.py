"""What every model promises: right scores, right derivatives, and estimates that ignore the irrelevant."""

from functools import cache
from inspect import getmembers

import numpy as np
import oracles
import pandas as pd
import pytest
from cases import CASES, for_cases, for_each_model
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import fesf_nb as sf
from fesf_nb import contract
from fesf_nb.contract import FORMULA
from fesf_nb.model.frontier import Frontier
from fesf_nb.numerics.jets import finite_difference


def test_every_public_model_has_joined():
    public = {item for _, item in getmembers(sf) if isinstance(item, type) and issubclass(item, Frontier)}
    assert public == {case.model for case in CASES} | {sf.LatentClass}


@for_cases(lambda case: case.oracle)
@pytest.mark.parametrize("cost", [False, True])
def test_likelihood_and_scores_match_direct_integration(case, cost):
    data = case.build(case.data, cost=cost).simulate(case.truth, seed=8)
    # With this many draws, the Monte Carlo error of one unit's terms is about 0.003.
    many, tolerance = ({"draws": 200_000}, 0.015) if case.simulated else ({}, 1e-6)
    firms = data["firm"].value_counts().index[[0, 30, -1]]
    data = data[data["firm"].isin([*firms, *data["firm"].unique()[: 0 if case.simulated else 20]])]
    model = case.build(data, cost=cost, **many)
    component = "transient" if case.model is sf.FourComponent else None
    terms, scores = model.loglik_by_unit(case.truth), model.efficiency(case.truth, 0.9, component=component)
    assert scores.index.equals(data.index) and list(scores)[:4] == ["u", "te", "te_lower", "te_upper"]
    for firm in firms:
        rows = data[data["firm"] == firm].sort_values("year")
        options = case.options | {
            "cost": cost,
            "first_year": data["year"].min(),
            "last_year": data["year"].max(),
        }
        loglik, density = case.oracle(oracles.Unit(rows, case.truth, options))
        assert_allclose(terms[firm], loglik, atol=tolerance, rtol=0)
        for t, ours in list(enumerate(scores.loc[rows.index].itertuples()))[:: 1 + len(rows) // 4]:

            def expect(functions, upper=oracles.REACH, t=t, density=density):
                return oracles.integrate(lambda u: functions(u) * density(t, u), upper)

            below = [expect(np.ones_like, -np.log(limit)) for limit in (ours.te_upper, ours.te_lower)]
            total, *means = expect(lambda u: np.array([u**0, u, np.exp(-u)]))
            direct = np.array([*means, *below]) / total
            assert_allclose([ours.u, ours.te, 0.05, 0.95], direct, atol=tolerance, rtol=0)


@for_cases()
@pytest.mark.parametrize("check", contract.CHECKS[:6], ids=lambda check: check.__name__)
def test_every_case_meets_the_contract(case, check):
    check(case)


@for_each_model()
@pytest.mark.parametrize("check", contract.CHECKS[6:8], ids=lambda check: check.__name__)
def test_every_model_meets_the_contract(case, check):
    check(case)


@for_each_model(lambda case: case.likelihood and not case.simulated)
def test_covariances_match_finite_differences_in_the_reported_parameters(case, monkeypatch):
    model, names, values = case.fit.model, case.truth.index, case.fit.params.to_numpy()
    monkeypatch.setattr(model.fitter, "search", cache(model.fitter.search))  # One serves every covariance.

    def unit_scores(at):
        return finite_difference(lambda v: model.loglik_by_unit(pd.Series(v, names)).to_numpy(), at, 0.005)

    scores, covariance = unit_scores(values), model.fit(cov="hessian").cov.to_numpy()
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
    assert_allclose(model.fit(cov="cluster").std_errors, expected, rtol=1e-3)
    with pytest.raises(ValueError, match="far too small"):
        model.fit(cov="hessian")
    for criterion in ("aic", "bic"):
        with pytest.raises(ValueError, match="not a likelihood"):
            getattr(case.fit, criterion)


@for_each_model()
def test_results_are_immutable(case):
    expected = case.fit.tidy()
    params = case.fit.params
    params.iloc[0] = 99.0
    with pytest.raises(AttributeError):
        case.fit.loglik = 0.0
    assert_frame_equal(case.fit.tidy(), expected)
