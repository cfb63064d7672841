"""Read an LP file. In the objective, [ ... ] / 2 is half of what the brackets hold."""

import math
from collections.abc import Callable

from iqp_core.errors import InputError
from iqp_core.formats.draft import Draft, Row, as_limit, decimal_sum, truncated, unsupported
from iqp_core.formats.lp.tokens import Tokens
from iqp_core.formats.names import take_back
from iqp_core.formats.text import decode, on_line, shown
from iqp_core.problem import Problem

# Refused unless empty: HiGHS writes some of these headings for every model.
_UNSUPPORTED = {
    "semicontinuous": "semi-continuous variables",
    "sos": "SOS constraints",
    "general_constraints": "general constraints",
    "piecewise": "a piecewise-linear function",
    "scenarios": "several scenarios",
    "cuts": "user cuts",
    "objectives": "several objectives",
    "minimize": "several objectives",
    "maximize": "several objectives",
}
_INFINITIES = ("inf", "infinity")
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def load(data: bytes) -> Problem:
    text = decode(data)
    reader = _Reader(text)
    try:
        reader.read()
    except InputError as error:
        raise on_line(reader.tokens.line, error) from None
    take_back(reader.draft, text)
    return reader.draft.problem()


class _Reader:
    def __init__(self, text: str) -> None:
        self.draft = Draft()
        self.tokens = Tokens(text, self.draft.index_of)
        self.binaries: set[int] = set()

    def read(self) -> None:
        tokens = self.tokens
        self._objective()
        entries: dict[str, Callable[[], object]] = {"rows": self._row, "bounds": self._bound}
        entries |= {"integers": self._integer, "binaries": self._binary}
        while (tokens.kind, tokens.text) != ("section", "end"):
            if tokens.kind != "section":
                raise self._expected("+, - or a section such as Subject To")
            section = tokens.take()
            while tokens.kind != "section":
                if section in _UNSUPPORTED and tokens.kind != "eof":
                    raise unsupported(_UNSUPPORTED[section])
                entries.get(section, self._integer)()
        tokens.take()
        if tokens.kind != "eof":
            raise InputError("There is text after End. Remove it, or move End to the last line.")
        for column in (self.draft.columns[j] for j in self.binaries):
            column.lower, column.upper = max(column.lower, 0.0), min(column.upper, 1.0)

    def _objective(self) -> None:
        tokens, draft = self.tokens, self.draft
        if (tokens.kind, tokens.text) == ("section", "objectives"):
            raise unsupported("several objectives")
        if tokens.kind != "section" or tokens.text not in ("minimize", "maximize"):
            found = shown(tokens.text) if tokens.text else "nothing"
            raise InputError(
                f"Expected Minimize or Maximize, with which a CPLEX LP file begins, but found "
                f"{found}. Start comments with \\, and export an lp_solve model as MPS."
            )
        draft.maximize = tokens.take() == "maximize"
        if tokens.kind == "label":
            tokens.take()
        costs, draft.constant = self._expression(is_objective=True)
        for j, cost in costs.items():
            draft.columns[j].cost = cost

    def _row(self) -> None:
        tokens = self.tokens
        if tokens.kind == "label":
            tokens.take()
        terms, constant = self._expression()
        relation = self._relation()
        if terms:
            limits = [(relation, self._limit())]
        else:
            # A number on the left: 1 <= x + y, 1 <= x + y <= 4, or a row with no variables.
            limits = [(_MIRRORED[relation], as_limit(constant))]
            terms, constant = self._expression(ends_with_line=True)
            if tokens.kind == "relation" and not tokens.starts_line:
                limits.append((self._relation(), self._limit()))
                if relation == "=" or limits[1][0] != relation:
                    raise InputError("Both signs of a ranged row must be <=, or both >=.")
            elif not terms:
                limits, constant = [(relation, as_limit(constant))], limits[0][1]
        if tokens.kind == "arrow":
            raise unsupported("indicator constraints")
        if not (tokens.starts_line or tokens.kind == "label"):
            raise self._expected("the end of the row, whose right side is one number,")
        row = self.draft.add_row(Row(terms))
        for side, limit in limits:
            if side != ">":
                row.high = decimal_sum(limit, -constant)
            if side != "<":
                row.low = decimal_sum(limit, -constant)

    def _bound(self) -> None:
        tokens, limits = self.tokens, []
        if tokens.kind != "name" or self._is_infinity():
            limit = self._limit()
            limits.append((_MIRRORED[self._relation()], limit))
        column = self.draft.columns[self._variable()]
        if not limits and tokens.text.lower() == "free":
            tokens.take()
            column.lower, column.upper = -math.inf, math.inf
        elif not limits or tokens.kind == "relation":
            limits.append((self._relation(), self._limit()))
        if len(limits) == 2 and {side for side, _ in limits} != {"<", ">"}:
            raise InputError("Both signs of a double bound must be <=, or both >=.")
        for side, limit in limits:
            if side != ">":
                column.upper = limit
            if side != "<":
                column.lower = limit

    def _integer(self) -> int:
        j = self._variable()
        self.draft.columns[j].is_integer = True
        return j

    def _binary(self) -> None:
        self.binaries.add(self._integer())

    def _expression(
        self, is_objective: bool = False, ends_with_line: bool = False
    ) -> tuple[dict[int, float], float]:
        """Linear terms and a constant. Products go straight to the objective."""
        tokens, constant = self.tokens, 0.0
        terms: dict[int, float] = {}
        more = tokens.kind in ("sign", "number", "name") or tokens.text == "["
        while more:
            sign = self._sign()
            if tokens.text == "[":
                if not is_objective:
                    raise unsupported("quadratic constraints")
                self._products(sign)
            elif self._is_infinity() and not is_objective:
                tokens.take()
                constant += sign * math.inf
            else:
                has_number = tokens.kind == "number"
                value = sign * float(tokens.take()) if has_number else sign
                is_cut = ends_with_line and tokens.starts_line
                if has_number and not tokens.accept("*") and (tokens.kind != "name" or is_cut):
                    constant = decimal_sum(constant, value)
                else:
                    j = self._variable()
                    terms[j] = decimal_sum(terms[j], value) if j in terms else value
            more = tokens.kind == "sign" and not (
                ends_with_line and tokens.starts_line and not terms
            )
        if tokens.text in ("^", "*"):
            if not is_objective:
                raise unsupported("quadratic constraints")
            raise InputError("Quadratic terms go in brackets: write x^2 as [ 2 x^2 ] / 2.")
        return terms, constant

    def _products(self, outer_sign: float) -> None:
        tokens = self.tokens
        products: list[tuple[int, int, float]] = []
        tokens.take()
        while not tokens.accept("]"):
            if products and tokens.kind != "sign":
                raise self._expected("+, - or ]")
            value = self._sign()
            if tokens.kind == "number":
                value *= float(tokens.take())
                tokens.accept("*")
            i = j = self._variable()
            if tokens.accept("*"):
                j = self._variable()
            elif not (tokens.accept("^") and (tokens.accept("2") or tokens.accept("2.0"))):
                raise self._expected("a square x ^ 2 or a product x * y")
            products.append((i, j, value))
        if not (tokens.accept("/") and (tokens.accept("2") or tokens.accept("2.0"))):
            raise self._expected("/ 2 after the objective's ], without which solvers disagree,")
        for i, j, value in products:
            self.draft.add_product(i, j, outer_sign * value / 2)

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.kind == "sign":
            sign *= -1 if self.tokens.take() == "-" else 1
        return sign

    def _variable(self) -> int:
        if self.tokens.kind != "name":
            raise self._expected("a variable")
        j = self.draft.column(self.tokens.text)
        self.tokens.take()
        return j

    def _relation(self) -> str:
        if self.tokens.kind != "relation":
            raise self._expected("+, -, <=, >= or =")
        text = self.tokens.take()
        return "<" if "<" in text else ">" if ">" in text else "="

    def _limit(self) -> float:
        sign = self._sign()
        if self.tokens.kind != "number" and not self._is_infinity():
            raise self._expected("a number")
        return as_limit(sign * float(self.tokens.take()))

    def _is_infinity(self) -> bool:
        return self.tokens.text.lower() in _INFINITIES

    def _expected(self, what: str) -> InputError:
        if self.tokens.kind == "eof":
            return truncated("End")
        hint = " Write numbers with a decimal point, and no commas." * (self.tokens.text == ",")
        return InputError(f"Expected {what} but found {shown(self.tokens.text)}.{hint}")
