"""gurobipy's models."""

import math
from typing import Any

import gurobipy

from iqp_core.bridges import not_a_model
from iqp_core.bridges.float_noise import without_noise
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.draft import Column, Draft, Row, as_limit, unsupported
from iqp_core.formats.text import listed
from iqp_core.matrices import each_row
from iqp_core.problem import Problem
from iqp_core.validation import check_size


def problem_from(model: Any) -> Problem:
    if not isinstance(model, gurobipy.Model):
        raise not_a_model(model)
    model.update()
    check_size(model.NumVars, model.NumConstrs, model.NumNZs + model.NumQNZs)
    _check_features(model)
    draft, variables, constraints = Draft(), model.getVars(), model.getConstrs()
    facts = (model.getAttr(name, variables) for name in ("VarName", "LB", "UB", "VType"))
    for name, lower, upper, kind in zip(*facts, strict=True):
        if kind in "SN":
            raise unsupported(f"a semi-continuous or semi-integer variable ({name!r})")
        if kind == "B":
            lower, upper = max(lower, 0), min(upper, 1)
        draft.columns.append(Column(name, as_limit(lower), as_limit(upper), kind != "C"))
    draft.objective = _row(model.getObjective())
    draft.constant, draft.maximize = model.ObjCon, model.ModelSense == gurobipy.GRB.MAXIMIZE
    sides = (model.getAttr(name, constraints) for name in ("Sense", "RHS"))
    matrix = each_row(model.getA().tocsr()) if constraints else ()
    for (columns, a), sense, right in zip(matrix, *sides, strict=True):
        row = Row(dict(zip(columns.tolist(), a.tolist(), strict=True)))
        draft.rows.append(_with_side(row, sense, right))
    for quadratic in model.getQConstrs():
        row = _with_side(_row(model.getQCRow(quadratic)), quadratic.QCSense, quadratic.QCRHS)
        row.name = quadratic.QCName or f"qc{len(draft.rows) - len(constraints)}"
        draft.rows.append(row)
    if model.Params.LazyConstraints:
        draft.warnings.append("Constraints that a callback would add are not in the problem.")
    return as_problem(without_noise(draft))


def _check_features(model: Any) -> None:
    general = [item.GenConstrName or "unnamed" for item in model.getGenConstrs()]
    for is_there, feature in (
        (general, f"general constraints ({listed(general)})"),
        (model.NumSOS, "SOS constraints"),
        (model.IsMultiObj, "several objectives"),
        (model.NumPWLObjVars, "a piecewise-linear objective"),
        (model.NumScenarios, "several scenarios"),
    ):
        if is_there:
            raise unsupported(feature)


def _row(expression: Any) -> Row:
    row = Row()
    if isinstance(expression, gurobipy.QuadExpr):
        for k in range(expression.size()):
            first, second = expression.getVar1(k), expression.getVar2(k)
            row.products.add(first.index, second.index, expression.getCoeff(k))
        expression = expression.getLinExpr()
    for k in range(expression.size()):
        row.terms[expression.getVar(k).index] = expression.getCoeff(k)
    return row


def _with_side(row: Row, sense: str, right: float) -> Row:
    row.low = -math.inf if sense == "<" else as_limit(right)
    row.high = math.inf if sense == ">" else as_limit(right)
    return row
