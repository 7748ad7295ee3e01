"""Loads the compiled kernels, so that the processes which are forked for the notebooks need not."""

import fesf_nb as sf
from fesf_nb.experiments.timing import example_panel

for kind in (sf.WithinMLE, sf.AR1WithinMLE):
    model = kind("y ~ x0", example_panel(5, 3), unit="firm", time="year")
    model.fitter.objective(next(model.likelihood.starts()))
