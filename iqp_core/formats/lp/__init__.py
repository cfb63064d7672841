"""The CPLEX LP format, as CPLEX, Gurobi, HiGHS, SCIP and modelling tools write it."""

from iqp_core.formats.lp.reader import load
from iqp_core.formats.lp.writer import dump

__all__ = ["dump", "load"]
