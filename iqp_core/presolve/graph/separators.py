"""Eliminate a small set of nodes behind a small separator, by enumerating both."""

from iqp_core.compiled.decorators import inner, integer
from iqp_core.presolve.graph.structure import (
    CONSTANT,
    DEGREE,
    FREE,
    HEAD,
    LIGHT,
    NEXT,
    STATE,
    STRENGTH,
    TO,
    WORK,
    Graph,
    add_weight,
    has_log_room,
    remove_node,
    weight,
    write,
)
from iqp_core.problem import Integers

# Entries of the log: SEPARATED, the sizes of the set and of the separator, their nodes, and the
# best pattern of the set for each pattern of the separator. A bit of 1 is a sign of 1.
SEPARATED = 3
_MOST_INSIDE, _MOST_OUTSIDE = 9, 5
# A set and its neighbours only grow, so with this many they will not end as few enough.
SIZE = _MOST_INSIDE + 4


@inner
def eliminate_separated(graph: Graph, u: int, scratch: Integers, weights: Integers) -> bool:
    """Grow the set from u, each time by the neighbour that adds the fewest others."""
    if graph.nodes[u, DEGREE] >= SIZE - 1:
        return False
    # The set comes first in `members`, and then its neighbours.
    members, inside, count, best = scratch[:SIZE], 0, 1, 0
    members[0] = u
    while best >= 0:
        members[inside], members[best] = members[best], members[inside]
        count = _neighbours(graph, members[inside], members, count, SIZE, True)
        inside += 1
        # Larger sets are seldom quadratic in more than three nodes, and cost more to try.
        is_worth_trying = count - inside <= (_MOST_OUTSIDE if inside <= 3 else 3)
        if is_worth_trying and _eliminate(graph, members, inside, count, scratch[SIZE:], weights):
            return True
        best, fewest = -1, SIZE
        for k in range(inside, count if inside < _MOST_INSIDE else 0):
            node = graph.nodes[members[k]]
            if node[STATE] == FREE and node[DEGREE] < SIZE - 1:
                total = _neighbours(graph, members[k], members, count, fewest, False)
                best, fewest = (k, total) if total < fewest else (best, fewest)
    return False


@inner
def _neighbours(graph: Graph, u: int, members: Integers, count: int, most: int, adds: bool) -> int:
    """The number of members with u's neighbours among them, or `most` if that is less."""
    h, total = graph.nodes[u, HEAD], count
    while h >= 0 and total < most:
        z, is_new = graph.ends[h, TO], True
        for k in range(count):
            is_new &= members[k] != z
        if is_new and adds:
            members[total] = z
        total, h = total + is_new, integer(graph.ends[h, NEXT])
        graph.counters[WORK] += 1
    return total


@inner
def _eliminate(
    graph: Graph, members: Integers, inside: int, count: int, scratch: Integers, w: Integers
) -> bool:
    outside, edges = count - inside, 0
    for a in range(inside):
        if graph.nodes[members[a], STRENGTH] >= LIGHT:
            return False
        for b in range(a + 1, count):
            w[a, b] = weight(graph, members[a], members[b])
            edges += w[a, b] != 0
    least, choices = scratch[: 1 << outside], scratch[1 << outside : 2 << outside]
    _minimise(w, inside, count, least, choices)
    graph.counters[WORK] += (1 << count) * inside // 4
    _walsh_transform(least)
    for pattern in range(len(least)):
        rest = pattern & (pattern - 1)
        if least[pattern] and rest & (rest - 1):
            return False
        if least[pattern] and rest:
            a, b = _lowest_bit(pattern), _lowest_bit(rest)
            edges -= not weight(graph, members[inside + a], members[inside + b])
    if edges < 0 or not has_log_room(graph, 64):
        return False
    for value in (integer(SEPARATED), inside, outside):
        write(graph, value)
    for k in range(count + len(choices)):
        write(graph, members[k] if k < count else choices[k - count])
    for u in members[:inside]:
        remove_node(graph, u)
    graph.counters[CONSTANT] += least[0] >> outside
    for a in range(outside):
        for b in range(a):
            change = least[1 << a | 1 << b] >> outside
            add_weight(graph, members[inside + a], members[inside + b], change)
    return True


@inner
def _minimise(w: Integers, inside: int, count: int, least: Integers, choices: Integers) -> None:
    """Turning everything over changes nothing, so half of the patterns give the other half."""
    for pattern in range((len(least) + 1) // 2):
        best, choice = integer(2**62), 0
        for own in range(1 << inside):
            bits, value = own | pattern << inside, 0
            for a in range(inside):
                for b in range(a + 1, count):
                    value += w[a, b] * (1 - 2 * ((bits >> a ^ bits >> b) & 1))
            best, choice = (value, own) if value < best else (best, choice)
        mirror = len(least) - 1 - pattern
        least[mirror], choices[mirror] = best, choice ^ ((1 << inside) - 1)
        least[pattern], choices[pattern] = best, choice


@inner
def _walsh_transform(values: Integers) -> None:
    """From a function's values to its coefficients on the products of signs, times their number."""
    half = 1
    while half < len(values):
        for k in range(len(values)):
            if not k & half:
                low, high = values[k], values[k | half]
                values[k], values[k | half] = low + high, high - low
        half *= 2


@inner
def _lowest_bit(bits: int) -> int:
    place = 0
    while not bits >> place & 1:
        place += 1
    return place
