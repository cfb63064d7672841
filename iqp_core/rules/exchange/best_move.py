"""Find the exchange that improves one given point the most.

A move takes units that every point of the box has, and adds units of one partner, or two, that fit
in the room this frees plus the room that no point of the box can use. At a point with gradient g,
the move d changes the objective by g'd + d'Qd.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, integer, step
from iqp_core.forms.inequalities import LARGEST, NUDGE, ROUNDING, Canonical, count_range
from iqp_core.problem import Floats, Integers

MAX_CHANGES = 4
_MAX_WAYS = 7
# A partner with no upper bound and no row to stop it is added this many times at most.
_MOST_UNITS = 1e9


class Menu(NamedTuple):
    """The ways of taking units, and for each the partners that fit and how many may be added."""

    take: Floats  # units of the case's variable
    take_anchor: Floats
    per_unit: Integers  # whether the move is made once for each unit of the case's variable
    may_drop: Integers  # whether adding nothing is feasible
    partner_count: Integers
    partners: Integers
    fewest: Floats
    most: Floats
    rooms: Floats  # and a last row to work in
    spare: Floats
    known: Floats  # spare room already proved for an enclosing box
    saved: Floats  # for callers to keep `known` in


@step
def new_menu(n: int, m: int) -> Menu:
    takes, flags = np.empty((2, _MAX_WAYS)), np.empty((3, _MAX_WAYS), np.int64)
    ways = takes[0], takes[1], flags[0], flags[1], flags[2], np.empty((_MAX_WAYS, n), np.int64)
    counts = np.empty((_MAX_WAYS, n)), np.empty((_MAX_WAYS, n))
    return Menu(*ways, *counts, np.empty((_MAX_WAYS + 1, m)), np.empty(m), np.zeros(m), np.empty(m))


@step
def _add_way(menu: Menu, count: int, take: float, take_anchor: float, per_unit: bool) -> int:
    menu.take[count], menu.take_anchor[count], menu.per_unit[count] = take, take_anchor, per_unit
    return count + 1


@inner
def _find_spare(
    model: Canonical, lower: Floats, upper: Floats, known: Floats, spare: Floats
) -> bool:
    """Write the room that each row has left at every point of the box. Is there any?"""
    A, found = model.A, False
    for i in range(len(spare)):
        room, size = model.b[i], abs(model.b[i])
        for j in range(len(lower)):
            if A[i, j] != 0:
                use = A[i, j] * (upper[j] if A[i, j] > 0 else lower[j])
                room, size = room - use, size + abs(use)
                if room < 0:
                    break
        room -= size * (model.row_rounding[i] if size < LARGEST else ROUNDING)
        spare[i] = room if room > known[i] else known[i]
        found |= spare[i] > 0
    return found


@inner
def fill_menu(
    model: Canonical, menu: Menu, v: int, anchor: int, lower: Floats, upper: Floats
) -> int:
    """List the moves for a case of variable v, inside a case of `anchor` unless that is −1.

    Returns the number of ways.
    """
    A, columns, cap, n = model.A, model.columns, model.cap, len(upper)
    has_spare = _find_spare(model, lower, upper, menu.known, menu.spare)
    count = 0
    if anchor >= 0:
        count = _add_way(menu, count, lower[v], lower[anchor], False)
        if lower[v] > 1 or lower[anchor] > 1:
            count = _add_way(menu, count, 1.0, 1.0, False)
        count = _add_way(menu, count, 0.0, lower[anchor], False)
    count = _add_way(menu, count, lower[v], 0.0, False)
    if lower[v] > 1:
        count = _add_way(menu, count, 1.0, 0.0, False)
    if upper[v] > lower[v]:
        count = _add_way(menu, count, 1.0, 0.0, True)
    if has_spare:
        count = _add_way(menu, count, 0.0, 0.0, False)
    for way in range(count):
        take, take_anchor, per_unit = menu.take[way], menu.take_anchor[way], menu.per_unit[way]
        room, fewest, most = menu.rooms[way], menu.fewest[way], menu.most[way]
        menu.may_drop[way] = take + take_anchor > 0
        for s in range(n):
            headroom = cap[s] - upper[s] if upper[s] < np.inf else 0.0
            most[s] = (
                _MOST_UNITS if cap[s] == np.inf else headroom / (upper[v] if per_unit else 1.0)
            )
            fewest[s] = 1.0
        for i in range(len(room)):
            free = take * columns[v, i] + take_anchor * columns[anchor, i]
            free = room[i] = free + (0.0 if per_unit else menu.spare[i]) + 0.0
            for s in range(n):
                units = free / A[i, s]
                most[s] = units if (A[i, s] >= 0) & (units < most[s]) else most[s]
            if free < 0:
                menu.may_drop[way] = False
                for s in range(n):
                    fewest[s] = max(fewest[s], free / A[i, s]) if A[i, s] < 0 else fewest[s]
        length = 0
        for s in range(n):
            # Nearly one unit may be one, once rounded outward.
            if most[s] > 0.999 and s != anchor and not (s == v and (take or anchor < 0)):
                low, high = np.ceil(fewest[s] * (1 - NUDGE)), np.floor(most[s] * (1 + NUDGE))
                if cap[s] < np.inf:
                    high = min(high, (cap[s] - upper[s]) // (upper[v] if per_unit else 1.0))
                menu.partners[way, length], fewest[length], most[length] = s, low, high
                length += low <= high
        menu.partner_count[way] = length
    return count


@step
def _best_count(slope: float, square: float, fewest: float, most: float) -> tuple[float, float]:
    """The l in the range with the least l·slope + l²·square, and that value."""
    if square > 0:
        count = min(max(np.rint(-slope / (2 * square)), fewest), most)
    else:
        count = most if slope + square * (fewest + most) < 0 else fewest
    return count, count * (slope + count * square)


@inner
def _best_partner(
    model: Canonical,
    menu: Menu,
    way: int,
    copies: float,
    slopes: Floats,
    after: int,
    used: float,
) -> tuple[float, int, float]:
    """(change, position, count) of the best addition, once `used` units of `after` are in."""
    Q, columns, room = model.Q, model.columns, menu.rooms[_MAX_WAYS]
    partners, fewest, most = menu.partners[way], menu.fewest[way], menu.most[way]
    best, best_p, best_count = np.inf if after < 0 else 0.0, -1, 0.0
    if after >= 0:
        for i in range(len(room)):
            room[i] = menu.rooms[way, i] - used * columns[after, i]
    for p in range(menu.partner_count[way]):
        s, slope = partners[p], slopes[p]
        square = copies * copies * Q[s, s]
        if after >= 0:
            slope += 2 * copies * copies * used * Q[after, s]
        count, change = _best_count(slope, square, fewest[p], most[p])
        if change < best and after >= 0:
            low, high = count_range(columns, s, room)
            if s == after or low > min(high, most[p]):
                continue
            count, change = _best_count(slope, square, low, min(high, most[p]))
        if change < best:
            best, best_p, best_count = change, p, count
    return best, best_p, best_count


@inner
def best_move(
    model: Canonical,
    menu: Menu,
    ways: int,
    v: int,
    anchor: int,
    x_v: float,
    gradient: Floats,
    slopes: Floats,
    members: Integers,
    changes: Floats,
) -> tuple[float, int, int]:
    """Returns (change in the objective, whether per unit, entries of `members` and `changes`)."""
    Q = model.Q
    best, best_per_unit, size = np.inf, 0, 0
    for way in range(ways):
        take, take_anchor = menu.take[way], menu.take_anchor[way]
        copies = x_v if menu.per_unit[way] else 1.0
        t, u = copies * take, take_anchor
        base = t * (t * Q[v, v] - gradient[v] + 2 * u * Q[v, anchor])
        base += u * (u * Q[anchor, anchor] - gradient[anchor])
        partners = menu.partners[way]
        for p in range(menu.partner_count[way]):
            s = partners[p]
            slopes[p] = copies * (gradient[s] - 2 * (t * Q[v, s] + u * Q[anchor, s]))
        change, first, count = _best_partner(model, menu, way, copies, slopes, integer(-1), 0.0)
        second, second_count = -1, 0.0
        if change < 0 and min(best, base + change) >= 0:
            s, top = partners[first], count
            for fewer in range(int(min(2, top - menu.fewest[way, first] + 1))):
                used = top - fewer
                more, p, units = _best_partner(model, menu, way, copies, slopes, s, used)
                more += used * (slopes[first] + used * copies * copies * Q[s, s])
                if p >= 0 and more < change:
                    change, count, second, second_count = more, used, p, units
        if menu.may_drop[way] and change >= 0:
            change, first = 0.0, -1
        if base + change < best:
            best, best_per_unit, size = base + change, menu.per_unit[way], 0
            size = _append(members, changes, size, v, -take)
            size = _append(members, changes, size, anchor, -u)
            size = _append(members, changes, size, partners[first], count if first >= 0 else 0.0)
            size = _append(members, changes, size, partners[second], second_count)
    return best, best_per_unit, size


@step
def _append(members: Integers, changes: Floats, size: int, j: int, units: float) -> int:
    members[size], changes[size] = j, units
    return size + (units != 0)
