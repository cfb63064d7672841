"""The report: its findings in words, its figures, and the page that holds them."""

import os
import sys
from contextlib import suppress

# Figures go straight to files, but matplotlib will not load if MPLBACKEND, which a notebook passes
# on to its commands, names a back end that is missing here.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
