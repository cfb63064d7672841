"""Which item to branch on at a node, and at which count."""

import math

import numpy as np

from iqp_core.compiled.decorators import inner, step
from iqp_core.forms.knapsack import Knapsack
from iqp_core.problem import Floats
from iqp_core.relaxations.lagrangian.partners import MODERATE_UNITS
from iqp_core.relaxations.lagrangian.workspace import Candidates, Workspace, best_count

# Up to this many counts are tried from the most promising; a wider range is cut near its middle.
_NARROW = 12
# The most attractive item is judged with the rows at this share of their price.
_DISCOUNT = 0.9
# A range of more than a few units on which the bound leans is cut at this share of its length.
_FEW_UNITS, _LOW_PART = 4.0, 0.3


@inner
def choose_branch(
    knapsack: Knapsack, candidates: Candidates, relaxation: Workspace, theta: float
) -> tuple[int, float, bool]:
    """An item j, a threshold t, and whether y_j ≥ t is explored before y_j < t."""
    room = candidates.room
    chosen, count = _most_attractive(candidates, relaxation, theta)
    if not knapsack.separable and _widest(room) > _FEW_UNITS:
        partner = _overrated_partner(knapsack, candidates, relaxation)
        j = _most_at_stake(candidates, relaxation) if knapsack.max_units <= MODERATE_UNITS else -1
        if j >= 0 and room[j] > _FEW_UNITS:
            return j, np.ceil(_LOW_PART * room[j]), False
        if partner >= 0 and room[partner] > max(room[chosen], _FEW_UNITS):
            return partner, np.ceil(room[partner] / 2), False
    if room[chosen] <= _NARROW:
        return chosen, count, True
    threshold = np.ceil(min(max(count, room[chosen] / 4), room[chosen] * 0.75))
    return chosen, threshold, relaxation.amounts[chosen] > threshold - 1


@inner
def _most_attractive(
    candidates: Candidates, relaxation: Workspace, theta: float
) -> tuple[int, float]:
    """The item and count that would gain most if the rows were a little cheaper."""
    chosen, chosen_count, best = -1, 1.0, math.inf
    for j, room in enumerate(candidates.room):
        slope, curve = (
            relaxation.slope[j] + _DISCOUNT * theta * relaxation.price[j],
            relaxation.curve[j],
        )
        count = best_count(slope, curve, 1.0, room)
        score = count * (slope + curve * count)
        if room > 0 and (score < best or chosen < 0):
            chosen, chosen_count, best = j, count, score
    return chosen, chosen_count


@inner
def _overrated_partner(knapsack: Knapsack, candidates: Candidates, relaxation: Workspace) -> int:
    """The item, if any, that is the partner in over a tenth of the bound's products; else −1.

    A very light item is everyone's best partner, however dear it is itself. It never looks
    attractive, yet the bound stays weak until its range is cut.
    """
    items, _, room = candidates
    w, credit, total = relaxation.weight, relaxation.row, 1e-300
    for i in range(len(items)):
        credit[i] = 0.0
    for j, amount in enumerate(relaxation.amounts[: len(items)]):
        if amount <= 0:
            continue
        rate, row = relaxation.rate[items[j]] * (1 - 1e-9), knapsack.charges[items[j]]
        capacity = max(1 - w[j] * amount, 0.0)
        for i in range(len(items)):
            if row[items[i]] < rate * w[i] and i != j:
                gain = -amount * row[items[i]] * min(room[i], capacity / (w[i] + 1e-300))
                credit[i] += gain
                total += gain
    partner = 0
    for i in range(len(items)):
        partner = i if credit[i] > credit[partner] else partner
    return partner if credit[partner] > 0.1 * total else -1


@inner
def _most_at_stake(candidates: Candidates, relaxation: Workspace) -> int:
    """The item, if any, with the most range times products in the bound; else −1.

    Its products as a partner are those that `_overrated_partner` has left in `row`.
    """
    chosen, best = -1, 0.0
    for j, room in enumerate(candidates.room):
        amount, curve = relaxation.amounts[j], min(relaxation.curve[j], 0.0)
        own = amount * (candidates.gradient[j] - relaxation.slope[j] - amount * curve)
        if room * (relaxation.row[j] + own) > best:
            chosen, best = j, room * (relaxation.row[j] + own)
    return chosen


@step
def _widest(room: Floats) -> float:
    widest = 0.0
    for units in room:
        widest = max(widest, units)
    return widest
