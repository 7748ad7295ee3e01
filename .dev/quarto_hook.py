"""Make nbdev's commands agree with ours. Quarto runs this in _proc/, before and after it renders.

nbdev-readme gets the README that build.py writes, and nbdev-docs is sent to book.py.
"""

import os
import shutil
import sys
from pathlib import Path

from readme import readme_files

ROOT = Path(__file__).resolve().parent.parent
USE_OUR_COMMAND = (
    "This book needs its maths, citations and slides prepared first. Build it with: python .dev/book.py"
)


def replace_readme(rendered: Path) -> None:
    """nbdev moves _proc/README.md to the root, and would bring Quarto's folder of figures along."""
    rendered.unlink()
    shutil.rmtree("index_files", ignore_errors=True)
    for name, content in readme_files(ROOT / "nbs/index.ipynb").items():
        target = Path(name) if name == "README.md" else ROOT / name
        target.write_bytes(content)


def main(stage: str) -> None:
    if stage == "before":
        if os.environ["QUARTO_PROJECT_INPUT_FILES"].splitlines() != ["index.ipynb"]:
            sys.exit(USE_OUR_COMMAND)
        return
    for output in map(Path, os.environ["QUARTO_PROJECT_OUTPUT_FILES"].splitlines()):
        if output.name == "README.md":
            replace_readme(output)


if __name__ == "__main__":
    main(sys.argv[1])
