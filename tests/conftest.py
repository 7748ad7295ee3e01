import json
import os
from pathlib import Path

import pandas as pd
import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run two at a time, so threaded linear algebra would only get in its own way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _data_folder():
    return Path(os.environ["FESF_DATA"]).resolve() if os.environ.get("FESF_DATA") else None


def reference_cases(name, keep=lambda case: True):
    """The cases of a reference file as test parameters, or one skipped case if the file is not at hand."""
    if _data_folder() is None:
        reason = "FESF_DATA is not set: the reference values and their data may not be redistributed"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    cases = json.loads((_data_folder().parent / "reference" / name).read_text())
    cases = cases["cases"] if isinstance(cases, dict) else cases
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
    return lambda name: pd.read_csv(data_folder / name)
