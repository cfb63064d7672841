"""Give the rules their turns at the nodes whose edges have changed, the cheapest rule first."""

import numpy as np

from iqp_core.compiled.decorators import integer, kernel
from iqp_core.presolve.graph.elimination import MOST_TWINS, eliminate_small, eliminate_twins
from iqp_core.presolve.graph.merging import ROWS, merge_heaviest, merge_in_triangle, merge_similar
from iqp_core.presolve.graph.separators import SIZE, eliminate_separated
from iqp_core.presolve.graph.structure import (
    DEGREE,
    DIRTY_COUNT,
    DIRTY_FIRST,
    FREE,
    IS_DIRTY,
    IS_SMALL,
    SMALL_COUNT,
    SMALL_DEGREE,
    STATE,
    WORK,
    Graph,
    has_log_room,
)


@kernel
def run(graph: Graph, most_work: int) -> bool:
    """Whether the rules have nothing left to do."""
    nodes, counters = graph.nodes, graph.counters
    scratch, table = np.empty(3 * MOST_TWINS, np.int64), np.empty((ROWS, 3), np.int64)
    weights = np.empty((SIZE, SIZE), np.int64)
    while counters[WORK] < most_work and has_log_room(graph, 0):
        if counters[SMALL_COUNT]:
            counters[SMALL_COUNT] -= 1
            u = integer(graph.small[counters[SMALL_COUNT]])
            nodes[u, IS_SMALL] = 0
            # Three neighbours gain edges to each other, which may block merges, so those go first.
            if nodes[u, STATE] == FREE and nodes[u, DEGREE] < SMALL_DEGREE:
                eliminate_small(graph, u, scratch)
        elif counters[DIRTY_COUNT]:
            u = integer(graph.dirty[counters[DIRTY_FIRST]])
            counters[DIRTY_FIRST] = (counters[DIRTY_FIRST] + 1) % len(nodes)
            counters[DIRTY_COUNT] -= 1
            nodes[u, IS_DIRTY] = 0
            if nodes[u, STATE] != FREE or merge_heaviest(graph, u):
                continue
            if nodes[u, DEGREE] <= SMALL_DEGREE:
                eliminate_small(graph, u, scratch)
            elif not (
                eliminate_twins(graph, u, scratch)
                or merge_similar(graph, u)
                or merge_in_triangle(graph, u, table)
            ):
                eliminate_separated(graph, u, scratch, weights)
        else:
            return True
    return not has_log_room(graph, 0)
