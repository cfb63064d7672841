"""Narrow one case: bound it, probe its variables, and look for a better point in it."""

import math
from collections.abc import Iterator

import numpy as np

from iqp_core.forms.region import Box, Region, region_of
from iqp_core.relaxations.rlt import MultiplierSearch
from iqp_core.relaxations.rlt.witness import Parabolas, Witness, narrowed, parabolas, rounded
from iqp_core.rules.narrowing.few_units import FewUnits
from iqp_core.rules.narrowing.primal_search import PrimalSearch
from iqp_core.rules.narrowing.proof import Fact, Split, changed_ranges, compact
from iqp_core.rules.narrowing.simplex import Simplex
from iqp_core.rules.state import State

# Work is in rough nanoseconds. Its limit grows with n².
_LEAST_WORK, _WORK_PER_PAIR, _MOST_WORK, _WORK_PER_REGION = 4e9, 1e5, 3e10, 3e5
# Each pass over the variables has an effort, and ends after so many failures in a row.
_EFFORTS, _FAILURES = (0, 1, 2, 2), 12
# The case is bounded anew once probes have changed this share of its variables.
_RENEWAL = 1 / 8
_FIRST_GROUP, _SMALLEST_GROUP, _FEWEST_FOR_GROUPS = 32, 4, 100
_CORES = (30, 60)


class Case:
    """A box that holds the better points of some part (None if it has none), and the proof."""

    def __init__(self, box: Box, search: MultiplierSearch | None = None) -> None:
        self.box: Box | None = box
        self.search = search
        self.facts: list[Fact] = []
        self.bound = -math.inf
        # How far each variable's parabola climbs from end to end, as a share of the gap.
        self.lean = np.zeros(len(box.lower))
        self.searched_at = math.inf

    @property
    def free(self) -> int:
        return 0 if self.box is None else int(np.count_nonzero(self.box.upper > self.box.lower))

    def conclude(self, reason: Witness | Split | None, box: Box | None) -> None:
        if self.box and (ranges := changed_ranges(self.box, box)) != []:
            self.facts.append(Fact(reason, ranges))
            self.box = box


class Prover:
    """The state's box must be finite."""

    def __init__(self, state: State) -> None:
        self._state, model, n = state, state.model, state.problem.n
        self.primal = PrimalSearch(state.problem)
        self._limit = min(_LEAST_WORK + _WORK_PER_PAIR * n * n, _MOST_WORK)
        reach = np.abs(model.lower) + (model.upper - model.lower)
        self.size = float((((np.abs(model.Q) * reach).sum(axis=1) + np.abs(model.c)) * reach).sum())
        rows = (np.abs(model.A) * reach).sum(axis=1) + np.abs(model.b)
        self._row_sizes = np.append(rows, [2 * reach.sum() + 1] * 4)

    def narrow(self, case: Case) -> None:
        """Bound and probe by turns, with growing effort."""
        if isinstance(case.search, FewUnits):
            self._probe_groups(case)
        for effort in _EFFORTS:
            failed: set[tuple[int, bool]] = set()
            failures, has_changed = 0, True
            while case.box and case.search and has_changed and self.may_work():
                self.bound(case, effort)
                self.seek_better(case)
                enough, wins = max(3, _RENEWAL * case.free), 0
                # A linear program's probes are cheap, and its order of them says less.
                patience = max(_FAILURES, case.free // 4 * isinstance(case.search, Simplex))
                for j, edge, is_upper in _probes(case, failed):
                    if wins >= enough or failures >= patience or not self.may_work():
                        break
                    if self._probe(case, j, edge, is_upper, effort):
                        wins, failures = wins + 1, 0
                    else:
                        failures += 1
                        failed.add((j, is_upper))
                has_changed = wins >= enough
        if case.search and self.may_work():
            self.bound(case, 0)

    def bound(self, case: Case, effort: int) -> None:
        """Bound the whole case, and keep the ranges that this gives."""
        if (region := case.box and self.region(case.box)) is None:
            case.conclude(None, None)
            return
        if len(region.free):
            assert case.search is not None
            case.search = search = case.search.within(region)
            case.bound = search.improve(self.primal.target, effort, True, self._state.is_late)
            self.spend(search.work)
            if isinstance(search, FewUnits) and not case.bound > self.primal.target:
                case.conclude(None, region.box)
                return
            witness = search.witness()
        else:
            self.primal.consider(region.box.lower)
            witness = rounded(region, 0 * region.r, region.A, 0)
        bound = self.apply(case, region, witness)
        if (gap := self.primal.target - case.bound) > 0:
            case.lean[region.free] = region.u * (bound.slope + region.u * bound.square) / gap

    def apply(self, case: Case, region: Region, witness: Witness) -> Parabolas:
        """Narrow the case by a witness for its whole region."""
        bound = self._parabolas(region, witness)
        if (ends := narrowed(bound, region.u, self.primal.target)) is None:
            case.conclude(compact(witness), None)
            return bound
        lower, upper = region.box.lower.copy(), region.box.upper.copy()
        lower[region.free], upper[region.free] = (lower[region.free] + end for end in ends)
        case.conclude(compact(witness), region.box._replace(lower=lower, upper=upper))
        return bound

    def seek_better(self, case: Case) -> None:
        """Near the relaxation's point, among the variables about which it is least sure."""
        search = case.search
        if not (case.box and search and 0 < case.free <= case.searched_at / 2):
            return
        if isinstance(search, FewUnits) and case.free > _CORES[-1]:
            return
        case.searched_at = case.free
        x = search.region.box.lower.copy()
        x[search.region.free] += search.point()
        is_free, whole = case.box.lower < case.box.upper, np.rint(x).clip(*case.box[:2])
        doubt = np.where(is_free, np.abs(x - whole) - np.abs(case.lean), -np.inf)
        # Knapsacks with several rows are by far the hardest to fill well.
        effort = 0.1 if isinstance(search, FewUnits) else 2 if len(search.region.r) > 2 else 0.5
        for size in {min(core, case.free) for core in (*_CORES, max(_CORES[-1], case.free // 5))}:
            lower, upper = whole.copy(), whole.copy()
            core = np.argsort(-doubt, kind="stable")[:size]
            lower[core], upper[core] = case.box.lower[core], case.box.upper[core]
            if region := self.region(Box(lower, upper)):
                start = (whole - lower)[region.free]
                self.spend(self.primal.search(region, start, effort * _CORES[0] / max(size, 10)))

    def region(self, box: Box) -> Region | None:
        region = region_of(self._state.model, len(self._state.problem.b_eq), box)
        self.spend(_WORK_PER_REGION + (3 * region.H.size if region else 0))
        return region

    def spend(self, work: float) -> None:
        self._state.work["narrowing"] = self._state.work.get("narrowing", 0) + int(work)

    def may_work(self) -> bool:
        return self._state.may_work("narrowing", self._limit)

    def _probe(self, case: Case, j: int, edge: int, is_upper: bool, effort: int) -> bool:
        """Try to rule out the values from `edge` up, or below it."""
        assert case.box is not None
        low, high = case.box.lower[j], case.box.upper[j]
        below, above = case.box.with_range(j, low, edge - 1), case.box.with_range(j, edge, high)
        if proof := self._refute(case, above if is_upper else below, effort):
            cases = [[], [proof]] if is_upper else [[proof], []]
            case.conclude(Split(j, [edge], cases), below if is_upper else above)
        return proof is not None

    def _probe_groups(self, case: Case) -> None:
        """The least likely variables can be ruled out many at a time."""
        size, bounded_at = _FIRST_GROUP, 0
        while size >= _SMALLEST_GROUP and case.free > _FEWEST_FOR_GROUPS and self.may_work():
            if not 0 < (1 - _RENEWAL) * bounded_at < case.free:
                self.bound(case, 0)
                order, bounded_at = [j for j, _, _ in _probes(case, set())], case.free
            if case.box is None or len(order) <= size:
                return
            group = tuple(order[:size])
            if proof := self._refute(case, case.box._replace(group=group), 1):
                upper = case.box.upper.copy()
                upper[list(group)] = case.box.lower[list(group)]
                rest, order = case.box._replace(upper=upper), order[size:]
                cases = [[Fact(None, changed_ranges(case.box, rest))], [proof]]
                case.conclude(Split(group, [int(upper[list(group)].sum()) + 1], cases), rest)
            else:
                size //= 2

    def _refute(self, case: Case, part: Box, effort: int) -> Fact | None:
        """The fact that a part of the case has no better point, if a bound shows it."""
        if (region := self.region(part)) is None:
            return Fact(None, None)
        assert case.search is not None
        search, target = case.search.within(region), self.primal.target
        estimate = search.improve(target, effort, False, self._state.is_late)
        self.spend(search.work)
        if not estimate > target:
            return None
        witness = search.witness()
        is_left = narrowed(self._parabolas(region, witness), region.u, target)
        return None if is_left else Fact(compact(witness), None)

    def _parabolas(self, region: Region, witness: Witness) -> Parabolas:
        m, f = region.A.shape
        # This also limits the certificate's size, and the verifier's time.
        self.spend(f * f * (4 + m) if region.H.any() else 0)
        return parabolas(region, witness, self.size, self._row_sizes)


def _probes(case: Case, failed: set[tuple[int, bool]]) -> Iterator[tuple[int, int, bool]]:
    """A variable, an edge in its range, and whether the part above it is to go. Likeliest first."""
    if case.box is None or case.search is None:
        return
    region, takes_all = case.search.region, isinstance(case.search, FewUnits)
    x = region.box.lower[region.free] + case.search.point()
    lower, upper, lean = (part[region.free] for part in (case.box.lower, case.box.upper, case.lean))
    distances = np.append(lower + 1 - x, 0 * x) if takes_all else np.append(upper - x, x - lower)
    for place in np.argsort(-distances - np.append(lean, -lean), kind="stable").tolist():
        is_upper, j = place < len(x), int(region.free[place % len(x)])
        low, high = case.box.lower[j], case.box.upper[j]
        if distances[place] > 0.25 and low < high and (j, is_upper) not in failed:
            # Half of the way to the relaxation's value.
            stride = high - low if takes_all else math.ceil(distances[place] / 2 - 0.5)
            edge = max(high - stride, low + 1) if is_upper else min(low + stride + 1, high)
            yield j, int(edge), is_upper
