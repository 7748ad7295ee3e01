"""The students' copies. The solutions are run with the other notebooks."""

import nbformat
import pytest
from running import run_notebook

from fesf_nb.cli import main


@pytest.mark.parametrize("number", range(1, 7))
def test_a_students_copy_has_no_solutions_and_runs_to_its_end(number, tmp_path):
    assert main(["lessons", str(tmp_path)]) == main(["lessons", str(tmp_path), "--solutions"]) == 0
    student, teacher = sorted(tmp_path.glob(f"lesson_{number}_*"))
    cells = {path: nbformat.read(path, as_version=4).cells for path in (student, teacher)}
    nbformat.validate(nbformat.read(student, as_version=4))
    tasks = [cell.source for cell in cells[student] if "\ncheck(" in cell.source]
    assert tasks and not any("return" in task for task in tasks)
    assert all("return" in cell.source for cell in cells[teacher] if "\ncheck(" in cell.source)
    for mark in ("**Solution.**", "**For the instructor.**"):
        assert mark in teacher.read_text() and mark not in student.read_text()
    assert 4 <= student.read_text().count("### Exercise") <= 6
    printed = run_notebook(student)
    assert printed.count("Not yet") == len(tasks) and "Correct" not in printed
