"""Multipliers for a linear region, or a sparse binary one: the duals of a linear program in HiGHS.

The program has a variable for each product, McCormick's inequalities, the rows, and those odd
cycles that it is found to violate. Parts of the region share it, and change only its bounds.
"""

import copy
import itertools
from threading import Thread
from typing import Any

import highspy
import numpy as np

from iqp_core.forms.region import Region
from iqp_core.problem import Floats
from iqp_core.relaxations.rlt.witness import APEX, Clock, Cycle, Witness, rounded
from iqp_core.rules.narrowing.odd_cycles import Walk, violated_cycles

_PARTS, _BITS = 2**50, 44
# Rows may be broken at this price, so that an empty region has duals like any other.
_PENALTY = 1e5
_ROUNDS, _STALLED_ROUNDS, _MOST_PIVOTS = 60, 3, 20_000
# Nanoseconds: for a call, for a pivot per row and column, and the most for one bound.
_CALL_WORK, _PIVOT_WORK, _MOST_WORK = 2e5, 50, 3e9


class Simplex:
    def __init__(self, region: Region) -> None:
        self.region = self._whole = region
        self.work = 0.0
        m, f = region.A.shape
        self._first, self._second = np.nonzero(np.triu(region.H, 1))
        self._products = region.H[self._first, self._second]
        pairs = len(self._products)
        self._column_of = {
            pair: f + k
            for k, pair in enumerate(zip(self._first.tolist(), self._second.tolist(), strict=True))
        }
        costs = np.concatenate((region.c + region.H.diagonal() / 2, self._products))
        self._unit = 2.0 ** np.frexp(np.abs(costs).max(initial=0) + 1e-100)[1] / 1024
        self._scales = 2.0 ** np.frexp(np.abs(region.A).max(axis=1, initial=0))[1]
        self._cycles: list[Walk] = []
        self._highs = highs = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "solver": "simplex"}
        options |= {"threads": 1, "simplex_iteration_limit": _MOST_PIVOTS}
        for option, value in options.items():
            highs.setOptionValue(option, value)
        costs = np.concatenate((costs / self._unit, np.full(2 * m, 1024 * _PENALTY)))
        highs.addVars(len(costs), np.zeros(len(costs)), np.full(len(costs), np.inf))
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        for k, row in enumerate(region.A / self._scales[:, None]):
            right, used = region.r[k] / self._scales[k], np.flatnonzero(row)
            columns = np.append(used, [f + pairs + 2 * k, f + pairs + 2 * k + 1]).astype(np.int32)
            left = right if region.is_equality[k] else -np.inf
            highs.addRow(left, right, len(columns), columns, np.append(row[used], [-1, 1]))
        rows: list[tuple[dict[int, float], float]] = []
        for (i, j), y in self._column_of.items():
            rows += ({y: 1, i: -1}, 0), ({y: 1, j: -1}, 0), ({y: -1, i: 1, j: 1}, 1)
        self._add(rows)
        self._values, self._duals = np.zeros(len(costs)), np.zeros(m + 3 * pairs)

    def within(self, region: Region) -> "Simplex":
        if (
            not np.array_equal(region.rows, self._whole.rows)
            or region.box[2:] != self._whole.box[2:]
        ):
            return Simplex(region)
        part = copy.copy(self)
        part.region = region
        return part

    def improve(self, target: float, effort: int, gives_ranges: bool, is_late: Clock) -> float:
        whole, box, highs = self._whole, self.region.box, self._highs
        lower, upper = ((ends - whole.box.lower)[whole.free] for ends in box[:2])
        highs.changeColsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        self.work, bounds = 0.0, [-np.inf] * _STALLED_ROUNDS
        for rounds in itertools.count(1):
            _run_apart(highs)
            solution, info = highs.getSolution(), highs.getInfo()
            size = highs.getNumRow() + len(lower)
            self.work += _CALL_WORK + (info.simplex_iteration_count + 3) * _PIVOT_WORK * size
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            self._values, self._duals = np.array(solution.col_value), -np.array(solution.row_dual)
            bounds.append(whole.value + self._unit * info.objective_function_value)
            # At this pace, twice the rounds that are left would not close the gap.
            left = (_ROUNDS if gives_ranges else 2 * effort) + 1 - rounds
            pace = (bounds[-1] - bounds[-1 - _STALLED_ROUNDS]) / _STALLED_ROUNDS
            is_worthwhile = left > 0 and 0 < target - bounds[-1] < 2 * left * pace
            if is_late() or not (is_worthwhile and self.work < _MOST_WORK and self._add_cycles()):
                break
        return bounds[-1]

    def point(self) -> Floats:
        whole, region = self._whole, self.region
        x = whole.box.lower.copy()
        x[whole.free] += self._values[: len(whole.free)]
        return (x - region.box.lower)[region.free]

    def witness(self) -> Witness:
        region, whole, pairs = self.region, self._whole, len(self._products)
        m, f = region.A.shape
        duals = self._duals * self._unit
        witness = rounded(region, duals[:m] / self._scales, np.zeros((m, f)), 14)
        if not pairs:
            return witness
        # Whole multiples of one unit, with room for their sums.
        weights = np.maximum(duals[m + 3 * pairs :], 0)
        unit = 2.0 ** (np.frexp(weights.max(initial=0))[1] - _BITS + 4)
        weights = np.rint(weights / unit) * unit
        # A fixed variable is the apex, or its opposite.
        place = np.full(len(whole.free) + 1, APEX)
        place[np.searchsorted(whole.free, region.free)] = np.arange(f)
        is_one = np.append((region.box.lower > whole.box.lower)[whole.free], False)
        products, cycles = self._products.copy(), []
        for k in np.flatnonzero(weights):
            nodes, odd = self._cycles[k]
            for column, entry in self._cycle_row(nodes, odd)[0].items():
                if column >= len(whole.free):
                    products[column - len(whole.free)] += weights[k] * entry
            flips = [(e in odd) ^ is_one[nodes[e - 1]] ^ is_one[j] for e, j in enumerate(nodes)]
            cycles.append(Cycle(weights[k], place[nodes].tolist(), np.flatnonzero(flips).tolist()))
        cap_i, cap_j, floor = np.maximum(duals[m : m + 3 * pairs], 0).reshape(pairs, 3).T
        with np.errstate(all="ignore"):
            shares = np.where(products < 0, cap_i / (cap_i + cap_j), floor / products)
        i, j = place[self._first], place[self._second]
        splits, is_free = np.zeros(f * (f - 1) // 2, dtype=np.int64), (i != APEX) & (j != APEX)
        position = i * (2 * f - i - 1) // 2 + j - i - 1
        splits[position[is_free]] = np.rint(np.nan_to_num(shares).clip(0, 1) * _PARTS)[is_free]
        return witness._replace(splits=splits, parts=_PARTS, cycles=tuple(cycles))

    def _add_cycles(self) -> bool:
        f, pairs = len(self._whole.free), len(self._products)
        if not pairs:
            return False
        z, y = self._values[:f], self._values[f : f + pairs]
        ends = np.array([np.append(self._first, np.arange(f)), np.append(self._second, [f] * f)])
        differs = np.append(z[self._first] + z[self._second] - 2 * y, z)
        self.work += 40 * f * (pairs + 10 * f)
        found = {}
        for nodes, odd in violated_cycles(ends, differs, f + 1):
            row, right = self._cycle_row(nodes, odd)
            found[frozenset(row.items())] = (nodes, odd), (row, right)
        self._cycles += [walk for walk, _ in found.values()]
        self._add([row for _, row in found.values()])
        return bool(found)

    def _cycle_row(self, nodes: list[int], odd: list[int]) -> tuple[dict[int, float], float]:
        """The sum of (z_i + z_j − 2y_ij) over odd edges, less that over the others, ≤ odd − 1."""
        row: dict[int, float] = {}
        apex = len(self._whole.free)
        for k, j in enumerate(nodes):
            (i, j), sign = sorted((nodes[k - 1], j)), 1 if k in odd else -1
            terms = {i: 1} if j == apex else {i: 1, j: 1, self._column_of[i, j]: -2}
            row |= {column: row.get(column, 0) + sign * entry for column, entry in terms.items()}
        return {column: entry for column, entry in row.items() if entry}, len(odd) - 1

    def _add(self, rows: list[tuple[dict[int, float], float]]) -> None:
        starts = np.cumsum([0, *(len(row) for row, _ in rows)], dtype=np.int32)
        columns = np.array([column for row, _ in rows for column in row], dtype=np.int32)
        entries = np.array([entry for row, _ in rows for entry in row.values()], dtype=float)
        rights = np.array([right for _, right in rows], dtype=float)
        lefts = np.full(len(rows), -np.inf)
        self._highs.addRows(len(rows), lefts, rights, len(columns), starts[:-1], columns, entries)


def _run_apart(highs: highspy.Highs) -> None:
    """A thread's first solve fixes `threads` for all its later ones, so spare the caller's."""
    thread = Thread(target=highs.run)
    thread.start()
    thread.join()
