"""Loads the kernels, the shell and what plots need, so that the notebooks' forked processes need not."""

import gc
import inspect

import matplotlib.pyplot as plt
from IPython.core.interactiveshell import InteractiveShell
from lab.timing import example_panel
from traitlets.config import Config

import fesf_nb as sf

inspect.getmembers(sf)  # Loads every name.
for kind in (sf.WithinMLE, sf.AR1WithinMLE):
    model = kind("y ~ x0", example_panel(5, 3), unit="firm", time="year")
    model.fitter.objective(next(model.likelihood.hints.starts()))
plt.figure().add_subplot(title="$x$").figure.canvas.draw()
plt.close("all")
# The history's thread would not survive a fork.
InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
gc.freeze()  # Or each child's first collection would copy every page.
