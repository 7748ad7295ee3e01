"""The stored summaries are what today's code gives."""

import json
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import fesf_nb as sf
from fesf_nb.simulation.replication.applications import simulated_models, utilities_models
from fesf_nb.simulation.replication.running import APPLICATIONS, EXPERIMENTS, run_application, run_cell
from fesf_nb.simulation.replication.verdicts import (
    KEYS,
    NOT_TRANSCRIBED,
    PAPERS,
    count_verdicts,
    counted,
    half_unit,
    judge_papers,
)

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "nbs/data/replications"


def stored(paper):
    return json.loads((FOLDER / f"{paper}.json").read_text())


def assert_same(ours, expected, where):
    values = [np.array([part.get(name) for name in expected], dtype=float) for part in (ours, expected)]
    assert_allclose(
        np.where(np.isfinite(values[0]), values[0], np.nan), values[1], rtol=2e-3, atol=1e-5, err_msg=where
    )


@pytest.mark.simulation
@pytest.mark.parametrize("paper", [paper for paper, cells in EXPERIMENTS.items() if cells()])
def test_the_first_replication_of_every_cell(paper):
    summaries, cells = stored(paper), EXPERIMENTS[paper]()
    assert summaries.keys() == cells.keys() | APPLICATIONS.get(paper, {}).keys()
    for number, (name, cell) in enumerate(cells.items()):
        # The comparison has many estimators, and some are slow. Each is tried on one design.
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


@pytest.fixture(scope="module")
def judged():
    return judge_papers(FOLDER.parent)


def shown_on(page):
    """The text of a page's stored outputs."""
    cells = json.loads((ROOT / f"nbs/{page}.ipynb").read_text("utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return "\n".join(
        "".join(part)
        for output in outputs
        for part in [output.get("text", ""), *output.get("data", {}).values()]
    )


def test_the_published_totals_are_rebuilt_from_the_summaries(judged):
    counts = count_verdicts(judged.replace({"paper": PAPERS}), "paper")
    overview = shown_on("simulation/replication/overview")
    for paper, row in counts.iterrows():
        assert " ".join([paper, *map(str, row)]) in " ".join(overview.split())
    assert f"another {sum(NOT_TRANSCRIBED.values())} figures" in overview


@pytest.mark.parametrize("page", ["simulation/replication/overview", "index", "README.md"])
def test_the_headline_gives_the_totals(judged, page):
    text = (ROOT / page).read_text("utf-8") if page == "README.md" else shown_on(page)
    total = count_verdicts(judged, "paper").loc["All"]
    n_judged = total["match"] + total["miss"]
    counts = [total["match"], n_judged, total["printed"], sum(NOT_TRANSCRIBED.values())]
    shares = [f"{total['match'] / n:.1%}" for n in (n_judged, total["printed"])]
    for figure in (*(f" {n:,} " for n in counts), *shares):
        assert figure in f" {text}".replace("\n", " ")


def test_no_counted_figure_repeats_another_or_follows_from_others(judged):
    figures = counted(judged)
    assert count_verdicts(judged, "paper").loc["All", "printed"] == len(figures)
    assert not figures.duplicated(["paper", *KEYS, "statistic"]).any()
    statistics = figures.groupby(["paper", *KEYS])["statistic"].agg(set)
    assert not any({"sd", "mse"} <= found for found in statistics)
    quantities = figures.query("statistic == 'bias'").groupby(["paper", "cell", "estimator"])["quantity"]
    assert not any({"var", "var_u", "var_v"} <= found for found in quantities.agg(set))
    for estimators in figures.groupby(["paper", "cell"])["estimator"].agg(set):
        assert not any({f"{name}, regular", f"{name}, problematic"} <= estimators for name in estimators)


def test_every_figure_left_out_repeats_another_or_follows_from_others(judged):
    """By the papers' own arithmetic, to the rounding of the printed figures."""
    is_repeat = judged["not_counted"] == "second run"
    sources = {
        (x.paper, x.cell, x.estimator, x.quantity, x.statistic): x for x in judged[~is_repeat].itertuples()
    }

    def limits(figure):
        return float(figure.printed) + np.array([-1, 1]) * half_unit(figure.printed)

    def source(figure, **changes):
        key = {name: getattr(figure, name) for name in ("paper", *KEYS, "statistic")} | changes
        return sources[tuple(key.values())]

    def implied(figure):
        if figure.not_counted == "sum of biases":
            return sum(limits(source(figure, quantity=name)) for name in ("var_u", "var_v"))
        if figure.not_counted == "average of subsets":
            parts = [source(figure, estimator=f"{figure.estimator}, {k}") for k in ("regular", "problematic")]
            return sum(int(part.reps) * limits(part) for part in parts) / int(figure.reps)
        if figure.paper == "wang_ho":
            bias = limits(source(figure, statistic="mean")) - figure.truth
        else:
            bias = limits(source(figure, statistic="bias"))
        squared_bias = np.array([np.clip(0, *bias) ** 2, max(bias**2)])
        # The variance may have been divided by R or by R - 1.
        return squared_bias + limits(source(figure, statistic="sd")) ** 2 * [1 - 1 / int(figure.reps), 1]

    assert is_repeat.sum() == 114
    firsts = judged[~is_repeat].set_index(["paper", *KEYS, "statistic"])["ours"]
    repeats = judged[is_repeat].set_index(["paper", *KEYS, "statistic"])["ours"]
    assert_allclose(repeats, firsts.loc[repeats.index])
    apart = [
        (x.cell, x.estimator, x.quantity, x.statistic)
        for x in judged[~is_repeat & (judged["not_counted"] != "")].itertuples()
        if max(implied(x)[0], limits(x)[0]) > min(implied(x)[1], limits(x)[1]) + 1e-12
    ]
    # This one is printed as 0.029, where its mean and standard deviation give 0.030.
    assert apart == [("N=300 T=5 var_u=0.2", "dummy", "var_u", "mse")]


def test_no_simulation_of_a_papers_own_design_is_set_aside(judged):
    assert not judged.query("reps != ''")["not_comparable"].any()


def test_the_most_outlying_pairwise_estimate_is_the_maximum_and_is_cautioned():
    """The truth is -1.5 and 1. The three largest z happen to carry all of this sample's heavy tails."""
    name = "exponential n=100 T=5 lambda=1"
    design = EXPERIMENTS["belotti_ilardi"]()[name].design
    data = design(np.random.default_rng([zlib.crc32(name.encode()), 493]))
    with pytest.warns(sf.BoundaryWarning, match="as good as zero"):
        fit = sf.PairwiseDifference(design.formula, data, **design.options).fit()
    y, x1, x2, z = (data[column].to_numpy().reshape(100, 5) for column in ("y", "x1", "x2", "z"))
    earlier, later = np.triu_indices(5, 1)
    t = np.arange(0.05, 20, 0.1)

    def objective(theta):
        """Each difference's density, by inverting its characteristic function."""
        r = y - theta[0] * x1 - theta[1] * x2
        sigma_u = np.exp(theta[2] + theta[3] * z[:, :1, None])
        transform = np.exp(-np.exp(2 * theta[4]) * t**2) / (1 + (sigma_u * t) ** 2)
        waves = np.cos((r[:, later] - r[:, earlier])[..., None] * t)
        return np.log(np.abs((waves * transform).sum(axis=-1)) * 0.1 / np.pi).sum()

    found = optimize.minimize(lambda theta: -objective(theta), list(design.truth.values()))
    # The ridge is so flat that 0.01 along it changes the objective by under 1e-6.
    assert_allclose(fit.params, found.x, atol=0.01)
    assert_allclose(fit.loglik, -found.fun, atol=1e-5)
    assert fit.params["ln_sigma_u"] < -20
    assert fit.status == "converged"
    assert "as good as zero in 475 of 500 rows" in fit.message
