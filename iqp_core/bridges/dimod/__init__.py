"""dimod's models as problems, and our presolve and solver as its samplers."""

from iqp_core.bridges.dimod.models import problem_from
from iqp_core.bridges.dimod.samplers import ExactSampler, PresolveComposite

__all__ = ["ExactSampler", "PresolveComposite", "problem_from"]
