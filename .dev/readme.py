"""README.md, from the front page's cells and stored outputs.

It needs only the standard library, because Quarto runs it with whichever Python it finds.
"""

import base64
import json
import re
from pathlib import Path

README_FIGURE = "nbs/data/readme.png"


def readme_files(index: Path) -> dict[str, bytes]:
    """README.md and its figure, by path."""
    files: dict[str, bytes] = {}
    parts = ["<!-- Generated from nbs/index.ipynb. Edit that notebook, not this file. -->"]
    for cell in json.loads(index.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(re.sub(r"\]\((?!https?:|#)", "](nbs/", source))
        elif cell["cell_type"] == "code" and not re.match(r"#\| *hide", source):
            if not re.match(r"#\| *echo: *false", source):
                parts.append(f"```python\n{source}\n```")
            for output in cell["outputs"]:
                data = output.get("data", {})
                if "image/png" in data:
                    files[README_FIGURE] = base64.b64decode("".join(data["image/png"]))
                    parts.append(f"![The example's figure]({README_FIGURE})")
                elif "text/markdown" in data:
                    parts.append("".join(data["text/markdown"]))
                else:
                    text = "".join(output.get("text") or data["text/plain"])
                    parts.append(f"```text\n{text.rstrip()}\n```")
    return {**files, "README.md": ("\n\n".join(parts) + "\n").encode()}
