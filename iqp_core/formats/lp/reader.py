"""Read an LP file. In the objective, [ ... ] / 2 is half of what the brackets hold."""

import math
import re
from collections.abc import Callable

from iqp_core.errors import InputError
from iqp_core.formats.conversion import as_problem
from iqp_core.formats.draft import Column, Draft, Row, as_limit, truncated, unsupported
from iqp_core.formats.lp.tokens import Tokens
from iqp_core.formats.names import take_back
from iqp_core.formats.text import UNSIGNED, decimal_sum, decode, on_line, shown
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
# After the word inf, these show that it names a variable.
_AFTER_A_VARIABLE = re.compile(
    rf"\s*([+\-*^]|free\b|[<>=]+[\s+-]*({UNSIGNED}(e[+-]?[0-9]+)?|inf(inity)?)\s*$)", re.I
)
_GLPK_CONSTANT = re.compile(r"\\\*\s*constant term\s*=\s*(\S+)\s*\*\\", re.I)
_FROM_CBC = re.compile(r"\s*\\Problem name:.*\sIntegers\s", re.S)


def load(data: bytes) -> Problem:
    text = decode(data)
    reader = _LpReader(text)
    try:
        reader.read()
    except InputError as error:
        raise reader.keyword_error() or on_line(reader.tokens.line, error) from None
    if mistaken := reader.keyword_error():
        raise mistaken
    if constant := _GLPK_CONSTANT.search(text):
        reader.draft.warnings.append(
            f"The objective's constant of {constant[1]:.40} stands only in a comment, so results "
            "leave it out, as solvers do. Add it to the objective to have it counted."
        )
    take_back(reader.draft, text)
    return as_problem(reader.draft)


class _LpReader:
    def __init__(self, text: str) -> None:
        self.draft = Draft()
        self.tokens = Tokens(text, self.draft.index_of)
        self.binaries: set[int] = set()
        self.is_from_cbc = _FROM_CBC.match(text) is not None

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

    def keyword_error(self) -> InputError | None:
        """The complaint, if a heading may have been a variable that was being declared integer."""
        for word, line in self.tokens.doubtful_headings():
            if not self.draft.columns[self.draft.index_of[word]].is_integer:
                return InputError(
                    f"Line {line}: {shown(word)} is a keyword of the LP format, and also the name "
                    "of a variable. Rename the variable, or export the model as MPS."
                )
        return None

    def _objective(self) -> None:
        tokens, draft = self.tokens, self.draft
        if (tokens.kind, tokens.text) == ("section", "objectives"):
            raise unsupported("several objectives")
        if tokens.kind != "section" or tokens.text not in ("minimize", "maximize"):
            found = shown(tokens.as_written()) if tokens.text else "nothing"
            raise InputError(
                f"Expected Minimize or Maximize, with which a CPLEX LP file begins, but found "
                f"{found}. Start comments with \\, and export an lp_solve model as MPS."
            )
        draft.maximize = tokens.take() == "maximize"
        if tokens.kind == "label":
            tokens.take()
        draft.constant = self._expression(draft.objective)

    def _row(self) -> None:
        tokens = self.tokens
        if tokens.kind == "label":
            tokens.take()
        row = Row()
        constant = self._expression(row)
        relation = self._relation()
        if row.terms or row.products:
            limits = [(relation, self._limit())]
        else:
            # A number on the left: 1 <= x + y, 1 <= x + y <= 4, or a row with no variables.
            limits = [(_MIRRORED[relation], as_limit(constant))]
            constant = self._expression(row, ends_with_line=True)
            if tokens.kind == "relation" and not tokens.starts_line:
                limits.append((self._relation(), self._limit()))
                if relation == "=" or limits[1][0] != relation:
                    raise InputError("Both signs of a ranged row must be <=, or both >=.")
            elif not (row.terms or row.products):
                limits, constant = [(relation, as_limit(constant))], limits[0][1]
        if tokens.kind == "arrow":
            raise unsupported("indicator constraints")
        if not (tokens.starts_line or tokens.kind == "label"):
            raise self._expected("the end of the row, whose right side is one number,")
        self.draft.rows.append(row)
        for side, limit in limits:
            if side != ">":
                row.high = decimal_sum(limit, -constant)
            if side != "<":
                row.low = decimal_sum(limit, -constant)

    def _bound(self) -> None:
        tokens, limits = self.tokens, []
        if tokens.kind != "name" or self._opens_with_infinity():
            limit = self._limit()
            limits.append((_MIRRORED[self._relation()], limit))
        column = self.draft.columns[self._variable()]
        if not limits and tokens.text.lower() == "free":
            tokens.take()
            self._free(column)
        elif not limits or tokens.kind == "relation":
            limits.append((self._relation(), self._limit()))
        if len(limits) == 2 and {side for side, _ in limits} != {"<", ">"}:
            raise InputError("Both signs of a double bound must be <=, or both >=.")
        for side, limit in limits:
            if side != ">":
                column.upper = limit
            if side != "<":
                column.lower = limit

    def _free(self, column: Column) -> None:
        column.lower = -math.inf
        # CBC writes −∞ ≤ x ≤ 4 as "x <= 4" and then "x Free".
        if column.upper < math.inf and not self.is_from_cbc:
            column.upper = math.inf
            self.draft.warnings.append(
                f"Declaring {shown(column.name)} free removes its upper bound too. "
                "To keep that bound, give it afterwards."
            )

    def _integer(self) -> int:
        j = self._variable()
        self.draft.columns[j].is_integer = True
        return j

    def _binary(self) -> None:
        self.binaries.add(self._integer())

    def _expression(self, row: Row, ends_with_line: bool = False) -> float:
        """Add terms and products to the row, and return the constant."""
        tokens, terms, constant = self.tokens, row.terms, 0.0
        is_objective = row is self.draft.objective
        more = tokens.kind in ("sign", "number", "name") or tokens.text == "["
        while more:
            sign = self._sign()
            if tokens.text == "[":
                self._products(row, sign)
            elif not (is_objective or terms or row.products) and self._opens_with_infinity():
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
                ends_with_line and tokens.starts_line and not (terms or row.products)
            )
        if tokens.text in ("^", "*"):
            if not is_objective:
                raise unsupported("quadratic constraints")
            raise InputError("Quadratic terms go in brackets: write x^2 as [ 2 x^2 ] / 2.")
        return constant

    def _products(self, row: Row, outer_sign: float) -> None:
        tokens, is_objective, is_first = self.tokens, row is self.draft.objective, True
        row.line = tokens.line
        tokens.take()
        while not tokens.accept("]"):
            if not is_first and tokens.kind != "sign":
                raise self._expected("+, - or ]")
            value = self._sign()
            if tokens.kind == "number":
                value *= float(tokens.take())
                tokens.accept("*")
            i = j = self._variable()
            if tokens.accept("*"):
                j = self._variable()
            elif not (tokens.accept("^") and self._accept_two()):
                raise self._expected("a square x ^ 2 or a product x * y")
            row.products.add(i, j, outer_sign * value / (2 if is_objective else 1))
            is_first = False
        if is_objective and not (tokens.accept("/") and self._accept_two()):
            raise self._expected("/ 2 after the objective's ], without which solvers disagree,")
        if tokens.text == "/" and not is_objective:
            raise InputError("Solvers disagree on / in quadratic constraints. Divide it out.")

    def _accept_two(self) -> bool:
        return self.tokens.accept("2") or self.tokens.accept("2.0")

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

    def _opens_with_infinity(self) -> bool:
        return self._is_infinity() and not _AFTER_A_VARIABLE.match(self.tokens.rest_of_line())

    def _expected(self, what: str) -> InputError:
        if self.tokens.kind == "eof":
            return truncated("End")
        hint = " Write numbers with a decimal point, and no commas." * (self.tokens.text == ",")
        return InputError(f"Expected {what} but found {shown(self.tokens.as_written())}.{hint}")
