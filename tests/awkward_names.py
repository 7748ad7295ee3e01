"""A panel whose names mean something in HTML, LaTeX and matplotlib."""

import numpy as np
import pandas as pd

UNITS = ["<script>alert(1)</script>", "R&D $50 & $x_^", "Ærø Mælk", "=SUM(A1)", 'O\'Brien "Ltd"', "10", "9"]
FORMULA = "log(`milk <l>`) ~ log(`R&D_50%`) + log(`cost ($) #1`)"
FLAGS = ["--unit", "</table>", "--time", "år"]


def awkward_names():
    rng = np.random.default_rng(0)
    unit, year = np.divmod(np.arange(360), 6)
    k, feed, v, u = rng.normal(size=(4, 360))
    y = 5 + 0.4 * k + 0.5 * feed + 0.2 * rng.normal(size=60)[unit] + 0.1 * v - 0.3 * abs(u)
    names = np.array([*UNITS, *(f"farm {number}" for number in range(60 - len(UNITS)))])
    columns = {"milk <l>": np.exp(y), "R&D_50%": np.exp(k), "cost ($) #1": np.exp(feed)}
    return pd.DataFrame({"</table>": names[unit], "år": 2001 + year, **columns})
