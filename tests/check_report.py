"""A report in a browser and on paper, and a table in LaTeX. Run it by name: it needs Chromium and TeX."""

import subprocess

import pytest
from awkward_names import FLAGS, FORMULA, UNITS, awkward_names
from browsing import browsing, keep_picture

import fesf_nb as sf
from fesf_nb.cli import main

TOO_WIDE = """width => [...document.querySelectorAll('table, img, pre')]
    .filter(e => e.getBoundingClientRect().right > width + 1).map(e => e.textContent.slice(0, 50))"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    awkward_names().to_csv(folder / "a <b>.csv", index=False)
    main(["report", str(folder / "a <b>.csv"), FORMULA, *FLAGS, "--out", str(folder / "report.html")])
    with browsing(folder) as (page, address, trouble):
        page.on("dialog", lambda dialog: (trouble.append("a name ran"), dialog.dismiss()))
        page.goto(address + "report.html")
        yield page, trouble


def column(page, number):
    return page.locator(".sortable").first.locator(f"tbody tr > :nth-child({number})").all_text_contents()


def test_it_loads_nothing_and_names_stay_text(report):
    page, trouble = report
    keep_picture(page, "report", full_page=True)
    assert set(UNITS) <= set(column(page, 1)) and not trouble
    assert page.locator("h1").text_content().endswith("a <b>.csv") and page.locator("script").count() == 1
    widths = page.evaluate("[...document.images].map(e => e.naturalWidth)")
    assert len(widths) >= 7 and all(widths)


def test_the_units_can_be_sorted(report):
    page, _ = report
    for is_descending in (False, True):
        page.locator("thead th", has_text="Lower").click()
        values = list(map(float, column(page, 5)))
        assert values == sorted(values, reverse=is_descending) and len(values) == 60
    page.locator(".sortable thead th").first.click()
    assert column(page, 1).index("9") + 1 == column(page, 1).index("10")


def test_the_heading_and_the_units_stay_in_view(report):
    page, _ = report
    page.set_viewport_size({"width": 390, "height": 600})
    table = page.locator(".sortable").first
    table.evaluate("e => e.scrollTo(300, 500)")
    assert table.evaluate("e => e.scrollLeft > 0 && e.scrollTop > 0")
    frame, heading, unit = (
        each.bounding_box()
        for each in (table, table.locator("thead th").last, table.locator("tbody th").last)
    )
    assert abs(heading["y"] - frame["y"]) < 2 and abs(unit["x"] - frame["x"]) < 2


def test_it_fits_a_phone_and_a_sheet_of_paper(report):
    page, _ = report
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 1000})  # A4, less its margins.
    assert not page.evaluate(TOO_WIDE, 672)
    assert page.pdf(format="A4").count(b"/Type /Page\n") >= 3


def test_a_table_compiles(tmp_path):
    data = awkward_names()
    formula = sf.translog(data, outputs="milk <l>", inputs=["R&D_50%", "cost ($) #1"], trend="år")
    options = {"unit": "</table>", "time": "år"}
    kinds = {"[a] {b} ~ ^ \\": sf.WithinMLE, "λ σ² 100%": sf.TrueRE}
    fits = {name: kind(formula, data, **options).fit() for name, kind in kinds.items()}
    start = r"\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{booktabs}\begin{document}"
    table = sf.compare(fits)
    tables = [table.to_latex(), table.to_latex(caption="50% & more", label="tab:a", digits=2, booktabs=True)]
    text = "\n\n".join([start, *(rf"\noindent {each}" for each in tables), r"\end{document}"])
    (tmp_path / "table.tex").write_text(text, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "table.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout[-1500:]
