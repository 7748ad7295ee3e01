"""Run a notebook's cells in a new process, forked from one that has done the slow imports."""

import contextlib
import io
import json
import multiprocessing
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import forkserver
from unittest.mock import patch

import build
from joblib.externals.loky import get_reusable_executor

SIMULATION = "#| simulation"


def _run(path, skips):
    import matplotlib.pyplot as plt
    from IPython.core.interactiveshell import InteractiveShell

    os.chdir(path.parent)
    shell, printed = InteractiveShell.instance(), io.StringIO()
    sys.modules["__main__"] = shell.user_module  # Where pickle looks for a notebook's own classes.
    for category in (RuntimeWarning, UserWarning):
        warnings.simplefilter("error", category)
    plt.show = lambda: None
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code" and not "".join(cell["source"]).startswith(skips):
            with contextlib.redirect_stdout(printed):
                result = shell.run_cell("".join(cell["source"]), store_history=False)
            plt.close("all")
            assert result.success, printed.getvalue()[-4000:]
    return printed.getvalue()


def _run_and_tidy(path, skips):
    try:
        return _run(path, skips)
    finally:  # Otherwise this process would wait minutes for joblib's idle workers.
        if multiprocessing.active_children():
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def run_notebook(path, with_simulations=False):
    """What the notebook prints. A failed assertion raises, and so does a stray warning."""
    os.environ.update({name: value for name, value in build.SETTINGS.items() if name != "PYTHONWARNINGS"})
    can_fork = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if can_fork else "spawn")
    if can_fork:
        context.set_forkserver_preload(["scipy.stats", "IPython", "pytest", "nbclient", "warm"])
        # The server does not inherit sys.path, and skips in silence what it cannot import.
        with patch.dict(os.environ, PYTHONPATH=str(build.ROOT / "tests")):
            forkserver.ensure_running()
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(_run_and_tidy, path, () if with_simulations else SIMULATION).result()
