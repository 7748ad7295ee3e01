"""The real panels under FESF_DATA, each with a plain formula."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from fesf_nb.economics.translog import translog
from fesf_nb.simulation.replication.applications import outside_data


class RealPanel(NamedTuple):
    """A file, and the arguments that every model takes for it."""

    file: str
    formula: str | dict[str, Any]  # Or the arguments of a translog.
    unit: str
    time: str
    cost: bool = False

    @property
    def data(self) -> pd.DataFrame:
        if (data := outside_data(self.file)) is None:
            raise FileNotFoundError(f"Set FESF_DATA to the folder that holds {self.file}.")
        return data

    def model(self, kind: Any, **options: Any) -> Any:
        data = self.data
        formula = self.formula if isinstance(self.formula, str) else translog(data, **self.formula)
        return kind(formula, data, unit=self.unit, time=self.time, cost=self.cost, **options)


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

NORWEGIAN = RealPanel(
    "norwegian_dairy.csv",
    {
        "outputs": ["y1", "y2", "y3", "y4"],
        "inputs": ["x1", "x2", "x3", "x4", "x5", "x6"],
        "distance": "input",
        "trend": "year",
    },
    "farmid",
    "year",
    cost=True,
)
EVERY_PANEL = PANELS | {
    "Norwegian dairy farms": NORWEGIAN,
    "Taiwanese firms": RealPanel("taiwan_investment.csv", "y ~ x1 + x2 + x3 + year", "cnum", "year"),
    "Countries": RealPanel("world_production.csv", "ly ~ lk + ll + yr", "country", "yr"),
    "US states' farms": RealPanel(
        "us_farms.csv",
        "log(q_crop) ~ log(q_capital) + log(q_land) + log(q_labor) + log(q_materials) + Years",
        "States",
        "Years",
    ),
}
