"""Replay a certificate in exact arithmetic, with the standard library alone.

docs/certificates.md proves that these checks suffice. Nothing here searches or rounds, and nothing
is shared with the rules. The problem is: minimise f(x) = ½x'Hx + c'x over integers with Ax ≤ b.

Each step narrows one variable's range in a box. It does so case by case, and a case rules out
the values at one end of the range in one of three ways:

    no room    no feasible point of the box has such a value;
    exchange   each such point can be moved to a feasible point that is better (or, when the step
               removes the variable, no worse);
    probe      each such point is worse than a known feasible point, the incumbent.
"""

from fractions import Fraction
from functools import cache
from math import inf, lcm
from typing import Any

Number = Any  # an int or a Fraction; a bound may also be ±inf
Box = tuple[list[Number], list[Number]]
Json = dict[str, Any]


class Rejected(Exception):
    """The certificate does not prove what it claims."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


def exact(value: float) -> Number:
    """A short binary fraction stands for itself, any other float for its shortest decimal."""
    if value in (inf, -inf):
        return value
    if value == int(value):
        return int(value)
    binary = Fraction(value)
    return binary if binary.numerator.bit_length() <= 32 else Fraction(repr(value))


def whole(value: Any, least: Number = -inf, most: Number = inf) -> int:
    require(type(value) is int and least <= value <= most, f"the number {value!r} is out of range")
    return int(value)


def multiplier(value: Any) -> Fraction:
    require(type(value) in (int, float) and 0 <= value < inf, f"{value!r} is not a multiplier")
    return Fraction(value)


def dot(a: list[Number], x: list[Number]) -> Number:
    return sum(p * q for p, q in zip(a, x, strict=True) if p and q)


def least_value(a: list[Number], box: Box) -> Number:
    """The minimum of a'x over the box."""
    terms = [(p, low if p > 0 else high) for p, low, high in zip(a, *box, strict=True) if p]
    if any(end in (inf, -inf) for _, end in terms):
        return -inf
    return sum(p * end for p, end in terms if end)


class Replay:
    def __init__(self, problem: Any) -> None:
        sign = -1 if problem.maximize else 1
        number = cache(exact)
        double = cache(lambda q: 2 * sign * exact(q) if 2 * q % 1 else int(2 * sign * exact(q)))
        self.H = cache(lambda j: [double(q) for q in problem.Q[j].tolist()])
        self.c = [sign * number(value) for value in problem.c.tolist()]
        self.n = len(self.c)
        # An equality is two inequalities. A row may miss its right side by its last digit.
        A = problem.A_ub.tolist() + problem.A_eq.tolist() + (-problem.A_eq).tolist()
        b = problem.b_ub.tolist() + problem.b_eq.tolist() + (-problem.b_eq).tolist()
        self.A = [[number(a) for a in row] for row in A]
        self.b = [exact(v) + Fraction(min(abs(exact(v)), 10**14), 10**15) for v in b]
        for i, row in enumerate(self.A):
            if all(type(a) is int for a in row):
                self.b[i] //= 1
        self.given = [[exact(v) for v in ends.tolist()] for ends in (problem.lower, problem.upper)]
        self.lower, self.upper = list(self.given[0]), list(self.given[1])
        # A move must respect each given upper bound that the rows do not already enforce.
        by_rows = self.propagate((self.lower, [inf] * self.n))
        self.ceiling = [u if u < r else inf for u, r in zip(self.upper, by_rows, strict=True)]
        for _ in range(3):
            self.upper = self.propagate((self.lower, self.upper))
        self.is_bounded = -inf not in self.lower and inf not in self.upper
        self.incumbent_value: Number = None
        self.claims: dict[int, int] = {}

    def propagate(self, box: Box) -> list[Number]:
        """The upper bounds that each row implies by itself."""
        lower, upper = box[0], list(box[1])
        for row, right in zip(self.A, self.b, strict=True):
            if (least := least_value(row, box)) != -inf:
                for j, a in enumerate(row):
                    if a > 0 and upper[j] >= lower[j]:
                        upper[j] = min(upper[j], lower[j] + (right - least) // a)
        return upper

    def gradient(self, x: list[int]) -> list[Number]:
        slopes = self.c
        for j in (j for j in range(self.n) if x[j]):
            slopes = [g + x[j] * h for g, h in zip(slopes, self.H(j), strict=True)]
        return slopes

    def value(self, x: list[int]) -> Number:
        return Fraction(dot(self.gradient(x), x) + dot(self.c, x), 2)

    def set_incumbent(self, x: list[int]) -> None:
        for value, low, high in zip(x, *self.given, strict=True):
            whole(value, low, high)
        holds = all(dot(row, x) <= right for row, right in zip(self.A, self.b, strict=True))
        require(holds, "it breaks a row")
        self.incumbent_value = self.value(x)

    def step(self, step: Json) -> None:
        k, cases = whole(step["variable"], 0, self.n - 1), step["cases"]
        removes = cases[-1].get("at_least") == 1 and self.given[0][k] == 0
        require(removes or self.is_bounded, "a bound is tightened in an unbounded box")
        for case in cases:
            lower, upper = list(self.lower), list(self.upper)
            if "at_least" in case:
                lower[k] = max(lower[k], whole(case["at_least"]))
                self.upper[k] = min(self.upper[k], case["at_least"] - 1)
                self.claims[k] = min(self.claims.get(k, self.given[1][k]), case["at_least"] - 1)
            else:
                require(not removes, "a removal raises a lower bound")
                upper[k] = min(upper[k], whole(case["at_most"]))
                self.lower[k] = max(self.lower[k], case["at_most"] + 1)
            box = lower, self.propagate((lower, upper))
            if any(low > high for low, high in zip(*box, strict=True)):
                continue
            if "moves" in case:
                change = self.greatest_change(k, case, box)
                require(change <= 0 if removes else change < 0, "the exchange may not improve")
            else:
                require(self.is_bounded and self.incumbent_value is not None, "it has no witness")
                bound = self.lower_bound(case, box)
                require(bound > self.incumbent_value, "the bound does not pass the incumbent")
        if removes:
            self.ceiling[k] = 0

    def multipliers(self, pairs: list[list[Any]]) -> list[tuple[int, Fraction]]:
        return [(whole(i, 0, len(self.b) - 1), multiplier(value)) for i, value in pairs]

    def weighted_rows(self, rows: list[tuple[int, Fraction]], scale: int) -> tuple[list, Number]:
        """The valid row Σ λ_i·a_i ≤ Σ λ_i·b_i, times `scale`, which clears λ's denominators."""
        row, right = [0] * self.n, 0
        for i, value in rows:
            factor = int(value * scale)
            row = [total + factor * a for total, a in zip(row, self.A[i], strict=True)]
            right += factor * self.b[i]
        return row, right

    def feasible_move(self, k: int, move: Json, box: Box) -> list[int]:
        """The move's direction d. With take = "all", the move is x_k·d."""
        d, is_all = [0] * self.n, move["take"] == "all"
        d[k] = -1 if is_all else -whole(move["take"], 1)
        is_there = self.given[0][k] <= (0 if is_all else box[0][k] + d[k]) and box[0][k] >= 1
        require(is_there, "a move takes units that may not be there")
        for s, count in move["bundle"]:
            require(d[whole(s, 0, self.n - 1)] == 0, "a bundle repeats a variable")
            d[s] = whole(count, 1)
            if self.ceiling[s] != inf:
                reach = box[1][s] + count * (box[1][k] if is_all else 1)
                require(reach <= self.ceiling[s], "a move may pass an upper bound")
        moved = [j for j in range(self.n) if d[j]]
        require(
            all(sum(row[j] * d[j] for j in moved) <= 0 for row in self.A), "a move breaks a row"
        )
        return d

    def greatest_change(self, k: int, case: Json, box: Box) -> Number:
        """An upper bound on a positive multiple of the moves' weighted change in f."""
        weights = [multiplier(move["weight"]) for move in case["moves"]]
        require(any(weights), "no move has a weight")
        rows = self.multipliers(case.get("rows", []))
        scale = 2 * lcm(*(value.denominator for value in weights + [value for _, value in rows]))
        # The change is at most constant − falls'x, once λ'(b − Ax) ≥ 0 is added to it.
        falls, constant = self.weighted_rows(rows, scale)
        for move, weight in zip(case["moves"], weights, strict=True):
            d, w = self.feasible_move(k, move, box), int(weight * scale)
            Hd = [g - c for g, c in zip(self.gradient(d), self.c, strict=True)]
            falls = [total - w * h for total, h in zip(falls, Hd, strict=True)]
            constant += w * dot(self.c, d)
            if move["take"] == "all":  # (f(x + x_k·d) − f(x)) / x_k = c'd + x'Hd + x_k·½d'Hd
                falls[k] -= w // 2 * dot(Hd, d)
            else:  # f(x + d) − f(x) = c'd + x'Hd + ½d'Hd
                constant += w // 2 * dot(Hd, d)
        least = least_value(falls, box)
        return inf if least == -inf else constant - least

    def lower_bound(self, case: Json, box: Box) -> Number:
        raise Rejected("it has no witness")


def check(problem: Any, certificate: Json) -> None:
    """Raise `Rejected` unless the reduced problem described has the same optimal value."""
    names = certificate["names"]
    require(
        certificate["fingerprint"] == problem.fingerprint and len(names) == problem.n,
        "The certificate is for a different problem. Give the original, not the reduced one.",
    )
    position = {name: j for j, name in enumerate(problem.names)}
    require(
        all(position.get(name, j) == j for j, name in enumerate(names)),
        "The certificate lists the variables' names in a different order from the problem.",
    )
    replay, place = Replay(problem), "The incumbent"
    try:
        if certificate["incumbent"] is not None:
            replay.set_incumbent(certificate["incumbent"])
        for number, step in enumerate(certificate["steps"], start=1):
            place = f"Step {number}"
            place += f" (on {problem.names[whole(step['variable'], 0, problem.n - 1)]})"
            replay.step(step)
    except Rejected as error:
        raise Rejected(f"{place} does not hold: {error}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise Rejected(f"{place} is malformed ({type(error).__name__}: {error}).") from None
    claims = sorted(replay.claims.items())
    removed = [j for j, bound in claims if bound == 0 == replay.given[0][j]]
    require(
        list(certificate["removed"]) == removed, "The steps do not remove the variables listed."
    )
    gone = set(removed)
    upper = [[j, bound] for j, bound in claims if j not in gone]
    require(certificate["upper"] == upper, "The steps do not give the upper bounds listed.")
