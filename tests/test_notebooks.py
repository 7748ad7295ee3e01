"""The notebooks are the source: their assertions must hold, and their exports must be the library."""

import build
import pytest


@pytest.mark.parametrize(
    "path", build.notebooks(), ids=lambda path: path.relative_to(build.ROOT / "nbs").as_posix()
)
def test_notebook_runs(path):
    build.execute(path)


def test_library_and_readme_are_what_the_notebooks_export():
    expected = build.generated_files()
    found = build.library_files(build.ROOT)
    found |= {name: (build.ROOT / name).read_bytes() for name in expected if not name.startswith("fesf_nb/")}
    stale = sorted(name for name in expected | found if expected.get(name) != found.get(name))
    assert not stale, f"Edit the notebooks, not these files, and run python .dev/build.py: {stale}"
