"""The stored summaries are what today's code gives."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fesf_nb.experiments.applications import simulated_models, utilities_models
from fesf_nb.experiments.replicate import APPLICATIONS, EXPERIMENTS, run_application, run_cell

FOLDER = Path(__file__).parents[1] / "nbs/data/replications"


def stored(paper):
    return json.loads((FOLDER / f"{paper}.json").read_text())


def assert_same(ours, expected, where):
    values = [np.array([part.get(name) for name in expected], dtype=float) for part in (ours, expected)]
    assert_allclose(
        np.where(np.isfinite(values[0]), values[0], np.nan), values[1], rtol=2e-3, atol=1e-5, err_msg=where
    )


@pytest.mark.parametrize("paper", [paper for paper, cells in EXPERIMENTS.items() if cells()])
def test_the_first_replication_of_every_cell(paper):
    summaries, cells = stored(paper), EXPERIMENTS[paper]()
    assert summaries.keys() == cells.keys() | APPLICATIONS.get(paper, {}).keys()
    for number, (name, cell) in enumerate(cells.items()):
        # The contest has many estimators, and some are slow. Each is tried on one design.
        chosen = list(cell.estimators.items())[
            slice(number, None, len(cells)) if paper == "contest" else slice(None)
        ]
        measures = run_cell(name, replace(cell, estimators=dict(chosen)), reps=1).measures
        for estimator, _ in chosen:
            summary = summaries[name]["estimators"][estimator]
            assert_same(measures.loc[estimator, 0], summary["first"], f"{name}: {estimator}")
            assert sum(summary["counts"].values()) == cell.reps


@pytest.mark.parametrize("paper", ["wang_ho", "chen_schmidt_wang"])
def test_the_applications(paper, data_folder):
    for name in APPLICATIONS[paper]:
        ours = run_application(paper, name)["estimators"]
        for estimator, part in stored(paper)[name]["estimators"].items():
            for quantity, expected in part["quantities"].items():
                assert_same(ours[estimator]["quantities"][quantity], expected, f"{estimator}: {quantity}")


@pytest.mark.parametrize("sample", ["simulated", "utilities"])
def test_the_likelihood_at_each_posterior_mean(sample, request):
    needs_data = sample == "utilities"
    models = (
        utilities_models(request.getfixturevalue("read_data")("us_utilities.csv"))
        if needs_data
        else simulated_models()
    )
    for name, model in models.items():
        found = stored("emvalomatis_2012")[sample]["estimators"][name]["quantities"]
        means = pd.Series({parameter: found[parameter]["mean"] for parameter in model.param_names})
        assert_allclose(model.loglik(means), found["model"]["loglik"], atol=0.01)
