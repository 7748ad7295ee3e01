"""The study tools work for every model, or refuse with a reason."""

import numpy as np
import polars as pl
import pytest
from cases import for_each_model
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fesf_nb as sf
from fesf_nb.contract import FORMULA


@for_each_model()
def test_an_index_and_a_polars_frame_give_the_same_likelihood(case):
    expected = case.build(case.data).loglik(case.truth)
    indexed = case.model(FORMULA, case.data.set_index(["firm", "year"]), **case.options)
    assert_allclose(
        [indexed.loglik(case.truth), case.build(pl.from_pandas(case.data)).loglik(case.truth)], expected
    )
    assert not {"firm", "year"} & set(indexed.simulate(case.truth))


@for_each_model()
def test_prediction_and_residuals(case):
    fit, data = case.fit, case.data
    frontier = fit.params.get("Intercept", 0.0) + data[["x1", "x2"]] @ fit.params[["x1", "x2"]]
    effects = data["firm"].map(fit.effects()) if fit.model.likelihood.posterior.effect_methods else 0.0
    assert_allclose(fit.residuals(), data["y"] - frontier - effects, atol=1e-9)
    new = data.head(2).assign(firm="unseen", x1=[1.0, np.nan]).drop(columns="y")
    if fit.model.likelihood.effect.is_fixed or isinstance(fit.model, sf.FourComponent):
        frontier += fit.effects().mean()
    assert_allclose(
        fit.predict(new, effects=False), frontier[:2] + (new["x1"] - data["x1"][:2]) * fit.params["x1"]
    )
    if fit.model.likelihood.posterior.effect_methods:
        with pytest.raises(sf.DataError, match="no effect in rows"):
            fit.predict(new)


@for_each_model()
def test_a_restriction_is_the_same_as_substituting_it(case):
    imposed = case.fit.model.fit(restrictions="x1 - x2 = 0.9")
    data = case.data.assign(y=case.data["y"] - 0.9 * case.data["x1"], x2=case.data["x1"] + case.data["x2"])
    direct = case.build(data, "y ~ x2").fit()
    assert_allclose(imposed.params["x1"] - imposed.params["x2"], 0.9)
    gaps = (imposed.params - direct.params).dropna() / direct.std_errors
    assert_allclose(gaps, 0, atol=0.3 if case.simulated else 1e-3)
    assert_allclose(
        imposed.std_errors[direct.params.index], direct.std_errors, rtol=0.1 if case.simulated else 1e-3
    )


@for_each_model()
@pytest.mark.filterwarnings("ignore:Each unit's effect has absorbed", "ignore:.*LinearFE")
def test_ranks_tables_and_pictures(case):
    fit = case.fit
    ranks = sf.rank_units(fit, draws=200)
    assert ranks["te"].between(ranks["te_lower"], ranks["te_upper"]).mean() > 0.9
    unwarned = (sf.Pooled, sf.BatteseCoelli, sf.WangHo, sf.FourComponent)
    assert ("note" in ranks.attrs) == (case.model not in unwarned)
    assert_allclose(sf.elasticities(fit)["std_error"], fit.std_errors[["x1", "x2"]])
    assert_allclose(sf.compare([fit]).estimates.iloc[:, 0][fit.params.index], fit.params)
    fitted = sf.plots.residuals(fit, ax=Figure().subplots()).lines[0]
    assert_allclose(np.trapezoid(*fitted.get_data()[::-1]), 1, atol=0.05)
