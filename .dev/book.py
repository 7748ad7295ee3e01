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

from fesf_nb.lessons.slides import write_slides

KATEX = "0.16.22"
# The work whose equations a page quotes, by a part of the page's path.
QUOTED = {
    "wang_ho": "wang-and-ho-2010",
    "chen_schmidt_wang": "chen-schmidt-and-wang-2014",
    "emvalomatis_2011|true_re": "emvalomatis-stefanou-and-oude-lansink-2011",
    "emvalomatis_2012": "emvalomatis-2012",
    "belotti|replication/": "belotti-and-ilardi-2018",
}
_NUMBER = r"\(\d{1,2}(?:\.\d+)?\)"
_OWNER = r"\b(?:[Ii]ts|[Tt]heir|whose|paper's)(?: own)?"
_QUOTED_NUMBERS = re.compile(rf"{_OWNER} {_NUMBER}(?:(?:,| and| to) {_NUMBER})*|{_NUMBER} of the 20")
# Maths, code and links, inside which nothing may be linked.
_PROTECTED = re.compile(
    r"(```.*?```|\$\$.*?\$\$|\$[^$\n]+\$|`[^`\n]+`|\[[^]\n]*\]\([^)\n]*\)|^#[^\n]*)", re.S | re.M
)
# Quarto loads these from the network for any page with an HTML output. Only widgets need them.
_WIDGET_SCRIPTS = re.compile(
    r"<script[^>]*(?:/npm/(?:jquery|requirejs)@[^>]*>|>define\('jquery'[^<]*)</script>"
)
_PRINTED = re.compile(r'(<div class="cell-output[^>]*>\s*<pre><code>|example-output"><code>)([^<]*)')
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


def link_equations(text: str, tags: set[str], work: str, is_paper: bool = False) -> str:
    """Link "(3)" to this page's equation 3, or to the `work` if it is that work's.

    In a paper's chapter, a table's first column has our numbers, and the others have the paper's.
    """

    def link(line: str) -> str:
        hidden = _PROTECTED.sub(lambda found: "_" * len(found[0]), line)
        theirs = [range(*found.span()) for found in _QUOTED_NUMBERS.finditer(hidden)]
        if is_paper and line.startswith("|"):
            theirs.append(range(hidden.index("|", 1), len(line)))
        for found in reversed(list(re.finditer(rf"(?<![\w\]]){_NUMBER}", hidden))):
            number = found[0][1:-1]
            is_ours = number in tags and not any(found.start() in span for span in theirs)
            target = f"#equation-{number}" if is_ours else work
            line = f"{line[: found.start()]}[{found[0]}]({target}){line[found.end() :]}"
        return line

    def anchor(display: re.Match[str]) -> str:
        tag = re.search(r"\\tag\{(\d+)\}", display[0])
        return f"[]{{#equation-{tag[1]}}}\n{display[0]}" if tag else display[0]

    parts = re.split(r"(```.*?```|\$\$.*?\$\$)", text, flags=re.S)
    return "".join(
        re.sub(r"(?s)\A\$\$.*", anchor, part) if k % 2 else "\n".join(map(link, part.split("\n")))
        for k, part in enumerate(parts)
    )


def prepare_text(text: str, page: Path, tags: set[str], works: dict[str, str]) -> str:
    bibliography = "../" * (len(page.parts) - 1) + "guide/bibliography.ipynb"
    for pattern, anchor in works.items():
        if page.stem == "bibliography":
            text = re.sub(rf"^- (?=\*\*{pattern})", f"- []{{#{anchor}}}", text, flags=re.M)
        else:
            text = outside_protected(text, pattern, rf"[\g<0>]({bibliography}#{anchor})")
    work = next((f"#{anchor}" for names, anchor in QUOTED.items() if re.search(names, page.as_posix())), "")
    if page.stem != "bibliography":  # Its numbers are those of journals' issues.
        text = link_equations(text, tags, bibliography + work, page.parts[0] == "papers")
    if folded := re.match(r"\*\*(Solution|For the instructor)\.\*\* ", text):
        options = f'.callout-note collapse="true" icon=false title="{folded[1]}"'
        return f"::: {{{options}}}\n{text[folded.end() :]}\n:::"
    return text


def only_imports(code: str) -> bool:
    statements = ast.parse(code).body
    return bool(statements) and all(isinstance(node, ast.Import | ast.ImportFrom) for node in statements)


def imports_fold(sources: list[str]) -> Notebook:
    """One closed fold for the end of a page, so that the page opens with its text."""
    code = "\n\n".join(re.sub(r"\A#\|.*\n", "", source) for source in sources)
    text = f'<details class="imports"><summary>Imports</summary>\n\n```python\n{code}\n```\n\n</details>'
    return {"cell_type": "markdown", "id": "imports", "metadata": {}, "source": text}


def prepare_code(code: str, page: Path) -> str:
    """Fold what a reader may skip. nbdev would hide a plain export altogether."""
    body = re.sub(r"\A#\| *exports?\n", "", code)
    if body.startswith("#|"):
        return body
    if "# begin solution" in body:
        summary, body = "Solution", re.sub(r" *# (begin|end) solution\n", "", body)
    elif code.startswith("#| export\n") or page.stem in ("replication", "overview"):
        summary = "Supporting code"
    else:
        return body
    return f'#| code-fold: true\n#| code-summary: "{summary}"\n{body}'


def prepare(notebook: Notebook, page: Path, works: dict[str, str]) -> Notebook:
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    tags = set(re.findall(r"\\tag\{(\d+)\}", "".join(sources)))
    cells = []
    imports = []
    for k, (cell, source) in enumerate(zip(notebook["cells"], sources, strict=True)):
        if cell["cell_type"] == "code":
            if only_imports(source):
                imports.append(source)
                continue
            written = "".join("".join(o.get("data", {}).get("text/markdown", "")) for o in cell["outputs"])
            if written.startswith("## "):  # Only in a text cell do its headings become sections to search.
                cells.append({"cell_type": "markdown", "id": cell["id"], "metadata": {}, "source": written})
                continue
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
    if imports:
        cells.append(imports_fold(imports))
    return notebook | {"cells": cells}


def mark_prose(html: str) -> str:
    """Let printed sentences wrap. A line of a table has runs of spaces, and a sentence has none."""
    start = '<span class="prose">'

    def mark(text: str) -> str:
        lines: list[str] = []
        for line in text.split("\n"):
            last = lines[-1] if lines else ""
            was_cut = last.startswith(start) and len(last) > 95 and line[:1] not in "-0123456789"
            if was_cut and "  " not in line:
                lines[-1] = f"{last.removesuffix('</span>')} {line}</span>"
            else:
                is_prose = len(line.split()) > 5 and "  " not in line.strip()
                lines.append(f"{start}{line}</span>" if is_prose else line)
        return "\n".join(lines)

    return _PRINTED.sub(lambda found: found[1] + mark(found[2]), html)


def rank_the_search(site: Path) -> None:
    """Quarto's search has no order of its own to set, so its script asks search_ranking.js."""
    script = site / "site_libs/quarto-search/quarto-search.js"
    asked = "await index.search(query, fuseOptions)"
    text = script.read_text("utf-8")
    if asked not in text:
        sys.exit("Quarto's search has changed, so rank_the_search in .dev/book.py must be revised.")
    text = text.replace(asked, "ranked(query, fuse)")
    script.write_text(text + (ROOT / ".dev/search_ranking.js").read_text("utf-8"), "utf-8")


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
        for target in [[f"{page}.ipynb"] for page in pages] or [[]]:
            subprocess.run(["quarto", "render", *target, "--no-execute"], cwd=root / "_proc", check=True)
        for path in (root / "_proc/_site").rglob("*.html"):
            path.write_text(mark_prose(_WIDGET_SCRIPTS.sub("", path.read_text("utf-8"))), "utf-8")
        rank_the_search(root / "_proc/_site")
        for path in () if pages else (ROOT / "nbs/lessons").glob("lesson_*.ipynb"):
            write_slides(path, root / "_proc/_site/lessons" / f"slides_{path.name.split('_')[1]}.html")
        if not pages:
            shutil.rmtree(ROOT / "_docs", ignore_errors=True)
        shutil.copytree(root / "_proc/_site", ROOT / "_docs", dirs_exist_ok=True)
    print("Built _docs/. To read it with search: python -m http.server -d _docs -b 127.0.0.1")


if __name__ == "__main__":
    main(sys.argv[1:])
