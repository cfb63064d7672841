"""Run the stages, the cheapest first, for as long as one opens new steps for another."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from iqp_core.activity import tell
from iqp_core.components import Component, components
from iqp_core.matrices import MAX_DENSE
from iqp_core.presolve import columns, rows
from iqp_core.presolve.graph.stage import reduce_graph
from iqp_core.presolve.integers import eliminate_integers
from iqp_core.presolve.min_cut import fix_by_min_cut
from iqp_core.presolve.model import Inexact, PresolveModel, Step
from iqp_core.problem import Problem
from iqp_core.rules.deductions import Deductions, deduce

Stage = Callable[[PresolveModel], bool]
_LOCAL: tuple[Stage, ...] = (
    rows.scale_rows,
    rows.rows_to_bounds,
    rows.drop_redundant_rows,
    columns.remove_fixed,
    rows.drop_parallel_rows,
    columns.substitute_by_equalities,
    reduce_graph,
    eliminate_integers,
)
# `full` does this and more, but not on large models.
_FOR_LARGE: tuple[Stage, ...] = (rows.fix_by_rows, columns.fix_dually)
# A round costs a pass over the model, and a chain of rows may yield only one step in each.
_LEAST_ROUNDS, _ROUNDS_TIMES_ENTRIES, _MOST_ROUNDS = 30, 2e7, 300
# The most variables that `narrowing` takes. On what the graph rules leave of a larger model, it
# achieves next to nothing beyond the second size.
_LARGE, _LARGE_GRAPH = 3000, 600
# A minimum cut is a weak bound on dense problems, and `full` is quick on small ones.
_FEWEST_FOR_CUTS, _MOST_DEGREE_FOR_CUTS = 300, 50
# Components are tried by size, until so many of over `_SMALL` variables have lost at most one.
_MOST_FAILURES, _SMALL = 3, 100


def presolve(
    problem: Problem, deadline: float, is_cheap: bool = False
) -> tuple[PresolveModel, Problem]:
    """The finished model, and its problem. `is_cheap` leaves out `full`."""
    with suppress(Inexact):
        return _run(PresolveModel(problem, is_frozen=False), deadline, is_cheap)
    with suppress(Inexact):
        return _run(PresolveModel(problem, is_frozen=True), deadline, is_cheap)
    model = PresolveModel(problem, is_frozen=True)
    model.remarks["The model's numbers would grow too long for floats, so nothing was done."] = None
    return model, problem


def _run(model: PresolveModel, deadline: float, is_cheap: bool) -> tuple[PresolveModel, Problem]:
    size = model.n + len(model.terms[2]) + model.A.nnz + 1
    rounds = min(_LEAST_ROUNDS + int(_ROUNDS_TIMES_ENTRIES / size), _MOST_ROUNDS)
    is_large = max(model.n, len(model.b)) > _LARGE
    local = _LOCAL + _FOR_LARGE * (is_large or is_cheap)
    bounding = [] if is_cheap else [partial(_bound_components, is_large, deadline)]
    costly: list[Stage] = [_cut_components, *bounding]
    for number in range(1, rounds + 1):
        tell(f"presolve round {number}, {model.n:,} variables left")
        was_free = model.origin[model.lower < model.upper]
        has_changed = _apply(model, local, deadline)
        # Merely taking out what `full` has fixed gives it nothing new.
        if has_changed and (model.seen_in >= 0).any():
            changed = model.seen_in[np.setdiff1d(was_free, model.origin, assume_unique=True)]
            model.seen_in[np.isin(model.seen_in, changed)] = -1
        if not (has_changed or any(_apply(model, [stage], deadline) for stage in costly)):
            break
    else:
        model.remarks["Presolve stopped at its limit of rounds."] = None
    if model.is_frozen and model.n:
        model.remarks[
            "The objective has too many digits to be added up exactly, so no variable in it was "
            "merged or eliminated. Round it to fewer digits."
        ] = None
    return model, model.problem()


def _apply(model: PresolveModel, stages: Sequence[Stage], deadline: float) -> bool:
    has_changed = False
    for stage in stages:
        if (model.lower > model.upper).any():
            model.remarks["The bounds and rows admit no point."] = None
            return False
        if time.monotonic() < deadline and (model.n or stage is rows.drop_redundant_rows):
            has_changed |= stage(model)
    return has_changed


def _unsettled(model: PresolveModel) -> list[Component]:
    is_open = (model.seen_in[model.origin] < 0) & (model.lower < model.upper)
    found = components(*model.terms[:2], model.A) if is_open.any() else []
    return [component for component in found if is_open[component.variables].any()]


def _cut_components(model: PresolveModel) -> bool:
    if model.n < _FEWEST_FOR_CUTS:
        return False
    length = len(model.log)
    for part in _unsettled(model):
        if _FEWEST_FOR_CUTS <= len(part.variables) >= 2 * len(part.terms) / _MOST_DEGREE_FOR_CUTS:
            fix_by_min_cut(model, *part)
    return len(model.log) > length


def _bound_components(is_large: bool, deadline: float, model: PresolveModel) -> bool:
    """`full` on each."""
    length, failures, is_binary = len(model.log), 0, model.is_binary
    for component in _unsettled(model):
        variables, n = component.variables, len(component.variables)
        model.seen_in[model.origin[variables]] = model.origin[variables[0]]
        most = _LARGE if len(component.rows) or not is_large else _LARGE_GRAPH
        if (
            n > (most if is_binary[variables].all() else MAX_DENSE)
            or len(component.rows) > MAX_DENSE
        ):
            model.remarks[f"A component of {n:,} variables is too large for the rules of full."] = (
                None
            )
        elif failures < _MOST_FAILURES and time.monotonic() < deadline:
            found = deduce(model.part(*component), "full", deadline)
            failures += n > _SMALL and len(found.fixed_by) <= 1
            model.remarks |= dict.fromkeys(found.remarks)
            if (found.lower != model.lower[variables]).any() or (
                found.upper != model.upper[variables]
            ).any():
                members = model.origin[variables].tolist()
                model.lower[variables], model.upper[variables] = found.lower, found.upper
                model.fixed_by |= {members[j]: rule for j, rule in found.fixed_by.items()}
                model.log.append(partial(_part_step, members, found))
    return len(model.log) > length


def _part_step(members: list[int], found: Deductions) -> list[Step]:
    return [["part", [], members, found.proof()]]


def exercise() -> None:
    """Run the kernels."""
    Q, n = np.eye(400, k=1) + np.eye(400, k=2), 400
    presolve(Problem(Q, np.ones(n), upper=1), np.inf, True)
    presolve(Problem(-Q, np.zeros(n), [np.ones(n)], [9], upper=1), np.inf, True)
