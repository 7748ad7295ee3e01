"""What the package does to files and to the process, and the counts that it refuses."""

import ast
import os
import re
import stat
import subprocess
import sys
import threading
from functools import partial
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from scipy import special
from test_as_typed import KEYS, PLAIN, farms

import fesf_nb as sf
from fesf_nb.files import writing as files
from fesf_nb.inference.calls import call, fit_code, with_imports

posix = pytest.mark.skipif(os.name != "posix", reason="Links, pipes and permissions are POSIX's")


def write_one(path):
    with files.replacing(path) as draft:
        draft.write_bytes(b"new")


def write_all(path):
    files.replace_all({path: b"new"})


@posix
@pytest.mark.parametrize("write", [write_one, write_all])
def test_a_rewritten_file_keeps_what_it_was(write, tmp_path):
    private = tmp_path / "private"
    private.touch(0o640)
    (tmp_path / "link").symlink_to("private")
    write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink() and private.read_bytes() == b"new"
    assert stat.S_IMODE(private.stat().st_mode) == 0o640

    private.write_text("older")
    os.link(private, tmp_path / "twin")
    write(private)
    assert (tmp_path / "twin").read_bytes() == b"new"

    os.mkfifo(pipe := tmp_path / "pipe")
    heard = []
    listener = threading.Thread(target=lambda: heard.append(pipe.read_bytes()), daemon=True)
    listener.start()
    write(pipe)
    listener.join(10)
    assert heard == [b"new"] and pipe.is_fifo()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "pipe", "private", "twin"]


@pytest.mark.parametrize("failing", range(6))
def test_files_change_together_or_not_at_all(failing, tmp_path, monkeypatch):
    before = {"a": b"1", "b": b"2", "stale": b"3"}
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    calls = iter(range(99))

    def replace(source, target, real=os.replace):
        if next(calls) == failing:
            raise PermissionError("Another program has the file open.")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        files.replace_all({tmp_path / name: b"new" for name in ("a", "added", "b")}, [tmp_path / "stale"])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


KERNEL = """
from constants import FAR
from fesf_nb.support.compiled import kernel

@kernel()
def shifted(x):
    return x + FAR
"""


def test_the_compilers_cache_is_never_stale_and_never_fatal(tmp_path):
    program = """
import importlib, pathlib, constants, kernels

def answer():
    shifted = importlib.reload(kernels).shifted
    print(shifted(1.0), len(shifted.stats.cache_hits))

answer()
answer()
constants.FAR = 20.0
answer()
for ending in ("nbi", "nbc"):
    for path in pathlib.Path("cache").rglob(f"*.{ending}"):
        path.write_bytes(path.read_bytes()[:20])
    answer()
answer()
"""
    (tmp_path / "constants.py").write_text("FAR = 10.0")
    (tmp_path / "kernels.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True
    )
    assert printed.splitlines() == ["11.0 0", "11.0 1", "21.0 0", "21.0 0", "21.0 0", "21.0 1"]


def test_the_library_leaves_the_warning_filters_alone():
    def changes(source):
        calls = (ast.unparse(node.func) for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
        return any(
            re.search("catch_warnings|simplefilter|filterwarnings|resetwarnings", call) for call in calls
        )

    assert changes("with warnings.catch_warnings(): pass")
    assert not [path for path in Path(sf.__file__).parent.rglob("*.py") if changes(path.read_text("utf-8"))]


class Nameless:
    def __call__(self, index):
        return np.exp(index)


@pytest.mark.parametrize(
    "value",
    [
        lambda x: x,
        partial(np.exp),
        Nameless(),
        np.arange(2000),
        [np.int64(1), np.str_("a")],
        {np.str_("a"): np.nan},
    ],
)
def test_any_option_is_written_as_python(value):
    names = dict.fromkeys(["option"], value) | {"f": dict}
    assert list(eval(call("f", option=value), names)) == ["option"]


@pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning")
def test_the_code_of_a_fit_makes_it_again():
    data = farms(n=64, periods=3)
    model = sf.BatteseCoelli(PLAIN, data, unit=[np.str_("farm")], scaling="b", scaling_function=special.expit)
    fit = model.fit(cluster=data["number"].to_numpy() // 2, restrictions=("log(a) = 0.5",))
    names = {"data": data, "cluster": data["number"] // 2}
    exec(with_imports([f"again = {fit_code(fit)}"]), names)
    assert names["again"].tidy().equals(fit.tidy())


@pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning")
def test_a_report_names_the_version_and_its_code_is_python(tmp_path):
    data = farms()
    fit = sf.BatteseCoelli(PLAIN, data, **KEYS, scaling="b", scaling_function=lambda z: np.exp(z)).fit()
    page = sf.report({'it\'s "mine"': fit}, tmp_path / "page.html", amount=data["y"]).read_text("utf-8")
    assert f"fesf_nb {sf.__version__}" in page
    code = unescape(re.search(r"<pre><code>(.*)</code></pre>", page, re.S)[1])
    assert {"amount", "scaling_function"} <= {getattr(node, "id", "") for node in ast.walk(ast.parse(code))}


@pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning")
def test_a_count_past_its_limit_is_refused():
    data = farms()
    fit = sf.WithinMLE(PLAIN, data, **KEYS).fit()
    larger = sf.WithinMLE(f"{PLAIN} + b", data, **KEYS).fit()
    dynamic = sf.DynamicFrontier(PLAIN, data, **KEYS)
    for ask in [
        lambda count: sf.bootstrap(fit, reps=count),
        lambda count: sf.bootstrap(fit, reps=2, n_jobs=count),
        lambda count: sf.monte_carlo(fit, {"same": sf.WithinMLE}, reps=count),
        lambda count: sf.lr_test(fit, larger, reps=count),
        lambda count: sf.no_inefficiency_test(fit, reps=count),
        lambda count: sf.rank_units(fit, draws=count),
        lambda count: sf.shortfall(fit, draws=count),
        lambda count: sf.LatentClass(fit.model, classes=count),
        lambda count: sf.SimulatedML(PLAIN, data, **KEYS, draws=count),
        lambda count: sf.MonteCarloML(PLAIN, data, **KEYS, draws=count),
        lambda count: sf.designs.wang_ho(count),
        *(
            lambda count, name=name: dynamic.sample(**{name: count})
            for name in ("draws", "chains", "warmup", "thin")
        ),
    ]:
        with pytest.raises(ValueError, match="limit"):
            ask(10**9)
