"""`fesf report`, from a file to a page."""

import hashlib
import re
from html import unescape
from itertools import chain

import numpy as np
import pandas as pd
import pytest
from awkward_names import FLAGS, FORMULA, awkward_names

import fesf_nb as sf
from fesf_nb.cli import main
from fesf_nb.reporting.words import percent
from fesf_nb.support.exceptions import quietly


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    awkward_names().to_csv("farms.csv", index=False)

    def run(*flags):
        main(["report", "farms.csv", FORMULA, *flags])
        return (tmp_path / "fesf_report.html").read_text("utf-8")

    return run


def text_of(page):
    """What a reader sees, without the code at the end."""
    return unescape(re.sub(r"<.*?>", " ", page[page.index("<h1") : page.index("<h3>Reproducing")]))


def test_it_carries_on_past_a_model_that_fails_and_its_code_runs(run, tmp_path, capsys):
    page = run(*FLAGS, "--model", "WangHo", "--model", "WithinMLE", "--nth", "3")
    assert "Scaled waste could not be fitted" in capsys.readouterr().err and "Scaled waste" in page
    assert hashlib.sha256((tmp_path / "farms.csv").read_bytes()).hexdigest() in page
    assert "<script>alert" not in page and "&lt;script&gt;alert" in page and "absorbed" in page
    exec(unescape(re.search(r"<pre><code>(import.*)</code></pre>", page, re.S)[1]), {})
    units = re.compile(r"<h2>The units.*<h2>The models", re.S)
    assert units.search((tmp_path / "report.html").read_text("utf-8"))[0] == units.search(page)[0]


def test_the_order_of_the_models_changes_nothing(run):
    models = [("--model", name) for name in ("WithinMLE", "BatteseCoelli", "Pooled")]
    first, second = (run(*FLAGS, *chain(*order)) for order in (models, models[::-1]))
    assert first == second and "the average of “Lasting waste” and “Row by row”" in first
    assert "By “Own record”" in run(*FLAGS, *chain(*models), "--main", "WithinMLE")


def test_the_default_page_gives_the_librarys_figures_beside_both_ends(run, tmp_path):
    rng = np.random.default_rng(0)
    firm, year = np.divmod(np.arange(180), 6)
    data = pd.DataFrame({"firm": firm + 1.0, "year": 2010 + year, "q": rng.lognormal(size=180)})
    waste = np.abs(rng.normal(0, 0.3, 30))[firm] + np.abs(rng.normal(0, 0.1, 180))
    data["cost"] = (
        900 * data["q"] ** 0.8 * np.exp(waste + rng.normal(0, 0.1, 30)[firm] + rng.normal(0, 0.05, 180))
    )
    data.loc[firm == 6, "q"] = np.nan
    data.to_csv("costs.csv", index=False)
    flags = ["--unit", "firm", "--time", "year", "--period", "2014", "2015", "--benchmark", "0.9"]
    assert main(["report", "costs.csv", "translog(cost='cost', outputs='q')", *flags]) == 0
    page = (tmp_path / "fesf_report.html").read_text("utf-8")
    text = " ".join(text_of(page).split())
    assert not re.search(r"\de-\d|\binf\b|\bnan\b|\b1 (units|rows)|unit \d+\.0|sf\.|[a-z]=\S", text)
    assert "every model left out 1 unit: 7." in text and "Between" in text[: text.index("Some units")]

    names = {}
    with quietly():
        exec(unescape(re.search(r"<pre><code>(import.*)sf.report", page, re.S)[1]), names)
    money = sf.shortfall(names["fits"]["Four components"], period=[2014, 2015], benchmark=0.9)
    total = money.attrs["total"]
    shares = [percent(total[name] / total["observed"]) for name in ("excess cost", "lower", "upper")]
    assert "The main figure {} {} to {}".format(*shares) in text
    assert text.count("If all circumstance") >= 2 <= text.count("If all waste")
    last = float(re.search(r"Take unit (\d+)", text)[1])
    assert f"{money.loc[last, 'observed'] / 2:,.0f} {money.loc[last, 'per year']:,.0f}" in text


def test_a_cross_section_gets_pooled_models(run):
    page = run()
    assert "Row by row, exponential" in page and "sf.WithinMLE" not in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--model", "WangHo"], "No model could be fitted"),
        (["--out", "farms.csv"], "would overwrite"),
        (["--model", "Pooled", "--nth", "2", "--quantile", "0.5"], "not both"),
        (["--model", "Pooled", "--nth", "61"], "only 60 units"),
        (["--period", "1066"], "No row has the period '1066'"),
        (["--benchmark", "75"], "at most 1, such as 0.75"),
        (["--model", "Pooled", "--main", "TrueRE"], "main must be"),
    ],
)
def test_a_refusal_leaves_the_files_as_they_were(run, tmp_path, capsys, flags, message):
    (tmp_path / "fesf_report.html").write_text("earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", "farms.csv", FORMULA, *FLAGS, *flags]) != 0
    assert message in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
