"""Effects that drift: stored values, the contract, and the rest of the package."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import QUIET, TRUTH, Case, for_cases
from follow_advice import follow
from numpy.testing import assert_allclose

import fesf_nb as sf
from fesf_nb import contract
from fesf_nb.cli import main
from fesf_nb.support.exceptions import quietly

STORED = json.loads((Path(__file__).parent / "reference/drift.json").read_text("utf-8"))
VALUES = TRUTH | QUIET | {"ln_sigma_v": -1.7, "ln_sigma_drift": -1.7, "ln_sigma_persistent": 0.0}
PLAIN = Case(sf.WithinMLE, VALUES, {"drift": True}, (120, 4, 7))
CASES = [
    Case(sf.WithinMLE, VALUES, {"drift": True, "dist": "exponential", "u_scale": "z1"}, (120, 4, 6, 2)),
    Case(sf.TrueRE, VALUES, {"drift": True, "effects": "mundlak", "v_scale": "z2"}, (120, 4, 6, 2)),
    Case(sf.FourComponent, VALUES | {"ln_sigma_effect": -0.9}, {"drift": True}, (250, 3, 5, 2)),
]


@pytest.mark.parametrize("case", STORED["units"], ids=lambda case: f"{case['model']} {case['options']}")
def test_stored_unit(case):
    data = pd.DataFrame({"id": 1, "t": case["periods"], "y": case["residuals"]})
    model = getattr(sf, case["model"])("y ~ 1", data, unit="id", time="t", frequency=1, **case["options"])
    params = case["params"]
    assert_allclose(model.loglik(params), case["loglik"], atol=1e-6, rtol=0)
    assert_allclose(model.efficiency(params)[["u", "te"]].T, [case["u"], case["te"]], atol=1e-6, rtol=0)
    assert_allclose(model.effects(params, by="row"), case["effect"], atol=1e-6, rtol=0)


def test_stored_fit(read_data):
    case = STORED["fit"]
    fit = sf.WithinMLE(case["formula"], read_data(case["data"]), **case["options"]).fit()
    assert_allclose(fit.params[list(case["params"])], list(case["params"].values()), atol=case["tolerance"])
    assert_allclose(fit.loglik, case["loglik"], atol=1e-4, rtol=0)


@for_cases(cases=[PLAIN])
@pytest.mark.parametrize("check", contract.CHECKS, ids=lambda check: check.__name__)
def test_the_whole_contract(case, check):
    check(case)


@for_cases(cases=CASES)
@pytest.mark.parametrize("check", contract.CHECKS[:4], ids=lambda check: check.__name__)
def test_the_likelihood_and_scores_agree_with_the_simulator(case, check):
    check(case)


@pytest.mark.parametrize("dist", ["truncnormal", "gamma", "rayleigh"])
def test_every_law_tends_to_the_plain_model(dist):
    data = PLAIN.data[PLAIN.data["firm"].str.len() < 7]
    drifting, plain = (PLAIN.build(data, dist=dist, drift=drift) for drift in (True, False))
    params = {name: (VALUES | {"ln_shape": 0.5})[name] for name in plain.param_names}
    little = params | {"ln_sigma_drift": -10}
    assert_allclose(drifting.loglik(little), plain.loglik(params), atol=1e-5)
    assert_allclose(drifting.efficiency(little)["te"], plain.efficiency(params)["te"], atol=1e-5)


@for_cases(cases=[PLAIN])
def test_tests_and_tables_take_it(case):
    plain = case.build(case.data, drift=False).fit()
    assert sf.lr_test(plain, case.fit).pvalue < 1e-4
    assert sf.no_inefficiency_test(case.fit).pvalue < 0.05
    assert sf.no_inefficiency_test(case.fit, method="lr").pvalue < 0.05
    assert not any("do not compare" in note for note in sf.compare([plain, case.fit]).notes)
    lower, upper = sf.profile_interval(case.fit, "sigma_drift")
    assert lower < np.exp(case.fit.params["ln_sigma_drift"]) < upper
    assert "drift" in case.fit.summary() and len(sf.influence(case.fit)) == case.fit.n_units


@for_cases(cases=[PLAIN])
def test_the_command_takes_it(case, tmp_path):
    case.data.to_csv(tmp_path / "data.csv")
    words = ["fit", tmp_path / "data.csv", "y ~ x1 + x2", "--unit", "firm", "--time", "year", "--drift"]
    assert main([*map(str, words), "--out", str(tmp_path / "out")]) == 0
    assert_allclose(pd.read_csv(tmp_path / "out/estimates.csv")["estimate"], case.fit.params, atol=1e-6)


@for_cases(cases=[PLAIN])
def test_the_advice_leads_to_the_true_model(case):
    with quietly():
        end = follow(case.build(case.data, drift=False).fit(), case.data)
    assert end["steps"] == ["effects that drift"] and not end["failed"]


def test_scores_without_noise_follow_each_rows_own_law():
    """Under Student noise that vanishes they are those of normal noise, if the steps are nearly normal."""
    data = PLAIN.data[PLAIN.data["firm"].str.len() < 7]
    student, normal = (PLAIN.build(data, u_scale="z1", noise=noise) for noise in ("student", "normal"))
    params = {name: VALUES[name] for name in normal.param_names} | {"ln_sigma_v": -9}
    assert_allclose(
        student.efficiency(params | {"ln_df": 7})["u"], normal.efficiency(params)["u"], atol=0.003
    )


def test_a_users_chain_need_not_forecast():
    assert sf.extend.ChainLikelihood.__abstractmethods__ == {"chain", "mean_inefficiency"}
