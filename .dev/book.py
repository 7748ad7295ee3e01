"""Build the book into _docs/, from the notebooks' stored outputs.

Usage: python .dev/book.py [PAGE ...]      (default: every page; a page is like guide/limits)

It needs Quarto and npm on the PATH. npm fetches KaTeX once, into .cache/.
"""

import ast
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from build import ROOT, notebooks, run_tool

from fesf_nb.lessons.copies import edition

KATEX = "0.16.22"
SLIDES = """---
title: "{title}"
format:
  revealjs:
    slide-level: 3
    smaller: true
    scrollable: true
    auto-stretch: false
    code-overflow: wrap
    html-math-method: {{method: katex, url: ../katex/}}
echo: true
search: false
---"""
# Maths, code and links, inside which nothing may be linked.
_PROTECTED = re.compile(
    r"(```.*?```|\$\$.*?\$\$|\$[^$\n]+\$|`[^`\n]+`|\[[^]\n]*\]\([^)\n]*\)|^#[^\n]*)", re.S | re.M
)
# Quarto loads these from the network for any page with an HTML output. Only widgets need them.
_WIDGET_SCRIPTS = re.compile(
    r"<script[^>]*(?:/npm/(?:jquery|requirejs)@[^>]*>|>define\('jquery'[^<]*)</script>"
)
Notebook = dict[str, Any]


def katex() -> Path:
    folder = ROOT / ".cache" / f"katex-{KATEX}"
    if not (folder / "package/dist").exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(
            ["npm", "pack", "--silent", f"katex@{KATEX}"], cwd=folder, check=True, stdout=subprocess.DEVNULL
        )
        with tarfile.open(folder / f"katex-{KATEX}.tgz") as archive:
            archive.extractall(folder, filter="data")
    return folder / "package/dist"


def citations() -> dict[str, str]:
    """For each work in the bibliography, a pattern for the ways to cite it, and its anchor."""
    cells = json.loads((ROOT / "nbs/guide/bibliography.ipynb").read_text("utf-8"))["cells"]
    entries = re.findall(r"^- \*\*(.+?) \((\d{4})\)\*\*", "".join("".join(c["source"]) for c in cells), re.M)
    return {
        rf"{re.escape(authors)}(?: \({year}\)|(?: \(|, ){year}\b)": re.sub(
            r"[^a-z0-9]+", "-", f"{authors} {year}".lower()
        )
        for authors, year in sorted(entries, key=lambda entry: -len(entry[0]))
    }


def outside_protected(text: str, pattern: str, replacement: Any) -> str:
    parts = _PROTECTED.split(text)
    return "".join(part if k % 2 else re.sub(pattern, replacement, part) for k, part in enumerate(parts))


def link_equations(text: str, tags: set[str]) -> str:
    """Link "(3)" to this page's equation 3, unless the sentence may be speaking of another work's."""

    def link(sentence: str) -> str:
        if re.search(r"paper|version|\b[Ii]ts \(|\btheir \(|'s \(|\.ipynb|^\|", sentence):
            return sentence
        return outside_protected(
            sentence,
            r"(?<![\w\]])\((\d+)\)",
            lambda m: f"[{m[0]}](#equation-{m[1]})" if m[1] in tags else m[0],
        )

    def anchor(display: re.Match[str]) -> str:
        tag = re.search(r"\\tag\{(\d+)\}", display[0])
        return f"[]{{#equation-{tag[1]}}}\n{display[0]}" if tag else display[0]

    parts = re.split(r"(```.*?```|\$\$.*?\$\$)", text, flags=re.S)
    return "".join(
        re.sub(r"(?s)\A\$\$.*", anchor, part)
        if k % 2
        else "".join(map(link, re.split(r"(\n|(?<=\.) (?=[A-Z]))", part)))
        for k, part in enumerate(parts)
    )


def prepare_text(text: str, page: Path, tags: set[str], works: dict[str, str]) -> str:
    bibliography = "../" * (len(page.parts) - 1) + "guide/bibliography.ipynb"
    for pattern, anchor in works.items():
        if page.stem == "bibliography":
            text = re.sub(rf"^- (?=\*\*{pattern})", f"- []{{#{anchor}}}", text, flags=re.M)
        else:
            text = outside_protected(text, pattern, rf"[\g<0>]({bibliography}#{anchor})")
    text = link_equations(text, tags)
    if folded := re.match(r"\*\*(Solution|For the instructor)\.\*\* ", text):
        options = f'.callout-note collapse="true" icon=false title="{folded[1]}"'
        return f"::: {{{options}}}\n{text[folded.end() :]}\n:::"
    return text


def prepare_code(code: str, page: Path) -> str:
    """Fold what a reader may skip. nbdev would hide a plain export altogether."""
    body = re.sub(r"\A#\| *exports?\n", "", code)
    if body.startswith("#|"):
        return body
    if all(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.parse(body).body):
        summary = "Imports"
    elif "# begin solution" in body:
        summary, body = "Solution", re.sub(r" *# (begin|end) solution\n", "", body)
    elif code.startswith("#| export\n") or page.parts[0] == "replications":
        summary = "Supporting code"
    else:
        return body
    return f'#| code-fold: true\n#| code-summary: "{summary}"\n{body}'


def prepare(notebook: Notebook, page: Path, works: dict[str, str]) -> Notebook:
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    tags, cells = set(re.findall(r"\\tag\{(\d+)\}", "".join(sources))), []
    for k, (cell, source) in enumerate(zip(notebook["cells"], sources, strict=True)):
        if cell["cell_type"] == "code":
            if task := re.match(r"(def .*)\n +# begin solution", source):
                cells.append(
                    {
                        "cell_type": "markdown",
                        "id": f"task-{k}",
                        "metadata": {},
                        "source": f"```python\n{task[1]} ...\n```",
                    }
                )
                cell = cell | {"outputs": []}
            source = prepare_code(source, page)
        elif k:
            source = prepare_text(source, page, tags, works)
        cells.append(cell | {"source": source})
    return notebook | {"cells": cells}


def on_a_slide(cell: Notebook) -> Notebook:
    """A picture's code is folded away, to leave it room."""
    if "Your code here" in "".join(cell["source"]):
        return cell | {"outputs": []}
    if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
        return cell | {"source": ["#| code-fold: true\n", *cell["source"]]}
    return cell


def slides(lesson: Notebook) -> Notebook:
    """The students' copy, with the pictures and without the checks' verdicts."""
    title, *cells = edition(lesson, solutions=False)["cells"]
    header = SLIDES.format(title=title["source"][0].removeprefix("# ").strip())
    return lesson | {
        "cells": [
            title | {"cell_type": "raw", "source": header.splitlines(keepends=True), "metadata": {}},
            *(on_a_slide(cell) | {"metadata": {}} for cell in cells),
        ]
    }


def without_hooks(settings: str) -> str:
    """Quarto's settings, less the hooks that serve nbdev's commands and would refuse this build."""
    return re.sub(r"^.*quarto_hook\.py.*\n", "", settings, flags=re.M)


def main(pages: list[str]) -> None:
    for tool in ("quarto", "npm"):
        if not shutil.which(tool):
            sys.exit(f"{tool} is not on the PATH. nbs/guide/contributing.ipynb says how to install it.")
    works = citations()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        shutil.copy(ROOT / "pyproject.toml", root)
        shutil.copytree(ROOT / "nbs", root / "nbs", ignore=shutil.ignore_patterns("data", ".*"))
        settings = root / "nbs/_quarto.yml"
        settings.write_text(without_hooks(settings.read_text("utf-8")), "utf-8")
        for path in notebooks():
            page = path.relative_to(ROOT / "nbs")
            (root / "nbs" / page).write_text(
                json.dumps(prepare(json.loads(path.read_text("utf-8")), page, works)), "utf-8"
            )
        run_tool("nbdev-proc-nbs", cwd=root)
        shutil.copytree(katex(), root / "_proc/katex")
        for path in (ROOT / "nbs/lessons").glob("lesson_*.ipynb"):
            deck = root / "_proc/lessons" / f"slides_{path.name.split('_')[1]}.ipynb"
            deck.write_text(json.dumps(slides(json.loads(path.read_text("utf-8")))), "utf-8")
        for target in [[f"{page}.ipynb"] for page in pages] or [[]]:
            subprocess.run(["quarto", "render", *target, "--no-execute"], cwd=root / "_proc", check=True)
        for path in (root / "_proc/_site").rglob("*.html"):
            path.write_text(_WIDGET_SCRIPTS.sub("", path.read_text("utf-8")), "utf-8")
        if not pages:
            shutil.rmtree(ROOT / "_docs", ignore_errors=True)
        shutil.copytree(root / "_proc/_site", ROOT / "_docs", dirs_exist_ok=True)
    print("Built _docs/. To read it with search: python -m http.server -d _docs -b 127.0.0.1")


if __name__ == "__main__":
    main(sys.argv[1:])
