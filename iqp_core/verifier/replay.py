"""Walk through the steps, keeping the box and the ceilings, and compare the result claimed."""

from math import inf
from typing import Any

from .arithmetic import Box, Json, Number, Rejected, Vector, dot, require, sparse, whole
from .bound import lower_bound
from .exchange import feasible_move, greatest_change
from .model import Model
from .no_room import is_empty, propagate
from .spare_room import spare_room

_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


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
    given, proved = replay.model.given, Vector()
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
                    earlier: Number = proved.get(k, given.upper[k])
                    proved[k] = min(earlier, case["at_least"] - 1)
    except Rejected as error:
        raise Rejected(f"{place} does not hold: {error}.") from None
    except _MALFORMED as error:
        raise Rejected(f"{place} is malformed ({type(error).__name__}: {error}).") from None
    claims = sorted(proved.items())
    removed = [j for j, bound in claims if bound == 0 == given.lower[j]]
    require(
        list(certificate["removed"]) == removed, "The steps do not remove the variables listed."
    )
    gone = set(removed)
    upper = [[j, bound] for j, bound in claims if j not in gone]
    require(certificate["upper"] == upper, "The steps do not give the upper bounds listed.")


class Replay:
    def __init__(self, problem: Any) -> None:
        self.model = model = Model(problem)
        lower, upper = model.given
        # A move must respect each given upper bound that the rows do not already enforce.
        by_rows = propagate(model, Box(lower, [inf] * model.n)).upper
        self.ceiling = [u if u < r else inf for u, r in zip(upper, by_rows, strict=True)]
        self.box = propagate(model, propagate(model, propagate(model, Box(list(lower), upper))))
        self.is_bounded = -inf not in lower and inf not in self.box.upper
        self.incumbent_value: Number = None

    def set_incumbent(self, values: list[int]) -> None:
        model = self.model
        x = sparse([whole(*with_ends) for with_ends in zip(values, *model.given, strict=True)])
        rows = zip(model.A, model.b, strict=True)
        require(all(dot(a, x) <= b for a, b in rows), "it breaks a row")
        self.incumbent_value = model.value(x)

    def cut(self, k: int, case: Json, box: Box, spare: Vector, may_tie: bool) -> None:
        """Check a case of variable k, and cut its values off the box."""
        model, part = self.model, Box(list(box.lower), list(box.upper))
        if "at_least" in case:
            part.lower[k] = max(box.lower[k], whole(case["at_least"]))
            box.upper[k] = min(box.upper[k], case["at_least"] - 1)
        else:
            part.upper[k], may_tie = min(box.upper[k], whole(case["at_most"])), False
            box.lower[k] = max(box.lower[k], case["at_most"] + 1)
        spare = dict(spare)  # room that each row has at every point in play in `part`
        # Propagate before the inner facts, and after.
        within: list[Json] = case.get("within", [])
        for facts in (within, []):
            if case.get("propagate", True) and is_empty(part := propagate(model, part)):
                return
            for fact in facts:
                if "spare" in fact:
                    i = whole(fact["spare"], 0, len(model.b) - 1)
                    spare[i] = max(
                        spare.get(i, 0), spare_room(model, i, fact.get("rows", []), part)
                    )
                else:
                    self.cut(whole(fact["variable"], 0, model.n - 1), fact, part, spare, False)
        if "moves" not in case:
            require(self.is_bounded and self.incumbent_value is not None, "it has no witness")
            bound = lower_bound(model, case["bound"], part)
            require(bound > self.incumbent_value, "the bound does not pass the incumbent")
            return
        moves = [feasible_move(model, k, move, part, self.ceiling, spare) for move in case["moves"]]
        change = greatest_change(model, k, moves, case.get("rows", []), part)
        require(change is not None and change <= 0, "the exchange may be worse")
        if change == 0 or not self.is_bounded:
            lowers_k = all(move.direction.get(k, 0) < 0 for move in moves)
            require(may_tie and lowers_k, "the exchange may go round in a circle")
            self.ceiling[k] = min(self.ceiling[k], case["at_least"] - 1)
