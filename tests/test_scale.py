"""Large panels: threads, uneven units, limits and interrupts. Times belong to the benchmark."""

import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pandas as pd
import pytest
from lab.sweep import sweep
from lab.timing import example_panel
from pandas.testing import assert_frame_equal

import fesf_nb as sf


@pytest.mark.parametrize("model", [sf.WithinMLE, sf.PairwiseDifference])
def test_results_do_not_depend_on_the_threads(model):
    built = model("y ~ x0 + x1", example_panel(5000, 4, "exponential"), unit="firm", dist="exponential")
    one, three = built.fit(n_jobs=1), built.fit(n_jobs=3)
    assert_frame_equal(one.tidy(), three.tidy(), check_exact=True)
    assert_frame_equal(one.efficiency(n_jobs=1), three.efficiency(n_jobs=3), check_exact=True)


def test_one_long_unit_does_not_pad_the_rest():
    data = example_panel(3000, 5, spread=0.0)
    data.loc[:4999, "firm"] = -1
    tracemalloc.start()
    fit = sf.WithinMLE("y ~ x0 + x1", data, unit="firm").fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.status == "converged" and peak < 8 * 5000 * fit.n_units  # One padded array.


REFUSALS = """
import resource
import numpy as np, pandas as pd, fesf_nb as sf
from lab.timing import example_panel
data = example_panel(100_000, 2).assign(row=lambda d: d.index, name=lambda d: "r" + d.index.astype(str))
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
for attempt in [
    lambda: sf.Pooled("y ~ C(row)", data),
    lambda: sf.WithinMLE("y ~ x0", data, unit="firm", u_scale="name"),
    lambda: sf.PairwiseDifference("y ~ x0", data, pairs="pooled"),
    lambda: sf.SimulatedML("y ~ x0", data, unit="firm", draws=10**9),
    lambda: sf.MonteCarloML("y ~ x0", data, unit="firm", draws=10**9),
    lambda: sf.TrueRE("y ~ x0", data, unit="firm", time="row", effects="chamberlain"),
]:
    try:
        attempt().fit()
    except sf.DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_what_grows_too_fast_is_refused_within_a_cap_on_memory():
    lines = subprocess.run(
        [sys.executable, "-c", REFUSALS],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
        cwd=Path(__file__).parent,
    ).stdout.splitlines()
    alternatives = ["unit=", "fewer categories", "Pooled", "WithinMLE", "WithinMLE", "mundlak"]
    assert len(lines) == 6 and all(word in line for word, line in zip(alternatives, lines, strict=True)), (
        lines
    )


ENDLESS = """
import signal, threading, fesf_nb as sf
from lab.timing import example_panel
signal.signal(signal.SIGINT, signal.default_int_handler)
model = sf.WithinMLE("y ~ x0", example_panel(5000, 10), unit="firm")
expected = model.fit().loglik
try:
    print("ready", flush=True)
    while True:
        model.fit(n_jobs=2).efficiency(n_jobs=2)
except KeyboardInterrupt:
    print(any("Pool" in t.name for t in threading.enumerate()), model.fit().loglik == expected)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_an_interrupt_stops_the_work_and_spoils_nothing():
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS], cwd=Path(__file__).parent, stdout=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout.readline() == "ready\n"
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "False True\n"


def test_a_dynamic_frontier_refuses_a_response_that_is_no_logarithm():
    data = example_panel(20, 5).assign(y=lambda frame: 1e6 * frame["y"])
    with pytest.raises(sf.DataError, match="reads it as a logarithm"):
        sf.DynamicFrontier("y ~ x0", data, unit="firm", time="year", logged=True).fit()


@pytest.mark.simulation
def test_a_slice_of_the_sweep():
    """Each trouble once, across the commoner models."""
    table = pd.concat(sweep(range(k, k + 1)) for k in range(0, 800, 87))
    assert table["trouble"].nunique() == 10 and not table["outcome"].isin(["false", "fault", "failed"]).any()
    missed = table[~table["outcome"].isin(["best", "same boundary", "refused"])]
    # Two classes in 25 rows, of which each needs 12. Only the slow search finds such a split.
    assert set(missed.index) <= {261} and "as good as empty" in table.loc[261, "message"]
