"""What a release offered and answered still holds, and what it saved still opens. Additions are free."""

import json
import lzma
import pickle
import re
from contextlib import nullcontext
from functools import cache

import build
import numpy as np
import pandas as pd
import pytest
import release_questions as questions
from release_questions import FITS, RECORDS, fitted, flattened
from running import run_notebook
from storing import reopened

import fesf_nb as sf

# Short chains and boundary fits warn whenever they are used. A fit's own warnings are in its record.
pytestmark = [
    pytest.mark.filterwarnings("ignore::fesf_nb.BoundaryWarning"),
    pytest.mark.filterwarnings("ignore::fesf_nb.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::fesf_nb.SimulationWarning"),
    pytest.mark.xdist_group("release"),  # The tests share their fits.
]

RELEASES = sorted(path.parent for path in RECORDS.glob("*/origin.json"))
# Room for another path to the same maximum, yet about a hundredth of a slope's standard error here.
TOLERANCE = 1e-4
# An optimiser that takes another path stops elsewhere, but at the same height.
LOGLIK_TOLERANCE = 2e-5


# Where we depart from a record on purpose, and why. CHANGELOG.md gives each one's upgrade step.
REMOVED = {"warn_if_failed": "Whatever called it now refuses a failed fit."}
REMOVED_COMMANDS = {"benchmark": "It is for developers, and is no longer installed."}
MISRECORDED = {"sf.LatentClass": "The record has the signature of its __new__, which took anything."}
NEW_DEFAULTS = {"sf.no_inefficiency_test": {"method": "'signs'"}}
# Limits that allowed for the parameters' error by a formula now do so by draws, as the command's all do.
DRAWN_LIMITS = re.compile(r"te_(lower|upper)")
NOW_REFUSED = {"dropped square", "dropped divisor", "levels"}  # They open whole, with a warning.


def without_the_typical_effect(fit, answer, recorded):
    """predict(effects=False) had lost the level of the typical effect. Only that may differ."""
    effect = fit.model.likelihood.effect
    if effect.is_fixed and not fit.has_level:  # There is no level to add, and the answer is NaN.
        assert answer.isna().all()
        return flattened(recorded)
    has_pooled_pairs = fit.model.options.get("pairs") == "pooled"  # Its one effect is the intercept.
    is_split = isinstance(fit.model, sf.FourComponent)
    if effect.is_fixed or has_pooled_pairs or is_split or getattr(effect, "kind", "random") != "random":
        return answer - answer.iloc[0] + next(iter(recorded.values()))
    return answer


def with_symbols(latex):
    """to_latex printed the scales' names, and now prints their symbols."""
    return re.sub(r"(ln\\_)?sigma\\_(\w)", lambda m: "$" + r"\ln" * bool(m[1]) + rf"\sigma_{m[2]}$", latex)


def without_limits(recorded):
    return {label: value for label, value in recorded.items() if not DRAWN_LIMITS.search(label)}


def read(path):
    return json.loads(path.read_text("utf-8"))


def each_file(pattern, keep=lambda path: True):
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern)) if keep(path)]
    assert paths, f"no record has {pattern}"
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(RECORDS).as_posix())


def each_entry(file):
    entries = [
        pytest.param(name, recorded, id=f"{release.name}-{name}")
        for release in RELEASES
        if (release / file).exists()
        for name, recorded in read(release / file).items()
    ]
    assert entries, f"no record has {file}"
    return pytest.mark.parametrize(("name", "recorded"), entries)


def changes(answer, recorded):
    """Each recorded value that the answer lacks or has changed, as (then, now)."""
    found = flattened(answer)

    def is_kept(label, value):
        if label not in found:
            return False
        if not isinstance(value, float):
            return found[label] == value
        if label == "loglik":
            return found[label] == pytest.approx(value, abs=LOGLIK_TOLERANCE, nan_ok=True)
        return found[label] == pytest.approx(value, rel=TOLERANCE, abs=TOLERANCE, nan_ok=True)

    return {
        label: (value, found.get(label, "missing"))
        for label, value in recorded.items()
        if not is_kept(label, value)
    }


def assert_answers_as_recorded(fit, name, record):
    for question in record.keys() - {"warnings"}:
        answer = questions.OF_A_RESULT[question](fit, FITS[name])
        if question == "predict without effects":
            answer = without_the_typical_effect(fit, answer, record[question])
        if getattr(fit.model.likelihood, "n_classes", 1) > 1 and question in (
            "elasticities",
            "returns to scale",
        ):
            # Their errors left out that of the classes' shares.
            record[question] = {k: value for k, value in record[question].items() if "std_error" not in k}
        was_widened = question == "efficiency" and isinstance(fit.model, sf.WangHo)
        assert not changes(answer, without_limits(record[question]) if was_widened else record[question]), (
            question
        )


def unpickled(path):
    with lzma.open(path) as file:
        return pickle.load(file)


# Names and arguments


def broken_calls(then, now):
    """The arguments whose change would break, or alter, a call that worked."""

    def by_position(arguments):
        return [name for name, argument in arguments.items() if argument["kind"].startswith("POSITIONAL")]

    broken = [name for name, argument in then.items() if not is_compatible(argument, now.get(name))]
    positions = by_position(now)
    broken += [name for k, name in enumerate(by_position(then)) if positions[k : k + 1] != [name]]
    for name in now.keys() - then.keys():
        if "default" not in now[name] and not now[name]["kind"].startswith("VAR"):
            broken.append(name)
    return broken


def is_compatible(then, now):
    if now is None or now["kind"] not in (then["kind"], "POSITIONAL_OR_KEYWORD"):
        return False
    return "default" not in then or now.get("default") == then["default"]


@pytest.mark.parametrize(
    ("changed", "is_broken"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: None, False),
        (lambda a=0, b=1, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda renamed, b=1, *, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, c=3: None, True),
        (lambda a, b=1, *, c=2, required: None, True),
    ],
)
def test_only_an_addition_leaves_a_signature_whole(changed, is_broken):
    released = questions.arguments(lambda a, b=1, *, c=2: None)
    assert bool(broken_calls(released, questions.arguments(changed))) == is_broken


@cache
def new_posterior():
    return questions.sample_posterior()


@cache
def interface():
    return questions.interface(new_posterior())


@each_file("interface.json")
def test_names_and_arguments(path):
    recorded = {name: then for name, then in read(path).items() if name.rpartition(".")[2] not in REMOVED}
    found = interface()
    assert not recorded.keys() - found.keys()
    for name, then in recorded.items():
        now = found[name]
        assert now["kind"] == then["kind"], name
        assert set(then.get("bases", [])) <= set(now.get("bases", [])), name
        for argument, default in NEW_DEFAULTS.get(name, {}).items():
            then["arguments"].get(argument, {})["default"] = default
        assert name in MISRECORDED or not broken_calls(then.get("arguments", {}), now.get("arguments", {})), (
            name
        )


# The command


@each_entry("command_help.json")
def test_the_commands_flags(name, recorded):
    if name in REMOVED_COMMANDS:
        with pytest.raises(AssertionError, match="is gone"):
            questions.command_help(build.ROOT, name)
        return
    found = questions.command_help(build.ROOT, name)
    assert recorded["flags"].items() <= found["flags"].items()
    assert recorded["positional"] == found["positional"]
    assert set(recorded["choices"]) - REMOVED_COMMANDS.keys() <= set(found["words"])


@each_entry("command_results.json")
def test_the_commands_results(name, recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not changes(questions.command_results(build.ROOT, name), without_limits(recorded))


# Answers


@each_file("fits/*.json", lambda path: "fit" in FITS[path.stem].repeats)
def test_a_new_fit(path):
    record = read(path)
    fit, warned = questions.fit_and_warnings(path.stem)
    assert warned == record["warnings"]
    assert_answers_as_recorded(fit, path.stem, record)


@cache
def study(name):
    return questions.OF_A_STUDY[name]()


@each_entry("studies.json")
def test_a_study(name, recorded):
    assert not changes(study(name), without_limits(recorded) if name == "widened scores" else recorded)


@each_file("posterior.json")
def test_a_new_posterior(path):
    """A chain amplifies rounding, so only its law can be held, not its draws."""
    recorded = read(path)["tidy"]
    for name, row in new_posterior().tidy().iterrows():
        if f"median | {name}" in recorded:
            # A normal median's Monte Carlo error is 1.25 sd / sqrt(ess). Allow four of a difference's.
            error = 1.25 * recorded[f"sd | {name}"] / np.sqrt(recorded[f"ess | {name}"])
            assert abs(row["median"] - recorded[f"median | {name}"]) < 4 * np.sqrt(2) * error, name


# Saved work


def case_name(path):
    return path.name.split(".")[0]


def record_of(path):
    return read(path.parents[1] / f"fits/{case_name(path)}.json")


def each_pickle(repeat):
    return each_file("pickles/*.pickle.xz", lambda path: repeat in FITS[case_name(path)].repeats)


@each_file("pickles/*.pickle.xz")
def test_a_pickled_result(path):
    case = FITS[case_name(path)]
    record = record_of(path)
    old = unpickled(path)
    assert isinstance(old, sf.Result)
    assert isinstance(old.model, sf.LatentClass if case.classes else getattr(sf, case.model))
    assert_answers_as_recorded(old, case_name(path), record)
    summary = old.summary()
    assert all(parameter in summary for parameter in old.params.index)
    table = old.tidy()
    assert not changes({"params": table["estimate"], "std_errors": table["std_error"]}, record["estimates"])
    again = reopened(old)
    assert not changes(again.predict(case.new_rows()), record["predict new rows"])
    pd.testing.assert_frame_equal(again.cov, old.cov)
    pd.testing.assert_series_equal(again.predict(), old.predict())


@each_pickle("refit")
def test_a_pickled_model_fits_again(path):
    case = FITS[case_name(path)]
    refitted = questions.as_released(unpickled(path).model, **case.fitting)
    assert not changes(questions.OF_A_RESULT["estimates"](refitted, case), record_of(path)["estimates"])


@each_pickle("bootstrap")
def test_a_pickled_result_is_studied_like_a_new_one(path):
    old = unpickled(path)
    new = fitted(case_name(path))
    table = sf.compare({"old": old, "new": new})
    assert not changes(table.estimates["old"], flattened(table.estimates["new"]))
    assert table.spearman.iloc[0, 1] > 0.999  # Rounding may swap two scores that all but tie.
    expected = sf.bootstrap(new, reps=2, seed=0).draws
    assert not changes(sf.bootstrap(old, reps=2, seed=0).draws, flattened(expected))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize(
    ("saved", "fresh"),
    [
        ("within", "within_determinants"),
        ("within_determinants", "within"),
        ("within_restricted", "within"),
        ("within_translog", "within"),
        ("linear_fe", "within"),
    ],
)
def test_a_pickled_result_against_a_new_one(release, saved, fresh):
    old = unpickled(release / f"pickles/{saved}.pickle.xz")
    expected = questions.outcome(sf.lr_test(fitted(saved), fitted(fresh)))
    assert not changes(questions.outcome(sf.lr_test(old, fitted(fresh))), flattened(expected))


@each_entry("stored.json")
def test_whatever_else_was_pickled(name, recorded, request):
    release = RECORDS / request.node.callspec.id.partition("-")[0]
    with pytest.warns(UserWarning, match="now be refused") if name in NOW_REFUSED else nullcontext():
        old = unpickled(release / f"stored/{name.replace(' ', '_')}.pickle.xz")
    ask = questions.STORED[name][1]
    if "latex" in recorded:
        recorded = recorded | {"latex": with_symbols(recorded["latex"])}
    assert not changes(ask(old), recorded)
    if name != "further columns":  # A new pickle leaves those behind.
        assert not changes(ask(reopened(old)), recorded)


@each_file("posterior.pickle.xz")
def test_a_pickled_posterior(path):
    record = read(path.with_name("posterior.json"))
    old = unpickled(path)
    assert isinstance(old, sf.Posterior)
    for question, recorded in record.items():
        assert not changes(questions.OF_A_POSTERIOR[question](old), recorded), question
    assert "rho" in old.summary()
    assert old.to_arviz().posterior["rho"].shape == (2, 100)
    assert not changes(reopened(old).tidy(0.9), record["tidy"])
    params = old.draws[old.model.param_names].median()
    assert old.model.loglik(params) == pytest.approx(
        new_posterior().model.loglik(params), abs=LOGLIK_TOLERANCE
    )


def test_a_checkpoint_is_resumed_and_not_redone(tmp_path):
    """One stored estimate is marked, so that a run which ignored the file would show."""
    stored = (RECORDS.parent / "checkpoint-version-1.jsonl").read_text("utf-8")
    path = tmp_path / "run.jsonl"
    path.write_text(re.sub(r'"x1": 0\.27611\d+', '"x1": 99.0', stored), encoding="utf-8")
    design = sf.designs.belotti_ilardi(40)
    run = sf.monte_carlo(design, {"exact": sf.WithinMLE}, reps=4, seed=3, checkpoint=path)
    slopes = pd.Series(run.estimates.filter(like="x1").to_numpy().ravel())
    assert (slopes == 99).tolist() == [False, True, False, False]


@each_file("lessons/*.ipynb")
def test_a_students_copy_runs_to_its_end(path):
    assert run_notebook(path).count("Not yet") == path.read_text("utf-8").count("# Your code here.") > 0


@each_entry("exercises.json")
def test_an_exercises_verdicts(name, recorded):
    assert questions.verdicts(name, recorded["source"]) == recorded["verdicts"]
