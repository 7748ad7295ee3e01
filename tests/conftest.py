import gc
import json
import os
import sys
from pathlib import Path

import pytest

# The tests start dozens of processes. Without stored bytecode, each would compile SciPy and pandas anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run two at a time, so threaded linear algebra would only get in its own way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or glibc hands every large temporary back to the system, and the next one faults its pages in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))


def pytest_collection_finish():
    gc.freeze()  # What has been imported is not garbage, and each full collection would go through it.


def _data_folder():
    return Path(os.environ["FESF_DATA"]).resolve() if os.environ.get("FESF_DATA") else None


def reference_cases(name, keep=lambda case: True):
    """The cases of a reference file as test parameters. Those that need outside data lie beside that data."""
    path = Path(__file__).parent / "reference" / name
    if not path.exists() and _data_folder() is None:
        reason = "FESF_DATA is not set: the data of these fits may not be redistributed"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    cases = json.loads(
        (path if path.exists() else _data_folder().parent / "reference" / name).read_text("utf-8")
    )
    cases = cases.get("cases", cases.get("fits")) if isinstance(cases, dict) else cases
    kept = [pytest.param(case, id=case["name"]) for case in cases if keep(case)]
    assert kept, f"no case of {name} was selected"
    return kept


@pytest.fixture
def data_folder():
    if _data_folder() is None:
        pytest.skip("FESF_DATA is not set: these data may not be redistributed")
    return _data_folder()


@pytest.fixture
def read_data(data_folder):
    import pandas as pd  # After the settings above.

    return lambda name: pd.read_csv(data_folder / name)
