"""Remove variables that have one value, that a row defines, or that one direction always suits."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from iqp_core.matrices import entries
from iqp_core.presolve.model import MARGIN, PresolveModel, Step


def remove_fixed(model: PresolveModel) -> bool:
    is_fixed = (model.lower == model.upper) & (np.abs(model.lower) < 2.0**53)
    if not is_fixed.any():
        return False
    is_everything = is_fixed.all() and not len(model.b)
    gone = np.flatnonzero(is_fixed & ((model.lower == 0) | model.may_replace() | is_everything))
    variables, values = model.origin[gone].tolist(), model.lower[gone]
    if not variables:
        return False
    model.removed_by.update(model.fixed_by.get(j, "no_room") for j in variables)
    fixings = variables, values.astype(np.int64).tolist()
    model.log.append(lambda: [["fix", [[j, v, [], [], []] for j, v in zip(*fixings, strict=True)]]])
    if is_everything:
        model.constant += model.part(
            gone, np.arange(len(model.terms[2])), gone[:0]
        ).exact_objective(values)
        model.remove(gone)
    else:
        model.substitute(gone, values)
    return True


def substitute_by_equalities(model: PresolveModel) -> bool:
    """A variable with a unit coefficient, beside one other or as the row's slack.

    Its bounds become rows. The chosen variables do not define each other, so all go at once.
    """
    A, (i, j, a) = model.A, entries(model.A)
    is_unit = (np.abs(a) == 1) & model.is_equality[i]
    if not is_unit.any():
        return False
    is_slack = model.rows_per_variable() == 1
    is_slack[model.terms[0]] = is_slack[model.terms[1]] = False
    ends = np.abs([model.lower, model.upper])
    may_go = model.may_replace() & (np.isinf(ends) | (ends < 2.0**40)).all(axis=0)
    places = np.flatnonzero(is_unit & may_go[j] & ((np.diff(A.indptr)[i] == 2) | is_slack[j]))
    # The widest goes first, since its bounds are the likeliest to be redundant.
    places = places[np.argsort((model.lower - model.upper)[j[places]], kind="stable")]
    is_gone, is_needed, is_used = np.zeros((3, max(model.n, len(model.b))), dtype=bool)
    chosen = []
    for place, row, u in zip(places.tolist(), i[places].tolist(), j[places].tolist(), strict=True):
        members = j[A.indptr[row] : A.indptr[row + 1]]
        if not (is_used[row] or is_needed[u] or is_gone[members].any()):
            is_needed[members] = is_gone[u] = is_used[row] = True
            chosen.append(place)
    if not chosen:
        return False
    rows, gone, signs = i[chosen], j[chosen], a[chosen]
    k, others, factors = entries(A[rows])
    k, others, factors = k[rest := others != gone[k]], others[rest], -(factors * signs[k])[rest]
    offsets = signs * model.b[rows] + 0.0
    _log(model, rows, gone, offsets, sparse.csr_array((factors, (k, others)), (len(gone), model.n)))
    limits = np.column_stack((-model.lower[gone], model.upper[gone])).ravel()
    finite = np.flatnonzero(np.isfinite(limits))
    bounds = 2.0 * (finite % 2) - 1, (np.arange(len(finite)), gone[finite // 2])
    model.drop_rows(rows)
    model.add_inequalities(sparse.csr_array(bounds, (len(finite), model.n)), limits[finite])
    model.substitute(gone, offsets, (gone[k], others, factors))
    model.removed_by["substitution"] += len(gone)
    return True


def _log(
    model: PresolveModel,
    rows: np.ndarray,
    gone: np.ndarray,
    offsets: np.ndarray,
    links: sparse.csr_array,
) -> None:
    ids, origin = model.row_ids[rows].tolist(), model.origin

    def steps() -> Iterator[Step]:
        inputs, factors = origin[links.indices].tolist(), links.data.astype(np.int64).tolist()
        for k, (row, u) in enumerate(zip(ids, origin[gone].tolist(), strict=True)):
            span = slice(links.indptr[k], links.indptr[k + 1])
            yield ["substitute", [[u, int(offsets[k]), inputs[span], factors[span], []]], row]

    model.log.append(steps)


def fix_dually(model: PresolveModel) -> bool:
    """Dual fixing: no row minds the move to one bound, and the objective never rises on the way."""
    (i, j, q), (rows, columns, a) = model.terms, entries(model.A)
    ours, theirs, q = np.append(i, j[i != j]), np.append(j, i[i != j]), np.append(q, q[i != j])
    chosen = np.zeros(model.n, dtype=np.int64)
    for sign, bound in (1, model.lower), (-1, model.upper):
        # f(x) − f(x with x_j at the bound) is (x_j − bound) times the sum of these.
        with np.errstate(invalid="ignore"):
            ends = np.where(sign * q > 0, model.lower[theirs], model.upper[theirs])
            slopes = sign * q * (ends + np.where(ours == theirs, bound[theirs], 0))
            least = sign * model.c + np.bincount(ours, slopes, model.n)
            size = np.abs(model.c) + np.bincount(ours, np.abs(slopes), model.n)
            is_exact = (size < 2.0**52) & (not model.is_frozen)
            suits = (least >= np.where(is_exact, 0, MARGIN * size)) & (size < np.inf)
        suits[columns[(sign * a < 0) | model.is_equality[rows]]] = False
        chosen[suits & (np.abs(bound) < 2.0**40) & (model.lower < model.upper)] = sign
    if not len(fixed := np.flatnonzero(chosen)):
        return False
    model.note("dual", np.column_stack((model.origin[fixed], chosen[fixed])))
    model.fix(fixed, np.where(chosen > 0, model.lower, model.upper)[fixed], "dual_fixing")
    return True
