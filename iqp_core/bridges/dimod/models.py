"""dimod's quadratic models, constrained or not."""

import math
from typing import Any

import dimod
import numpy as np

from iqp_core.bridges import not_a_model
from iqp_core.bridges.float_noise import without_noise
from iqp_core.bridges.spins import over_bits
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.draft import Column, Draft, Row, as_limit, unsupported
from iqp_core.formats.text import decimal_sum
from iqp_core.labels import Labels, names_for
from iqp_core.matrices import symmetric
from iqp_core.problem import Problem
from iqp_core.validation import check_size

# dimod's own bound on an integer that is given none.
_NO_BOUND = 2.0**53 - 1


def problem_from(model: Any) -> Problem:
    if isinstance(model, dimod.BinaryQuadraticModel):
        return _from_bqm(model)
    if isinstance(model, dimod.QuadraticModel):
        objective, model = model, dimod.ConstrainedQuadraticModel()
        model.set_objective(objective)
    if not isinstance(model, dimod.ConstrainedQuadraticModel):
        raise not_a_model(model)
    return from_cqm(model)[0]


def _from_bqm(bqm: Any) -> Problem:
    labels, is_spin = list(bqm.variables), bqm.vartype is dimod.SPIN
    check_size(len(labels), 0, 2 * bqm.num_interactions)
    linear, (i, j, biases), offset = bqm.to_numpy_vectors(labels)
    Q = symmetric(len(labels), i, j, biases.astype(float) / 2)
    names = names_for(labels)
    problem = Problem(Q, linear, lower=-int(is_spin), upper=1, constant=offset, names=names)
    return _labelled(problem, dict(zip(names, labels, strict=True)), set(names * is_spin))


def from_cqm(cqm: Any, is_given_back: bool = False) -> tuple[Problem, Draft]:
    labels, draft, spins = list(cqm.variables), Draft(), set()
    names, index = names_for(labels), {label: j for j, label in enumerate(labels)}
    for label, name in zip(labels, names, strict=True):
        is_integer = cqm.vartype(label) is not dimod.REAL
        bounds = (float(cqm.lower_bound(label)), float(cqm.upper_bound(label)))
        lower, upper = (as_limit(b, _NO_BOUND) if is_integer else as_limit(b) for b in bounds)
        draft.columns.append(Column(name, lower, upper, is_integer))
        if cqm.vartype(label) is dimod.SPIN:
            spins.add(name)

    def row_of(expression: Any) -> Row:
        row = Row({index[label]: float(bias) for label, bias in expression.iter_linear()})
        for u, v, bias in expression.iter_quadratic():
            if bias:
                row.products.add(index[u], index[v], bias)
        return row

    draft.objective, draft.constant = row_of(cqm.objective), float(cqm.objective.offset)
    for label, constraint in cqm.constraints.items():
        if constraint.lhs.is_soft():
            raise unsupported(f"a soft constraint ({label!r})")
        row, sense = row_of(constraint.lhs), constraint.sense.value
        right = decimal_sum(constraint.rhs, -constraint.lhs.offset)
        row.low, row.high = (
            -math.inf if sense == "<=" else right,
            math.inf if sense == ">=" else right,
        )
        row.name = str(label)
        draft.rows.append(row)
    problem = as_problem(without_noise(draft), is_given_back)
    return _labelled(problem, dict(zip(names, labels, strict=True)), spins), draft


def _labelled(problem: Problem, labels: dict[str, Any], spins: set[str]) -> Problem:
    if spins:
        problem = over_bits(problem, np.array([name in spins for name in problem.names]))
    return problem._with(_labels=Labels(labels, frozenset(spins)))
