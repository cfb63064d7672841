"""From the model to its graph and back, and from the run's log to the certificate's steps."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from iqp_core.presolve.graph import engine
from iqp_core.presolve.graph.elimination import ELIMINATED, TWINS
from iqp_core.presolve.graph.merging import MERGED
from iqp_core.presolve.graph.structure import (
    CONSTANT,
    GONE,
    LOGGED,
    MERGES,
    STATE,
    WORK,
    edges_of,
    new_graph,
)
from iqp_core.presolve.model import Inexact, PresolveModel, Step
from iqp_core.problem import Integers

# Work is about 10 ns. The limit is far above what real graphs take, and a slice lets Ctrl-C in.
_WORK_PER_EDGE, _LEAST_WORK, _SLICE = 500, 10**7, 10**7


def reduce_graph(model: PresolveModel) -> bool:
    if model.graph_reduced_at == len(model.log):
        return False
    (i, j, q), n = model.terms, model.n
    is_wide = ~model.is_binary
    is_free = ~is_wide & (model.rows_per_variable() == 0)
    is_free[i[is_wide[j]]] = is_free[j[is_wide[i]]] = False
    if model.is_frozen or not is_free.any() or np.abs(q).sum() + np.abs(model.c).sum() > 2.0**61:
        return False
    squares = np.bincount(i[i == j], q[i == j], n).astype(np.int64) * ~is_wide
    pairs = (i != j) & ~is_wide[i] & ~is_wide[j]
    u, v, w = i[pairs], j[pairs], q[pairs].astype(np.int64)
    linear = (model.c * ~is_wide).astype(np.int64) + squares
    hubs = np.flatnonzero(np.isin(model.origin, [*model.long_costs]) & ~is_wide)
    linear[hubs] += np.array([model.long_costs[k] for k in model.origin[hubs]], dtype=np.int64)
    fields = 2 * linear + _sums(n, u, v, w)
    # Four times the sum of the weights must fit into 63 bits.
    if np.abs(w).sum() + np.abs(fields).sum(dtype=float) > 2.0**60:
        return False
    used = np.flatnonzero(fields)
    ends = np.append(u + 1, 0 * used), np.append(v, used) + 1, np.append(w, fields[used])
    graph = new_graph(np.append(True, ~is_free), *ends)
    limit = _LEAST_WORK + _WORK_PER_EDGE * len(ends[2])
    while not engine.run(graph, graph.counters[WORK] + _SLICE) and graph.counters[WORK] < limit:
        pass
    gone = np.flatnonzero(graph.nodes[1:, STATE] == GONE)
    if not len(gone):
        return False

    # Four times the objective is the graph's, plus its value at x = ½.
    quarters = int(graph.counters[CONSTANT]) + 2 * int(linear.sum()) + int(w.sum())
    u, v, w = edges_of(graph)
    fields = np.zeros(n, dtype=np.int64)
    fields[v[u == 0] - 1] = w[u == 0]
    u, v, w = u[u > 0] - 1, v[u > 0] - 1, w[u > 0]
    linear = (fields - _sums(n, u, v, w)) // 2
    model.constant += model.fraction((quarters - 2 * int(linear.sum()) - int(w.sum())) // 4)
    if max(np.abs(w).max(initial=0), np.abs(linear - squares).max()) >= 2**53:
        raise Inexact
    for k in model.origin[hubs]:
        del model.long_costs[k]
    model.c = np.where(is_wide, model.c, linear - squares)
    model.terms = np.append(i[~pairs], u), np.append(j[~pairs], v), np.append(q[~pairs], w)
    log = graph.log[: graph.counters[LOGGED]].copy()
    model.log.append(partial(_steps, log, np.append(-1, model.origin)))
    model.graph_reduced_at = len(model.log)
    merges = int(graph.counters[MERGES])
    model.removed_by.update({"merging": merges, "elimination": len(gone) - merges})
    model.remove(gone)
    return True


def _sums(n: int, u: Integers, v: Integers, w: Integers) -> Integers:
    sums = np.zeros(n, dtype=np.int64)
    np.add.at(sums, u, w)
    np.add.at(sums, v, w)
    return sums


def _steps(entries: Integers, origin: Integers) -> Iterator[Step]:
    """`origin` has each node's variable, and −1 for the apex."""
    log, name, at = entries.tolist(), origin.tolist(), 0
    while at < len(log):
        kind, first, second = log[at : at + 3]
        if kind == ELIMINATED:
            fields, inputs = [0], []
            for node, w in zip(log[at + 2 : at + 8 : 2], log[at + 3 : at + 8 : 2], strict=True):
                if node:
                    fields = [field - w for field in fields] + [field + w for field in fields]
                    inputs.append(name[node])
                else:
                    fields = [field + w for field in fields]
            table = [1 if field < 0 else 0 for field in fields]
            yield ["eliminate", [[name[first], 0, inputs, [1, 2, 4][: len(inputs)], table]]]
            at += 8
        elif kind == MERGED:
            sign, *group, alike, unlike, a, b = log[at + 3 : at + 11]
            link = ([name[second]], [sign]) if second else ([], [])
            record = [name[first], int(sign < 0 if second else sign > 0), *link, []]
            members = [name[node] for node in group if node >= 0]
            recipes = [
                [[a, each % 8], [b, each // 8]][: 2 if each % 9 else 1] for each in (alike, unlike)
            ]
            yield ["merge", [record], members, recipes[: len(members) - 1]]
            at += 11
        else:
            inside, at = [name[node] for node in log[at + 3 : at + 3 + first]], at + 3 + first
            length = 2 * second if kind == TWINS else second + 2**second
            rest, at = log[at : at + length], at + length
            if kind == TWINS:
                yield _twins(inside, [name[node] for node in rest[::2]], rest[1::2])
            else:
                yield _separated(inside, [name[node] for node in rest[:second]], rest[second:])


def _twins(twins: list[int], outer: list[int], signs: list[int]) -> Step:
    """The tables go by how many outer variables have their edges' sign."""
    links = [(j, sign) for j, sign in zip(outer, signs, strict=True) if j >= 0]
    pull = sum(signs) - sum(sign for _, sign in links) - len(links)
    ones = [(len(twins) - pull - 2 * count) // 2 for count in range(len(links) + 1)]
    index = sum(sign < 0 for _, sign in links), [j for j, _ in links], [sign for _, sign in links]
    return ["twins", [[u, *index, [int(k < n) for n in ones]] for k, u in enumerate(twins)]]


def _separated(inside: list[int], outside: list[int], choices: list[int]) -> Step:
    if -1 in outside:
        choices = [each for pattern, each in enumerate(choices) if pattern >> outside.index(-1) & 1]
        outside.remove(-1)
    index = 0, outside, [2**k for k in range(len(outside))]
    return ["eliminate", [[u, *index, [c >> k & 1 for c in choices]] for k, u in enumerate(inside)]]
