"""`to_arviz` under whichever ArviZ is installed. .ci/run runs this under 1.x too."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fesf_nb as sf


@pytest.mark.filterwarnings("ignore::fesf_nb.ConvergenceWarning", "ignore::fesf_nb.BoundaryWarning")
def test_arviz_reads_the_draws_as_we_do():
    import arviz

    rng = np.random.default_rng(0)
    data = pd.DataFrame({"firm": np.arange(24) // 4, "year": np.arange(24) % 4})
    data["k"] = rng.uniform(1, 9, 24)
    data["l"] = rng.uniform(1, 9, 24)
    data["y"] = 0.3 * np.log(data["k"] / data["l"]) + rng.normal(0, 0.2, 24)
    # A name with a slash is an ordinary term here, and a path to xarray's trees.
    model = sf.DynamicFrontier("y ~ log(k / l)", data, unit="firm", time="year", effects=None)
    priors = {"long_run_te": (60, 40), "rho": (60, 40), "precision_u": (100, 25), "precision_v": (100, 4)}
    posterior = model.sample(draws=40, chains=2, thin=1, seed=0, priors=priors)

    converted = posterior.to_arviz()
    ours = posterior.tidy()
    slash = "/" if arviz.__version__.startswith("0.") else "÷"
    for name in model.param_names:
        theirs = name.replace("/", slash)
        assert converted.posterior[theirs].dims == ("chain", "draw")
        assert_array_equal(converted.posterior[theirs].to_numpy().ravel(), posterior.draws[name])
    # The same sum of the same draws.
    assert_allclose(arviz.summary(converted, round_to="none")["mean"], ours["mean"], rtol=1e-12)
