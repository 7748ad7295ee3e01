"""Heavy tails, simulated. Does Student noise keep a test's size, and an interval's coverage?"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fesf_nb.hypotheses.no_inefficiency import no_inefficiency_test
from fesf_nb.papers.chen_schmidt_wang.model import WithinMLE
from fesf_nb.simulation.monte_carlo import Checkpoint, Fits
from fesf_nb.support.exceptions import quietly
from fesf_nb.support.threads import replications
from lab.timing import Figure

_UNITS = 200
_PERIODS = 8
_SCORED_ROWS = 25 * _PERIODS
_DF = 4


def heavy_tailed_sample(dist: str, sigma_u: float, rng: np.random.Generator) -> pd.DataFrame:
    """One panel, with its true u."""
    firm = np.arange(_UNITS * _PERIODS) // _PERIODS
    effect = rng.normal(size=_UNITS)[firm]
    x = 0.5 * effect + rng.normal(size=len(firm))
    z = rng.exponential(size=len(firm)) if dist == "exponential" else np.abs(rng.normal(size=len(firm)))
    y = effect + x + rng.standard_t(_DF, len(firm)) - sigma_u * z
    return pd.DataFrame({"firm": firm, "x": x, "y": y, "u": sigma_u * z})


def _measured(data: pd.DataFrame, dist: str, noise: str) -> dict[str, Any]:
    model = partial(WithinMLE, "y ~ x", unit="firm", dist=dist, noise=noise)
    with quietly():  # The status is recorded.
        fit = model(data).fit()
    if not data["u"].any():
        outcome = fit.status == "failed" or no_inefficiency_test(fit).pvalue < 0.05
    elif fit.status == "failed":
        outcome = False
    else:
        scores = model(data.head(_SCORED_ROWS)).efficiency(fit.params)
        outcome = np.exp(-data["u"].head(_SCORED_ROWS)).between(scores["te_lower"], scores["te_upper"]).mean()
    measures = {"share": float(outcome), "loglik": fit.loglik}
    return {"status": fit.status, "estimates": dict(fit.params), "std_errors": {}, "measures": measures}


def _trial(dist: str, sigma_u: float, rng: np.random.Generator) -> Fits:
    data = heavy_tailed_sample(dist, sigma_u, rng)
    return {noise: _measured(data, dist, noise) for noise in ("student", "normal")}


CELLS = (("exponential", 0.0), ("exponential", 2.0), ("halfnormal", 2.0), ("halfnormal", 0.0))


def run_cell(cell: int, samples: int, folder: Path, n_jobs: int = -1) -> list[Fits]:
    """The first so many samples of one of the `CELLS`. Those in its checkpoint are not done again."""
    folder.mkdir(exist_ok=True)
    store = Checkpoint(folder / f"heavy_tails_{cell}.jsonl", {"seed": cell, "design": CELLS[cell]})
    done = dict(store.done)
    missing = [number for number in range(samples) if number not in done]
    for number, fits in replications(partial(_trial, *CELLS[cell]), missing, cell, n_jobs, "heavy tails"):
        store.add(number, fits)
        done[number] = fits
    return [done[number] for number in range(samples)]


def cell_figures(cell: int, samples: list[Fits]) -> Iterator[Figure]:
    """What is stored of a cell."""
    dist, sigma_u = CELLS[cell]
    task = f"{dist}, sigma_u = {sigma_u:g}"
    what = "percent covered" if sigma_u else "percent rejected"
    yield Figure(task, "samples", len(samples), "at least 500")
    for noise, goal in {"student": "93 to 97" if sigma_u else "at most 8", "normal": ""}.items():
        shares = np.array([100 * fits[noise]["measures"]["share"] for fits in samples])
        yield Figure(task, f"{noise}: {what}", shares.mean(), goal)
        yield Figure(task, f"{noise}: its standard error", shares.std(ddof=1) / np.sqrt(len(shares)), "")
        yield Figure(task, f"{noise}: failed fits", sum(f[noise]["status"] == "failed" for f in samples), "")
    gains = np.array(
        [f["student"]["measures"]["loglik"] - f["normal"]["measures"]["loglik"] for f in samples]
    )
    yield Figure(task, "student: fits below the normal's", int((gains < -1e-4).sum()), "none")
    df = np.exp([fits["student"]["estimates"]["ln_df"] for fits in samples])
    yield Figure(task, "student: median degrees of freedom", float(np.nanmedian(df)), "")


def size_and_coverage(folder: Path = Path("checkpoints")) -> Iterator[Figure]:
    """Run every cell, and give its figures."""
    for cell in range(len(CELLS)):
        yield from cell_figures(cell, run_cell(cell, 500, folder))
