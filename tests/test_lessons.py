"""The students' copies, and the hints. The solutions are run with the other notebooks."""

import nbformat
import numpy as np
import pytest
from running import run_notebook

from fesf_nb.cli import main
from fesf_nb.lessons.checks import verdict
from fesf_nb.lessons.exercises import EXERCISES


@pytest.mark.parametrize("number", range(1, 8))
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


def weighted_powers(rho, T, first=1):
    return sum((1 - k / T) * rho**k for k in range(first, T))


def within(r):
    return r - r.mean(axis=1, keepdims=True)


def scaled(r):
    return within(r) / within(r).std()


def cubed(e):
    return np.clip(e, -2.5, 2.5) ** 3


# Lesson 7's mistakes as a student would write them, each under some words of the hint that it should get.
MISTAKES = {
    "effective_rows": {
        "the denominator": lambda rho, T: 1 + 2 * weighted_powers(rho, T),
        "counts twice": lambda rho, T: T / (1 + weighted_powers(rho, T)),
        "Weight each": lambda rho, T: T / (1 + 2 * sum(rho**k for k in range(1, T))),
        "starts at": lambda rho, T: T / (1 + 2 * weighted_powers(rho, T, first=0)),
        "the limit": lambda rho, T: T * (1 - rho) / (1 + rho),
    },
    "leans": {
        "own mean": lambda r: cubed((r - r.mean()) / r.std()).sum(axis=1),
        "Divide the deviations": lambda r: cubed(within(r)).sum(axis=1),
        "one scale": lambda r: cubed(within(r) / r.std(axis=1, keepdims=True)).sum(axis=1),
        "has the effects": lambda r: cubed(within(r) / r.std()).sum(axis=1),
        "ddof=0": lambda r: cubed(within(r) / within(r).std(ddof=1)).sum(axis=1),
        "wild year": lambda r: (scaled(r) ** 3).sum(axis=1),
        "Clip first": lambda r: np.clip(scaled(r) ** 3, -2.5, 2.5).sum(axis=1),
        "axis 1": lambda r: cubed(scaled(r)).sum(axis=0),
    },
    "flip_test": {
        "cost frontier": lambda S, signs: np.mean(signs @ S >= S.sum()),
        "one less": lambda S, signs: np.mean(signs @ S > S.sum()),
        "use <=": lambda S, signs: np.mean(signs @ S < S.sum()),
        "both sides": lambda S, signs: np.mean(abs(signs @ S) >= abs(S.sum())),
        "their number": lambda S, signs: np.sum(signs @ S <= S.sum()),
    },
}


@pytest.mark.parametrize("name", MISTAKES)
def test_each_mistake_gets_the_hint_that_names_it(name):
    hints = EXERCISES[name]().mistakes
    for (words, function), hint in zip(MISTAKES[name].items(), hints, strict=True):
        function.__name__ = name
        assert words in hint and verdict(function) == f"Not right.\nHint: {hint}"
