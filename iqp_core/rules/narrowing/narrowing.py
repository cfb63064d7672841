"""Narrow every range to what a point would need in order to beat a known one.

A lower bound on the objective (`relaxations.products`) is a sum of one parabola for each variable,
so it rules out the values at which one of them climbs too high. A probe confines a variable to an
end of its range, and bounds that part anew. If that leaves much, each value of Σx becomes a case,
which is narrowed in the same way. There is no deeper split. What is kept is the hull of the cases
and the known point: it holds every better point, and otherwise that one is optimal.
"""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.forms.region import Box, Region, hull
from iqp_core.problem import Floats
from iqp_core.relaxations.rlt import MultiplierSearch
from iqp_core.relaxations.rlt.primal_dual import WIDEST_RANGE, PrimalDual
from iqp_core.relaxations.rlt.witness import rounded
from iqp_core.rules.narrowing.cases import Case, Prover
from iqp_core.rules.narrowing.few_units import FewUnits
from iqp_core.rules.narrowing.proof import Split, changed_ranges
from iqp_core.rules.narrowing.simplex import Simplex
from iqp_core.rules.state import State

_LARGEST_VALUE, _MOST_VARIABLES = 2.0**30, 3_000
# How many cases there may be, when every sum has one and when only the likeliest have.
_MOST_SUMS, _MOST_LIKELY_SUMS = 64, 14
_SPARSE_DEGREE, _FEW_LEFT = 16, 100
# Pairs times rows. Past this, too few passes over the pairs would fit in the work limit.
_LARGEST_PASS = 3e7
_OUT_OF_REACH = "The problem is too large, or its ranges too wide, for narrowing."


class _Extreme(NamedTuple):
    """The least (`sign` 1) or greatest (−1) Σx that the rows allow, and the duals that show it."""

    sign: int
    total: int
    duals: Floats


class Narrowing:
    """After `run`, `whole` and `point` hold the result.

    `is_wide` says that there are products of variables with more than two values. Of such problems,
    it is strong only on those with few values of Σx.
    """

    def __init__(self, state: State) -> None:
        box = Box(state.model.lower.copy(), state.model.upper.copy())
        self.whole, self.remarks = Case(box), state.remarks
        self.point: Floats | None = None
        self._region: Region | None = None
        self._extremes: list[_Extreme] = []
        if np.abs(box[:2]).max() < _LARGEST_VALUE and state.problem.n <= _MOST_VARIABLES:
            self._prover = Prover(state)
            self._region = self._prover.region(box)
        region = self._region
        self.is_wide = region is None or (region.H.any() and region.u.sum() > 1.5 * len(region.u))
        if region and self.is_wide and len(region.r) and _is_small_enough(region):
            self._extremes = _extreme_sums(region)
        self.has_few_sums = bool(self._extremes)

    def run(self, start: Floats | None) -> bool:
        """Whether it did all that it could, which is more than `probing` can."""
        if (region := self._region) is None:
            self.remarks[_OUT_OF_REACH] = None
            return False
        prover, primal = self._prover, self._prover.primal
        if start is not None:
            primal.consider(start)
        if region.u.max(initial=0) > 1:
            primal.search_by_packing()
        prover.spend(
            primal.search(region, None, 0.05 if self.is_wide and primal.x is not None else 0.5)
        )
        if primal.x is None:
            self.remarks["Narrowing needs a feasible point, and the search found none."] = None
            return False
        if self._extremes:
            self._split_at_every_sum()
        elif search := _search_for(region):
            self.whole.search = search
            prover.narrow(self.whole)
            if self.whole.free and len(region.r):
                self._split_at_likely_sums()
        else:
            self.remarks[_OUT_OF_REACH] = None
            return False
        self.point = primal.x
        return prover.may_work()

    def _split_at_every_sum(self) -> None:
        assert self.whole.box is not None
        prover, box, (least, greatest) = self._prover, self.whole.box, self._extremes
        cases, search = [], None
        for total in range(least.total, greatest.total + 1):
            cases.append(case := Case(box._replace(fewest=total, most=total), search))
            if not prover.may_work():
                return
            if search is None and case.box and (region := prover.region(case.box)):
                case.search = FewUnits(region)
            prover.bound(case, 0)
            search = case.search
            if case.box is None:
                case.search = None
        hardest_first = sorted(cases, key=lambda case: case.bound)
        for case in hardest_first:
            prover.narrow(case)
            case.search = None
        # Where few variables are left, the slower search that knows their ranges can follow.
        for case in hardest_first:
            if case.box and case.free <= _FEW_LEFT and (region := prover.region(case.box)):
                case.search = _search_for(region)
                prover.narrow(case)
        edges = list(range(least.total, greatest.total + 2))
        self._join(edges, [self._beyond(least, box), *cases, self._beyond(greatest, box)])

    def _beyond(self, extreme: _Extreme, box: Box) -> Case:
        sign, total, duals = extreme
        case = Case(_tail(box, total - sign, is_upper=sign < 0))
        if case.box and (region := self._prover.region(case.box)):
            # The duals show that no point is there, so any multiple of them gives a bound.
            lam = np.append(duals, 1.0) * (1e5 * self._prover.size + 1)
            self._prover.apply(case, region, rounded(region, lam, 0 * region.A, 14))
        else:
            case.conclude(None, None)
        return case

    def _split_at_likely_sums(self) -> None:
        """A case for each sum near the relaxation's, until all beyond can be ruled out at once."""
        prover, box, search = self._prover, self.whole.box, self.whole.search
        assert box is not None and search is not None
        middle = round(search.region.box.lower.sum() + search.point().sum())
        cases: dict[int, Case] = {}
        for total, step in ((middle, 1), (middle - 1, -1)):
            near, is_open = cases[middle].search if cases else search, True
            while is_open:
                if len(cases) > _MOST_LIKELY_SUMS or not prover.may_work():
                    return
                cases[total] = case = Case(box._replace(fewest=total, most=total), near)
                prover.bound(case, 0)
                prover.seek_better(case)
                if case.box is None:
                    prover.bound(tail := Case(_tail(box, total, step > 0), search), 2)
                    if not (is_open := tail.box is not None):
                        cases[total] = tail
                total, near = total + step, case.search
        left = Box(box.upper, box.lower)
        for case in sorted(cases.values(), key=lambda case: case.bound):
            prover.narrow(case)
            left = Box(*hull([left, case.box or left])[:2])
            if changed_ranges(box, left) == []:
                return
        totals = sorted(cases)
        self._join(totals[1:], [cases[total] for total in totals])

    def _join(self, edges: list[int], cases: list[Case]) -> None:
        left = [case.box for case in cases if case.box]
        split = Split(None, edges, [case.facts for case in cases])
        self.whole.conclude(split, Box(*hull(left)[:2]) if left else None)


def _search_for(region: Region) -> MultiplierSearch | None:
    m, f = region.A.shape
    products = np.count_nonzero(np.triu(region.H, 1))
    is_linear = not products and not region.H.diagonal()[region.u > 1].any()
    if is_linear or ((region.u == 1).all() and not m and products <= _SPARSE_DEGREE * f):
        return Simplex(region)
    return (
        PrimalDual(region) if region.u.max() <= WIDEST_RANGE and _is_small_enough(region) else None
    )


def _is_small_enough(region: Region) -> bool:
    return region.H.size * (len(region.r) + 5) <= _LARGEST_PASS


def _extreme_sums(region: Region) -> list[_Extreme]:
    """Both, or none if they are far apart."""
    found = []
    for sign in (1, -1):
        costs = np.full(len(region.u), float(sign))
        program = Simplex(region._replace(value=0.0, c=costs, H=np.zeros(region.H.shape)))
        least = sign * region.box.lower.sum() + program.improve(math.inf, 0, False, lambda: False)
        if not abs(least) < _LARGEST_VALUE:
            return []
        duals = program.witness()
        total = sign * math.ceil(least - 1e-4)
        found.append(_Extreme(sign, total, np.ldexp(duals.lam, duals.exponents)))
    return found if 0 <= found[1].total - found[0].total <= _MOST_SUMS else []


def _tail(box: Box, total: int, is_upper: bool) -> Box:
    """With the sums from `total` on up, or down."""
    return box._replace(fewest=total) if is_upper else box._replace(most=total)
