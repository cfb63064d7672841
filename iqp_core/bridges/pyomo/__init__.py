"""Pyomo's models as problems. Importing this makes `SolverFactory("iqp")` known."""

from iqp_core.bridges.pyomo.models import problem_from
from iqp_core.bridges.pyomo.solver import PyomoSolver

__all__ = ["PyomoSolver", "problem_from"]
