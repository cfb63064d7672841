"""Run each search's kernels once, which compiles or loads them."""

from typing import Any

import numpy as np

from iqp_core.forms.knapsack import StandardForm
from iqp_core.forms.propagation import new_propagator, tighten
from iqp_core.forms.region import Region, region_of
from iqp_core.forms.sparse_rows import meets
from iqp_core.forms.standard_form import standard_form
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.problem import Problem
from iqp_core.relaxations.convex.tangent import spare_curvature
from iqp_core.relaxations.maxcut.cycles import CycleRelaxation
from iqp_core.relaxations.maxcut.sdp import SdpRelaxation
from iqp_core.relaxations.pairs.sampling import new_walk, sample
from iqp_core.relaxations.pairs.tuning import new_tuning
from iqp_core.relaxations.rlt.relaxation import RltRelaxation
from iqp_core.solvers.native.boxes.branching import whole_box
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.convex import ConvexSearch
from iqp_core.solvers.native.tree.search import TreeSearch
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch
from iqp_core.solvers.native.weights import WeightSearch


def local_search() -> None:
    LocalSearch(_form()).advance(0.0, 1.0)


def tree() -> None:
    knapsack, side = (form := _form()).knapsack, form.side
    search = TreeSearch(knapsack, side)
    search.confine(0 * knapsack.u, knapsack.u)
    search.advance(0.0, 1.0)
    UnevenSplitSearch(knapsack, side).advance(0.0, 1.0)
    meets(side, knapsack.u)
    tighten(new_propagator(side), *np.zeros((2, 2, 0)))


def cardinality() -> None:
    knapsack = (form := _form()).knapsack
    for search in searches_by_cardinality(form):
        while not search.finished:
            search.advance(0.0, 1e6)
    sample(knapsack, new_tuning(knapsack, 2, None), new_walk(knapsack, 2), 2, 0.0, 1, 0.1)


def weights() -> None:
    WeightSearch(_form().knapsack).advance(0.0, 1.0)


def convex() -> None:
    knapsack = _form().knapsack
    spare_curvature(np.eye(2), knapsack.u)
    ConvexSearch(knapsack, 0 * knapsack.c).advance(0.0, 1.0)


def boxes() -> None:
    _region()


def bound(name: str) -> None:
    relax: Any = {"rlt": RltRelaxation, "cycles": CycleRelaxation, "sdp": SdpRelaxation}[name]
    region = _region()
    relaxation = relax(region, *[_form().side] * (name != "rlt")).within(region)
    list(relaxation.improve(0.0))
    relaxation.point()
    relaxation.verdict(0.0)


def _region() -> Region:
    form = _form(upper=1, capacity=4)
    region = region_of(form.knapsack.canonical(), 0, whole_box(form))
    assert region is not None
    return region


def _form(upper: int = 9, capacity: int = 9) -> StandardForm:
    problem = Problem([[-1, -2], [-2, 1]], [1, -1], [[2, 3]], [capacity], upper=upper)
    form = standard_form(problem)
    assert form is not None
    return form
