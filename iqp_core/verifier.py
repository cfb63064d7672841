"""Replay a certificate in exact arithmetic, with the standard library alone.

docs/certificates.md proves that these checks suffice. Nothing here searches or rounds, and nothing
is shared with the rules. The problem is: minimise f(x) = ½x'Hx + c'x over integers with Ax ≤ b.

A box holds the optima still in play. Each case of a step cuts off one end of one variable's range,
by showing one of three things about the feasible points of the box that lie there:

    no room    there are none;
    exchange   each can be moved to a better feasible point, or to an equal one with less x_k;
    bound      each is worse than a known feasible point, the incumbent.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from math import inf, lcm
from operator import mul
from typing import Any

Number = Any  # an int or a Fraction; a bound may also be ±inf
Vector = dict[int, Number]  # the entries that are not 0
Box = tuple[list[Number], list[Number]]  # lower and upper bounds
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


def sparse(values: list[Number]) -> Vector:
    return {j: value for j, value in enumerate(values) if value}


def dot(a: Vector, d: Vector) -> Number:
    return sum(a.get(j, 0) * units for j, units in d.items())


def add(total: Vector, factor: Number, a: Vector) -> None:
    for j, value in a.items():
        total[j] = total.get(j, 0) + factor * value


def greatest(a: Vector, box: Box) -> Number:
    """The maximum of a'x over the box (the minimum if its ends are swapped). None if infinite."""
    terms = [(p, box[1][j] if p > 0 else box[0][j]) for j, p in a.items() if p]
    if float in {type(end) for _, end in terms}:  # the only floats are ±inf
        return None
    return sum([p * end for p, end in terms if end])


class Replay:
    def __init__(self, problem: Any) -> None:
        sign, number = -1 if problem.maximize else 1, cache(exact)
        double = cache(
            lambda q: 2 * sign * exact(q) if 2 * exact(q) % 1 else int(2 * sign * exact(q))
        )
        self.H = cache(lambda j: sparse([double(q) for q in problem.Q[j].tolist()]))
        self.c = sparse([sign * number(value) for value in problem.c.tolist()])
        self.n = problem.n
        # An equality is two inequalities. A row may miss its right side by its last digit.
        A = problem.A_ub.tolist() + problem.A_eq.tolist() + (-problem.A_eq).tolist()
        b = problem.b_ub.tolist() + problem.b_eq.tolist() + (-problem.b_eq).tolist()
        self.A = [sparse([number(a) for a in row]) for row in A]
        slack = [Fraction(min(abs(exact(value)), 10**14), 10**15) for value in b]
        self.is_whole = [all(type(a) is int for a in row.values()) for row in self.A]
        self.b = [self.attainable(i, exact(value) + slack[i]) for i, value in enumerate(b)]
        self.given = [[exact(v) for v in ends.tolist()] for ends in (problem.lower, problem.upper)]
        lower, upper = list(self.given[0]), list(self.given[1])
        # A move must respect each given upper bound that the rows do not already enforce.
        by_rows = self.propagate((lower, [inf] * self.n))[1]
        self.ceiling = [u if u < r else inf for u, r in zip(upper, by_rows, strict=True)]
        self.box = self.propagate(self.propagate(self.propagate((lower, upper))))
        self.is_bounded = -inf not in lower and inf not in self.box[1]
        self.incumbent_value: Number = None

    def attainable(self, i: int, limit: Number) -> Number:
        """A limit on row i at integer points."""
        return limit // 1 if self.is_whole[i] else limit

    def propagate(self, box: Box) -> Box:
        """The box with the upper bounds that each row implies by itself."""
        lower, upper = box[0], list(box[1])
        for row, right in zip(self.A, self.b, strict=True):
            if (least := greatest(row, (box[1], box[0]))) is not None:
                for j, a in row.items():
                    if a > 0:
                        upper[j] = min(upper[j], lower[j] + (right - least) // a)
        return lower, upper

    def value(self, x: Vector) -> Number:
        return dot(self.c, x) + Fraction(sum(t * dot(self.H(j), x) for j, t in x.items()), 2)

    def set_incumbent(self, values: list[int]) -> None:
        x = sparse(
            [whole(*value_and_ends) for value_and_ends in zip(values, *self.given, strict=True)]
        )
        require(all(dot(a, x) <= b for a, b in zip(self.A, self.b, strict=True)), "it breaks a row")
        self.incumbent_value = self.value(x)

    def cut(self, k: int, case: Json, box: Box, spare: Vector, may_tie: bool) -> None:
        """Check a case of variable k, and cut its values off the box."""
        part = list(box[0]), list(box[1])
        if "at_least" in case:
            part[0][k] = max(box[0][k], whole(case["at_least"]))
            box[1][k] = min(box[1][k], case["at_least"] - 1)
        else:
            part[1][k], may_tie = min(box[1][k], whole(case["at_most"])), False
            box[0][k] = max(box[0][k], case["at_most"] + 1)
        spare = dict(spare)  # room that each row has at every point in play in `part`
        within: list[Json] = case.get("within", [])
        for facts in (within, within[:0]):  # propagate before the inner facts, and after
            if case.get("propagate", True):
                part = self.propagate(part)
                if any(low > high for low, high in zip(*part, strict=True)):
                    return
            for fact in facts:
                if "spare" in fact:
                    i = whole(fact["spare"], 0, len(self.b) - 1)
                    spare[i] = max(spare.get(i, 0), self.room(i, fact.get("rows", []), part))
                else:
                    self.cut(whole(fact["variable"], 0, self.n - 1), fact, part, spare, False)
        if "moves" not in case:
            require(self.is_bounded and self.incumbent_value is not None, "it has no witness")
            bound = self.lower_bound(case["bound"], part)
            require(bound > self.incumbent_value, "the bound does not pass the incumbent")
            return
        change = self.greatest_change(k, case, part, spare)
        require(change is not None and change <= 0, "the exchange may be worse")
        if change == 0 or not self.is_bounded:
            lowers_k = all(dict(move["change"]).get(k, 0) < 0 for move in case["moves"])
            require(may_tie and lowers_k, "the exchange may go round in a circle")
            self.ceiling[k] = min(self.ceiling[k], case["at_least"] - 1)

    def relaxed_maximum(self, a: Vector, rows: list[Any], scale: int, box: Box) -> Number:
        """An upper bound on a'x at feasible points, by adding scale·λ'(b − Ax) ≥ 0 to it."""
        a, constant = dict(a), 0
        for i, value in rows:
            factor: Number = multiplier(value) * scale
            factor = factor if factor % 1 else int(factor)
            add(a, -factor, self.A[whole(i, 0, len(self.b) - 1)])
            constant += factor * self.b[i]
        most = greatest(a, box)
        return None if most is None else constant + most

    def room(self, i: int, rows: list[Any], box: Box) -> Number:
        """Room that row i has at every feasible point of the box."""
        scale = lcm(*(multiplier(value).denominator for _, value in rows))
        most = self.relaxed_maximum({j: scale * a for j, a in self.A[i].items()}, rows, scale, box)
        return 0 if most is None else self.b[i] - self.attainable(i, Fraction(most, scale))

    def feasible_move(self, k: int, move: Json, box: Box, spare: Vector) -> Vector:
        """The move's direction d. It leads from x to x + d, or with "per_unit" to x + x_k·d."""
        d = {whole(j, 0, self.n - 1): whole(units) for j, units in move["change"]}
        per_unit = move.get("per_unit", False)
        require(not per_unit or (d.get(k) == -1 and box[0][k] >= 1), "a move is not per unit")
        for j, units in d.items():
            if units < 0:
                least = (0 if j == k else -inf) if per_unit else box[0][j] + units
                require(least >= self.given[0][j], "a move takes units that may not be there")
            elif self.ceiling[j] != inf:
                most = box[1][j] + units * (box[1][k] if per_unit else 1)
                require(most <= self.ceiling[j], "a move may pass an upper bound")
        for i, row in enumerate(self.A):
            use = dot(row, d)
            fits = use <= 0 or (
                not per_unit and (use <= spare.get(i, 0) or use <= self.room(i, [], box))
            )
            require(fits, "a move may break a row")
        return d

    def greatest_change(self, k: int, case: Json, box: Box, spare: Vector) -> Number:
        """An upper bound on a weighted sum of the moves' changes in f."""
        weights, rows = [multiplier(move["weight"]) for move in case["moves"]], case.get("rows", [])
        require(any(weights), "no move has a weight")
        # Clearing denominators keeps signs, and lets whole data stay in fast integers.
        scale = 2 * lcm(*(v.denominator for v in weights + [multiplier(v) for _, v in rows]))
        slopes: Vector = {}
        constant = 0
        for move, weight in zip(case["moves"], weights, strict=True):
            d, w = self.feasible_move(k, move, box, spare), int(weight * scale)
            for j, units in d.items():
                add(slopes, w * units, self.H(j))
            constant += w * dot(self.c, d)
            curve = w // 2 * sum(units * dot(self.H(j), d) for j, units in d.items())
            if move.get("per_unit"):  # (f(x + x_k·d) − f(x)) / x_k = c'd + x'Hd + x_k·½d'Hd
                add(slopes, curve, {k: 1})
            else:  # f(x + d) − f(x) = c'd + x'Hd + ½d'Hd
                constant += curve
        most = self.relaxed_maximum(slopes, rows, scale, box)
        return None if most is None else constant + most

    def lower_bound(self, witness: Json, box: Box) -> Number:
        """A lower bound on f + (λ + Σ z_j·μ_j)'(Ax − b) ≤ f, where z = x − lower lies in [0, u]."""
        corner = sparse(box[0])
        u = sparse([high - low for low, high in zip(*box, strict=True)])
        exponents = [whole(e, -1100, 1100) for e in witness["exponents"]]
        shift = max([0] + [-e for e in exponents])  # all below is times 2^shift, to stay whole

        def scaled(counts: list[int]) -> list[int]:
            return [
                whole(v, 0) << e + shift for v, e, _ in zip(counts, exponents, self.b, strict=True)
            ]

        lam, mu = (
            scaled(witness["rows"]),
            {j: scaled(counts) for j, _, counts in witness["factors"]},
        )
        share = {j: whole(s, 1) for j, s, _ in witness["factors"]}
        r = [right - dot(row, corner) for row, right in zip(self.A, self.b, strict=True)]
        column = {j: [row.get(j, 0) for row in self.A] for j in u}
        product = {j: {i: sum(map(mul, mu[j], column[i])) for i in u} for j in u}
        bound = self.value(corner) * 2**shift - sum(map(mul, lam, r))
        for j in u:
            H, scale = self.H(j), 2**shift
            slope = (self.c.get(j, 0) + dot(H, corner)) * scale
            slope += sum(map(mul, lam, column[j])) - sum(map(mul, mu[j], r))
            # A pair's term is at least 0, or is bounded by z_i·z_j ≤ u_i·z_j and z_i·z_j ≤ u_j·z_i,
            # mixed in the ratio of the shares. Here j takes its part.
            by_share: dict[int, Number] = defaultdict(int)
            for i in u:
                if i != j and (pair := H.get(i, 0) * scale + product[j][i] + product[i][j]) < 0:
                    by_share[share[i]] += pair * u[i]
            slope += sum(Fraction(total * share[j], share[j] + s) for s, total in by_share.items())
            square = Fraction(H.get(j, 0) * scale, 2) + product[j][j]
            vertex = -slope // (2 * square) if square > 0 else 0
            points = {0, u[j]} | {z for z in (vertex, vertex + 1) if 0 < z < u[j]}
            bound += min(z * (slope + z * square) for z in points)
        return Fraction(bound, 2**shift)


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
    proved: dict[int, int] = {}
    try:
        if certificate["incumbent"] is not None:
            replay.set_incumbent(certificate["incumbent"])
        for number, step in enumerate(certificate["steps"], start=1):
            place = f"Step {number}"
            k = whole(step["variable"], 0, problem.n - 1)
            place += f" (on {problem.names[k]})"
            for case in step["cases"]:
                replay.cut(k, case, replay.box, {}, may_tie=True)
                if "at_least" in case:
                    proved[k] = min(proved.get(k, replay.given[1][k]), case["at_least"] - 1)
    except Rejected as error:
        raise Rejected(f"{place} does not hold: {error}.") from None
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise Rejected(f"{place} is malformed ({type(error).__name__}: {error}).") from None
    claims = sorted(proved.items())
    removed = [j for j, bound in claims if bound == 0 == replay.given[0][j]]
    require(
        list(certificate["removed"]) == removed, "The steps do not remove the variables listed."
    )
    gone = set(removed)
    upper = [[j, bound] for j, bound in claims if j not in gone]
    require(certificate["upper"] == upper, "The steps do not give the upper bounds listed.")
