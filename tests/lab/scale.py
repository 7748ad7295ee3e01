"""Trials of scale. From 500 rows to a million, in time and in memory."""

from __future__ import annotations

import multiprocessing
import re
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fesf_nb.classics.battese_coelli import BatteseCoelli
from fesf_nb.classics.four_component import FourComponent
from fesf_nb.classics.linear_fe import LinearFE
from fesf_nb.classics.pooled import Pooled
from fesf_nb.classics.true_fe import TrueFE
from fesf_nb.classics.true_re import TrueRE
from fesf_nb.model.frontier import Frontier
from fesf_nb.papers.belotti_ilardi.autocorrelated_model import AR1Pairwise, AR1WithinMLE
from fesf_nb.papers.belotti_ilardi.pairwise_model import PairwiseDifference
from fesf_nb.papers.belotti_ilardi.simulated_model import SimulatedML
from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.papers.emvalomatis_2011.model import MonteCarloML
from fesf_nb.papers.emvalomatis_2012.model import DynamicFrontier
from fesf_nb.papers.wang_ho.model import WangHo
from fesf_nb.simulation import designs
from fesf_nb.support.exceptions import quietly
from fesf_nb.support.threads import threads
from lab.timing import Figure, example_panel, fitting, one_draw_panel, passes, seconds, shortest, time_ratio

# The largest and the smallest
#
# The group `extremes` of the benchmark tries `WithinMLE` where different costs dominate. On a million rows
# it is the arithmetic, with one thread and with two. On 500 rows it is the fixed cost of reading a formula
# and taking a step, which a simulation pays thousands of times. And one unit with 5,000 rows among many
# short ones would show any padding of units to a common length.
#
# Memory is the peak that Linux records for a new process, which holds Python, the libraries and the data
# frame as well as the fit. On other systems that figure is left out.

_FORMULA = "y ~ " + " + ".join(f"x{j}" for j in range(10))


def _peak_megabytes(n_units: int) -> float:
    data = example_panel(n_units, 10, n_regressors=10)
    WithinMLE(_FORMULA, data, unit="firm", time="year").fit(n_jobs=2).efficiency(n_jobs=2)
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def extremes() -> Iterator[Figure]:
    """WithinMLE's time and memory on a million rows, and its time on tiny and on uneven panels."""
    data = example_panel(100_000, 10, n_regressors=10)
    name = "WithinMLE: 1,000,000 rows, 10 regressors"
    for n_jobs, label, goal in [(2, "two threads", "at most 3"), (1, "one thread", "")]:
        with threads(n_jobs):
            yield Figure(f"{name}, {label}", "passes", passes(fitting(WithinMLE, data), len(data), 2), goal)
            yield Figure(f"{name}, {label}", "seconds", shortest(fitting(WithinMLE, data), 2), "")
    fit = WithinMLE(_FORMULA, data, unit="firm").fit()

    def scoring() -> object:
        return replace(fit).efficiency(n_jobs=2)  # A copy, since a result keeps its scores.

    yield Figure(f"{name}, scores with intervals", "passes", passes(scoring, len(data), 1), "at most 30")
    yield Figure(f"{name}, scores with intervals", "seconds", seconds(scoring), "")
    if Path("/proc/self/status").exists():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield Figure(
                f"{name}, fit and scores",
                "MB",
                pool.submit(_peak_megabytes, 100_000).result(),
                "at most 1,000",
            )
    yield Figure(
        "WithinMLE: 500 rows",
        "passes",
        passes(fitting(WithinMLE, example_panel(100, 5)), 500, 30),
        "at most 30",
    )
    even = example_panel(20_000, 5, spread=0.0)
    uneven = even.assign(firm=np.maximum(even["firm"], 999), year=even.index)
    ratio = time_ratio(fitting(WithinMLE, uneven), fitting(WithinMLE, even), 3)
    yield Figure("WithinMLE: 100,000 rows, one unit with 5,000", "times a balanced panel's time", ratio, "")


# Growth
#
# Each model is fitted to its own kind of data, with ten periods, at sizes a factor of ten apart, on one
# thread. Memory here is the peak of what the fit itself allocates. The two simulated estimators keep their
# number of draws.


def _four_parts(n_units: int, periods: int) -> pd.DataFrame:
    data = example_panel(n_units, periods, spread=0.0)
    rng = np.random.default_rng(3)
    return data.assign(
        y=data["y"] + np.repeat(rng.normal(0, 0.2, n_units) - np.abs(rng.normal(0, 0.6, n_units)), periods)
    )


def _drawn(design: Callable[[int, int], designs.Design], n_units: int, periods: int) -> pd.DataFrame:
    return design(n_units, periods)(np.random.default_rng(0))


# The model, its data, its options, and the powers of ten in its numbers of rows.
GROWING: list[tuple[type[Frontier], Callable[[int, int], pd.DataFrame], dict[str, Any], range]] = [
    (WithinMLE, example_panel, {}, range(3, 7)),
    (WangHo, one_draw_panel, {"scaling": "z"}, range(4, 7)),
    (Pooled, partial(example_panel, spread=0.0), {}, range(4, 7)),
    (BatteseCoelli, partial(one_draw_panel, spread=0.0), {"scaling": "z"}, range(4, 7)),
    (LinearFE, example_panel, {}, range(4, 7)),
    (TrueFE, example_panel, {}, range(4, 6)),
    (TrueRE, _four_parts, {}, range(4, 6)),
    (FourComponent, _four_parts, {}, range(4, 6)),
    (PairwiseDifference, partial(example_panel, dist="exponential"), {"dist": "exponential"}, range(4, 6)),
    (AR1Pairwise, partial(_drawn, designs.belotti_ilardi_ar1), {"u_scale": "z"}, range(3, 5)),
    (AR1WithinMLE, partial(_drawn, designs.belotti_ilardi_ar1), {"u_scale": "z"}, range(3, 5)),
    (DynamicFrontier, partial(_drawn, designs.emvalomatis_2012), {}, range(3, 5)),
    (MonteCarloML, example_panel, {"draws": 2000}, range(3, 5)),
    (SimulatedML, example_panel, {"draws": 10_000}, range(3, 5)),
]

# Ten times the rows should cost ten times as much, and the goal allows twelve. We report the worst step
# from one size to the next. A ratio well under ten means that fixed costs still matter at the smaller size.


def allocated(task: Callable[[], object]) -> int:
    """The most bytes that a task holds at once, beyond those in use when it starts."""
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def growth() -> Iterator[Figure]:
    """Each model's time at each size, and the worst growth in its time and memory."""
    for model, make, options, powers in GROWING:
        costs = {}
        for rows in (10**power for power in powers):
            task = fitting(model, make(rows // 10, 10), **options)
            with threads(1), quietly():
                memory = allocated(task)
                time = passes(task, rows, 2 if powers.start > 3 or model is WithinMLE else 1)
            costs[rows] = np.array([time * rows, memory])
            yield Figure(f"{model.__name__}: {rows} rows", "passes", time, "")
        worst = np.max([large / small for small, large in pairwise(costs.values())], axis=0)
        for measure, ratio in zip(("time", "memory"), worst, strict=True):
            yield Figure(model.__name__, f"{measure} for ten times the rows", float(ratio), "at most 12")
