"""Replace a set of nodes by the least value of its terms, where that is quadratic in the rest."""

from iqp_core.compiled.decorators import inner, integer
from iqp_core.presolve.graph.structure import (
    CONSTANT,
    DEGREE,
    FREE,
    GONE,
    HEAD,
    NEXT,
    STATE,
    STRENGTH,
    TO,
    WORK,
    Graph,
    add_weight,
    cut,
    has_log_room,
    remove_node,
    weight,
    write,
)
from iqp_core.problem import Integers

# Entries of the log: ELIMINATED, the node, and three times a neighbour and its weight.
# TWINS, their number and that of their neighbours, the twins, and each neighbour with its sign.
ELIMINATED, TWINS = range(2)
MOST_TWINS = 400


@inner
def eliminate_small(graph: Graph, u: int, scratch: Integers) -> None:
    """−|a·s_1 + b·s_2 + c·s_3| is even in three signs, and so is a sum of their products."""
    graph.nodes[u, STATE] = GONE
    write(graph, ELIMINATED)
    write(graph, u)
    for k in range(3):
        h = graph.nodes[u, HEAD]
        scratch[k], scratch[3 + k] = (graph.ends[h, TO], cut(graph, h)) if h >= 0 else (0, 0)
        write(graph, scratch[k])
        write(graph, scratch[3 + k])
    a, b, c = scratch[3], scratch[4], scratch[5]
    alike, not_a, not_b, not_c = -abs(a + b + c), -abs(b + c - a), -abs(a + c - b), -abs(a + b - c)
    graph.counters[CONSTANT] += (alike + not_a + not_b + not_c) // 4
    add_weight(graph, scratch[0], scratch[1], (alike - not_a - not_b + not_c) // 4)
    add_weight(graph, scratch[0], scratch[2], (alike - not_a + not_b - not_c) // 4)
    add_weight(graph, scratch[1], scratch[2], (alike + not_a - not_b - not_c) // 4)


@inner
def eliminate_twins(graph: Graph, u: int, scratch: Integers) -> bool:
    """The t inner nodes of a clique with weight w > 0 and at most t + 1 outer ones.

    With K and M the sums of their signs, the terms are w·((K + M)² − M² − t)/2, and K can always
    bring K + M to 0 or ±1. The outer nodes need not be joined, and may be turned over.
    """
    nodes, ends, degree = graph.nodes, graph.ends, graph.nodes[u, DEGREE]
    w = abs(graph.weights[nodes[u, HEAD] >> 1])
    if degree > MOST_TWINS or nodes[u, STRENGTH] != w * degree:
        return False
    twins, outer, signs = scratch[:MOST_TWINS], scratch[MOST_TWINS:], scratch[2 * MOST_TWINS :]
    t, b, h, twins[0] = 1, 0, nodes[u, HEAD], u
    while h >= 0:
        v, w_v = integer(ends[h, TO]), graph.weights[h >> 1]
        if abs(w_v) != w or 2 * b > degree + 2:
            return False
        if w_v > 0 and t < MOST_TWINS and _is_twin(graph, u, v):
            twins[t], t = v, t + 1
        else:
            outer[b], signs[b], b = v, w_v // w, b + 1
        h = ends[h, NEXT]
    if b > t + 1 or not has_log_room(graph, 3 * degree):
        return False
    for value in (integer(TWINS), t, b):
        write(graph, value)
    for k in range(t):
        write(graph, twins[k])
        remove_node(graph, twins[k])
    graph.counters[CONSTANT] -= w * ((t + b) // 2)
    for i in range(b):
        write(graph, outer[i])
        write(graph, signs[i])
        for j in range(i):
            add_weight(graph, outer[i], outer[j], -w * signs[i] * signs[j])
    return True


@inner
def _is_twin(graph: Graph, u: int, v: int) -> bool:
    ours, theirs = graph.nodes[u], graph.nodes[v]
    if (
        theirs[STATE] != FREE
        or theirs[DEGREE] != ours[DEGREE]
        or theirs[STRENGTH] != ours[STRENGTH]
    ):
        return False
    h = ours[HEAD]
    while h >= 0:
        graph.counters[WORK] += 1
        z = integer(graph.ends[h, TO])
        if z != v and weight(graph, v, z) != graph.weights[h >> 1]:
            return False
        h = graph.ends[h, NEXT]
    return True
