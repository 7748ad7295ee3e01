"""Timing. Speed as a ratio: to a yardstick, or to the last release."""

from __future__ import annotations

import io
import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fesf_nb.model.frontier import Frontier

# Seconds describe a machine as much as a program. So we time a yardstick beside every fit. One **pass** is
# the time that `scipy.special.log_ndtr` takes on 48 standard normal values for each row of the data: about
# what one plain evaluation of the likelihood by quadrature would cost. Fit and yardstick alternate, and we
# keep the shortest time of each, since other work on the machine can only add to it.


@dataclass(frozen=True)
class Figure:
    """One measured value: of what task, in what units, and the goal that we hold it to, if any."""

    task: str
    measure: str
    value: float
    goal: str


def seconds(task: Callable[[], object]) -> float:
    """The time on the clock that one run takes."""
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def shortest(task: Callable[[], object], repeats: int = 3) -> float:
    """The seconds of its quickest run."""
    return min(seconds(task) for _ in range(repeats))


def time_ratio(task: Callable[[], object], yardstick: Callable[[], object], repeats: int = 5) -> float:
    """The task's shortest time over the yardstick's, from runs that alternate."""
    times = np.array([(seconds(task), seconds(yardstick)) for _ in range(repeats)]).min(axis=0)
    return float(times[0] / times[1])


def passes(task: Callable[[], object], n_rows: int, repeats: int = 5) -> float:
    """The task's time in passes over this many rows."""
    values = np.random.default_rng(0).standard_normal(48 * n_rows)
    return time_ratio(task, lambda: special.log_ndtr(values), repeats)


# What is timed
#
# The panels have effects that are correlated with the regressors, $\sigma_v=0.25$, and $\lambda=2$. The
# gamma has the shape 2 and the exponential's mean.


def example_panel(
    n_units: int,
    periods: int,
    dist: str = "halfnormal",
    slope: float = 0.0,
    n_regressors: int = 2,
    spread: float = 1.0,
    df: float | None = None,
) -> pd.DataFrame:
    """Columns firm, year, y, z, x0, x1, ...; `slope` is ln sigma_u's on z, and `spread` the effects' sd.

    With `df`, the noise is Student's t.
    """
    rng = np.random.default_rng(1)
    n_rows = n_units * periods
    effect = spread * np.repeat(rng.normal(size=n_units), periods)
    z = rng.normal(size=n_rows)
    x = 0.5 * effect + rng.normal(size=(n_regressors, n_rows))
    if dist == "gamma":
        u = rng.gamma(2.0, 0.5, n_rows)
    elif dist == "exponential":
        u = rng.exponential(size=n_rows)
    else:
        u = np.abs(rng.normal(size=n_rows))
    v = rng.normal(size=n_rows) if df is None else rng.standard_t(df, n_rows)
    y = effect + 0.5 * x.sum(axis=0) + 0.25 * v - 0.5 * np.exp(slope * z) * u
    firm, year = np.divmod(np.arange(n_rows), periods)
    return pd.DataFrame(
        {"firm": firm, "year": year, "y": y, "z": z} | {f"x{j}": row for j, row in enumerate(x)}
    )


def one_draw_panel(n_units: int, periods: int, spread: float = 1.0) -> pd.DataFrame:
    """The same panel, but with one inefficiency for each unit, scaled by exp(z / 2)."""
    data = example_panel(n_units, periods, spread=spread)
    rng = np.random.default_rng(2)
    u = 0.5 * np.exp(data["z"] / 2) * np.repeat(np.abs(rng.normal(size=n_units)), periods)
    effect = spread * data.groupby("firm")["x0"].transform("mean")
    return data.assign(y=effect + 0.5 * (data["x0"] + data["x1"]) + 0.25 * rng.normal(size=len(data)) - u)


def formula_of(data: pd.DataFrame) -> str:
    """y on every column whose name starts with x."""
    return "y ~ " + " + ".join(name for name in data.columns if name.startswith("x"))


def fitting(model: Callable[..., Frontier], data: pd.DataFrame, **options: Any) -> Callable[[], object]:
    """The task of going from the frame to standard errors. A fit that fails is not a fast fit."""
    formula = formula_of(data)

    def task() -> object:
        built = model(formula, data, unit="firm", time="year", **options)
        fit = built.fit(cov="hessian" if built.fitter.density_of.is_likelihood else "cluster")
        if fit.status == "failed":
            raise RuntimeError(f"The timed fit failed: {fit.message}")
        return fit.std_errors

    return task


# Beside the release
#
# A yardstick cannot show a loss of a few percent, because a fit and a yardstick do not speed up alike from
# one machine to the next. For that we time the released code itself. It is exported from the repository's
# history, so this needs `git` and a clone that has the release's commit.

RELEASE = "cf76a27"


def export_release(clone: Path, folder: Path, commit: str = RELEASE) -> None:
    """Write the release's package into a folder, from the history of a clone."""
    need = f"Timing the release needs git, and fesf_nb installed from a clone that has commit {commit}"
    if shutil.which("git") is None:
        raise FileNotFoundError(f"{need}, but git was not found.")
    if not (clone / ".git").exists():
        raise FileNotFoundError(f"{need}, but {clone} is not a clone.")
    command = ["git", "-C", str(clone), "archive", "--format=zip", "--end-of-options", commit, "fesf_nb"]
    exported = subprocess.run(command, capture_output=True, check=False)
    if exported.returncode:
        raise FileNotFoundError(f"{need}, but git says: {exported.stderr.decode(errors='replace').strip()}")
    with zipfile.ZipFile(io.BytesIO(exported.stdout)) as archive:
        archive.extractall(folder)


# Two versions of a package cannot share a process, so each gets one of its own. Both run the same few
# lines, which use only public names: read a trial, fit it on one thread, and answer with the processor
# time. That leaves out starting Python, and most of what other programs are doing. A worker refuses to run
# any copy of the package but the one that it was given.


class TimedFit(NamedTuple):
    """A fit to time: the public name of a model, its data and its options."""

    model: str
    data: pd.DataFrame
    options: dict[str, Any]
    formula: str | dict[str, Any] | None = None  # Or the arguments of a translog.
    work: str = "fit"  # Or "productivity", which is timed without its fit; or "sample".
    limit: float | None = None  # Seconds, after which it is stopped.


_WORKER = """
import json, pathlib, pickle, resource, signal, sys, time, warnings
root = pathlib.Path(sys.argv[1])
sys.path.insert(0, str(root))
import fesf_nb
if pathlib.Path(fesf_nb.__file__).parents[1] != root:
    sys.exit(f"{root} does not hold the package.")
warnings.simplefilter("ignore")
while sys.stdin.buffer.peek():
    name, data, options, formula, work, limit = pickle.load(sys.stdin.buffer)
    answer = {"status": "stopped", "loglik": float("nan"), "effective": 1.0}
    if has_limit := limit and hasattr(signal, "setitimer"):
        signal.signal(signal.SIGPROF, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_PROF, limit)
    start = time.process_time()
    try:
        if isinstance(formula, dict):
            formula = fesf_nb.translog(data, **formula)
        model = getattr(fesf_nb, name)(formula, data, **{"unit": "firm", "time": "year", **options})
        if work == "sample":
            posterior = model.sample(draws=300, chains=2, seed=1)
            answer.update(status="sampled", effective=posterior.tidy()["ess"].min())
        else:
            fit = model.fit(cov="cluster" if "Pairwise" in name else "hessian", n_jobs=1)
            fit.std_errors
            if work == "productivity":
                start = time.process_time()
                fesf_nb.productivity(fit, at="average")
            answer.update(status=fit.status, loglik=fit.loglik)
    except KeyboardInterrupt:
        pass
    if has_limit:
        signal.setitimer(signal.ITIMER_PROF, 0)
    answer["MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(json.dumps({"seconds": time.process_time() - start, **answer}), flush=True)
"""
Timer = Callable[[TimedFit], float]
Runner = Callable[[TimedFit], dict[str, Any]]


@contextmanager
def runner_of(root: Path) -> Iterator[Runner]:
    """What gives a trial's processor `seconds` and its outcome, under the copy of the package in
    this folder.
    """
    command = [sys.executable, "-c", _WORKER, str(root.resolve())]
    # Idle threads of the linear algebra library spin, which would count as processor time.
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "TQDM_DISABLE": "1"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings) as worker:

        def run(trial: TimedFit) -> dict[str, Any]:
            assert worker.stdin and worker.stdout
            pickle.dump(tuple(trial._replace(formula=trial.formula or formula_of(trial.data))), worker.stdin)
            worker.stdin.flush()
            answer = worker.stdout.readline()
            if not answer:
                raise ChildProcessError(f"{trial.model} could not be timed with the package in {root}.")
            return dict(json.loads(answer))

        yield run


def timer_of(runner: Runner) -> Timer:
    """The seconds alone. A fit that fails is not a fast fit."""

    def timer(trial: TimedFit) -> float:
        answer = runner(trial)
        if answer["status"] == "failed":
            raise RuntimeError(f"The timed fit of {trial.model} failed.")
        return float(answer["seconds"])

    return timer


@contextmanager
def beside(commit: str) -> Iterator[tuple[Runner, Runner]]:
    """A runner of this copy of the package, and one of that commit."""
    clone = Path(str(resources.files("fesf_nb"))).resolve().parent
    with tempfile.TemporaryDirectory() as folder:
        export_release(clone, Path(folder), commit)
        with runner_of(clone) as ours, runner_of(Path(folder)) as theirs:
            yield ours, theirs


# The versions take turns, in an order that is reversed in each round. A shared machine's speed drifts from
# second to second, so one side's best run may fall in a lull that the other never had. The two runs of a
# round see nearly the same machine, and we keep the median of the rounds' ratios. A quick fit is the more
# easily disturbed, so it gets more rounds.

_FEWEST_ROUNDS = 10  # One round's ratio can be off by a fifth, and we look for a tenth.
_MOST_ROUNDS = 40  # The median has settled by then.
_SECONDS_A_TRIAL = 5.0  # Keeps the quick trials to a few minutes in all.


def paired_ratio(trial: TimedFit, ours: Timer, theirs: Timer) -> float:
    """Our time over theirs: the median over rounds in which each runs once."""
    rounds: list[dict[Timer, float]] = []
    turns = [ours, theirs]
    while len(rounds) < _MOST_ROUNDS:
        rounds.append({timer: timer(trial) for timer in turns})
        turns.reverse()
        spent = sum(sum(times.values()) for times in rounds)
        if len(rounds) >= _FEWEST_ROUNDS and spent > _SECONDS_A_TRIAL:
            break
    return float(np.median([times[ours] / times[theirs] for times in rounds]))
