"""Rebuild the table of coverage, cell by cell. A cell that has enough samples is kept."""

import argparse
import json
import os
import re
import zlib
from pathlib import Path

import pandas as pd
from lab.coverage import cells

from fesf_nb.files.writing import replacing
from fesf_nb.support.threads import replications

TABLE = Path(__file__).resolve().parent.parent / "nbs/data/coverage.json"
# The first pattern that matches a cell's name gives its number of samples.
SAMPLES = {
    r"^slow": 48,
    r"^(?!slopes).*FourComponent|^scores.*WithinMLE \| 250|Student noise|^drift": 100,
    r"": 400,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cells whose names match")
    parser.add_argument("--samples", type=int, help="in place of each cell's own number")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--table", type=Path, default=TABLE)
    arguments = parser.parse_args()
    folder = os.environ.get("FESF_DATA")
    table = json.loads(arguments.table.read_text()) if arguments.table.exists() else {}
    for name, cell in cells(Path(folder) if folder else None):
        count = arguments.samples or next(n for pattern, n in SAMPLES.items() if re.search(pattern, name))
        if not re.search(arguments.pattern, name) or table.get(name, {}).get("samples", 0) >= count:
            continue
        found = replications(cell, range(count), zlib.crc32(name.encode()), arguments.jobs, name)
        outcomes = pd.DataFrame([outcome for _, outcome in found], dtype=float)
        means, errors = (figures.round(3).to_dict() for figures in (outcomes.mean(), outcomes.sem()))
        table[name] = {"samples": len(outcomes), "means": means, "errors": errors}
        with replacing(arguments.table) as draft:
            draft.write_text(json.dumps(table, indent=1, sort_keys=True) + "\n")
        print(name, means, flush=True)


if __name__ == "__main__":
    main()
