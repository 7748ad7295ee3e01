"""The notebooks are the source: their assertions must hold, and their exports must be the library."""

import json

import build
import pytest
from running import SIMULATION, run_notebook


def each_of(paths):
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: path.relative_to(build.ROOT / "nbs").as_posix()
    )


@each_of(build.notebooks())
def test_notebook_runs(path):
    printed = run_notebook(path)
    if path.name.startswith("lesson_"):
        assert printed.count("Correct.") == path.read_text("utf-8").count("# begin solution") >= 2


@pytest.mark.simulation
@each_of([path for path in build.notebooks() if f'"{SIMULATION}' in path.read_text("utf-8")])
def test_notebook_runs_with_its_simulations(path):
    run_notebook(path, with_simulations=True)


def test_a_simulation_runs_only_when_asked(tmp_path):
    cells = [{"cell_type": "code", "source": f"{SIMULATION}\nprint('ran')"}]
    (path := tmp_path / "long.ipynb").write_text(json.dumps({"cells": cells}))
    assert run_notebook(path) == "" and run_notebook(path, with_simulations=True) == "ran\n"


def test_a_failing_notebook_is_noticed(tmp_path):
    for source in ("assert 1 > 2", "import numpy; numpy.log(0)"):
        (path := tmp_path / "bad.ipynb").write_text(
            json.dumps({"cells": [{"cell_type": "code", "source": source}]})
        )
        with pytest.raises(AssertionError):
            run_notebook(path)


def test_library_and_readme_are_what_the_notebooks_export():
    expected = build.generated_files()
    found = build.library_files(build.ROOT)
    found |= {name: (build.ROOT / name).read_bytes() for name in expected if not name.startswith("fesf_nb/")}
    stale = sorted(name for name in expected | found if expected.get(name) != found.get(name))
    assert not stale, f"Edit the notebooks, not these files, and run python .dev/build.py: {stale}"
