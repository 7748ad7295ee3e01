"""A simulation gives the same result on any workers, and after being killed."""

import subprocess
import sys
import time
from pathlib import Path

import joblib
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import fesf_nb as sf

RUN = "sf.monte_carlo(sf.designs.belotti_ilardi({}), {{'exact': sf.WithinMLE}}, reps={}, seed=3, **options)"
UNITS = 100
REPS = 24
pytestmark = pytest.mark.xdist_group("runner")  # They share the serial run.


def run(units=UNITS, reps=REPS, **options):
    return eval(RUN.format(units, reps), {"sf": sf, "options": options})


@pytest.fixture(scope="module")
def serial():
    return run()


def assert_identical(first, second):
    for part in ("estimates", "std_errors", "measures"):
        assert_frame_equal(getattr(first, part), getattr(second, part), check_exact=True)
    assert first.status.equals(second.status)


def test_two_workers(serial):
    assert_identical(run(n_jobs=2), serial)


def test_a_dask_cluster(serial):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            assert_identical(run(n_jobs=-1), serial)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_a_killed_run_resumes(serial, tmp_path):
    path = tmp_path / "run.jsonl"
    code = f"import sys, fesf_nb as sf; options = {{'checkpoint': sys.argv[1]}}; {RUN.format(UNITS, REPS)}"
    with subprocess.Popen([sys.executable, "-c", code, path]) as process:
        while process.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 3):
            time.sleep(0.005)
        process.kill()
    assert 3 < path.read_bytes().count(b"\n") < 25
    assert_identical(run(checkpoint=path), serial)


def test_a_version_1_checkpoint_opens(tmp_path):
    path = tmp_path / "run.jsonl"
    path.write_bytes((Path(__file__).parent / "checkpoint-version-1.jsonl").read_bytes())
    assert_frame_equal(run(40, reps=6, checkpoint=path).estimates, run(40, reps=6).estimates, rtol=1e-5)
