"""On each real panel, type what the first failed check advises, until none advises anything."""

import argparse
import json
import re
from pathlib import Path

from lab.panels import PANELS

import fesf_nb as sf
from fesf_nb.files.writing import replacing
from fesf_nb.support.exceptions import quietly

TABLE = Path(__file__).resolve().parent.parent / "nbs/data/advice.json"
_ADVICE = re.compile(r"Try (.*?): (sf\..*)$")


def follow(fit, data):
    """The steps that were taken, and where they end. A refusal or a loop raises."""
    steps = []
    typed = set()
    while advice := next(filter(None, map(_ADVICE.search, fit.checks()["advice"])), None):
        words, call = advice.groups()
        if call in typed:
            raise RuntimeError(f"The advice loops at {call}")
        typed.add(call)
        steps.append(words)
        fit = eval(call, {"sf": sf, "data": data})
    checks = fit.checks()
    return {
        "steps": steps,
        "status": fit.status,
        "failed": list(checks.index[~checks["passed"]]),
        "mean u": round(float(fit.efficiency(estimation_error=False)["u"].mean()), 3),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the panels whose names match")
    parser.add_argument("--table", type=Path, default=TABLE)
    arguments = parser.parse_args()
    table = json.loads(arguments.table.read_text()) if arguments.table.exists() else {}
    for name, panel in PANELS.items():
        if re.search(arguments.pattern, name):
            with quietly():
                table[name] = follow(panel.model(sf.WithinMLE).fit(), panel.data)
            with replacing(arguments.table) as draft:
                draft.write_text(json.dumps(table, indent=1) + "\n")
            print(name, table[name], flush=True)


if __name__ == "__main__":
    main()
