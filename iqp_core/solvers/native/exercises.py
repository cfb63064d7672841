"""Run each search's kernels once, which compiles or loads them."""

from collections.abc import Callable

import numpy as np

from iqp_core.compiled.random_numbers import new_generator
from iqp_core.forms.knapsack import Knapsack
from iqp_core.forms.region import Region, region_of
from iqp_core.forms.standard_form import standard_form
from iqp_core.heuristics.local_search import LocalSearch
from iqp_core.heuristics.tabu import tabu_search
from iqp_core.problem import Problem
from iqp_core.relaxations.bound import Relaxation
from iqp_core.relaxations.convex.tangent import spare_curvature
from iqp_core.relaxations.pairs.sampling import new_walk, sample
from iqp_core.relaxations.pairs.tuning import new_tuning
from iqp_core.relaxations.products.bound import Products
from iqp_core.relaxations.signs.cycles import Cycles
from iqp_core.relaxations.signs.semidefinite import Semidefinite
from iqp_core.solvers.native.boxes.root import model_of, whole_box
from iqp_core.solvers.native.cardinality.search import searches_by_cardinality
from iqp_core.solvers.native.convex import ConvexSearch
from iqp_core.solvers.native.tree.search import TreeSearch
from iqp_core.solvers.native.tree.uneven_split import UnevenSplitSearch
from iqp_core.solvers.native.weights import WeightSearch


def local_search() -> None:
    LocalSearch(_knapsack()).advance(0.0, 1.0)


def tree() -> None:
    knapsack = _knapsack()
    search = TreeSearch(knapsack)
    search.confine(0 * knapsack.u, knapsack.u)
    search.advance(0.0, 1.0)
    UnevenSplitSearch(knapsack).advance(0.0, 1.0)


def cardinality() -> None:
    knapsack = _knapsack()
    for search in searches_by_cardinality(knapsack):
        while not search.finished:
            search.advance(0.0, 1e6)
    sample(knapsack, new_tuning(knapsack, 2, None), new_walk(knapsack, 2), 2, 0.0, 1, 0.1)


def weights() -> None:
    WeightSearch(_knapsack()).advance(0.0, 1.0)


def convex() -> None:
    knapsack = _knapsack()
    spare_curvature(np.eye(2))
    ConvexSearch(knapsack, 0 * knapsack.c).advance(0.0, 1.0)


def boxes() -> None:
    region = _region()
    tabu_search(region, region.u, 1, new_generator())


def products() -> None:
    _bound(Products)


def cycles() -> None:
    _bound(Cycles)


def semidefinite() -> None:
    _bound(Semidefinite)


def _bound(relax: Callable[[Region], Relaxation]) -> None:
    region = _region()
    relaxation = relax(region).within(region)
    list(relaxation.improve(0.0))
    relaxation.point()
    relaxation.verdict(0.0)


def _region() -> Region:
    knapsack = _knapsack(upper=1, capacity=4)
    region = region_of(model_of(knapsack), 0, whole_box(knapsack))
    assert region is not None
    return region


def _knapsack(upper: int = 9, capacity: int = 9) -> Knapsack:
    problem = Problem([[-1, -2], [-2, 1]], [1, -1], [[2, 3]], [capacity], upper=upper)
    form = standard_form(problem, problem.upper)
    assert form is not None
    return form.knapsack
