"""Trees of shortest paths over the pairs, and the odd cycles that they close.

A pair is short when its product is near ±1. With its sign σ_e it has the length (1 − σ_e·x_e)/2.
Signs multiply to 1 around any cycle, so where the σ_e multiply to −1 the lengths sum to at least 1.
"""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel
from iqp_core.problem import Floats, Integers
from iqp_core.relaxations.maxcut.cuts import Cuts, new_cuts

# A pair grows longer by the toll for each cut that it is in, and closes none after so many.
_TOLL, _MOST_USES = 0.02, 6
_LONGEST_CYCLE, _TERMS_PER_PAIR = 0.98, 30


class PairGraph(NamedTuple):
    """The pairs at node v are pairs[starts[v]:starts[v + 1]]."""

    first: Integers
    second: Integers
    starts: Integers
    pairs: Integers


class _Tree(NamedTuple):
    distance: Floats
    product: Floats  # of x along the path from the root
    last_pair: Integers
    depth: Integers
    heap_keys: Floats
    heap_nodes: Integers


def graph_of(first: Integers, second: Integers, nodes: int) -> PairGraph:
    ends = np.append(first, second)
    order = np.argsort(ends, kind="stable")
    starts = np.searchsorted(ends[order], np.arange(nodes + 1))
    return PairGraph(first, second, starts, order % len(first))


def products_from_apex(graph: PairGraph, x: Floats) -> Floats:
    """For each variable, the product of x along its shortest path."""
    tree = _new_tree(graph)
    _grow(graph, x, np.zeros(len(x)), 0, tree)
    return tree.product[1:]


def violated_cycles(graph: PairGraph, x: Floats, roots: Integers) -> Cuts:
    """Each pair outside a root's tree closes a cycle in it."""
    tree, tolls = _new_tree(graph), np.full(len(x), _TOLL)
    lengths, pairs = np.empty((2, _TERMS_PER_PAIR * len(x) + len(tree.depth)), np.int64)
    entries = np.empty(len(pairs))
    count, end = _close_cycles(graph, x, roots, tolls, tree, lengths, pairs, entries)
    return new_cuts(lengths[:count], pairs[:end], entries[:end], lengths[:count] - np.float64(2))


def _new_tree(graph: PairGraph) -> _Tree:
    nodes, most = len(graph.starts) - 1, len(graph.pairs) + 2
    by_node = *np.empty((2, nodes)), *np.empty((2, nodes), np.int64)
    return _Tree._make((*by_node, np.empty(most), np.empty(most, np.int64)))


@kernel
def _close_cycles(
    graph: PairGraph,
    x: Floats,
    roots: Integers,
    tolls: Floats,
    tree: _Tree,
    lengths: Integers,
    pairs: Integers,
    entries: Floats,
) -> tuple[int, int]:
    count = end = 0
    for root in roots:
        _grow(graph, x, tolls, root, tree)
        for closing in range(len(x)):
            a, b = graph.first[closing], graph.second[closing]
            is_in_tree = tree.last_pair[a] == closing or tree.last_pair[b] == closing
            if is_in_tree or tolls[closing] > _TOLL * _MOST_USES:
                continue
            if end + len(tree.depth) > len(pairs):
                return count, end
            p, sign, length = end, -1.0, 0.0
            while a != b and length < _LONGEST_CYCLE:
                a, b = (b, a) if tree.depth[a] < tree.depth[b] else (a, b)
                pair = pairs[p] = tree.last_pair[a]
                entries[p] = 1.0 if x[pair] > 0 else -1.0
                sign, length = sign * entries[p], length + (1 - abs(x[pair])) / 2
                a, p = graph.first[pair] + graph.second[pair] - a, p + 1
            if a == b and length + (1 - sign * x[closing]) / 2 < _LONGEST_CYCLE:
                pairs[p], entries[p], lengths[count] = closing, sign, p + 1 - end
                for term in range(end, p + 1):
                    tolls[pairs[term]] += _TOLL
                count, end = count + 1, p + 1
    return count, end


@kernel
def _grow(graph: PairGraph, x: Floats, tolls: Floats, root: int, tree: _Tree) -> None:
    """Dijkstra's method. The apex is joined to every node, so all are reached if |x| ≤ 1."""
    distance, product, last_pair, depth, keys, nodes = tree
    for v in range(len(distance)):
        distance[v] = np.inf
    distance[root], product[root], last_pair[root], depth[root] = 0.0, 1.0, -1, 0
    keys[0], nodes[0], size = 0.0, root, 1
    while size:
        reached, v, size = keys[0], nodes[0], size - 1
        _sink(keys, nodes, size)
        for p in range(graph.starts[v], graph.starts[v + 1] if reached == distance[v] else 0):
            pair = graph.pairs[p]
            w = graph.first[pair] + graph.second[pair] - v
            further = reached + (1 - abs(x[pair])) / 2 + tolls[pair]
            if further < distance[w]:
                distance[w], product[w] = further, product[v] * x[pair]
                last_pair[w], depth[w] = pair, depth[v] + 1
                place, size = size, size + 1
                while place and keys[(place - 1) // 2] > further:
                    parent = (place - 1) // 2
                    keys[place], nodes[place], place = keys[parent], nodes[parent], parent
                keys[place], nodes[place] = further, w


@inner
def _sink(keys: Floats, nodes: Integers, size: int) -> None:
    """Fill the top of the heap, using the entry just past its end."""
    place, child = 0, 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, 2 * child + 1
    keys[place], nodes[place] = keys[size], nodes[size]
