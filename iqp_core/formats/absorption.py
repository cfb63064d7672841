"""Substitute away the continuous variables that modelling tools add to an integer model.

Such a variable is a function of the others, so the optimal value stays, and so do the optimal
points of the rest. It is recognised by its place in the model:

- a constant is fixed by its bounds, or by an equality in which it is alone;
- a slack has no cost, and stands only in one equality, which becomes a range;
- an epigraph has a cost that pushes it against its only row, and no bound that could stop it;
- a defined variable is free, and the only continuous one in a linear equality. Before those,
  one that an equality ties to just one other continuous variable gives way to that.
"""

import math
import re
from collections import Counter
from copy import copy
from fractions import Fraction
from typing import Any

from iqp_core.errors import InputError
from iqp_core.exact import as_fraction
from iqp_core.formats.definitions import without_defined
from iqp_core.formats.draft import CONSTANT, Column, Definition, Draft, Row
from iqp_core.formats.text import decimal_sum, factor_to_decimals, listed

_CARRIERS = (CONSTANT, "ONE_VAR_CONSTANT")
# A name decides only whether the user is told: these are the tools' own.
_GENERATED = re.compile(r"Rg\S+|~r_[0-9]+|ONE_VAR_CONSTANT|(quadobj|qmatrix|nlobj)var")
# Past this size, the rounding of a constant shows in the sixth decimal.
_LARGE_CONSTANT = 1e10
# A row multiplied by more would be rounded all the same.
_MOST_ROW_FACTOR = 10**12


def absorb(draft: Draft, is_quiet: bool) -> set[int]:
    """Rewrite the draft's rows and objective, and return the columns that are no longer in them."""
    absorbed = set()
    if (j := carrier(draft)) is not None:
        draft.constant = decimal_sum(draft.constant, draft.objective.terms.pop(j, 0.0))
        draft.rows = [row for row in draft.rows if not _fixes_at_one(row, j)]
        absorbed.add(j)
        draft.definitions.append(Definition(j, 1, 1, Row()))
    if any(column.is_continuous for column in draft.columns):
        try:
            roles = _Absorption(draft).run()
        except InputError:
            raise
        except (OverflowError, ValueError):  # From `Fraction`, for infinity and NaN.
            raise InputError("A coefficient is too large to stay finite. Scale it down.") from None
        absorbed |= roles.keys()
        _mention(draft, {} if is_quiet else roles)
    return absorbed


def carrier(draft: Draft) -> int | None:
    """The variable that does nothing but carry the objective's constant.

    It goes by name: others that their bounds fix at a whole number stay in the model, as integers.
    It is continuous and in no row or, as we write binary models, integer with a row to itself.
    """
    for j in (draft.index_of[name] for name in _CARRIERS if name in draft.index_of):
        column = draft.columns[j]
        has_row = column.is_integer and any(_fixes_at_one(row, j) for row in draft.rows)
        rows = [row for row in draft.rows if not (has_row and _fixes_at_one(row, j))]
        is_used = any(row.terms.get(j) for row in rows)
        is_used |= any(j in row.products.variables() for row in (draft.objective, *draft.rows))
        if column.lower == column.upper == 1 and column.is_integer == has_row and not is_used:
            return j
    return None


def _fixes_at_one(row: Row, j: int) -> bool:
    return row.terms == {j: 1} and row.low == row.high == 1 and not row.products


def _mention(draft: Draft, roles: dict[int, str]) -> None:
    names: dict[str, list[str]] = {}
    for j, role in sorted(roles.items()):
        if not _GENERATED.fullmatch(draft.columns[j].name):
            names.setdefault(role, []).append(draft.columns[j].name)
    if names:
        parts = "; ".join(f"{listed(group)} as {role}" for role, group in names.items())
        draft.warnings.append(
            f"Continuous variables were absorbed, and results leave them out: {parts}. "
            "Declare any that should be integer."
        )


class _Absorption:
    """While it runs, the numbers that it has touched are `Fraction`s. Each is rounded once."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.objective = draft, draft.objective
        self.roles: dict[int, str] = {}
        self.spent: set[Row] = set()
        self.rows_of: dict[int, list[Row]] = {
            j: [] for j, column in enumerate(draft.columns) if column.is_continuous
        }
        for row in (self.objective, *draft.rows):
            row.terms = {j: value for j, value in row.terms.items() if value}
        for row in draft.rows:
            for j in row.terms.keys() & self.rows_of.keys():
                self.rows_of[j].append(row)
        # Substituting a constant moves it to the sides, which thus hold the negated constant.
        self.objective.low = self.objective.high = -draft.constant

    def run(self) -> dict[int, str]:
        """The role of each absorbed column."""
        draft = self.draft
        steps = self._constants, self._slacks, self._epigraphs, self._aliases, self._defined
        while any(step() for step in steps):
            pass
        draft.rows = [row for row in draft.rows if row not in self.spent]
        for row in (self.objective, *draft.rows):
            row.terms = {j: float(value) for j, value in row.terms.items()}
            row.low, row.high = float(row.low), float(row.high)
        draft.constant = 0.0 - self.objective.low
        return self.roles

    def _constants(self) -> bool:
        before, factors = len(self.roles), self._factors()
        for j, rows in list(self.rows_of.items()):
            column = self.draft.columns[j]
            lower, upper = _exact(column.lower), _exact(column.upper)
            row = next(filter(_fixes_its_variable, rows), None)
            if row or (lower == upper and math.isfinite(lower)):
                value = _exact(row.low) / _finite(row.terms[j]) if row else lower
                self._fix(j, value, factors.get(j, []))
                if row and lower <= value <= upper:
                    self.spent.add(row)
                elif row:  # The model is infeasible, and 0 = 1 says so.
                    row.low = row.high = 1.0
        return len(self.roles) > before

    def _fix(self, j: int, value: Fraction, quadratic_rows: list[Row]) -> None:
        for row in quadratic_rows:
            for i, coefficient in row.products.remove(j):
                self._add_term(row, i, _finite(coefficient) * value)
        for row in (self.objective, *self.rows_of.pop(j)):
            shift = _finite(row.terms.pop(j, 0.0)) * value
            row.low, row.high = _exact(row.low) - shift, _exact(row.high) - shift
        self._record(Definition(j, 1, value, Row()), "a constant")

    def _slacks(self) -> bool:
        slacks = [(j, row) for j, row in self._singletons(has_cost=False) if row.low == row.high]
        for j, row in slacks:
            column, a = self.draft.columns[j], _finite(row.terms.pop(j))
            self._record(_definition(j, a, row.low, row), "a row's slack")
            least, most = (a * _meant(bound) for bound in (column.lower, column.upper))
            if a < 0:
                least, most = most, least
            row.low, row.high = _exact(row.low) - most, _exact(row.high) - least
            del self.rows_of[j]
        return bool(slacks)

    def _epigraphs(self) -> bool:
        before = len(self.roles)
        for j, row in self._singletons(has_cost=True):
            a, cost = _finite(row.terms[j]), _finite(self.objective.terms[j])
            side = _exact(row.high if (cost * a > 0) == self.draft.maximize else row.low)
            if math.isinf(side) or row.low > row.high or self._may_bind(j, row, side):
                continue
            # x_j = (side − the rest of the row) / a
            scale = -cost / a
            self.objective.low = self.objective.high = _exact(self.objective.low) + scale * side
            for i, value in row.terms.items():
                self._add_term(self.objective, i, scale * _finite(value))
                if i in self.rows_of:
                    self.rows_of[i].remove(row)
            for i, k, value in row.products:
                scaled = int(scale) * value if scale in (1, -1) else float(scale * _finite(value))
                self.objective.products.add(i, k, scaled)
            self.spent.add(row)
            del self.rows_of[j]
            self._record(_definition(j, a, side, row), "the objective's epigraph")
        return len(self.roles) > before

    def _aliases(self) -> bool:
        """They go first, since one may hide an epigraph: CVXPY's cones are written with them."""
        return self._defined(continuous_per_row=2)

    def _defined(self, continuous_per_row: int = 1) -> bool:
        factors, found, needed = self._factors(), dict[int, Definition](), set[int]()
        waiting = self.draft.rows[::-1]
        while waiting:
            row = waiting.pop()
            if row.low != row.high or row.products or row in self.spent:
                continue
            continuous = sorted(row.terms.keys() & self.rows_of.keys())
            if len(continuous) != continuous_per_row or 1 < len(continuous) < len(row.terms):
                continue
            free = [j for j in continuous if _is_free(self.draft.columns[j]) and j not in needed]
            for j in free[:1]:
                # Products are multiplied out once, so no definition may use another of this round.
                needed.update(continuous)
                found[j] = _definition(j, _finite(row.terms[j]), _exact(row.low), row)
                waiting += self._substitute(found[j], row)
        for row in dict.fromkeys(row for j in found for row in factors.get(j, [])):
            self._multiply_out(row, found)
        return bool(found)

    def _substitute(self, definition: Definition, defining: Row) -> list[Row]:
        """In linear terms. Returns the rows that changed."""
        j, a, side, rest = definition
        self.spent.add(defining)
        for k in defining.terms.keys() & self.rows_of.keys():
            self.rows_of[k].remove(defining)
        rows = self.rows_of.pop(j)
        for row in rows + [self.objective] * (j in self.objective.terms):
            ratio = _finite(row.terms.pop(j)) / a
            if row is not self.objective and not row.products:
                ratio *= _scale_to_decimals(row, ratio)
            for k, value in rest.terms.items():
                self._add_term(row, k, -ratio * _finite(value))
            row.low, row.high = _exact(row.low) - ratio * side, _exact(row.high) - ratio * side
        self._record(definition, "what an equality defines")
        return rows

    def _multiply_out(self, row: Row, definitions: dict[int, Definition]) -> None:
        new, constant = without_defined(row.products, definitions)
        row.products, shift = new.products, _finite(constant)
        for k, value in new.terms.items():
            self._add_term(row, k, _finite(value))
        row.low, row.high = _exact(row.low) - shift, _exact(row.high) - shift
        if abs(constant) > _LARGE_CONSTANT:
            self.draft.warnings.append(
                f"Multiplying out the squares gives a constant of {constant:.3g}, so objective "
                f"values may be off by some {math.ulp(constant):.0e}. Centre or scale the data."
            )

    def _record(self, definition: Definition, role: str) -> None:
        self.draft.definitions.append(definition)
        self.roles[definition.column] = role

    def _singletons(self, has_cost: bool) -> list[tuple[int, Row]]:
        """Variables in no product and just one row, with that row, if no other is like them."""
        factors = self._factors()
        found = [
            (j, rows[0])
            for j, rows in self.rows_of.items()
            if len(rows) == 1 and j not in factors and (j in self.objective.terms) == has_cost
            if _has_room(self.draft.columns[j])
        ]
        counts = Counter(row for _, row in found)
        return [(j, row) for j, row in found if counts[row] == 1]

    def _may_bind(self, j: int, row: Row, side: Fraction) -> bool:
        """Whether x_j could leave its bounds while it holds the row at `side`."""
        columns = self.draft.columns
        lower, upper = _exact(columns[j].lower), _exact(columns[j].upper)
        if math.isinf(lower) and math.isinf(upper):
            return False
        if not row.products and (len(self.objective.terms) > 1 or self.objective.products):
            return (
                True  # One cost among others, with bounds and a linear row: an ordinary variable.
            )
        terms = [(_finite(a), _span(columns[i])) for i, a in row.terms.items() if i != j]
        terms += [(_finite(a), _span(columns[i], columns[k])) for i, k, a in row.products if a]
        rest = (sum(end(a * x for x in span) for a, span in terms) for end in (min, max))
        return not all(lower <= (side - end) / _finite(row.terms[j]) <= upper for end in rest)

    def _factors(self) -> dict[int, list[Row]]:
        """The rows, and the objective, in whose products each continuous variable stands."""
        factors: dict[int, list[Row]] = {}
        for row in (self.objective, *self.draft.rows):
            if row.products and row not in self.spent:
                for j in row.products.variables() & self.rows_of.keys():
                    factors.setdefault(j, []).append(row)
        return factors

    def _add_term(self, row: Row, j: int, coefficient: Fraction) -> None:
        was_there = j in row.terms
        if total := _finite(row.terms.pop(j, 0.0)) + coefficient:
            row.terms[j] = total
        if j in self.rows_of and row is not self.objective and was_there != bool(total):
            (self.rows_of[j].append if total else self.rows_of[j].remove)(row)


def _fixes_its_variable(row: Row) -> bool:
    return len(row.terms) == 1 and row.low == row.high and not row.products


def _definition(j: int, factor: Fraction, side: Any, row: Row) -> Definition:
    terms = {k: value for k, value in row.terms.items() if k != j}
    return Definition(j, factor, side, Row(terms, copy(row.products)))


def _scale_to_decimals(row: Row, ratio: Fraction) -> int:
    """Multiply the row by what makes `ratio` a decimal: a rounded third could cut a point off."""
    factor = factor_to_decimals(ratio.denominator)
    if not 1 < factor <= _MOST_ROW_FACTOR:
        return 1
    row.terms = {k: factor * _finite(value) for k, value in row.terms.items()}
    row.low, row.high = factor * _exact(row.low), factor * _exact(row.high)
    return factor


def _is_free(column: Column) -> bool:
    return column.lower == -math.inf and column.upper == math.inf


def _has_room(column: Column) -> bool:
    return column.lower < column.upper


def _span(first: Column, second: Column | None = None) -> list[Any]:
    """Values among which are the least and the greatest of a variable, or of a product of two."""
    ends = [_exact(first.lower), _exact(first.upper)]
    if second is None:
        return ends
    if second is first:
        return [x * x for x in ends] + [0] * (first.lower < 0 < first.upper)
    return [x * y if x and y else 0 for x in ends for y in _span(second)]


def _meant(width: float) -> Any:
    """A range's width without the noise of the subtraction that gave it: 4.3 − 0.1 is 4.2."""
    short = float(f"{width:.13g}")
    return _exact(short if width % 1 and abs(short - width) <= 2 * math.ulp(width) else width)


def _exact(limit: float) -> Any:
    """A `Fraction`, or an infinity."""
    return limit if math.isinf(limit) else _finite(limit)


def _finite(value: float) -> Any:
    return value if isinstance(value, Fraction) else as_fraction(value)
