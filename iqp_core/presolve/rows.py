"""Undo the way that rows happen to be written, and drop those that say nothing new."""

import numpy as np

from iqp_core.exact import as_fraction, exact_dot, integer_row, row_slack
from iqp_core.matrices import each_row, entries
from iqp_core.presolve.model import MARGIN, PresolveModel
from iqp_core.problem import Floats


def scale_rows(model: PresolveModel) -> bool:
    """To coprime integers, with the right side rounded down."""
    A, b, is_whole = model.A, model.b, model.whole_rows()
    (i, _, a), lengths = entries(A), np.diff(A.indptr)
    divisors = np.ones(len(b))
    whole = np.where(is_whole[i], np.abs(a), 1).astype(np.int64)
    divisors[lengths > 0] = np.gcd.reduceat(whole, A.indptr[:-1][lengths > 0])
    divisors[model.is_equality & (b % divisors != 0)] = 1
    a, b, changed = a / divisors[i], np.where(is_whole, b // divisors, b), divisors > 1
    for k in np.flatnonzero(~is_whole & (lengths > 0)):
        # Trying is slow, and the answer changes only when the row gets shorter.
        if (tried := (model.row_ids[k], lengths[k])) in model.rows_tried:
            continue
        model.rows_tried.add(tried)
        span = slice(A.indptr[k], A.indptr[k + 1])
        row, low, high = integer_row(a[span].tolist(), b[k])
        if max(abs(high), *map(abs, row)) < 2**50 and (low == high or not model.is_equality[k]):
            a[span], b[k], changed[k] = row, high, True
    if changed.any():
        model.A, model.b = type(A)((a, A.indices, A.indptr), A.shape), b
        model.note("scale", model.row_ids[changed])
    return bool(changed.any())


def rows_to_bounds(model: PresolveModel) -> bool:
    """A row on one variable is a bound."""
    A = model.A
    rows = np.flatnonzero((np.diff(A.indptr) == 1) & model.whole_rows())
    rows = rows[np.abs(A.data[A.indptr[rows]]) == 1]
    if not len(rows):
        return False
    j, a, is_equality = A.indices[A.indptr[rows]], A.data[A.indptr[rows]], model.is_equality[rows]
    limits = a * model.b[rows] + 0.0
    np.minimum.at(model.upper, j[(a > 0) | is_equality], limits[(a > 0) | is_equality])
    np.maximum.at(model.lower, j[(a < 0) | is_equality], limits[(a < 0) | is_equality])
    model.note("bound", model.row_ids[rows])
    model.drop_rows(rows)
    return True


def drop_redundant_rows(model: PresolveModel) -> bool:
    """Those that every point within the bounds meets."""
    (least, most, doubt), b = activities(model), model.b
    is_met = (most + doubt <= b) & (~model.is_equality | (least - doubt >= b))
    close = np.flatnonzero(
        ~is_met & (doubt > 0) & (abs(model.A) @ (model.lower < model.upper) == 0)
    )
    for k, (j, a) in zip(close, each_row(model.A[close]), strict=True):
        miss = exact_dot(a, model.lower[j]) - as_fraction(b[k])
        is_met[k] = (abs(miss) if model.is_equality[k] else miss) <= row_slack(b[k])
    if is_met.any():
        model.note("redundant", model.row_ids[is_met])
        model.drop_rows(is_met)
    return bool(is_met.any())


def drop_parallel_rows(model: PresolveModel) -> bool:
    """The tighter of two stays. Two opposite inequalities may make an equality."""
    A = model.A
    rows = np.flatnonzero(model.whole_rows() & (np.diff(A.indptr) > 1))
    if len(rows) < 2:
        return False
    signs = np.sign(A.data[A.indptr[rows]])
    probe = (np.random.PCG64(0).random_raw(model.n) >> np.uint64(2)).astype(np.int64)
    keys = (A[rows].astype(np.int64) @ probe) * signs.astype(np.int64)
    rights, is_equality = model.b[rows] * signs, model.is_equality[rows]
    order = np.lexsort((rights * signs, ~is_equality, keys))
    edges = np.flatnonzero(np.diff(keys[order], prepend=~keys[order[0]], append=~keys[order[-1]]))
    repeated = np.diff(edges) > 1
    pairs: list[tuple[int, int]] = []
    for start, end in zip(edges[:-1][repeated], edges[1:][repeated], strict=True):
        group = order[start:end]
        patterns = [
            (j.tolist(), (a * s).tolist())
            for (j, a), s in zip(each_row(A[rows[group]]), signs[group], strict=True)
        ]
        # The first of each direction is the tightest, and an equality has both directions.
        tightest: dict[float, int] = {}
        for k, pattern in zip(group, patterns, strict=True):
            if pattern != patterns[0]:
                continue
            same, opposite = tightest.get(signs[k]), tightest.get(-signs[k])
            if same is None and opposite is not None and rights[opposite] == rights[k]:
                model.is_equality[rows[opposite]] = True
                same = tightest[signs[k]] = opposite
            if same is None:
                tightest |= dict.fromkeys((1, -1) if is_equality[k] else (signs[k],), k)
            elif (slack := (rights[k] - rights[same]) * signs[k]) >= 0 and not (
                slack and is_equality[k]
            ):
                pairs.append((rows[k], rows[same]))
    if pairs:
        model.note("parallel", model.row_ids[np.array(pairs)])
        model.drop_rows(np.array(pairs)[:, 0])
    return bool(pairs)


def fix_by_rows(model: PresolveModel) -> bool:
    """A variable that one row leaves no room to move."""
    (least, most, doubt), (i, j, a) = activities(model), entries(model.A)
    is_free = (model.lower < model.upper)[j] & (doubt == 0)[i]
    at_least = is_free & (np.abs(a) > (model.b - least)[i])
    at_most = is_free & (np.abs(a) > (most - model.b)[i]) & model.is_equality[i]
    forced = np.flatnonzero(at_least | at_most)
    forced = forced[np.unique(j[forced], return_index=True)[1]]
    if not len(forced):
        return False
    j, sides = j[forced], np.where(at_least[forced], 1, -1)
    model.note(
        "forced",
        np.column_stack((model.row_ids[i[forced]], sides, model.origin[j]))[
            np.argsort(i[forced], kind="stable")
        ],
    )
    model.fix(j, np.where(sides * a[forced] > 0, model.lower[j], model.upper[j]), "no_room")
    return True


def activities(model: PresolveModel) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Each row's least and greatest value within the bounds, and the most that those may be off."""
    (i, j, a), m = entries(model.A), len(model.b)
    ends = np.sort([a * model.lower[j], a * model.upper[j]], axis=0)
    size = np.bincount(i, np.where(np.isinf(ends), 0, np.abs(ends)).max(axis=0), m) + abs(model.b)
    doubt = np.where(model.whole_rows() & (size < 2.0**52), 0, MARGIN * size + 1e-290)
    return np.bincount(i, ends[0], m), np.bincount(i, ends[1], m), doubt
