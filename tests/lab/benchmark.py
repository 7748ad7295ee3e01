"""The benchmark. The trials behind the guide's figures."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from fesf_nb.classics.battese_coelli import BatteseCoelli
from fesf_nb.classics.pooled import Pooled
from fesf_nb.classics.true_fe import TrueFE
from fesf_nb.classics.true_re import TrueRE
from fesf_nb.papers.belotti_ilardi.pairwise_model import PairwiseDifference
from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.papers.wang_ho.model import WangHo
from fesf_nb.support.exceptions import check_choice, quietly
from lab import (
    calls,
    drift,
    dynamics,
    extensions,
    hard_fits,
    heavy_tails,
    interval_costs,
    maxima,
    scale,
    sweep,
    trials,
)
from lab.timing import (
    RELEASE,
    Figure,
    TimedFit,
    beside,
    example_panel,
    fitting,
    one_draw_panel,
    paired_ratio,
    passes,
    seconds,
    shortest,
    time_ratio,
    timer_of,
)

# The fits are timed as ratios. Each group of trials yields figures with the goals that we hold them to.
# `python tests/benchmark.py` runs them, and the guide shows the current figures. No test asserts a time.
#
# The common fits
#
# The group `fits` times the models that most studies use, in passes, on 100,000 rows. The pairwise
# estimator has 45 pairs for each unit's ten rows, and gets a tenth of the units.


def _fits() -> Iterator[Figure]:
    plain = example_panel(10_000, 10)
    varying = example_panel(10_000, 10, "exponential", slope=0.5)
    timed = [
        ("WithinMLE, half-normal", fitting(WithinMLE, plain), 4),
        ("WithinMLE, exponential, u_scale", fitting(WithinMLE, varying, dist="exponential", u_scale="z"), 15),
    ]
    scaled = one_draw_panel(10_000, 10)
    timed += [
        ("WangHo", fitting(WangHo, scaled, scaling="z"), 3),
        ("BatteseCoelli, scaling", fitting(BatteseCoelli, one_draw_panel(10_000, 10, 0.0), scaling="z"), 3),
        ("Pooled", fitting(Pooled, example_panel(10_000, 10, spread=0.0)), 3),
        (
            "TrueFE, exponential",
            fitting(TrueFE, example_panel(10_000, 10, "exponential"), dist="exponential"),
            8,
        ),
        ("TrueFE, half-normal", fitting(TrueFE, plain), 8),
    ]
    for name, task, goal in timed:
        yield Figure(f"{name}: 10,000 units by 10", "passes", passes(task, 100_000), f"at most {goal}")
        yield Figure(f"{name}: 10,000 units by 10", "seconds", shortest(task), "")
    task = fitting(
        PairwiseDifference, example_panel(1000, 10, "exponential", slope=0.5), dist="exponential", u_scale="z"
    )
    name = "PairwiseDifference, exponential, u_scale: 1,000 units by 10"
    yield Figure(name, "passes", passes(task, 10_000), "at most 15")
    yield Figure(name, "seconds", shortest(task), "")


# Another package
#
# The group `rivals` fits the four models that `panelsfa` also has, to the same data. It compares times
# alone, each package with its own defaults.


def _rivals() -> Iterator[Figure]:
    try:
        import panelsfa
    except ImportError as error:
        raise ImportError("This group times another package beside ours: pip install panelsfa") from error

    def theirs(estimator: Any, data: pd.DataFrame, *labels: str) -> Callable[[], object]:
        def task() -> object:
            with quietly():
                return estimator().fit(*(data[c].to_numpy() for c in [["x0", "x1"], "y", *labels]))

        return task

    panel = example_panel(1000, 10)
    pooled = example_panel(1000, 10, spread=0.0)
    lasting = one_draw_panel(1000, 10, 0.0)
    decaying = fitting(BatteseCoelli, lasting, decay=True, dist="truncnormal")
    for name, ours, other, goal in [
        ("TrueRE", fitting(TrueRE, panel), theirs(panelsfa.TrueRandomEffectsSFA, panel, "firm"), 50),
        ("TrueFE", fitting(TrueFE, panel), theirs(panelsfa.TrueFixedEffectsSFA, panel, "firm"), 50),
        ("Pooled", fitting(Pooled, pooled), theirs(panelsfa.CrossSectionalSFA, pooled), 1),
        ("BatteseCoelli, decay", decaying, theirs(panelsfa.TimeDecayPanelSFA, lasting, "firm", "year"), 1),
    ]:
        task = f"{name}: 1,000 units by 10"
        peer = f"panelsfa {panelsfa.__version__}"
        slow = seconds(other)
        slow = slow if slow > 5 else shortest(other)  # Where it takes long, one run is precise enough.
        quick = shortest(ours)
        yield Figure(task, "seconds", quick, "")
        yield Figure(task, f"seconds in {peer}", slow, "")
        yield Figure(task, f"times as fast as {peer}", slow / quick, f"at least {goal}")


# The release
#
# The group `release` times every model beside the released code, on the data and options of the trials of
# growth. A small panel shows the fixed cost of building a model and taking a step, and a large one the cost
# of each row.

# The units in a large panel: fewer for the slow models, to keep a fit within a few seconds.
_LARGE_UNITS = {
    "FourComponent": 5000,
    "AR1Pairwise": 1000,
    "MonteCarloML": 300,
    "SimulatedML": 300,
    "AR1WithinMLE": 200,
    "DynamicFrontier": 200,
}


def _release(commit: str) -> Iterator[Figure]:
    measure = f"times the processor time of {commit}"
    with beside(commit) as runners:
        ours, released = map(timer_of, runners)
        for model, make, options, _ in scale.GROWING:
            name = model.__name__
            for n_units, periods in [(100, 5), (_LARGE_UNITS.get(name, 10_000), 10)]:
                ratio = paired_ratio(TimedFit(name, make(n_units, periods), options), ours, released)
                yield Figure(f"{name}: {n_units:,} units by {periods}", measure, ratio, "at most 1.1")


# A law with no closed form
#
# Normal noise less a gamma has no elementary density, so each row needs an integral of its own inside the
# integral over the effect. The group `laws` measures what that costs. It fits the same gamma data twice,
# with the gamma and with the exponential, which has a closed form. It also fits 100,000 rows whose noise is
# a $t$ with 4 degrees of freedom, with Student noise and with normal noise.


def _laws() -> Iterator[Figure]:
    data = example_panel(1000, 10, "gamma")
    ratio = time_ratio(fitting(WithinMLE, data, dist="gamma"), fitting(WithinMLE, data, dist="exponential"))
    yield Figure("WithinMLE, gamma: 1,000 units by 10", "times the exponential's time", ratio, "at most 20")
    data = example_panel(10_000, 10, df=4.0)
    ratio = time_ratio(fitting(WithinMLE, data, noise="student"), fitting(WithinMLE, data))
    yield Figure(
        "WithinMLE, Student noise: 10,000 units by 10", "times the normal's time", ratio, "at most 15"
    )


# Running the groups
#
# The other groups have pages of their own: scale, the sweep, heavy tails and the dynamic models. The
# figures are stored with a description of the machine, since even a ratio depends on it a little.

GROUPS: dict[str, Callable[..., Iterator[Figure]]] = {
    "fits": _fits,
    "rivals": _rivals,
    "release": _release,
    "timings": hard_fits.timings,
    "threads": hard_fits.threads_and_compiling,
    "laws": _laws,
    "drift": drift.drift,
    "calls": calls.calls,
    "checking": trials.cost,
    "intervals": interval_costs.costs,
    "signs": trials.signs,
    "checks": trials.checks,
    "tails": heavy_tails.size_and_coverage,
    "extensions": extensions.simulations,
    "extension_costs": extensions.costs,
    "maxima": maxima.maxima,
    "extremes": scale.extremes,
    "growth": scale.growth,
    "sweep": sweep.convergence,
    "samplers": dynamics.samplers,
    "calibration": dynamics.calibration,
    "autocorrelated": dynamics.autocorrelated,
    "utilities": dynamics.utilities,
}


def describe_machine() -> str:
    """The processor, the system and the libraries' versions, in a line."""
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    info = Path("/proc/cpuinfo")
    chips = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else [platform.processor()]
    chip = "".join(chips[:1])
    return f"{os.cpu_count()} cores of {chip}, {platform.machine()} {platform.system()}; {versions}"


def run_benchmark(groups: Collection[str] = (), against: str = RELEASE) -> dict[str, Any]:
    """Run some groups, or all, and print each figure as it comes. Two groups are timed `against` a commit."""
    for group in groups:
        check_choice("group", group, GROUPS)
    figures = []
    for group in groups or GROUPS:
        for figure in GROUPS[group](against) if group in ("release", "timings") else GROUPS[group]():
            print(f"{figure.task}: {figure.value:.4g} {figure.measure} (goal: {figure.goal})", flush=True)
            figures.append({"group": group, **asdict(figure), "value": float(f"{figure.value:.4g}")})
    return {"machine": describe_machine(), "figures": figures}
