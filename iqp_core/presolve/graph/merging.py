"""Impose s_u = σ·s_v if every point that breaks it has a flip that mends it and cannot hurt.

A flip turns over u or v, perhaps with a third node t. It is enough that the mean of two flips'
changes is at most 0 whatever the other signs are, since one of the two is then no worse.
"""

import math

import numpy as np

from iqp_core.compiled.decorators import inner, integer, step
from iqp_core.presolve.graph.structure import (
    CONSTANT,
    DEGREE,
    FREE,
    GONE,
    HEAD,
    LIGHT,
    MARK,
    MERGES,
    NEXT,
    STAMP,
    STATE,
    STRENGTH,
    TO,
    WEIGHT,
    WORK,
    Graph,
    add_weight,
    cut,
    weight,
    write,
)
from iqp_core.problem import Integers

# Entries of the log: MERGED, the node that goes, the one that stays, σ, and then u, v and t (or
# −1), a recipe for s_t = s_u and one for s_t = −s_u, and the shares of a recipe's two flips.
MERGED = 2
# A recipe is two flips, in three bits each: 1 turns u over, 2 turns v, and 4 turns t.
U, V, T = 1, 2, 4
_FLIPS = (U, V, U | T, V | T)
# Beyond these degrees a node's edges are not compared with another's, or searched for triangles.
_MOST_COMPARED, _MOST_FOR_TRIANGLES = 64, 12
ROWS = 3 * _MOST_COMPARED + 8


@inner
def merge_heaviest(graph: Graph, u: int) -> bool:
    """An edge that outweighs u's others."""
    h, strength = graph.nodes[u, HEAD], graph.nodes[u, STRENGTH]
    while h >= 0:
        graph.counters[WORK] += 1
        w = graph.weights[h >> 1]
        if 2 * abs(w) >= strength:
            _merge(graph, u, integer(graph.ends[h, TO]), -np.sign(w), -1, 9 * U, 9 * U, 1, 1)
            return True
        h = graph.ends[h, NEXT]
    return False


@inner
def merge_similar(graph: Graph, u: int) -> bool:
    """With a node whose edges are nearly a multiple of u's: a neighbour, or one of a neighbour."""
    nodes, ends = graph.nodes, graph.ends
    if nodes[u, DEGREE] > _MOST_COMPARED:
        return False
    stamp = graph.counters[STAMP] = graph.counters[STAMP] + 1
    h = lightest = nodes[u, HEAD]
    while h >= 0:
        z = ends[h, TO]
        nodes[z, MARK], nodes[z, WEIGHT] = stamp, graph.weights[h >> 1]
        lightest = h if nodes[z, DEGREE] < nodes[ends[lightest, TO], DEGREE] else lightest
        h = ends[h, NEXT]
    h = nodes[u, HEAD]
    while h >= 0:
        v, w = integer(ends[h, TO]), graph.weights[h >> 1]
        is_near = abs(nodes[u, STRENGTH] - nodes[v, STRENGTH]) <= 2 * abs(w)
        if is_near and _try_pair(graph, u, v, -np.sign(w), abs(w), integer(1), integer(1)):
            return True
        h = ends[h, NEXT]
    z, w = ends[lightest, TO], graph.weights[lightest >> 1]
    h = nodes[z, HEAD] if nodes[z, DEGREE] <= 4 * _MOST_COMPARED else -1
    while h >= 0:
        v, w_v = integer(ends[h, TO]), graph.weights[h >> 1]
        graph.counters[WORK] += 1
        if v != u and nodes[v, DEGREE] == nodes[u, DEGREE]:
            sign, divisor = np.sign(w) * np.sign(w_v), math.gcd(abs(w), abs(w_v))
            pull = -sign * nodes[v, WEIGHT] if nodes[v, MARK] == stamp else 0
            if _try_pair(graph, u, v, sign, pull, abs(w_v) // divisor, abs(w) // divisor):
                return True
        h = ends[h, NEXT]
    return False


@inner
def _is_light(graph: Graph, u: int, v: int) -> bool:
    return graph.nodes[u, STRENGTH] + graph.nodes[v, STRENGTH] < LIGHT


@inner
def _try_pair(graph: Graph, u: int, v: int, sign: int, pull: int, a: int, b: int) -> bool:
    """Whether (a + b)·pull ≥ Σ_z |a·w_uz − b·σ·w_vz|. The weights of u's edges are marked."""
    nodes, ends, stamp = graph.nodes, graph.ends, graph.counters[STAMP]
    if nodes[v, STATE] != FREE or pull < 0 or max(a, b) > (64 if _is_light(graph, u, v) else 1):
        return False
    room, only_u, h = (a + b) * pull, nodes[u, STRENGTH] - pull, nodes[v, HEAD]
    while h >= 0 and room >= 0:
        graph.counters[WORK] += 1
        z = ends[h, TO]
        if z != u:
            w_u = nodes[z, WEIGHT] if nodes[z, MARK] == stamp else 0
            room -= abs(a * w_u - b * sign * graph.weights[h >> 1])
            only_u -= abs(w_u)
        h = ends[h, NEXT]
    if room < a * only_u:
        return False
    _merge(graph, u, v, sign, -1, U + 8 * V, U + 8 * V, a, b)
    return True


@inner
def merge_in_triangle(graph: Graph, u: int, table: Integers) -> bool:
    """With a neighbour v, by cases on a third node t that is joined to u or to both."""
    nodes, ends = graph.nodes, graph.ends
    h = nodes[u, HEAD] if nodes[u, DEGREE] <= _MOST_FOR_TRIANGLES else -1
    while h >= 0:
        v, w_uv, k = integer(ends[h, TO]), graph.weights[h >> 1], nodes[u, HEAD]
        while k >= 0:
            t, w_ut = integer(ends[k, TO]), graph.weights[k >> 1]
            graph.counters[WORK] += 1
            # In one case, flipping u alone mends both edges. It should pay at least then.
            if t != v and 2 * (abs(w_uv) + abs(w_ut)) >= nodes[u, STRENGTH]:
                inside = w_uv, w_ut, weight(graph, v, t)
                rows = _tabulate(graph, u, v, t, table)
                alike = _recipe(graph, table, rows, (u, v, t), inside, 1)
                unlike = _recipe(graph, table, rows, (u, v, t), inside, -1) if alike else 0
                if unlike:
                    _merge(graph, u, v, -np.sign(w_uv), t, alike, unlike, 1, 1)
                    return True
            k = ends[k, NEXT]
        h = ends[h, NEXT]
    return False


@step
def _may_flip(graph: Graph, z: int) -> bool:
    return graph.nodes[z, STATE] == FREE and graph.nodes[z, DEGREE] <= 2 * _MOST_FOR_TRIANGLES


@inner
def _tabulate(graph: Graph, u: int, v: int, t: int, table: Integers) -> int:
    """A row for each outside neighbour, with its weights to u, v and t. Returns their number."""
    nodes, ends, rows = graph.nodes, graph.ends, 0
    stamp = graph.counters[STAMP] = graph.counters[STAMP] + 1
    for column, member in enumerate((u, v, t)):
        h = nodes[member, HEAD] if _may_flip(graph, member) else -1
        while h >= 0:
            z = ends[h, TO]
            if z != u and z != v and z != t:
                if nodes[z, MARK] != stamp:
                    nodes[z, MARK], nodes[z, WEIGHT], rows = stamp, rows, rows + 1
                    table[rows - 1, 0] = table[rows - 1, 1] = table[rows - 1, 2] = 0
                table[nodes[z, WEIGHT], column] = graph.weights[h >> 1]
            h = ends[h, NEXT]
    graph.counters[WORK] += 3 * rows
    return rows


@inner
def _recipe(graph: Graph, table: Integers, rows: int, group: tuple, inside: tuple, s_t: int) -> int:
    """Two flips, perhaps the same, for s_u = 1 and s_v against their edge. 0 if none will do."""
    (w_uv, w_ut, w_vt), s_v = inside, np.sign(inside[0])
    allowed = U | V * _may_flip(graph, group[1]) | T * _may_flip(graph, group[2])
    for first in _FLIPS:
        for second in _FLIPS:
            if second < first or (first | second) & ~allowed:
                continue
            gain = a = b = c = 0
            for flip in (first, second):
                in_u, in_v, in_t = flip & 1, flip >> 1 & 1, flip >> 2
                gain += abs(w_uv) + (in_u ^ in_t) * w_ut * s_t + (in_v ^ in_t) * w_vt * s_v * s_t
                a, b, c = a + in_u, b + in_v * s_v, c + in_t * s_t
            row = 0
            while row < rows and gain >= 0:
                gain -= abs(a * table[row, 0] + b * table[row, 1] + c * table[row, 2])
                row += 1
            if gain >= 0:
                return first + 8 * second
    return 0


@inner
def _merge(
    graph: Graph, u: int, v: int, sign: int, t: int, alike: int, unlike: int, a: int, b: int
) -> None:
    """The node with fewer edges goes, so that no edge is moved often."""
    nodes = graph.nodes
    is_swapped = nodes[v, STATE] == FREE and nodes[v, DEGREE] < nodes[u, DEGREE]
    gone, kept = (v, u) if is_swapped else (u, v)
    write(graph, MERGED)
    for value in (gone, kept, sign, u, v, integer(t), integer(alike), integer(unlike)):
        write(graph, value)
    write(graph, a)
    write(graph, b)
    nodes[gone, STATE] = GONE
    graph.counters[MERGES] += 1
    while nodes[gone, HEAD] >= 0:
        h = nodes[gone, HEAD]
        z, w = integer(graph.ends[h, TO]), sign * cut(graph, h)
        if z == kept:
            graph.counters[CONSTANT] += w
        else:
            add_weight(graph, kept, z, w)
