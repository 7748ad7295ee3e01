"""Effects that drift: their time beside the other filter's, their growth, and the real panels."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.papers.emvalomatis_2012.model import DynamicFrontier
from fesf_nb.support.exceptions import quietly
from fesf_nb.support.threads import threads
from lab.panels import PANELS
from lab.scale import allocated
from lab.timing import Figure, example_panel, fitting, seconds, time_ratio


def drifting_panel(n_units: int, periods: int) -> pd.DataFrame:
    """The usual panel, whose effects start at zero and take steps as large as the noise."""
    data = example_panel(n_units, periods, spread=0.0)
    steps = np.random.default_rng(3).normal(0, 0.25, (n_units, periods))
    return data.assign(y=data["y"] + steps.cumsum(axis=1).ravel())


def _speed() -> Iterator[Figure]:
    data = drifting_panel(1000, 10)
    small = fitting(WithinMLE, data, drift=True)
    ratio = time_ratio(small, fitting(DynamicFrontier, data, effects=None), repeats=3)
    yield Figure(
        "Drift: 1,000 units by 10", "times DynamicFrontier's time, without effects", ratio, "at most 2"
    )
    large = fitting(WithinMLE, drifting_panel(10_000, 10), drift=True)
    yield Figure("Drift", "time for ten times the rows", time_ratio(large, small, repeats=2), "at most 12")
    yield Figure("Drift", "memory for ten times the rows", allocated(large) / allocated(small), "at most 12")


def _real_panels() -> Iterator[Figure]:
    for name, panel in PANELS.items():
        plain = panel.model(WithinMLE).fit().loglik
        for label, options in {
            "Student noise": {"noise": "student"},
            "drift": {"drift": True},
            "both": {"noise": "student", "drift": True},
        }.items():
            yield Figure(
                name, f"gain from {label}", panel.model(WithinMLE, **options).fit().loglik - plain, ""
            )

        def both(panel=panel, options=options) -> object:
            return panel.model(WithinMLE, **options).fit()

        yield Figure(name, "seconds with both", seconds(both), "at most 60")
        yield Figure(name, "MB allocated with both", allocated(both) / 1e6, "at most 1000")


def drift() -> Iterator[Figure]:
    """On one thread."""
    with threads(1), quietly():
        yield from _speed()
        yield from _real_panels()
