"""What follows a fit: every public call but the bootstraps and the samplers, on every real panel."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure as Picture

import fesf_nb as sf
from fesf_nb.support.exceptions import quietly
from fesf_nb.support.threads import threads
from lab.panels import EVERY_PANEL
from lab.timing import Figure, seconds

_MODELS = (sf.WithinMLE, sf.FourComponent, sf.BatteseCoelli)
_PLOTS = "distribution paths ranking residuals skewness tails serial_correlation heteroskedasticity influence"
_FUNCTIONS = (
    "elasticities returns_to_scale technical_change monotonicity curvature influence mundlak_test"
    " no_inefficiency_test rank_units rescale shortfall"
)
_METHODS = "summary checks efficiency draw_efficiency effects predict tidy"


def _report(fit: sf.Result) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sf.report(fit, Path(folder, "report.html"))


def _plot(name: str, fit: sf.Result) -> None:
    getattr(sf.plots, name)(fit, ax=Picture().subplots())


CALLS: dict[str, Callable[[sf.Result], object]] = {
    **{name: getattr(sf.Result, name) for name in _METHODS.split()},
    **{name: getattr(sf, name) for name in _FUNCTIONS.split()},
    **{f"plots.{name}": partial(_plot, name) for name in _PLOTS.split()},
    "scales": lambda fit: fit.scales,
    "efficiency, with the parameters known": lambda fit: fit.efficiency(estimation_error=False),
    "productivity": lambda fit: sf.productivity(fit, at="average"),
    "profile_interval": lambda fit: sf.profile_interval(fit, "sigma_u"),
    "no_inefficiency_test, by likelihood ratio": lambda fit: sf.no_inefficiency_test(fit, method="lr"),
    "wald_test": lambda fit: sf.wald_test(fit, list(fit.params.index[1:3])),
    "delta_method": lambda fit: sf.delta_method(fit, lambda params: params.iloc[0] ** 2),
    "compare": lambda fit: sf.compare([fit]),
    "pickling": lambda fit: pickle.loads(pickle.dumps(fit)),
    "report": _report,
}


def _timings() -> Iterator[tuple[str, str, str, float]]:
    for name, panel in EVERY_PANEL.items():
        for kind in _MODELS:
            model = panel.model(kind)
            fit = model.fit()
            yield name, kind.__name__, "fit", seconds(model.fit)
            for label, call in CALLS.items():
                with suppress(ValueError):  # It does not apply to this fit.
                    # On a copy, since a result keeps what it has worked out.
                    yield name, kind.__name__, label, seconds(partial(call, replace(fit)))


def calls() -> Iterator[Figure]:
    """Each panel's fits, each call at its slowest, and those that take ten fits and five seconds."""
    with threads(1), quietly():
        table = pd.DataFrame(_timings(), columns=["panel", "model", "call", "seconds"])
    fits = table[table["call"] == "fit"].set_index(["panel", "model"])["seconds"]
    for (panel, model), time in fits.items():
        yield Figure(f"{panel}, {len(EVERY_PANEL[panel].data):,} rows", model, time, "")
    table = table.join(fits.rename("fit"), on=["panel", "model"])
    slow = table.query("seconds > 5 and seconds > 10 * fit")
    for row in (
        pd.concat([table.loc[table.groupby("call")["seconds"].idxmax()], slow]).drop_duplicates().itertuples()
    ):
        yield Figure(row.call, f"seconds: {row.model}, {row.panel}", row.seconds, "")
    yield Figure(f"{len(table):,} calls", "over five seconds and ten times their fit", len(slow), "none")
