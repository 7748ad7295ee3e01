"""Small runs of the benchmarks and the sweeps, which keep them working."""

import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import benchmark
import lab.awkward
import lab.benchmark
import lab.coverage
import lab.dynamics
import lab.extensions
import lab.hard_fits
import lab.heavy_tails
import lab.interval_costs
import lab.scale
import lab.sweep
import lab.timing
import lab.trials
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pytest import raises

import fesf_nb
from fesf_nb.classics.pooled import Pooled
from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.simulation import designs
from fesf_nb.support.exceptions import quietly


def test_benchmark():
    with raises(ValueError, match="group must be one of"):
        lab.benchmark.run_benchmark(["fast"])


def test_timing():
    calls = []
    assert (
        lab.timing.time_ratio(lambda: calls.append("task"), lambda: calls.append("yardstick"), repeats=2) > 0
    )
    assert calls == ["task", "yardstick"] * 2
    small = lab.timing.example_panel(400, 10, "exponential", slope=0.5)
    fit = WithinMLE("y ~ x0 + x1", small, unit="firm", dist="exponential", u_scale="z").fit(cov="hessian")
    assert (abs(fit.params - [0.5, 0.5, np.log(0.5), 0.5, np.log(0.25)]) < 4 * fit.std_errors).all()
    assert_allclose(lab.timing.fitting(WithinMLE, small, dist="exponential", u_scale="z")(), fit.std_errors)
    with tempfile.TemporaryDirectory() as folder, raises(FileNotFoundError, match="needs git"):
        lab.timing.export_release(Path(folder), Path(folder))
    # With made-up times, the turns alternate, and neither a drift that both sides share nor one side's lucky
    # run moves the ratio. Then a real worker times a fit of this copy of the package.
    turns = []

    def made_up(name, times):
        def timer(trial):
            turns.append(name)
            return times.pop()

        return timer

    trial = lab.timing.TimedFit("Pooled", lab.timing.example_panel(50, 4), {})
    drift = np.linspace(1, 2, 10)
    with_a_lull = [*drift[:-1], 0.1]
    assert np.isclose(
        lab.timing.paired_ratio(trial, made_up("a", list(1.2 * drift)), made_up("b", with_a_lull)), 1.2
    )
    assert "".join(turns) == "abba" * 5
    with lab.timing.runner_of(Path(fesf_nb.__file__).parents[1]) as runner:
        assert (
            runner(lab.timing.TimedFit("Pooled", lab.timing.example_panel(20_000, 8), {}, limit=0.01))[
                "status"
            ]
            == "stopped"
        )
        assert lab.timing.timer_of(lambda _: {"status": "converged", "seconds": 2.5})(trial) == 2.5


def test_scale():
    assert 8e6 <= lab.scale.allocated(lambda: np.ones(10**6).sum()) < 8.1e6
    assert (
        all(make(20, 10).shape[0] == 200 for _, make, _, _ in lab.scale.GROWING)
        and len(lab.scale.GROWING) == 14
    )


def test_hard_fits():
    # With made-up answers: the earlier version is given its limit, a stopped run makes the ratio a bound, and
    # a lower maximum is counted.
    def made_up(**answer):
        return lambda trial: (
            {"seconds": trial.limit or 1.0, "effective": 1.0, "MB": 1, "status": "converged"} | answer
        )

    comparison = lab.hard_fits.Comparison(
        "A fit", [lab.timing.TimedFit("Pooled", lab.hard_fits.small_panel(0, False), {})], 10, may_stop=True
    )
    ratio, *_, lost = lab.hard_fits._figures(
        comparison, made_up(loglik=1.0), made_up(loglik=1.5, status="stopped"), "abc"
    )
    assert (ratio.measure, ratio.value, lost.value) == ("at least so many times as fast as abc", 15, 1)


def test_sweep():
    rng = np.random.default_rng(0)
    fit = WithinMLE("y ~ x", designs.chen_schmidt_wang()(rng), unit="firm").fit(cov="hessian")
    assert (
        lab.sweep.is_maximum(fit, rng)
        and abs(lab.sweep.slow_search(fit.model, rng).top.value - fit.loglik) < 1e-6
    )
    beside = fit.point + 0.05
    assert not lab.sweep.is_maximum(
        replace(fit, point=beside, loglik=fit.model.fitter.objective(beside).values.sum()), rng
    )
    table = lab.sweep.sweep(range(20, 23))
    assert (table["outcome"] == "best").all()
    table.drop(columns=["message", "seconds"]).round(4)
    shares = [
        next(lab.sweep.sweep_figures(table.assign(outcome=["best", "lower", last]))).value
        for last in ("refused", "false")
    ]
    assert np.allclose(shares, [50, 100 / 3])


def test_awkward():
    panels = [lab.awkward.awkward_panel(k, np.random.default_rng(k)) for k in range(800)]
    assert len({(panel.model, panel.trouble) for panel in panels}) == len(lab.awkward._SHARES) * len(
        lab.awkward.TROUBLES
    )
    sizes = pd.DataFrame(
        [(p.data["firm"].nunique(), p.data["year"].nunique(), len(p.data), p.ratio) for p in panels],
        columns=["units", "periods", "rows", "lambda"],
    )
    assert sizes["units"].max() > 450 and sizes["periods"].max() > 45 and sizes["periods"].min() == 2
    sizes.describe().loc[["min", "50%", "max"]].round(2)


def test_trials():
    # The designs are what they say: the noise has its autocorrelation and its doubling, and the odd unit
    # moves the slope by two standard errors.
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20_000, 6))
    assert_allclose(np.cov(lab.trials.lasting(rng, x, 0.4).T)[[0, 5, 4], [0, 5, 5]], [1, 1, 0.4], atol=0.04)
    noise = lab.trials.by_quartile(rng, x)
    assert_allclose(noise[x > 0.7].std() / noise[x < -0.7].std(), 2, atol=0.05)
    assert_allclose(np.median([lab.trials.with_odd_unit(rng)[1] for _ in range(9)]), 2, atol=0.2)
    assert [figure.task for group in (lab.trials.signs, lab.trials.checks) for figure in group(reps=1)] == [
        *lab.trials.SIGN_CELLS,
        *lab.trials.FAULTS,
    ]


def test_dynamics():
    ranks = lab.dynamics.rank_of_truth(0, draws=30)
    assert ranks.shape == (8,) and ((ranks > 0) & (ranks < 1)).all()


def test_extensions():
    with quietly():
        first = lab.extensions.endogenous(0.2, np.random.default_rng(0))
        assert first["WithinMLE: exogeneity rejected"] and not first["plain WithinMLE: covered"]
        assert lab.extensions.classes(np.random.default_rng(0))["recovered"]


def test_heavy_tails():
    # A second call reads what the first has done, and adds to it.
    with tempfile.TemporaryDirectory() as folder:
        first = lab.heavy_tails.run_cell(1, 1, Path(folder), n_jobs=1)
        both = lab.heavy_tails.run_cell(1, 2, Path(folder), n_jobs=1)
        assert both[:1] == first != both[1:]
        assert len((Path(folder) / "heavy_tails_1.jsonl").read_text().splitlines()) == 3  # With its heading.


def test_coverage():
    # A few samples of three cells run with the tests. They would show a gross fault, such as a total that
    # ignored the parameters' error.
    chosen = dict(lab.coverage.cells(None))
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):
        for name, count in [
            ("scores | BatteseCoelli | 100 by 5, lambda 1", 10),
            ("others | WithinMLE | a dummy in 1 of 28 units", 20),
            ("slopes, second noise | Pooled | 100 by 5, lambda 2", 40),
        ]:
            found = pd.DataFrame([chosen[name](rng) for _ in range(count)]).mean()
            assert (found[~found.index.str.startswith("estimate")] >= 0.8).all(), found


def test_interval_costs():
    with quietly():
        (figure,) = lab.interval_costs._covariance(Pooled, 200, 3)
    assert figure.task == "Pooled: the jackknife, 600 rows" and np.isfinite(figure.value)


def test_the_benchmark_refuses_a_bad_file_before_it_runs(tmp_path, capsys):
    (other := tmp_path / "other.json").write_text("x, y")
    with raises(ValueError, match="something other"):
        benchmark.main(["--out", str(other)])
    with raises(OSError, match="No such file"):
        benchmark.main(["--out", str(tmp_path / "absent" / "figures.json")])
    assert other.read_text() == "x, y" and not capsys.readouterr().out
