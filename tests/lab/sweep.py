"""The convergence sweep. Each default fit against a slow search from many starts."""

from __future__ import annotations

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fesf_nb.classics.true_fe import TrueFE
from fesf_nb.core.fitter import Fitter, Starts
from fesf_nb.core.simulated_fitter import SimulatedFitter
from fesf_nb.core.starts import start_at
from fesf_nb.core.verdicts import RIDGE, with_binding
from fesf_nb.extensions.classes.chance import is_allowed, merit
from fesf_nb.extensions.classes.search import ClassFitter
from fesf_nb.inference.fit import Model
from fesf_nb.model.results import Result
from fesf_nb.numerics.jets import Array
from fesf_nb.numerics.search import Maximum, Search
from fesf_nb.papers.belotti_ilardi.autocorrelated_model import AR1WithinMLE
from fesf_nb.papers.emvalomatis_2011.model import MonteCarloML
from fesf_nb.papers.emvalomatis_2012.model import DynamicFrontier
from fesf_nb.simulation.monte_carlo import Checkpoint, Fits
from fesf_nb.support.exceptions import DataError, collecting, quietly
from fesf_nb.support.threads import replications
from lab.awkward import AwkwardPanel, awkward_panel, extended
from lab.timing import Figure

# The slow search
#
# It searches from eight random points, none of them the default's, and does not stop at a decisive maximum.
# It begins no new local search after 1,000 evaluations of the likelihood, or 80 of a filter's. Their shares
# of inefficiency in the variance are spread from almost nothing to almost all, and every other coordinate
# is disturbed.


def _random_starts(model: Model, rng: np.random.Generator) -> Iterator[Array]:
    coordinates = model.likelihood.coordinates
    variance = model.likelihood.effect.moments(model.panel, coordinates).variance
    own = next(model.fitter.starts())
    slopes = coordinates.columns("r")
    shared = coordinates.columns("r", "ln_sigma_u", "ln_sigma_v", "mu")
    for odds in np.linspace(-3, 6, 8) + rng.uniform(-0.5, 0.5, 8):
        point = own.copy()
        point[shared] = start_at(
            coordinates, model.likelihood.errors.law, variance, 1 / (1 + np.exp(-odds)), rng.normal(0, 1.5)
        )[shared]
        noise = rng.normal(size=len(point)) / np.sqrt(max(1, (len(point) - len(slopes)) / 4))
        noise[slopes] *= 0.2 / np.sqrt(len(slopes))
        yield point + 0.5 * noise


def _among_classes(fitter: ClassFitter, rng: np.random.Generator) -> Maximum:
    """From the default starts and the best of them, disturbed."""
    with quietly():
        best = fitter.search(None)
        starts = [best.top.point.clip(-3, 3), *fitter.starts()]
        moved = [
            starts[k % len(starts)] + 0.4 * rng.normal(size=len(best.free)) / np.sqrt(len(best.free) / 8)
            for k in range(4)
        ]
        search = Search(fitter.objective, fitter.boundaries())
        maxima = [search.ascend(start, np.ones(len(start), dtype=bool)) for start in moved]
    return fitter.choose([best, *(each for each in maxima if is_allowed(fitter.likelihood, each))])


def slow_search(model: Model, rng: np.random.Generator) -> Maximum:
    """For the two simulated estimators, this searches the exact likelihood, which guides their draws."""
    if isinstance(model.fitter, ClassFitter):
        return _among_classes(model.fitter, rng)
    starts = list(_random_starts(model, rng))
    evaluations = 0
    allowed = 80 if isinstance(model, AR1WithinMLE | DynamicFrontier) else 1000

    def objective(*arguments: Any, **options: Any) -> Any:
        nonlocal evaluations
        evaluations += 1
        return model.fitter.objective(*arguments, **options)

    def within_budget() -> Iterator[Array]:
        return (starts[k] for k in (3, 6, 1, 5, 0, 7, 2, 4) if evaluations < allowed)

    with quietly():
        return model.fitter.explore(objective, Starts(within_budget(), list, is_doubtful=lambda: True))


# Is it a maximum?
#
# The optimiser's verdict rests on analytic derivatives, so the check uses none. It asks the public `loglik`
# for values alone, a twentieth of a standard error to each side, along the three flattest axes and three
# random ones. None may be higher. `MonteCarloML` maximises a ratio whose draws are gone afterwards; it is
# checked on the exact likelihood, two standard errors to each side.


def is_maximum(fit: Result, rng: np.random.Generator) -> bool:
    """Has the fit finite, positive standard errors, and no higher point beside it?"""
    if not (np.isfinite(fit.std_errors) & (fit.std_errors > 0)).all():
        return False
    model = fit.model
    variances, axes = np.linalg.eigh(fit.point_covariance)
    scaled = axes * np.sqrt(np.abs(variances))
    steps = [*scaled.T[-3:], *(scaled @ rng.normal(size=(len(axes), 3)) / np.sqrt(len(axes))).T]
    is_drawn = isinstance(model, MonteCarloML)

    def height(point: Array) -> float:
        if is_drawn:
            return float(model.fitter.objective(point).values.sum())
        return model.loglik(pd.Series(model.likelihood.coordinates.parameters(point), model.param_names))

    steps = [2 * step if is_drawn else 0.05 * step / max(1, np.abs(step).max()) for step in steps]
    top = height(fit.point)
    agrees = is_drawn or abs(top - fit.loglik) < 1e-4
    points = [fit.point + sign * step for step in steps for sign in (1, -1)]
    constraints = model.likelihood.coordinates.constraints
    return agrees and all(
        height(constraints.nearest(point) if constraints else point) < top + 1e-6 for point in points
    )


# The verdict on one panel
#
# | Outcome | Meaning |
# |---|---|
# | best | The log-likelihood is within 1e-4 of the best found. For `TrueFE` that is the best interior
#   maximum, if there is one; and classes must have as much merit. |
# | same boundary | It is lower, but both searches end where the same things go to the same limits, and the
#   fit says so. Such a limit can have several heights, as when different rows keep their inefficiency. |
# | lower | The slow search found something better. |
# | undetermined | It reaches the best log-likelihood, and says that the data determine no single maximum. |
# | failed | The fit says that it failed, for any other reason. |
# | out of time | The fit took over 20 seconds. That counts as a miss. |
# | unjudged | The fit ended, and the slow search ran out of time. |
# | refused | `DataError`: the panel cannot identify the model. |
# | **false** | The fit says `"converged"`, and is not a maximum with finite, positive standard errors. |
# | **fault** | Any other exception, or a warning that is not the package's own, from the fit, its summary
#   or its scores. |


_MOST_SECONDS = 20.0  # Of processor time, for a fit; and as much again for all that judges it.


class _OutOfTime(BaseException):
    """Not an Exception, so that nothing on the way takes it for a fault."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    def stop(*_: Any) -> None:
        raise _OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _outcome(fit: Result, rng: np.random.Generator) -> tuple[str, float]:
    model = fit.model
    if fit.status == "converged" and not is_maximum(fit, rng):
        return "false", np.nan
    best = slow_search(model, rng)
    with np.errstate(all="ignore"):
        value = (
            Fitter.search(model.fitter, None).top.value
            if isinstance(model.fitter, SimulatedFitter)
            else fit.loglik
        )
        verdict = with_binding(model.likelihood.coordinates, best, model.fitter.judge(best))
        gap = best.top.value - value
        if isinstance(model.fitter, ClassFitter):  # A lower maximum may be the better one.
            merits = [best.top, replace(best.top, point=fit.point, value=value)]
            gap = np.fmax(gap, np.subtract(*(merit(model.fitter.likelihood, top) for top in merits)))
    if fit.status == "failed":
        return ("undetermined" if gap <= 1e-4 and RIDGE in fit.causes else "failed"), gap
    if isinstance(model, TrueFE) and best.is_interior != (fit.status == "converged"):
        return ("lower" if best.is_interior else "best"), gap
    same = verdict.status == fit.status == "boundary" and verdict.causes == fit.causes
    return ("best" if gap <= 1e-4 else "same boundary" if same else "lower"), gap


def examine(panel: AwkwardPanel, rng: np.random.Generator) -> dict[str, Any]:
    """Fit one panel and judge the fit, as a record that a checkpoint can hold."""
    start = time.process_time()
    seconds = np.nan
    gap = np.nan
    loglik = np.nan
    status = "none"
    message = ""
    try:
        # The package's own advice is no fault. A warning that NumPy would give is one.
        with collecting(), np.errstate(divide="raise", over="raise", invalid="raise"):
            with _time_limit(_MOST_SECONDS):
                model = panel.build()
                fit = model.fit(cov="hessian" if model.fitter.density_of.is_likelihood else "cluster")
            seconds = time.process_time() - start
            status, message, loglik = fit.status, fit.message, fit.loglik
            with _time_limit(_MOST_SECONDS):
                str(fit.summary())
                if status != "failed":
                    fit.efficiency(estimation_error=False)
                outcome, gap = _outcome(fit, rng)
    except _OutOfTime:
        outcome = "out of time" if status == "none" else "unjudged"
    except DataError as error:
        outcome = "refused"
        message = str(error)
    except Exception as error:  # Finding these is the sweep's purpose.
        outcome = "fault"
        message = repr(error)
    measures = {
        "rows": len(panel.data),
        "lambda": panel.ratio,
        "seconds": seconds,
        "gap": gap,
        "loglik": loglik,
    }
    labels = {"trouble": panel.trouble, "outcome": outcome, "message": message[:120]}
    return {"status": status, "estimates": {}, "std_errors": {}, "measures": measures} | labels


# Panels are examined as replications, so each depends only on the seed and its own number, and can be
# examined again alone.


def _trial(rng: np.random.Generator) -> Fits:
    number = int(rng.bit_generator.seed_seq.entropy[1])  # type: ignore[attr-defined]
    panel = extended(awkward_panel(number, rng), rng)
    return {panel.extension or panel.model.__name__: examine(panel, rng)}


def sweep(numbers: range, seed: int = 0, n_jobs: int = 1, checkpoint: Path | None = None) -> pd.DataFrame:
    """A row for each panel. With a checkpoint, a second call carries on."""
    store = None if checkpoint is None else Checkpoint(checkpoint, {"seed": seed, "estimators": ["sweep"]})
    done = dict(store.done) if store else {}
    for number, fits in replications(_trial, [k for k in numbers if k not in done], seed, n_jobs, "sweep"):
        done[number] = fits
        if store:
            store.add(number, fits)
    kept = ("trouble", "status", "outcome", "message")
    rows = [
        {"panel": k, "model": model} | {key: record[key] for key in kept} | record["measures"]
        for k in numbers
        for model, record in done[k].items()
    ]
    return pd.DataFrame(rows).set_index("panel")


# The figures
#
# `python tests/benchmark.py sweep` runs 600 panels on every core. If it is stopped, it carries on from
# `checkpoints/sweep.jsonl`, which it removes at the end. The share that *reach the best* counts the first
# three outcomes above, among the panels that were neither refused nor unjudged.

REACHED = ("best", "same boundary", "undetermined")


def sweep_figures(table: pd.DataFrame) -> Iterator[Figure]:
    """The sweep's headline figures, and its counts of outcomes by model and by trouble."""
    name = f"Sweep of {len(table):,} panels"
    fitted = table[~table["outcome"].isin(["refused", "unjudged"])]
    yield Figure(name, "percent reach the best", 100 * fitted["outcome"].isin(REACHED).mean(), "at least 99")
    for outcome, measure in {"false": "falsely converged", "fault": "stray exceptions or warnings"}.items():
        yield Figure(name, measure, int((table["outcome"] == outcome).sum()), "none")
    yield Figure(name, "seconds for the median fit", fitted["seconds"].median(), "")
    for by in ("model", "trouble"):
        for label, outcomes in table.groupby(by)["outcome"]:
            yield from (
                Figure(f"{by}: {label}", str(outcome), count, "")
                for outcome, count in outcomes.value_counts().items()
            )


_NUMBERS = range(0, 600 * 7, 7)  # A stride that meets every model with nearly every trouble.
_SEED = 32  # For a fair figure, take a new one after any change to the search.


def convergence(checkpoint: Path = Path("checkpoints/sweep.jsonl")) -> Iterator[Figure]:
    """Run the whole sweep, and give its figures."""
    checkpoint.parent.mkdir(exist_ok=True)
    yield from sweep_figures(sweep(_NUMBERS, _SEED, n_jobs=-1, checkpoint=checkpoint))
    checkpoint.unlink()
