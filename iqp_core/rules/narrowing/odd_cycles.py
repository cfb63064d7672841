"""Find the odd cycles that a relaxed point violates, by Barahona and Mahjoub's shortest paths."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from iqp_core.problem import Floats, Integers

_VIOLATION = 1e-6
_SOURCES_AT_ONCE = 256

# A closed walk's nodes, and the positions of its odd edges.
Walk = tuple[list[int], list[int]]


def violated_cycles(ends: Integers, differs: Floats, nodes: int) -> Iterator[Walk]:
    """At most one for each node. `differs` says, from 0 to 1, how far each edge's `ends` do.

    Each node has a twin. An even edge costs `differs`, and an odd one leads over to the twins and
    costs the rest. A path from a node to its twin that costs under 1 is a violated cycle.
    """
    first, second = ends
    # The small toll favours short cycles, and keeps every edge in the sparse matrix.
    even, odd = differs.clip(0, 1) + 1e-9, (1 - differs).clip(0, 1) + 1e-9
    tails = np.concatenate((first, first + nodes, first, first + nodes))
    heads = np.concatenate((second, second + nodes, second + nodes, second))
    graph = csr_matrix((np.concatenate((even, even, odd, odd)), (tails, heads)), (2 * nodes,) * 2)
    for start in range(0, nodes, _SOURCES_AT_ONCE):
        sources = range(start, min(start + _SOURCES_AT_ONCE, nodes))
        lengths, before = dijkstra(graph, False, sources, True, limit=1 - _VIOLATION)
        for k, source in enumerate(sources):
            if lengths[k, source + nodes] < np.inf:
                yield _simple_cycle(before[k], source, nodes)


def _simple_cycle(before: Integers, source: int, nodes: int) -> Walk:
    """The path's first stretch from a node to its twin."""
    path, seen = [source + nodes], {source: 0}
    while (node := int(before[path[-1]])) % nodes not in seen:
        seen[node % nodes] = len(path)
        path.append(node)
    path = [*path[seen[node % nodes] :], node]
    odd = [k for k in range(len(path) - 1) if path[k] // nodes != path[k + 1] // nodes]
    return [node % nodes for node in path[1:]], odd
