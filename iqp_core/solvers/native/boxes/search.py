"""The tree: bound a box, narrow it by the bound, and split what is left."""

import copy
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from iqp_core.forms.knapsack import Knapsack, StandardForm
from iqp_core.forms.propagation import new_propagator, tighten
from iqp_core.forms.region import Box, Region, region_of
from iqp_core.forms.sparse_rows import meets
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Cutoff, Progress, rounded_up
from iqp_core.problem import Floats
from iqp_core.relaxations.bound import DualBound, NodeRelaxation
from iqp_core.solvers.native.boxes.branching import children_of
from iqp_core.solvers.native.tree.search import TreeSearch

# A node's rounds end once the last few have closed less than this share of the gap left.
_PROGRESS, _WINDOW, _FIRST_ROUNDS, _MOST_ROUNDS = 0.5, 3, 8, 100
# A box that narrows to less than this share of its variables is bounded again before it is split.
_WORTH_ANOTHER_BOUND = 0.9
# Boxes of up to so many bits go to the compiled tree for so much work. The size adapts by a factor.
_SMALL, _TRIAL, _GROWTH = 24.0, 3e6, 1.2
# Within this share of the gap from its parent's bound, a relaxation has caught up.
_WARM = 0.2
# A long run of rounds is proved now and then, and ends if less than this share of the box is left.
_LONG, _WORTH_STOPPING = 3e7, 0.7
# The best node goes next while their multipliers fit in memory, and otherwise the newest.
_MOST_OPEN, _MOST_PAIRS = 1000, 1e7
_NODE_WORK, _NODE_WORK_PER_PAIR = 4e5, 60

Relax = Callable[[Region], NodeRelaxation]


@dataclass(eq=False)
class _Node:
    bound: float
    box: Box
    start: NodeRelaxation | None


class BoxSearch:
    """The regions that `relax` gets have the dense rows of `rows`, with or without side rows."""

    def __init__(self, form: StandardForm, rows: Knapsack, relax: Relax, box: Box) -> None:
        self._knapsack = knapsack = form.knapsack
        self._relax, self._model = relax, rows.canonical()
        self._equalities, self._propagator = (
            len(rows.b) - rows.inequalities,
            new_propagator(form.side),
        )
        self._open = [_Node(-math.inf, box, None)]
        self._root: NodeRelaxation | None = None
        self._steps: Iterator[float] | None = None
        self._current: _Node | None = None
        self._cutoff, self._small, self._work = math.inf, _SMALL, 0.0
        self._exact_cutoff: Cutoff = math.inf
        self._found: tuple[Floats, float] | None = None
        # A region's numbers are off by at most this at any of its points.
        self._margin = 0 if knapsack.exact else 4 * knapsack.tolerance * knapsack.magnitude + 1e-290

    @property
    def finished(self) -> bool:
        return not self._open

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        self._exact_cutoff, self._cutoff, self._found = cutoff, rounded_up(cutoff), None
        used, nodes = 0.0, 0
        # A relaxation may overflow on badly scaled data. Its verdict is then a weak one.
        with np.errstate(all="ignore"):
            while self._open and used < work and self._found is None:
                if self._steps is None:
                    self._current = self._next_node()
                    self._steps, nodes = self._process(self._current), nodes + 1
                if (step := next(self._steps, None)) is None:
                    self._open = [node for node in self._open if node is not self._current]
                    self._steps = self._current = None
                else:
                    used, self._work = used + step, self._work + step
        return Progress(used, nodes, *(self._found or ()))

    def bound(self) -> float:
        return min((node.bound for node in self._open), default=math.inf)

    def split(self) -> "BoxSearch | None":
        waiting = [node for node in self._open if node is not self._current]
        if len(self._open) < 2:
            return None
        given = copy.copy(self)
        given._open, given._steps, given._current = waiting[::2], None, None
        given._propagator = new_propagator(self._propagator.rows)
        self._open = [node for node in self._open if node not in given._open]
        return given

    def boxes(self) -> list[Box]:
        """They hold all the points that are not yet ruled out."""
        return [node.box for node in self._open]

    def _next_node(self) -> _Node:
        box = self._open[-1].box
        room = min(_MOST_OPEN, _MOST_PAIRS / (1 + np.count_nonzero(box.upper - box.lower)) ** 2)
        if len(self._open) <= room:
            return min(reversed(self._open), key=lambda node: node.bound)
        for node in self._open[: -int(room) - 2]:
            node.start = self._root
        return self._open[-1]

    def _process(self, node: _Node) -> Iterator[float]:
        """Add the node's parts to the open ones, yielding the work of each step."""
        if node.bound > self._cutoff:
            return
        region = self._region_of(node.box)
        yield _NODE_WORK + (_NODE_WORK_PER_PAIR * region.H.size if region else 0)
        if region is None or not _can_meet_rows(region):
            return
        if (size := np.log2(1 + region.u).sum()) <= self._small:
            is_done = yield from self._enumerate(region.box, _TRIAL if size else math.inf)
            self._small = max(self._small, _GROWTH * size) if is_done else size / _GROWTH
            if is_done:
                return
        relaxation = node.start.within(region) if node.start else self._relax(region)
        self._root = self._root or relaxation
        verdict = yield from self._bound(node, region, relaxation)
        if verdict.ranges is None:
            return
        ends = np.array([region.box.lower, region.box.lower])
        ends[:, region.free] += verdict.ranges
        boxes = [region.box._replace(lower=ends[0], upper=ends[1])]
        if _share_left(region, verdict) >= _WORTH_ANOTHER_BOUND:
            boxes = children_of(boxes[0], region, relaxation)
        self._open += [_Node(node.bound, box, relaxation) for box in boxes]

    def _region_of(self, box: Box) -> Region | None:
        if len(self._propagator.waiting):
            ends = np.array([box.lower, box.upper])
            if not tighten(self._propagator, ends, np.full_like(ends, np.nan))[0]:
                return None
            box = box._replace(lower=ends[0], upper=ends[1])
        return region_of(self._model, self._equalities, box)

    def _bound(
        self, node: _Node, region: Region, relaxation: NodeRelaxation
    ) -> Generator[float, None, DualBound]:
        """Improve the relaxation in rounds, while that pays. This raises the node's bound."""
        inherited, history, unproved = node.bound - region.value, [-math.inf] * _WINDOW, self._work
        while True:
            before = self._work
            estimate = yield from relaxation.improve(self._target(region))
            history.append(best := max(history[-1], estimate))
            gap, rounds = self._target(region) - best, len(history) - _WINDOW
            # Until it is back near its parent's bound, slow progress says little.
            is_warm = rounds > _FIRST_ROUNDS or -math.inf < inherited < best + _WARM * gap
            has_stalled = is_warm and not best - history[-1 - _WINDOW] > _PROGRESS * gap
            if gap > 0:
                self._try_rounding(region, relaxation)
                yield 3e4
            is_last = has_stalled or rounds == _MOST_ROUNDS or best > self._target(region)
            if is_last or (self._work > unproved + _LONG and rounds % 2 == 0):
                verdict, unproved = relaxation.verdict(self._target(region)), self._work
                bound = math.nextafter(region.value + verdict.bound, -math.inf) - self._margin
                node.bound = max(node.bound, bound)
                if is_last or _share_left(region, verdict) < _WORTH_STOPPING:
                    return verdict
                yield 0.3 * (self._work - before)

    def _enumerate(self, box: Box, allowed: float) -> Generator[float, None, bool]:
        """Whether the compiled tree, with its many cheap nodes, finishes the box in time."""
        tree = TreeSearch(self._knapsack, self._propagator.rows)
        tree.confine(box.lower, box.upper)
        while allowed > 0 and not tree.finished:
            work, _, point, value = tree.advance(self._exact_cutoff, min(allowed, LONGEST_SLICE))
            if point is not None:
                self._found = point, value
            allowed -= work + 1e4
            yield work + 1e4
        return tree.finished

    def _target(self, region: Region) -> float:
        return math.nextafter(self._cutoff - region.value + self._margin, math.inf)

    def _try_rounding(self, region: Region, relaxation: NodeRelaxation) -> None:
        knapsack, point = self._knapsack, region.box.lower.copy()
        point[region.free] += np.rint(relaxation.point()).clip(0, region.u)
        value = float(np.einsum("j,j", np.einsum("ij,j", knapsack.Q, point) + knapsack.c, point))
        if value <= self._cutoff + self._margin:
            fits = (np.einsum("ij,j", self._model.A, point) <= self._model.b).all()
            if fits and meets(self._propagator.rows, point):
                self._found = point, value


def _share_left(region: Region, verdict: DualBound) -> float:
    low, high = verdict.ranges or (0, 0)
    return float(np.sqrt(high - low).sum() / np.sqrt(region.u).sum())


def _can_meet_rows(region: Region) -> bool:
    reach = (np.maximum(region.A[region.is_equality], 0) * region.u).sum(axis=1)
    return bool((reach >= region.r[region.is_equality]).all())
