"""A weighted graph whose edges come and go in constant time, with the queues and log of a run."""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, integer, kernel, step
from iqp_core.problem import Integers

# A locked node is never flipped or removed: the apex, and what has rows or wider neighbours.
FREE, LOCKED, GONE = range(3)
# Columns of `nodes`. The strength is the sum of the sizes of a node's weights.
HEAD, DEGREE, STRENGTH, STATE, IS_SMALL, IS_DIRTY, MARK, WEIGHT = range(8)
# Columns of `ends`. Row 2e + k is edge e as seen from its k-th node, so h ^ 1 is the way back.
TO, NEXT, PREVIOUS, CHAIN = range(4)
# Places in `counters`.
SPARE, LOGGED, SMALL_COUNT, DIRTY_FIRST, DIRTY_COUNT, CONSTANT, WORK, STAMP, MERGES = range(9)
# A node of at most this degree can always be eliminated.
SMALL_DEGREE = 3
# Below this strength, a node's weights may be multiplied by 256 with no overflow.
LIGHT = 2**54


class Graph(NamedTuple):
    nodes: Integers
    ends: np.ndarray
    weights: Integers
    buckets: np.ndarray  # the first end of each hash chain
    small: np.ndarray  # a stack of nodes that may have a small degree
    dirty: np.ndarray  # a ring of nodes whose edges have changed
    counters: Integers
    log: Integers


def new_graph(is_locked: np.ndarray, u: Integers, v: Integers, w: Integers) -> Graph:
    """No step adds more edges than it removes, so the given ones leave room enough."""
    n, m = len(is_locked), len(w) + SMALL_DEGREE
    nodes, ends = np.zeros((n, 8), np.int64), np.zeros((2 * m, 4), np.int32)
    nodes[:, HEAD], nodes[:, STATE] = -1, is_locked
    ends[::2, NEXT] = np.arange(2, 2 * m + 2, 2)
    buckets = np.full(1 << m.bit_length(), -1, np.int32)
    queues = np.zeros(n, np.int32), np.zeros(n, np.int32)
    log = np.empty(24 * n + 64, np.int64)
    graph = Graph(nodes, ends, np.zeros(m, np.int64), buckets, *queues, np.zeros(9, np.int64), log)
    _fill(graph, u, v, w)
    return graph


def edges_of(graph: Graph) -> tuple[Integers, Integers, Integers]:
    used = np.flatnonzero(graph.weights)
    u, v = (graph.ends[2 * used + k, TO].astype(np.int64) for k in (0, 1))
    return np.minimum(u, v), np.maximum(u, v), graph.weights[used]


@kernel
def _fill(graph: Graph, u: Integers, v: Integers, w: Integers) -> None:
    for node in range(len(graph.nodes)):
        touch(graph, node)
    for e in range(len(w)):
        _link(graph, u[e], v[e], w[e])


@inner
def _bucket(graph: Graph, u: int, v: int) -> int:
    return (min(u, v) * 0x9E3779B1 + (max(u, v) * 0x85EBCA6B >> 7)) & (len(graph.buckets) - 1)


@inner
def _find(graph: Graph, u: int, v: int) -> int:
    ends, h = graph.ends, integer(graph.buckets[_bucket(graph, u, v)])
    while h >= 0 and not (ends[h, TO] == max(u, v) and ends[h + 1, TO] == min(u, v)):
        h = integer(ends[h, CHAIN])
    return h


@inner
def weight(graph: Graph, u: int, v: int) -> int:
    h = _find(graph, u, v)
    return graph.weights[h >> 1] if h >= 0 else 0


@inner
def add_weight(graph: Graph, u: int, v: int, change: int) -> None:
    if change == 0:
        return
    h = _find(graph, u, v)
    total = change + (cut(graph, h) if h >= 0 else 0)
    if total:
        _link(graph, u, v, total)
    touch(graph, u)
    touch(graph, v)


@inner
def _link(graph: Graph, u: int, v: int, w: int) -> None:
    nodes, ends, h = graph.nodes, graph.ends, graph.counters[SPARE]
    graph.counters[SPARE], graph.weights[h >> 1] = ends[h, NEXT], w
    bucket = _bucket(graph, u, v)
    ends[h, CHAIN], graph.buckets[bucket] = graph.buckets[bucket], h
    for end, node, other in ((h, min(u, v), max(u, v)), (h + 1, max(u, v), min(u, v))):
        head = nodes[node, HEAD]
        ends[end, TO], ends[end, NEXT], ends[end, PREVIOUS] = other, head, -1
        if head >= 0:
            ends[head, PREVIOUS] = end
        nodes[node, HEAD] = end
        nodes[node, DEGREE] += 1
        nodes[node, STRENGTH] += abs(w)


@inner
def cut(graph: Graph, end: int) -> int:
    """Remove an edge, given either of its ends, and return its weight."""
    nodes, ends, h = graph.nodes, graph.ends, end & ~1
    w, bucket = graph.weights[h >> 1], _bucket(graph, ends[h, TO], ends[h + 1, TO])
    before, here = integer(-1), integer(graph.buckets[bucket])
    while here != h:
        before, here = here, integer(ends[here, CHAIN])
    if before < 0:
        graph.buckets[bucket] = ends[h, CHAIN]
    else:
        ends[before, CHAIN] = ends[h, CHAIN]
    for side in (h, h + 1):
        node, earlier, later = ends[side ^ 1, TO], ends[side, PREVIOUS], ends[side, NEXT]
        if earlier >= 0:
            ends[earlier, NEXT] = later
        else:
            nodes[node, HEAD] = later
        if later >= 0:
            ends[later, PREVIOUS] = earlier
        nodes[node, DEGREE] -= 1
        nodes[node, STRENGTH] -= abs(w)
        touch(graph, integer(node))
    ends[h, NEXT], graph.counters[SPARE], graph.weights[h >> 1] = graph.counters[SPARE], h, 0
    graph.counters[WORK] += 4
    return w


@inner
def remove_node(graph: Graph, u: int) -> None:
    graph.nodes[u, STATE] = GONE
    while graph.nodes[u, HEAD] >= 0:
        cut(graph, graph.nodes[u, HEAD])


@inner
def touch(graph: Graph, u: int) -> None:
    """Have the rules look at a node again."""
    node, counters = graph.nodes[u], graph.counters
    if node[STATE] == FREE and not node[IS_SMALL] and node[DEGREE] <= SMALL_DEGREE:
        graph.small[counters[SMALL_COUNT]], node[IS_SMALL] = u, 1
        counters[SMALL_COUNT] += 1
    if node[STATE] == FREE and not node[IS_DIRTY]:
        place = (counters[DIRTY_FIRST] + counters[DIRTY_COUNT]) % len(graph.dirty)
        graph.dirty[place], node[IS_DIRTY] = u, 1
        counters[DIRTY_COUNT] += 1


@step
def write(graph: Graph, value: int) -> None:
    graph.log[graph.counters[LOGGED]] = value
    graph.counters[LOGGED] += 1


@step
def has_log_room(graph: Graph, length: int) -> bool:
    return graph.counters[LOGGED] + length + 64 < len(graph.log)
