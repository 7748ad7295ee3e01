"""Turn edited notebooks into formatted, executed, cleaned notebooks and fresh exports.

Usage: python .dev/build.py [NOTEBOOK ...]      (default: every notebook)
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from readme import readme_files

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = {
    "PYTHONWARNINGS": "error::RuntimeWarning,error::UserWarning",
    # Notebooks run two at a time, so threaded linear algebra would only get in its own way.
    "OPENBLAS_NUM_THREADS": "1",
    "TQDM_DISABLE": "1",
    "FESF_STATIC": "1",
}


def notebooks() -> list[Path]:
    return sorted(p for p in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)


def run_tool(name: str, *arguments: str | Path, cwd: Path = ROOT) -> None:
    """Run a command of the current environment, whether or not that environment is activated."""
    tool = shutil.which(name, path=Path(sys.executable).parent) or name
    subprocess.run([tool, *map(str, arguments)], cwd=cwd, check=True)


def execute(path: Path) -> nbformat.NotebookNode:
    """Run a notebook in a new kernel. A failed assertion raises, and so does a stray warning."""
    notebook = nbformat.read(path, as_version=4)
    quiet = ["--log-level=ERROR"]
    client = NotebookClient(
        notebook, timeout=600, record_timing=False, coalesce_streams=True, extra_arguments=quiet
    )
    client.execute(cwd=str(path.parent), env={**os.environ, **SETTINGS})
    return notebook


def refresh_outputs(path: Path) -> None:
    nbformat.write(execute(path), path)
    run_tool("nbdev-clean", "--fname", path)
    print("ran", path.relative_to(ROOT), flush=True)


def without_outputs(path: Path) -> str:
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return nbformat.writes(notebook) + "\n"


def generated_files() -> dict[str, bytes]:
    """Everything that nbs/ generates, by path. It is exported afresh, so no orphan survives."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        shutil.copytree(ROOT / "nbs", root / "nbs")
        shutil.copy(ROOT / "pyproject.toml", root)
        run_tool("nbdev-export", cwd=root)
        (root / "fesf_nb/py.typed").touch()
        shutil.copytree(root / "nbs/data/bundled", root / "fesf_nb/data")
        for lesson in (root / "nbs/lessons").glob("lesson_*.ipynb"):
            (root / f"fesf_nb/data/{lesson.stem}.json").write_text(without_outputs(lesson), encoding="utf-8")
        return library_files(root) | readme_files(root / "nbs/index.ipynb")


def library_files(root: Path) -> dict[str, bytes]:
    paths = (p for p in (root / "fesf_nb").rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in paths}


def export() -> None:
    files = generated_files()
    for orphan in library_files(ROOT).keys() - files.keys():
        (ROOT / orphan).unlink()
    for name, content in files.items():
        path = ROOT / name
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def main(arguments: list[str]) -> None:
    paths = [Path(argument).resolve() for argument in arguments] or notebooks()
    run_tool("ruff", "check", "--quiet", "--select", "I", "--fix", *paths)
    run_tool("ruff", "format", "--quiet", *paths)
    export()  # Notebooks import one another through the library, so it must be fresh before they run.
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(refresh_outputs, paths))
    export()


if __name__ == "__main__":
    main(sys.argv[1:])
