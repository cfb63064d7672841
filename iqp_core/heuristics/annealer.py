"""Simulated annealing for any problem: ever longer runs of `chains`, whose results are recombined.

A run cools by the share of uphill moves that pass, so it needs no scale of costs.
"""

import math
from collections.abc import Generator, Iterator
from functools import cached_property

import numpy as np

from iqp_core.compiled.random_numbers import new_generator, uniform
from iqp_core.forms.implied_bounds import implied_bounds
from iqp_core.forms.inequalities import frozen
from iqp_core.forms.side_rows import with_opposites_joined
from iqp_core.forms.sparse_rows import all_rows, compressed, sparse_rows
from iqp_core.heuristics import chains, wedelin
from iqp_core.heuristics.chains import BROKEN, LEAST, TEMPERATURE, VALUE, Landscape
from iqp_core.incumbent import Incumbent
from iqp_core.matrices import entries, is_sparse, values_of
from iqp_core.problem import Floats, Integers, Problem

# A run starts with a rate from this one down by a few stages, and has this many stages.
_HOTTEST, _COOLING, _STAGES, _MOST_SKIPPED = 0.3, 0.72, 14, 8
# Chains for each variable in the first run, and their growth from run to run.
_FIRST_TRIES, _GROWTH = 20, 1.2
# A run longer than this reports its points as it goes. Checking one exactly is dear.
_LONG_RUN = 2e8
# Sweeps of repairs, before Wedelin's heuristic takes turns with them.
_REPAIRING = 50
# No variable goes further than this from the point nearest to 0.
_REACH = 2.0**30
_MOST_DENSE, _MOST_LISTED, _MOST_JOINED = 2500, 2e6, 1e5


class Annealer:
    """Improves the incumbent of a minimisation, and builds on what others put there."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._land = land = _landscape(incumbent.problem)
        self._walk = chains.new_walker(land)
        self._steps, self._allowed = self._run_for_ever(), 0.0
        self._best, self._least, self._known = np.zeros(0), math.inf, incumbent.x
        # How many runs have ended at the best value.
        self.hits = 0
        self.work, self.sweep_work = (
            0.0,
            500.0 + 20 * len(land.c) + 10 * len(land.rows.by_row.values),
        )

    def advance(self, work: float) -> float:
        """Returns the work done, which is about `work`."""
        before = self.work
        while (allowed := before + work - self.work) > 0:
            self._allowed = allowed
            self.work += 1e4 + next(self._steps)
        return self.work - before

    def offer_best(self) -> None:
        """Also that of a run in progress."""
        totals = self._walk.totals
        if not totals[BROKEN]:
            self._consider(self._walk.best, totals[LEAST])

    def _consider(self, point: Floats, value: float) -> None:
        is_better = value < self._least - self._doubt()
        if is_better and self._incumbent.offer(point.astype(np.int64)) is not None:
            self._best, self._least, self.hits = point.copy(), value, 0

    def _doubt(self) -> float:
        return 1e-12 * abs(self._least) if self._least < math.inf else 0.0

    def _run_for_ever(self) -> Iterator[float]:
        land, walk, totals = self._land, self._walk, self._walk.totals
        totals[LEAST], self._known = math.inf, None
        yield chains.go_to(land, walk, np.clip(0.0, land.lower, land.upper))
        partitioning, patience = np.zeros(0, np.int64), _REPAIRING * self.sweep_work
        while totals[BROKEN] and self._incumbent.x is None:
            yield chains.repair(land, walk, self._allowed)
            if totals[BROKEN] and self.work > patience:
                partitioning, before = wedelin.partitioning_rows(land), self.work
                yield from self._partition(partitioning)
                patience = 2 * self.work - before if len(partitioning) else math.inf
        if totals[BROKEN] and (x := self._incumbent.x) is not None:
            yield chains.go_to(land, walk, x.astype(float))
        walk.weights[:] = land.row_weights
        # At the origin, products alone have no gradient.
        products = land.sparse.values if len(land.sparse.values) else land.dense[:9]
        slopes = np.abs(walk.gradient) + np.abs(land.diagonal)
        totals[TEMPERATURE] = slopes.mean() or np.abs(products).max(initial=1e-100)
        tries, start = float(_FIRST_TRIES * len(land.c)), walk.x.copy()
        while True:
            if (x := self._incumbent.x) is not self._known and x is not None:
                yield chains.go_to(land, walk, start := x.astype(float))
                if totals[VALUE] < self._least - self._doubt():
                    self._best, self._least, self.hits = start, totals[VALUE], 0
                self._known = x
            start = yield from self._run(start, int(tries))
            if len(partitioning):
                # Chains seldom lead anywhere if repairs did not.
                yield from self._partition(partitioning)
                start = self._best if totals[BROKEN] else walk.x.copy()
                self._consider(start, self._least if totals[BROKEN] else totals[VALUE])
                continue
            if len(self._best) and uniform(walk.random) < 0.5:
                start = self._best
            tries *= _GROWTH

    def _partition(self, rows: Integers) -> Iterator[float]:
        """Go to a point of Wedelin's heuristic, if it finds one."""
        land, walk = self._land, self._walk
        costs = land.diagonal + (land.c if walk.totals[BROKEN] else (land.c + walk.gradient) / 2)
        if (
            len(rows)
            and (x := (yield from wedelin.partition(land, rows, costs, walk.random))) is not None
        ):
            yield chains.go_to(land, walk, x)

    def _run(self, start: Floats, tries: int) -> Generator[float, None, Floats]:
        """Returns its best point."""
        land, walk, totals, began = self._land, self._walk, self._walk.totals, self.work
        yield chains.go_to(land, walk, start)
        rate, totals[LEAST] = _HOTTEST, math.inf
        walk.best[:] = start
        for _ in range(int(_MOST_SKIPPED * uniform(walk.random))):
            rate *= _COOLING
        for stage in range(_STAGES if not totals[BROKEN] else 0):
            yield from self._walk_on(rate, tries // _STAGES + 1)
            rate *= _COOLING
            if stage == _STAGES // 4:
                # Until now it may only have stayed where it started.
                self.offer_best()
                totals[LEAST] = math.inf
            if self.work > began + _LONG_RUN:
                self.offer_best()
        yield chains.go_to(land, walk, walk.best)
        if totals[BROKEN]:
            return start
        totals[LEAST], totals[TEMPERATURE] = totals[VALUE], 1.5 * totals[TEMPERATURE]
        yield from self._walk_on(0.0, tries // 20 + 3 * len(start))
        found, value = walk.x.copy(), totals[VALUE]
        if len(self._best) and len(land.sparse.values):
            weak = uniform(walk.random) ** 3 * self._strong_product
            yield chains.recombine(land, walk, self._best, weak)
        self._consider(walk.x, totals[VALUE])
        self.hits += bool(value <= self._least + self._doubt())
        return found

    def _walk_on(self, rate: float, tries: int) -> Iterator[float]:
        while tries > 0:
            used, tried = chains.anneal(self._land, self._walk, rate, tries, self._allowed)
            tries -= tried
            yield used

    @cached_property
    def _strong_product(self) -> float:
        """The size that each variable has about two products above."""
        sizes = np.abs(self._land.sparse.values)
        rank = max(len(sizes) - 2 * len(self._land.c), 0)
        return float(np.partition(sizes, rank)[rank])


def _landscape(problem: Problem) -> Landscape:
    Q, n = problem.matrices[0], problem.n
    lower, upper = implied_bounds(problem)
    if (lower > upper).any():
        lower, upper = problem.lower, problem.upper
    middle = np.clip(0.0, lower, upper)
    lower, upper = np.maximum(lower, middle - _REACH), np.minimum(upper, middle + _REACH)

    terms, low, high = all_rows(problem)
    if len(low) < _MOST_JOINED:
        terms, low, high = with_opposites_joined(terms, low, high)
    (i, _, a), largest = terms, np.full(len(low), 1e-100)
    np.maximum.at(largest, i, np.abs(a))
    # Sums of fractions drift.
    slack = 1e-12 * (largest + np.abs(high)) * (np.bincount(i, a % 1 != 0, len(low)) > 0)
    rows = sparse_rows(terms, low - slack, high + slack, n)

    is_listed = is_sparse(Q) or np.count_nonzero(values_of(Q)) <= _MOST_LISTED
    listed = compressed(*entries(Q if is_listed else Q[:0]), n)
    dense = Q if not is_sparse(Q) else Q.toarray() if n <= _MOST_DENSE else np.zeros((0, 0))
    objective = frozen(dense), listed, Q.diagonal().copy(), problem.c.copy()
    return Landscape(*objective, rows, 1 / largest, lower, upper)


def exercise() -> None:
    problem = Problem([[0, 1], [1, 0]], [1, 1], [[-1, -1]], [-1], upper=1)
    Annealer(Incumbent(problem)).advance(1e6)
    land = _landscape(Problem(None, [1, 2], A_eq=[[1, 1]], b_eq=[1]))
    list(wedelin.partition(land, wedelin.partitioning_rows(land), land.c, new_generator()))
