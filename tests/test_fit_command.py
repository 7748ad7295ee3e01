"""What `fesf fit` passes on, and what it tells."""

import numpy as np
import pandas as pd
import pytest

from fesf_nb.cli import main


@pytest.fixture
def farms():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"farm": np.repeat(range(30), 4), "year": np.tile(range(2001, 2005), 30)})
    table["x"] = rng.normal(size=120)
    table["y"] = table["x"] + 0.1 * rng.normal(size=120) - 0.5 * abs(rng.normal(size=120))
    return table


@pytest.fixture
def run(tmp_path, capsys):
    def run_fit(text, *arguments):
        (tmp_path / "farms.csv").write_text(text)
        status = main(["fit", str(tmp_path / "farms.csv"), *arguments, "--out", str(tmp_path / "out")])
        return status, capsys.readouterr().err

    return run_fit


def test_missing_marks_that_look_like_flags(run, farms, tmp_path):
    farms.loc[[0, 5, 9], "x"] = [-99, -1e30, 999]
    text = farms.to_csv(index=False, sep=";", decimal=",")
    marks = ["--missing", "-99,0", "-1e30", "--missing", "999"]
    assert run(text, "y ~ x", "--unit", "farm", "--time", "year", *marks) == (0, "")
    scores = pd.read_csv(tmp_path / "out/scores.csv")
    assert np.array_equal(scores[["farm", "year"]], farms[["farm", "year"]].drop([0, 5, 9]))


def test_a_warning_is_printed_before_the_error_that_follows(run, farms):
    status, told = run(farms.to_csv(index=False) + "Source: a survey\n", "y ~ land", "--unit", "farm")
    warning, error = told.splitlines()
    assert status == 1
    assert warning.startswith("fesf: warning: Left out the notes")
    assert "land" in error


def test_a_boundary_is_told(run, farms):
    status, told = run(farms.to_csv(index=False), "y ~ x", "--model", "Pooled", "--cost")
    assert status == 0
    assert "fesf: warning:" in told


def test_a_figure_that_cannot_be_drawn_is_told(run, farms):
    seasons = farms.assign(year=["wet", "dry", "hot", "cold"] * 30)
    status, told = run(seasons.to_csv(index=False), "y ~ x", "--unit", "farm", "--time", "year")
    assert status == 0
    assert "paths.png is not drawn" in told


def test_a_unit_of_two_columns_with_a_frequency_and_a_component(run, farms, tmp_path):
    text = farms.eval("village = farm // 6\nplot = farm % 6\nyear = 2 * year").to_csv(index=False)
    keys = ["y ~ x", "--unit", "village,plot", "--time", "year", "--model", "BatteseCoelli"]
    assert run(text, *keys, "--frequency", "2", "--component", "overall")[0] == 0
    scores = pd.read_csv(tmp_path / "out/scores.csv")
    assert len(scores.groupby(["village", "plot"])) == 30
    for flag, value, message in [
        ("--component", "transient", "no transient"),
        ("--frequency", "often", "frequency"),
    ]:
        status, told = run(text, *keys, flag, value)
        assert status == 1 and message in told
