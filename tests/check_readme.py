"""A newcomer's first minutes: the README's commands and the guide's studies, as typed, in a new clone."""

import json
import os
import re
import shutil
import subprocess

import build
import pytest

pytestmark = pytest.mark.xdist_group("readme")  # One install serves them all.
STUDIES = sorted((build.ROOT / "nbs/guide").glob("*_study.ipynb"))


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (build.ROOT / "README.md").read_text("utf-8"), re.S)


def in_a_new_shell(commands, folder):
    left_out = ("FESF_DATA", "PYTHONPATH", "VIRTUAL_ENV")
    settings = {name: value for name, value in os.environ.items() if name not in left_out}
    path = [part for part in settings["PATH"].split(os.pathsep) if not shutil.which("fesf", path=part)]
    settings |= {"PATH": os.pathsep.join(path), "MPLBACKEND": "Agg"}
    done = subprocess.run(["bash", "-ec", commands], cwd=folder, env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    subprocess.run(["git", "clone", "-q", build.ROOT, folder], check=True)
    in_a_new_shell("".join(block for block in blocks("sh") if "pytest" not in block), folder)
    return folder


def run_python(code, clone, folder):
    (folder / "typed.py").write_text(code, "utf-8")
    return in_a_new_shell(f". '{clone}/.venv/bin/activate'\npython typed.py", folder)


def test_the_commands_write_a_report_and_the_demos_picture(clone):
    assert (clone / "fesf_demo.png").exists()
    assert any("could" in path.read_text("utf-8") for path in clone.glob("*.html"))


def test_the_python_prints_what_is_shown(clone, tmp_path):
    assert run_python("\n".join(blocks("python")), clone, tmp_path).split() == "".join(blocks("text")).split()


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
def test_a_study_runs(study, clone, tmp_path):
    cells = json.loads(study.read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    assert run_python(code + "\nprint('The end')", clone, tmp_path).endswith("The end\n")
