"""The real panels under FESF_DATA, each with a plain formula."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from fesf_nb.simulation.replication.applications import outside_data


class RealPanel(NamedTuple):
    """A file, and the arguments that every model takes for it."""

    file: str
    formula: str
    unit: str
    time: str
    cost: bool = False

    @property
    def data(self) -> pd.DataFrame:
        if (data := outside_data(self.file)) is None:
            raise FileNotFoundError(f"Set FESF_DATA to the folder that holds {self.file}.")
        return data

    def model(self, kind: Any, **options: Any) -> Any:
        return kind(self.formula, self.data, unit=self.unit, time=self.time, cost=self.cost, **options)


PANELS = {
    "Spanish dairy farms": RealPanel("spanish_dairy.csv", "YIT ~ X1 + X2 + X3 + X4 + YEAR", "FARM", "YEAR"),
    "US banks": RealPanel(
        "us_banks.csv",
        "log(TC) ~ log(Y1) + log(Y2) + log(W1) + I(year - 2000) + I((year - 2000) ** 2)",
        "id",
        "year",
        cost=True,
    ),
    "Philippine rice farms": RealPanel(
        "philippine_rice.csv",
        "log(PROD) ~ log(AREA) + log(LABOR) + log(NPK) + YEARDUM",
        "FMERCODE",
        "YEARDUM",
    ),
    "Swiss railways": RealPanel(
        "swiss_railways.csv", "LNCT ~ LNQ2 + LNQ3 + LNPL + LNPK + YEAR", "ID", "YEAR", cost=True
    ),
    "US utilities": RealPanel("us_utilities.csv", "y ~ l + f + k + t", "firm", "t"),
    "New Zealand distributors": RealPanel(
        "nz_distributors.csv",
        "log(opex_real) ~ log(nb_connections) + log(length_circuit) + log(rmd) + log(ug) + year",
        "edb",
        "year",
        cost=True,
    ),
}
