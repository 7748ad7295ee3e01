"""Small fits, awkward ones, and what follows a fit, beside an earlier commit."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.simulation import designs
from lab.panels import NORWEGIAN, PANELS, RealPanel
from lab.timing import Figure, Runner, TimedFit, beside, example_panel, time_ratio

# The two versions take turns on each panel, after one fit each to load what they need. Where the earlier one
# may take minutes, it is stopped once it is further behind than the goal asks, and the figure is a bound.

_SEEDS = 30
_SAMPLER_SEEDS = 5
_SPARE = 1.5  # The earlier version may run so far past the goal.


def small_panel(seed: int, has_effects: bool) -> pd.DataFrame:
    """100 units by 5, at lambda 2.5. Each unit's one draw decays, or with effects is scaled by z."""
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(np.arange(500), 5)
    x0, x1, z, v = rng.normal(size=(4, 500))
    u = 0.5 * np.abs(rng.normal(size=100))[firm] * np.exp(z / 2 if has_effects else 0.05 * (4 - year))
    y = has_effects * rng.normal(size=100)[firm] + 0.5 * (x0 + x1) + 0.2 * v - u
    return pd.DataFrame({"firm": firm, "year": year, "y": y, "x0": x0, "x1": x1, "z": z})


@dataclass(frozen=True)
class Comparison:
    """Some trials, and how many times faster their median should be."""

    task: str
    trials: list[TimedFit]
    goal: float
    may_stop: bool = False


def _real(model: str, panel: RealPanel, work: str = "fit", **options: str) -> list[TimedFit]:
    labels = {"unit": panel.unit, "time": panel.time, "cost": panel.cost}
    return [TimedFit(model, panel.data, labels | options, panel.formula, work)]


def _comparisons() -> Iterator[Comparison]:
    for model, options, goal in [("BatteseCoelli", {"decay": True}, 5), ("WangHo", {"scaling": "z"}, 4)]:
        panels = (small_panel(seed, model == "WangHo") for seed in range(_SEEDS))
        trials = [TimedFit(model, data, {"dist": "truncnormal", **options}) for data in panels]
        yield Comparison(f"{model}, truncated normal: 100 units by 5", trials, goal)
    railways = _real("WithinMLE", PANELS["Swiss railways"], noise="student")
    yield Comparison("WithinMLE, Student noise: 605 rows of railways", 3 * railways, 4)
    distributors = _real("AR1WithinMLE", PANELS["New Zealand distributors"])
    yield Comparison("AR1WithinMLE: 308 rows of distributors", distributors, 5, may_stop=True)
    farms = _real("WithinMLE", NORWEGIAN, endogenous="x3", instruments="log(w1) + log(w2)")
    yield Comparison(
        "WithinMLE, a translog with an endogenous input: 2,727 rows of farms", farms, 4, may_stop=True
    )
    design = designs.emvalomatis_2012(60)
    samples = (design(np.random.default_rng(seed)) for seed in range(_SAMPLER_SEEDS))
    trials = [
        TimedFit("DynamicFrontier", data, dict(design.options), design.formula, "sample") for data in samples
    ]
    yield Comparison("DynamicFrontier.sample, two chains of 300: 60 units by 10", trials, 2)


def _figures(case: Comparison, ours: Runner, theirs: Runner, commit: str) -> Iterator[Figure]:
    rows = []
    for trial in case.trials:
        new = ours(trial)
        limit = _SPARE * case.goal * new["seconds"] if case.may_stop else None
        rows.append((new, theirs(trial._replace(limit=limit))))
    now, then = (pd.DataFrame(list(side)) for side in zip(*rows, strict=True))
    bound = "at least so many " if (then["status"] == "stopped").any() else ""
    ratio = np.median(then["seconds"] / then["effective"]) / np.median(now["seconds"] / now["effective"])
    yield Figure(case.task, f"{bound}times as fast as {commit}", float(ratio), f"at least {case.goal:g}")
    yield Figure(case.task, "seconds", float(now["seconds"].median()), "")
    yield Figure(case.task, "MB at the most so far", float(now["MB"].max()), "")
    lost = (now["status"] == "failed") | (now["loglik"] < then["loglik"] - 1e-3)
    yield Figure(case.task, f"fits that failed, or are 0.001 below {commit}'s", int(lost.sum()), "none")


def _productivity(ours: Runner) -> Iterator[Figure]:
    fit, growth = (
        ours(*_real("FourComponent", NORWEGIAN, work))["seconds"] for work in ("fit", "productivity")
    )
    yield Figure("FourComponent, a translog: 2,727 rows of farms", "seconds", fit, "")
    yield Figure("Its average productivity, with errors", "seconds", growth, "")
    yield Figure("Its average productivity, with errors", "times the fit", growth / fit, "at most 3")


def _importing() -> Iterator[Figure]:
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def seconds(code: str) -> float:
        timed = f"from time import process_time as now; start = now(); {code}; print(now() - start)"
        return float(subprocess.check_output([sys.executable, "-c", timed], env=settings))

    codes = ["import fesf_nb; fesf_nb.WithinMLE", "import pandas, scipy.special, formulaic"]
    ours, theirs = np.min([list(map(seconds, codes)) for _ in range(6)], axis=0)
    yield Figure("import fesf_nb", "seconds", ours, "")
    yield Figure("import fesf_nb", "times pandas, scipy.special and formulaic", ours / theirs, "at most 1.2")


def timings(commit: str) -> Iterator[Figure]:
    """Every trial, beside that commit. For the sampler, speed is in effective draws a second."""
    with beside(commit) as (ours, theirs):
        for model in ("WithinMLE", "AR1WithinMLE", "DynamicFrontier"):
            for runner in (ours, theirs):
                runner(TimedFit(model, example_panel(30, 4), {}))
        for case in _comparisons():
            yield from _figures(case, ours, theirs, commit)
        yield from _productivity(ours)
    yield from _importing()


# Two figures need no earlier version: what a second thread gains, and how long the very first fit takes,
# when its kernels must be compiled.

_FIRST_FIT = """
import time, warnings, fesf_nb
from lab.timing import example_panel
warnings.simplefilter("ignore")
start = time.perf_counter()
fesf_nb.{}("y ~ x0", example_panel(30, 4), unit="firm", time="year").fit()
print(time.perf_counter() - start)
"""


def threads_and_compiling() -> Iterator[Figure]:
    """By the clock."""
    data = example_panel(100_000, 10)

    def fit(n_jobs: int) -> object:
        return WithinMLE("y ~ x0 + x1", data, unit="firm", time="year").fit(n_jobs=n_jobs)

    ratio = time_ratio(lambda: fit(1), lambda: fit(2), repeats=7)
    yield Figure("WithinMLE: a million rows", "times as fast on two threads", ratio, "at least 1.6")
    for model in ("WithinMLE", "AR1WithinMLE"):
        with tempfile.TemporaryDirectory() as empty:
            command = [sys.executable, "-c", _FIRST_FIT.format(model)]
            printed = subprocess.check_output(
                command, env={**os.environ, "NUMBA_CACHE_DIR": empty}, cwd=Path(__file__).parents[1]
            )
        yield Figure(f"{model}: the first fit, with compiling", "seconds", float(printed), "at most 10")
