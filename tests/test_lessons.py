"""The students' copies, the hints and the slides. The solutions are run with the other notebooks."""

import json
import re
from functools import cache, partial
from importlib import resources

import nbformat
import numpy as np
import pytest
import tqdm
from running import run_notebook
from scipy import stats

from fesf_nb.cli import main
from fesf_nb.lessons.checks import verdict
from fesf_nb.lessons.copies import edition
from fesf_nb.lessons.exercises import EXERCISES
from fesf_nb.lessons.slides import deck
from fesf_nb.lessons.typeset import as_html
from fesf_nb.support import threads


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
        "every weight": lambda rho, T: T / (1 + 2 * sum(rho**k for k in range(1, T))),
        "starts at": lambda rho, T: T / (1 + 2 * weighted_powers(rho, T, first=0)),
        "the limit": lambda rho, T: T * (1 - rho) / (1 + rho),
    },
    "leans": {
        "own mean": lambda r: cubed((r - r.mean()) / r.std()).sum(axis=1),
        "not been rescaled": lambda r: cubed(within(r)).sum(axis=1),
        "one scale": lambda r: cubed(within(r) / r.std(axis=1, keepdims=True)).sum(axis=1),
        "has the effects": lambda r: cubed(within(r) / r.std()).sum(axis=1),
        "ddof=0": lambda r: cubed(within(r) / within(r).std(ddof=1)).sum(axis=1),
        "wild year": lambda r: (scaled(r) ** 3).sum(axis=1),
        "Clip first": lambda r: np.clip(scaled(r) ** 3, -2.5, 2.5).sum(axis=1),
        "axis 1": lambda r: cubed(scaled(r)).sum(axis=0),
    },
    "flip_test": {
        "cost frontier": lambda S, signs: np.mean(signs @ S >= S.sum()),
        "one minus": lambda S, signs: np.mean(signs @ S > S.sum()),
        "use <=": lambda S, signs: np.mean(signs @ S < S.sum()),
        "both sides": lambda S, signs: np.mean(abs(signs @ S) >= abs(S.sum())),
        "their number": lambda S, signs: np.sum(signs @ S <= S.sum()),
    },
}


@pytest.mark.parametrize("name", MISTAKES)
def test_each_mistake_gets_the_hint_that_names_it(name):
    for words, function in MISTAKES[name].items():
        function.__name__ = name
        (hint,) = (hint for hint in EXERCISES[name].trials[0].mistakes if words in hint)
        assert verdict(function) == f"Not right.\nHint: {hint}"


def on_a_grid(r, sigma_u, sigma_v, a):
    return stats.skewnorm.pdf(r[:, None] - a, -sigma_u / sigma_v, scale=np.hypot(sigma_u, sigma_v)).prod(
        axis=0
    )


def one_draw(r, h, sigma_u, sigma_v):
    spread = (h @ h / sigma_v**2 + sigma_u**-2) ** -0.5
    z = -spread * h @ (r - r.mean()) / sigma_v**2
    return spread * (z + stats.norm.pdf(z) / stats.norm.cdf(z))


def log_densities(r, sigma_u, sigma_v, draws):
    T = len(r)
    exponents = -T * (r + sigma_u * draws).var(axis=1) / (2 * sigma_v**2)
    return exponents - np.log(T * (2 * np.pi * sigma_v**2) ** (T - 1)) / 2


GRID = np.linspace(-4, 4, 801)
SHORT = np.linspace(-0.4, 0.5, 200)


@pytest.mark.parametrize(
    ("name", "words", "function"),
    [
        ("variance_share", "before folding", lambda u, v: u**2 / (u**2 + v**2)),
        ("within_slope", "not the overall ones", lambda data: data["x"].cov(data["y"]) / data["x"].var()),
        ("bias_and_error", "spread of one", lambda x, truth: (x.mean() - truth, x.std(ddof=1))),
        ("bias_and_error", "standard deviation of one", lambda x, truth: (x.mean() - truth, x.std())),
        ("bias_and_error", "returned one number", lambda x, truth: x.mean() - truth),
        ("scaled_inefficiency", "negative", lambda r, h, *s: (h - h.mean()) * one_draw(r, h - h.mean(), *s)),
        (
            "scaled_inefficiency",
            "Exponentiate first",
            lambda r, h, *s: h * one_draw(r, h / stats.gmean(h), *s),
        ),
        ("flat_likelihood", "grid's step", lambda *given: on_a_grid(*given, GRID).sum()),
        ("flat_likelihood", "double its range", lambda *given: np.trapezoid(on_a_grid(*given, SHORT), SHORT)),
        ("simulated_likelihood", "log-densities", lambda *given: log_densities(*given).mean()),
        ("simulated_likelihood", "their logarithms", lambda *given: np.exp(log_densities(*given).mean())),
        ("acceptance", "np.minimum", lambda current, proposed: min(1, np.exp(proposed - current))),
        (
            "acceptance",
            "underflow",
            lambda current, proposed: np.minimum(1, np.exp(proposed) / np.exp(current)),
        ),
    ],
)
def test_each_mistake_in_the_instructors_notes_gets_its_hint(name, words, function):
    function.__name__ = name
    assert words in verdict(function).split("Hint: ")[1]


@cache
def lesson(number):
    (path,) = (p for p in (resources.files("fesf_nb") / "data").iterdir() if f"lesson_{number}_" in p.name)
    return json.loads(path.read_text("utf-8"))


def rewritten(name, old, new):
    """The lesson's solution, with every `old` replaced."""
    cells = ["".join(cell["source"]) for number in range(1, 8) for cell in lesson(number)["cells"]]
    source = next(cell for cell in cells if f"\ncheck({name})" in cell).split("\ncheck(")[0]
    assert old in source
    names = {"np": np, "stats": stats, "density": density}
    exec(source.replace(old, new), names)
    return names[name]


def density(e, sigma_u, sigma_v):
    return stats.skewnorm.pdf(e, -sigma_u / sigma_v, scale=np.hypot(sigma_u, sigma_v))


GRID_OF_EFFECTS = "r.mean() + (sigma_u + sigma_v) * np.linspace(-8, 8, 2001)"
# Each slip is a change to the solution, and some words of the hint that names it, if one does.
SLIPS = {
    "variance_share": [
        ("(1 - 2 / np.pi)", "2 / np.pi"),
        ("return of_u", "return sigma_v**2", "share of the noise"),
        ("+ sigma_v**2", "+ sigma_v"),
        ("* sigma_u**2", "* sigma_v"),
        ("(of_u + sigma_v**2)", "(sigma_u**2 + sigma_v**2)"),
        ("of_u / (of_u + sigma_v**2)", "0.59242"),
    ],
    "error_density": [
        ("-sigma_u / sigma_v", "-2"),
        ("-sigma_u / sigma_v", "-1 / sigma_u"),
        ("-sigma_u / sigma_v", "-sigma_v / sigma_u"),
        ("-sigma_u / sigma_v", "sigma_u / sigma_v", "cost frontier"),
        ("* e / sigma", "* abs(e) / sigma"),
        ("2 / sigma", "1 / sigma", "one half"),
        ("2 / sigma", "2"),
        ("np.hypot(sigma_u, sigma_v)", "sigma_u + sigma_v"),
    ],
    "expected_u": [
        ("-e *", "e *", "cost frontier"),
        ("-e * sigma_u**2", "-e * sigma_v"),
        ("-e * sigma_u**2 / sigma**2", "-0.8 * e"),
        ("mu_star + sigma_star", "mu_star - sigma_star"),
        ("cdf(mu_star", "cdf(-mu_star"),
        ("    sigma_star =", "    e *= -1\n    sigma_star =", "overwrites"),
    ],
    "within_slope": [
        ('"mean"', '"median"'),
        ('data.groupby("firm")[name].transform("mean")', "data[name].mean()", "pooled slope"),
        ('data.groupby("firm")[name]', "data.groupby(data.index // 4)[name]"),
        ("x @ y / (x @ x)", "abs(x @ y) / (x @ x)"),
        ("(x @ x)", "(y @ y)"),
        ("x @ y / (x @ x)", "np.cov(x, y)[0, 1] / np.var(x)"),
        ("    return", "    data['x'], data['y'] = x, y\n    return", "overwrites"),
    ],
    "best_unit_scores": [
        ("effects.max()", "effects[-1]"),
        ("effects.max()", "abs(effects).max()"),
        ("effects.max()", "max(0, *effects)"),
        ("effects - effects.max()", "effects.max() - effects", "exp(u)"),
        ("np.exp(effects - effects.max())", "effects / effects.max()"),
        ("np.exp", "", "logarithms"),
        (
            "return np.exp(effects - effects.max())",
            "effects -= max(effects); return np.exp(effects)",
            "overwrites",
        ),
    ],
    "dummy_variance": [
        ("axis=1", "axis=0", "each period's mean"),
        ("np.mean(", "1 / 24 * np.sum("),
        ("np.mean(", "np.sum("),
        ("return", "return 0.75 * y.var(axis=1, ddof=1).mean()  #"),
        ("return", "return y.var(axis=1, ddof=1).mean()  #", "corrected"),
        ("return", "y -= y.mean(axis=1, keepdims=True); return", "overwrites"),
    ],
    "no_noise_sigma_u": [
        ("r.max(axis=1", "r.min(axis=1"),
        ("axis=1", "axis=0"),
        ("np.sqrt(np.mean(u**2))", "u.std()", "standard deviation of u"),
        ("np.sqrt(np.mean(u**2))", "u.mean() * np.sqrt(np.pi / 2)"),
        ("np.sqrt(np.mean(u**2))", "np.sqrt(np.mean(u**2, axis=1)).mean()"),
        ("u**2", "u[u > 0] ** 2"),
    ],
    "bias_and_error": [
        ("estimates.mean() - truth", "abs(estimates.mean() - truth)", "keeps its sign"),
        ("estimates.mean() - truth", "estimates.mean() / truth - 1"),
        ("estimates.mean() - truth", "estimates.mean() - 1"),
        ("estimates.mean()", "np.median(estimates)"),
        ("estimates.mean()", "abs(estimates.mean())"),
        ("np.sqrt(len(estimates))", "2"),
        ("np.sqrt(len(estimates))", "(len(estimates) / 2)"),
        ("len(estimates)", "len(estimates) - 1"),
        ("ddof=1", "", "Use ddof=1"),
    ],
    "difference_matrix": [
        ("np.eye(periods)", "np.eye(4)"),
        ("axis=0", "axis=1", "transpose"),
        ("np.eye(periods)", "np.eye(periods + 1)"),
        ("np.diff(np.eye(periods), axis=0)", "np.eye(periods) - np.eye(periods, k=-1)"),
    ],
    "scaled_inefficiency": [
        ("h - h.mean()", "h", "deviations of h"),
        ("h - h.mean()", "h - 1"),
        ("-(sigma_star**2)", "sigma_star**2"),
        ("1 / sigma_u**2", "1 / sigma_v"),
        ("(dh @ dr)", "-abs(dh @ dr)"),
        ("(dh @ dr)", "abs(dh @ dr)"),
        ("dh @ dh", "3 * h.var()"),
        ("    ratio =", "    r -= r.mean()\n    ratio =", "overwrites"),
    ],
    "flat_likelihood": [
        (".prod(", ".sum("),
        (".prod(axis=0), a", ".prod(axis=0)"),
        ("r[:, None]", "r[:3, None]"),
        ("r[:, None] - a", "a - r[:, None]"),
        ("a, sigma_u, sigma_v", "a, sigma_v, sigma_u"),
        (GRID_OF_EFFECTS, "np.linspace(r.min(), r.max(), 500)"),
        (GRID_OF_EFFECTS, "np.linspace(0, 3, 500)"),
    ],
    "mean_effect": [
        ("r[:, None] - a", "r[:, None] + a"),
        ("r[:, None] - a", "a - r[:, None]"),
        (".prod(", ".sum(", "equals the mean residual"),
        ("np.average(a, weights=", "np.trapezoid(x=a, y=a * ", "Divide by it"),
        (GRID_OF_EFFECTS, "np.linspace(0, 3, 500)"),
    ],
    "simulated_likelihood": [
        ("len(r)", "3"),
        ("axis=1", "axis=1, ddof=1"),
        ("axis=1", "axis=0"),
        ("(periods - 1)", "periods"),
        ("(periods - 1)", "2"),
        ("sigma_u * draws", "draws"),
        ("numerators.mean()", "numerators.sum()"),
        ("    numerators =", "    draws *= sigma_u\n    numerators =", "overwrites"),
    ],
    "half_life": [
        ("np.log(0.5)", "np.log(2)"),
        ("np.log(rho)", "(rho - 1)"),
        ("np.log(rho)", "np.log(0.8)"),
        ("np.log(0.5) / np.log(rho)", "np.ceil(np.log(0.5) / np.log(rho))", "rounded up"),
    ],
    "filter_step": [
        ("masses @ transition", "transition @ masses", "rows are where"),
        ("masses @ transition", "masses"),
        ("(masses @ transition) * fit", "(masses * fit) @ transition", "Predict first"),
        ("joint.sum()", "joint.max()"),
        ("    return", "    masses[:] = joint\n    return", "overwrites"),
    ],
    "acceptance": [
        ("np.minimum", "np.maximum"),
        ("proposed - current", "proposed - current[0]"),
        ("proposed - current", "np.log(proposed) - np.log(current)"),
        ("proposed - current", "np.sign(proposed - current)"),
        ("np.minimum(proposed - current, 0)", "np.clip(proposed - current, -1, 0)"),
        ("np.minimum(proposed - current, 0)", "-abs(proposed - current)"),
        ("current, 0", "current, 1"),
        ("return", "return np.minimum(1, proposed / current)  #"),
    ],
    "effective_rows": [
        ("(1, T)", "(1, T - 1)", "one term early"),
        ("(1, T)", "(2, T)"),
        ("(1, T)", "(1, 10)"),
        ("(1 + 2", "(2", "too small by 1"),
        ("T / (1 +", "T / 1 + (", "brackets"),
        ("1 + 2", "1 - 2"),
        ("rho**k", "rho * k"),
        ("rho**k", "rho"),
        ("rho**k", "abs(rho) ** k"),
        ("rho**k", "rho ** (k - 1)"),
        ("(1 - k / T)", "(1 - k) / T"),
        ("k / T", "k // T", "every weight"),
        ("k / T", "k / (T - 1)"),
        ("np.sum", "np.mean"),
        ("return T", "return 1"),
    ],
    "leans": [
        ("np.clip(e, -2.5, 2.5)", "np.maximum(e, -2.5)", "only the low side"),
        ("np.clip(e, -2.5, 2.5)", "np.minimum(e, 2.5)", "only the high side"),
        ("np.clip(e, -2.5, 2.5)", "np.where(abs(e) > 2.5, -2.5, e)"),
        ("np.clip(e, -2.5, 2.5)", "np.where(abs(e) > 2.5, 2.5, e)"),
        ("np.clip(e, -2.5, 2.5)", "np.where(abs(e) > 2.5, 0, e)"),
        ("-2.5, 2.5", "-2.5, 3"),
        ("** 3", "** 2"),
        ("np.sum", "np.mean"),
        ("r.mean(axis=1", "r.mean(axis=0"),
        ("np.sqrt", ""),
        ("deviations = r - r.mean", "deviations = r; r -= r.mean", "overwrites"),
    ],
    "flip_test": [
        ("S.sum()", "0", "with zero"),
        ("S.sum()", "S.mean()"),
        ("S.sum()", "-abs(S.sum())"),
        ("S.sum()", "-abs(S).sum()"),
        ("S.sum()", "-14"),
        ("<=", "=="),
        ("signs @ S", "signs * S"),
        ("signs @ S", "(signs * S).mean(axis=1)"),
        ("signs @ S", "(signs * S).sum(axis=0)"),
        ("signs @ S", "signs.sum(axis=1)"),
        ("np.mean(", "100 * np.mean("),
        ("np.mean(", "1 / len(S) * np.sum(", "count of firms"),
        ("np.mean(", "2.0 ** -len(S) * np.sum("),
        ("np.mean(signs @ S <= S.sum())", "np.mean(abs(signs @ S) >= abs(S.sum())) / 2"),
        ("np.mean(signs @ S <= S.sum())", "np.mean([*(signs @ S <= S.sum()), True])", "Adding 1"),
    ],
}
NEUTRAL = r"Not right\.\nHint: (It passes \d of \d trials\. )?With .*, you returned .*, and the answer is "


@pytest.mark.parametrize("name", EXERCISES)
def test_a_slip_never_passes_and_is_named_rightly_or_not_at_all(name):
    for old, new, *words in SLIPS[name]:
        said = verdict(rewritten(name, old, new))
        assert said.startswith("Not right") and EXERCISES[name].how_to_start not in said, new
        assert words[0] in said if words else re.match(NEUTRAL, said), (new, said)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        *(
            (name, GRID_OF_EFFECTS, grid)
            for name in ("flat_likelihood", "mean_effect")
            for grid in ("np.linspace(-0.6, 1.5, 300)", "np.linspace(-5, 5, 101)", "np.arange(-1, 2, 0.01)")
        ),
        ("within_slope", "    return", "    data['dx'] = x\n    return"),
        ("scaled_inefficiency", "r - r.mean()", "r"),
        ("effective_rows", "(1, T)", "(1, T + 1)"),
        (
            "acceptance",
            "np.exp(np.minimum(proposed - current, 0))",
            "list(np.exp(proposed - current).clip(0, 1))",
        ),
    ],
)
def test_another_right_answer_passes(name, old, new):
    assert verdict(rewritten(name, old, new)) == "Correct."


def test_an_exception_is_not_blamed_on_what_the_student_did_not_use():
    said = verdict(rewritten("flip_test", "signs @ S", "S @ signs"))
    assert "ValueError" in said and said.endswith("signs of 64 by 6 numbers.")
    assert "such as float" in verdict(rewritten("effective_rows", "rho**k", "rho ** float(k)"))


def slides_of(*sources):
    """The body of each slide after the title. A source that starts with `import` is code."""
    cells = [
        {"cell_type": "code" if source.startswith("import") else "markdown", "source": source}
        for source in ("# Title", *sources)
    ]
    return re.findall(r"</h2>(.*?)</section>", deck({"cells": cells}), re.S)


@pytest.mark.parametrize(
    ("code", "tag"),
    [
        ("import matplotlib.pyplot as plt\nplt.figure(figsize=(1, 1)).gca();", "<img"),
        ("import pandas as pd\npd.Series(range(8))", "<table"),
    ],
)
@pytest.mark.parametrize(("sentences", "count"), [(1, 1), (6, 2), (9, 4)])
def test_the_text_about_an_output_is_beside_it(code, tag, sentences, count):
    before, after = (
        f"This sentence, of no great length, comes {word}. " * sentences for word in ("first", "last")
    )
    slides = slides_of(before, code, after)
    assert len(slides) == count and all(tag in slide and "<p>" in slide for slide in slides)
    assert "".join(slides).count("comes first") == "".join(slides).count("comes last") == sentences


@pytest.mark.parametrize("ending", ["x ,\n$$\n\nwhere it ends.", "x \\tag{1}\n$$\n\n$n$ times. It ends."])
def test_no_slide_starts_in_mid_sentence(ending):
    for sentences in range(1, 30):
        filler = "It is in the U.S. Midwest, as J. Doe says. " * sentences
        slides = slides_of(f"{filler}So\n\n$$\n{ending} {filler}")
        assert all(slide.startswith(("<p>It ", "<p>So")) for slide in slides), sentences


@pytest.mark.parametrize("number", range(1, 8))
def test_a_lessons_text_is_true_without_a_slider(number):
    cells = edition(lesson(number), solutions=False)["cells"]
    text = " ".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert not re.findall(r"\b(?:Vary|Drag|vary it|slider)\b", text)


@pytest.mark.parametrize(
    ("tex", "character"),
    [
        (r"\mathbf 1", "\N{MATHEMATICAL BOLD DIGIT ONE}"),
        (r"\mathbf x", "\N{MATHEMATICAL BOLD SMALL X}"),
        (r"\boldsymbol\beta", "\N{MATHEMATICAL BOLD ITALIC SMALL BETA}"),
        (r"\mathbb R", "\N{DOUBLE-STRUCK CAPITAL R}"),
    ],
)
def test_a_symbol_keeps_its_alphabet_without_the_browsers_help(tex, character):
    assert f">{character}<" in as_html(f"${tex}$")


def test_a_long_wait_in_a_notebook_leaves_no_empty_strip(capsys, monkeypatch):
    monkeypatch.setattr(threads, "QUIET_SECONDS", 0)
    monkeypatch.setattr(tqdm, "tqdm", partial(tqdm.tqdm, disable=False))
    monkeypatch.setattr(threads, "_in_notebook", lambda: True)
    monkeypatch.setattr(threads, "_is_worker", lambda: False)
    list(threads.progress(range(3), "working"))
    printed = capsys.readouterr()
    assert "working: 100%" in printed.out.split("\r")[-1] and not printed.err
