"""A ruin-and-refill heuristic. It uses strict arithmetic and its own generator, so it repeats."""

import math
from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.compiled.random_numbers import Generator, new_generator, random_count, uniform
from iqp_core.forms.knapsack import Knapsack, StandardForm
from iqp_core.forms.scope import obstacle
from iqp_core.forms.sparse_rows import SparseRows, meets
from iqp_core.forms.standard_form import standard_form
from iqp_core.heuristics.cutoff import LONGEST_SLICE, Cutoff, Progress, ScaledIncumbent, rounded_up
from iqp_core.problem import Floats, Integers, Problem

# The chances that a round starts afresh, picks by gain per load, and adds only part of what fits.
_RESTART, _BY_RATIO, _CAUTIOUS = 0.04, 0.3, 0.5
# A round's result is kept if it is worse by up to this share, though seldom by nearly that much.
_TOLERATED = 0.03
_MOST_REMOVED, _MOST_RIVALS = 3, 8
_SCANS_PER_EFFORT, _SCANS_PER_SLICE = 2_000, 200


class LocalSearch:
    """Each round removes a few items or forces one in, then adds the best items while they pay.

    Side rows only filter the points that it reports.
    """

    def __init__(self, form: StandardForm) -> None:
        knapsack, self._side = form.knapsack, form.side
        n, m = len(knapsack.c), len(knapsack.b)
        self._knapsack = knapsack
        self._current = np.concatenate((np.zeros(n), knapsack.c, knapsack.b, [0.0]))
        self._best = np.zeros(n)
        self._random = new_generator()
        # Nanoseconds to measure and score every item once.
        self.scan_work = 100.0 + n * (0.4 * m + 4)

    def advance(self, cutoff: Cutoff, work: float) -> Progress:
        """Search for about `work`, and report the best point if it reaches the cutoff."""
        scans, value = _search(
            self._knapsack,
            self._side,
            self._current,
            self._best,
            self._random,
            rounded_up(cutoff),
            work / self.scan_work,
            5 * LONGEST_SLICE / self.scan_work,
        )
        return Progress(scans * self.scan_work, 0, self._best if value < math.inf else None, value)


def best_packing(problem: Problem, effort: float) -> Integers | None:
    """The best point that it finds; None if the problem has no knapsack form.

    Released rule sets build on this, so its results must not change.
    """
    problem = problem.as_minimization()
    if not problem.n or obstacle(problem) or (form := standard_form(problem)) is None:
        return None
    incumbent, search = ScaledIncumbent(form), LocalSearch(form)
    remaining = effort * _SCANS_PER_EFFORT * search.scan_work if len(form.columns) else 0
    while remaining > 0:
        progress = search.advance(
            incumbent.cutoff, min(remaining, _SCANS_PER_SLICE * search.scan_work)
        )
        remaining -= progress.work
        incumbent.collect(progress)
    return incumbent.x


class _Packing(NamedTuple):
    """Views into one buffer, so that a packing is saved and restored by one copy."""

    y: Floats
    gradient: Floats
    residual: Floats
    value: Floats


@kernel
def _search(
    knapsack: Knapsack,
    side: SparseRows,
    current: Floats,
    best: Floats,
    random: Generator,
    cutoff: float,
    scans_wanted: float,
    longest_round: float,
) -> tuple[float, float]:
    n, m = len(knapsack.c), len(knapsack.b)
    trial = current.copy()
    packing = _Packing(trial[:n], trial[n : 2 * n], trial[2 * n : 2 * n + m], trial[2 * n + m :])
    room = np.empty(n)
    best_value, scans = math.inf, 0
    while scans < scans_wanted:
        kept = packing.value[0]
        restart = uniform(random) < _RESTART
        _ruin(knapsack, packing, random, restart)
        by_ratio, cautious = uniform(random) < _BY_RATIO, uniform(random) < _CAUTIOUS
        for _ in range(int(longest_round) + 1):
            scans += 1
            _measure_room(knapsack, packing, room)
            j, count, value = _best_completion(knapsack, packing, room)
            if value <= cutoff and value < best_value:
                packing.y[j] += count
                if meets(side, packing.y):
                    best_value = value
                    _copy(packing.y, best)
                packing.y[j] -= count
            j, count = _best_addition(knapsack, packing, room, by_ratio)
            if count == 0:
                break
            _add(knapsack, packing, j, np.ceil(count * uniform(random)) if cautious else count)
        if restart or packing.value[0] <= kept + _TOLERATED * uniform(random) ** 4 * abs(kept):
            _copy(trial, current)
        else:
            _copy(current, trial)
    return float(scans), best_value


@inner
def _ruin(knapsack: Knapsack, packing: _Packing, random: Generator, restart: bool) -> None:
    y, n = packing.y, len(packing.y)
    for _ in range(n if restart else 1 + int(_MOST_REMOVED * uniform(random))):
        j = _random_member(y, random)
        if j < 0:
            break
        _add(knapsack, packing, j, -y[j] if restart else -random_count(y[j], random))
    if not restart and uniform(random) < 0.5:
        return
    forced = int(uniform(random) * n)
    for _ in range(int(_MOST_RIVALS * uniform(random))):
        rival = int(uniform(random) * n)
        if _appeal(knapsack, packing, rival) < _appeal(knapsack, packing, forced):
            forced = rival
    if y[forced] < knapsack.u[forced]:
        _add(knapsack, packing, forced, random_count(knapsack.u[forced] - y[forced], random))
    for i in range(len(knapsack.b)):
        while packing.residual[i] < 0:
            j = _random_member(y, random)
            if knapsack.A[i, j] > 0:
                excess = np.ceil(-packing.residual[i] / knapsack.A[i, j])
                _add(knapsack, packing, j, -min(y[j], excess))


@step
def _appeal(knapsack: Knapsack, packing: _Packing, j: int) -> float:
    return knapsack.u[j] * (packing.gradient[j] + knapsack.Q[j, j] * knapsack.u[j] / 2)


@step
def _measure_room(knapsack: Knapsack, packing: _Packing, room: Floats) -> None:
    for j in range(len(room)):
        room[j] = knapsack.u[j] - packing.y[j]
    for i in range(len(knapsack.b)):
        row, residual = knapsack.A[i], packing.residual[i]
        for j in range(len(room)):
            fit = np.floor(residual / row[j])
            room[j] = fit if fit < room[j] else room[j]


@step
def _best_addition(
    knapsack: Knapsack, packing: _Packing, room: Floats, by_ratio: bool
) -> tuple[int, float]:
    chosen, chosen_count, best_score = 0, 0.0, 0.0
    for j in range(len(room)):
        if room[j] == 0:
            continue
        slope, curve, count = packing.gradient[j], knapsack.Q[j, j], room[j]
        if curve > 0:
            count = min(count, max(np.rint(-slope / (2 * curve)), 0.0))
        score = count * (slope + curve * count)
        if by_ratio and score < 0:
            load = 1e-9
            for i in range(len(knapsack.b)):
                load += knapsack.A[i, j] / (packing.residual[i] + 1)
            score /= count * load
        if score < best_score:
            chosen, chosen_count, best_score = j, count, score
    return chosen, chosen_count


@step
def _best_completion(
    knapsack: Knapsack, packing: _Packing, room: Floats
) -> tuple[int, float, float]:
    """The best feasible point one addition away: (item, count, value). Count 0 is the packing."""
    A, residual, m = knapsack.A, packing.residual, len(knapsack.b)
    open_row = knapsack.inequalities
    while open_row < m and residual[open_row] == 0:
        open_row += 1
    if open_row == m:
        return 0, 0.0, packing.value[0]
    chosen, best_change = 0, math.inf
    for j in range(len(room)):
        i = open_row
        while i < m and room[j] * A[i, j] == residual[i]:
            i += 1
        change = room[j] * (packing.gradient[j] + knapsack.Q[j, j] * room[j])
        if i == m and change < best_change:
            chosen, best_change = j, change
    return chosen, room[chosen], packing.value[0] + best_change


@inner
def _add(knapsack: Knapsack, packing: _Packing, j: int, count: float) -> None:
    row = knapsack.Q[j]
    packing.value[0] += count * (packing.gradient[j] + row[j] * count)
    packing.y[j] += count
    for i in range(len(row)):
        packing.gradient[i] += 2 * count * row[i]
    for i in range(len(knapsack.b)):
        packing.residual[i] -= count * knapsack.A[i, j]


@step
def _copy(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@inner
def _random_member(y: Floats, random: Generator) -> int:
    members = 0
    for j in range(len(y)):
        members += y[j] > 0
    skipped = int(uniform(random) * members)
    for j in range(len(y)):
        skipped -= y[j] > 0
        if skipped < 0:
            return j
    return -1
