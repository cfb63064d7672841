"""Narrowing: facts that confine, step by step, the points strictly better than a known one."""

from itertools import pairwise
from math import inf
from typing import Any

from .arithmetic import Json, Number, Ranges, require, whole
from .model import ExactModel
from .no_room import is_empty, propagate
from .rlt import Sum, Sums, least, lowest_points, parabolas


class NarrowingCheck:
    def __init__(self, model: ExactModel, value: Number) -> None:
        """`value` is that of the known point, which lies in `model.given`."""
        self._model = model
        # With a granule of 0, f is constant. Then no point is better, and any claim is true.
        self._target = value - model.whole_objective.granule(model.given)

    def follow(self, facts: list[Json], box: Ranges, sums: Sums = ()) -> Ranges | None:
        """A box that holds every better point of `box` within the `sums`. None if there is none."""
        for fact in facts:
            claim = None if fact["ranges"] is None else with_ranges(box, fact["ranges"])
            if "split" in fact:
                for left in self._cases(fact, box, sums):
                    require(holds(claim, left), "a case is not ruled out")
            elif part := self._propagated(box, sums):
                if "bound" in fact:
                    self._check_bound(fact["bound"], part, sums, claim)
                else:
                    require(holds(claim, part), "the rows do not give these ranges")
            if claim is None:
                return None
            box = Ranges([*map(max, box.lower, claim.lower)], [*map(min, box.upper, claim.upper)])
        return box

    def _cases(self, fact: Json, box: Ranges, sums: Sums) -> list[Ranges | None]:
        """They cover every value, since each begins where the last one ends."""
        edges: list[Number] = [-inf, *map(whole, fact["edges"]), inf]
        require(edges == sorted(edges), "the edges are not in order")
        on, n, left = fact["split"], self._model.n, []
        for (low, end), facts in zip(pairwise(edges), fact["cases"], strict=True):
            if isinstance(on, str | list):
                members = set(range(n)) if on == "sum" else {whole(j, 0, n - 1) for j in on}
                left.append(self.follow(facts, box, (*sums, Sum(members, low, end - 1))))
            else:
                ends = max(box.lower[whole(on, 0)], low), min(box.upper[on], end - 1)
                left.append(self.follow(facts, with_ranges(box, [[on, *ends]]), sums))
        return left

    def _propagated(self, box: Ranges, sums: Sums) -> Ranges | None:
        lower, upper = propagate(self._model, box)
        for members, fewest, most in sums:
            spare = most - sum(lower[j] for j in members)
            for j in members:
                upper[j] = min(upper[j], lower[j] + spare)
            if sum(upper[j] for j in members) < fewest:
                return None
        return None if is_empty(Ranges(lower, upper)) else Ranges(lower, upper)

    def _check_bound(self, witness: Json, box: Ranges, sums: Sums, claim: Ranges | None) -> None:
        scale, constant, variables, slopes, squares = bound = parabolas(
            self._model, witness, box, sums
        )
        lowest = lowest_points(bound, box)
        room = self._target * scale - constant - sum(lowest)
        if room < 0:
            return
        require(claim is not None, "the bound does not pass the incumbent")
        assert claim is not None
        place = {j: k for k, j in enumerate(variables)}
        for j, (low, high) in enumerate(zip(*box, strict=True)):
            for first, last in (
                (low, min(high, claim.lower[j] - 1)),
                (max(low, claim.upper[j] + 1), high),
            ):
                if first <= last:
                    k = place[j]
                    height = least(slopes[k], squares[k], first - low, last - low)
                    require(height - lowest[k] > room, "the bound does not give these ranges")


def with_ranges(box: Ranges, ranges: list[Any]) -> Ranges:
    lower, upper = list(box.lower), list(box.upper)
    for j, low, high in ranges:
        lower[whole(j, 0, len(lower) - 1)], upper[j] = whole(low), whole(high)
    return Ranges(lower, upper)


def holds(outer: Ranges | None, inner: Ranges | None) -> bool:
    if inner is None or is_empty(inner):
        return True
    ends = zip(*outer, *inner, strict=True) if outer else ()
    return outer is not None and all(a <= low and high <= b for a, b, low, high in ends)
