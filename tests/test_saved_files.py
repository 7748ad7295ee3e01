"""Files as researchers saved them."""

import pytest
from numpy.testing import assert_allclose

import fesf_nb as sf


def test_a_stata_file_and_its_r_export_agree(data_folder):
    stata, text = (
        sf.read_table(data_folder / f"as-saved/brazil_tollroads.{kind}") for kind in ("dta", "csv")
    )
    numbers = ["id", "ano", "cust", "cust_km", "tar", "coef_adj"]
    assert_allclose(stata[numbers], text[numbers], rtol=1e-6)
    assert stata["conc"].tolist() == text["conc"].tolist()


def test_a_workbook_with_untidy_headers(data_folder):
    with pytest.warns(UserWarning, match="Pass sheet="):
        table = sf.read_table(data_folder / "as-saved/india_trade.xlsx")
    assert table.shape == (114, 24) and table["trade_ijt"][0] == 421.44
    assert len(sf.read_table(data_folder / "as-saved/india_trade.xlsx", sheet="Sheet2")) == 57


def test_semicolons_and_the_frontier_layout(data_folder):
    farms = sf.read_table(data_folder / "as-saved/prodAgrBrazil.csv")
    assert farms.iloc[0, :3].tolist() == ["AC", 1995, 3.31]
    example = sf.read_table(data_folder / "as-saved/eg1-dta.txt")
    assert list(example) == ["firm", "period", "y", "x1", "x2"] and example["firm"].tolist() == list(
        range(1, 61)
    )
