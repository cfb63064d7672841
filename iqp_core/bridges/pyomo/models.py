"""Pyomo's concrete models."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from iqp_core.bridges import not_a_model
from iqp_core.bridges.float_noise import without_noise
from iqp_core.errors import InputError
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.draft import Column, Draft, Row, unsupported
from iqp_core.formats.text import decimal_sum, listed
from iqp_core.problem import Problem

_UNDERSTOOD = (pyo.Block, pyo.Objective, pyo.Constraint, pyo.Suffix)


def problem_from(model: Any) -> Problem:
    return as_problem(PyomoDraft(model))


class PyomoDraft(Draft):
    """The active part of a model. `variables` has Pyomo's variable for each column.

    Of the variables that it does not use, only integer ones may be kept.
    """

    def __init__(self, model: Any, keeps_unused: bool = True) -> None:
        super().__init__()
        _check_components(model)
        self.variables: list[Any] = []
        self._index: dict[int, int] = {}
        for variable in model.component_data_objects(pyo.Var, active=True) if keeps_unused else ():
            if variable.is_integer() and not (variable.fixed and (variable.value or 0) % 1):
                self._column(variable)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if objectives[1:]:
            raise unsupported(f"several objectives ({listed([item.name for item in objectives])})")
        for objective in objectives:
            with _evaluating(objective):
                self.objective, self.constant = self._row(objective.expr, objective)
            self.maximize = objective.sense == pyo.maximize
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            with _evaluating(constraint):
                row, constant = self._row(constraint.body, constraint)
                low, high = _limits(constraint.lb, constraint.ub)
            row.low, row.high = decimal_sum(low, -constant), decimal_sum(high, -constant)
            self.rows.append(row)
        without_noise(self)

    def _row(self, expression: Any, owner: Any) -> tuple[Row, float]:
        """With its constant, which takes in the fixed variables."""
        parts, row = generate_standard_repn(expression), Row()
        if parts.nonlinear_expr is not None:
            raise unsupported(f"an expression that is not linear or quadratic ({owner.name!r})")
        for variable, a in zip(parts.linear_vars, parts.linear_coefs, strict=True):
            row.terms[self._column(variable)] = float(a)
        for (first, second), a in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True):
            if a:
                row.products.add(self._column(first), self._column(second), a)
        row.name = owner.name if row.products else ""
        return row, float(parts.constant)

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._index:
            if not (variable.is_integer() or variable.is_continuous()):
                raise unsupported(f"a variable whose domain has gaps ({variable.name!r})")
            with _evaluating(variable):
                bounds = [pyo.value(variable)] * 2 if variable.fixed else variable.bounds
            self._index[id(variable)] = len(self.columns)
            self.columns.append(Column(variable.name, *_limits(*bounds), variable.is_integer()))
            self.variables.append(variable)
        return self._index[id(variable)]


def _check_components(model: Any) -> None:
    if not hasattr(model, "collect_ctypes") or not hasattr(model, "parent_component"):
        raise not_a_model(model)
    if not model.is_constructed():
        raise InputError("The model is abstract. Pass model.create_instance(data).")
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            names = [item.name for item in model.component_data_objects(kind, active=True)]
            if names:
                raise unsupported(f"an active {kind.__name__} ({listed(names)})")


@contextmanager
def _evaluating(component: Any) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"{component.name!r} cannot be evaluated: {cause}. Its bounds, parameters and fixed "
            "variables must all be numbers."
        ) from None


def _limits(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)
