"""Walk through the steps, keeping the box and the caps, and compare the result claimed."""

from math import inf
from typing import Any

from .arithmetic import (
    MALFORMED,
    Json,
    Number,
    Ranges,
    Rejected,
    Vector,
    dot,
    require,
    sparse,
    whole,
)
from .bound import lower_bound
from .exchange import feasible_move, greatest_change
from .mirror import mirrored_change
from .model import ExactModel
from .narrowing import NarrowingCheck, holds, with_ranges
from .no_room import is_empty, propagate
from .spare_room import spare_room


def check_fixings(problem: Any, certificate: Json) -> None:
    """A certificate of version 1 or 2."""
    is_first_version = certificate["version"] == 1
    claims = (certificate[key] for key in ("steps", "incumbent", "removed", "lower", "upper"))
    if not any(claims):  # As with rules=none, which takes models that are too large to be dense.
        return
    replay, place = Replay(problem, is_first_version), "The incumbent"
    given = replay.model.given
    try:
        if certificate["incumbent"] is not None:
            replay.incumbent_value = replay.value_of(certificate["incumbent"])
        for number, step in enumerate(certificate["steps"], start=1):
            place = f"Step {number}"
            if "ranges" in step and not is_first_version:
                replay.restrict(step)
                continue
            k = whole(step["variable"], 0, problem.n - 1)
            place += f" (on {problem.names[k]})"
            for case in step["cases"]:
                replay.cut(k, case, replay.box, {}, may_tie=True)
                if "at_least" in case:
                    replay.result.upper[k] = min(replay.result.upper[k], case["at_least"] - 1)
                    replay.lowered.add(k)
                elif not is_first_version:
                    replay.result.lower[k] = max(replay.result.lower[k], case["at_most"] + 1)
        place = "The result"
        _compare(certificate, given, replay)
    except Rejected as error:
        raise Rejected(f"{place} does not hold: {error}.") from None
    except MALFORMED as error:
        raise Rejected(f"{place} is malformed ({type(error).__name__}: {error}).") from None


def _compare(certificate: Json, given: Ranges, replay: "Replay") -> None:
    """A removed variable has one value left, and the others have the bounds that are listed."""
    (lower, upper), removed = replay.result, list(certificate["removed"])
    values, gone = certificate["values"] or [0] * len(removed), set(removed)
    fixed = zip(removed, values, strict=True)
    are_fixed = all(lower[whole(j, 0)] == whole(value) == upper[j] for j, value in fixed)
    changed = [j for j, bound in enumerate(upper) if bound != given.upper[j]]
    if certificate["version"] == 1:
        changed = sorted(replay.lowered)
        are_fixed &= removed == [j for j in changed if lower[j] == 0 == upper[j]]
    require(are_fixed and removed == sorted(gone), "the steps do not remove the variables listed")
    raised = [j for j, bound in enumerate(lower) if bound != given.lower[j]]
    for side, bounds, listed in (("lower", lower, raised), ("upper", upper, changed)):
        pairs = [[j, bounds[j]] for j in listed if j not in gone]
        stated = [[whole(j), whole(bound)] for j, bound in certificate[side]]
        require(stated == pairs, f"the steps do not give the {side} bounds listed")


class Replay:
    """`result` has the bounds that the steps so far impose."""

    def __init__(self, problem: Any, is_first_version: bool = True) -> None:
        self.model, self._is_first_version = ExactModel(problem), is_first_version
        self.incumbent_value: Number = None
        self.lowered: set[int] = set()
        self._begin(self.model.given)

    def _begin(self, given: Ranges) -> None:
        """Go on as if the problem had come with these bounds."""
        model, (lower, upper) = self.model, given
        model.given, self.result = given, Ranges(list(lower), list(upper))
        # A move must respect each given upper bound that the rows do not already enforce.
        is_absent = [
            ends == (0, 0) and not self._is_first_version for ends in zip(*given, strict=True)
        ]
        by_rows = propagate(
            model, Ranges(lower, [0 if absent else inf for absent in is_absent])
        ).upper
        limits = zip(upper, by_rows, is_absent, strict=True)
        self.cap = [u if u < by_row or absent else inf for u, by_row, absent in limits]
        self.box = propagate(model, propagate(model, propagate(model, Ranges(list(lower), upper))))
        self.is_bounded = -inf not in lower and inf not in self.box.upper

    def value_of(self, values: list[int]) -> Number:
        """Of a point that must be feasible."""
        model = self.model
        x = sparse([whole(*with_ends) for with_ends in zip(values, *model.given, strict=True)])
        rows = zip(model.A, model.b, strict=True)
        require(all(dot(a, x) <= b for a, b in rows), "the incumbent breaks a row")
        return model.value(x)

    def restrict(self, step: Json) -> None:
        """A step that keeps some optimum, and perhaps no other. So all begins anew around it."""
        self._begin(self.result)
        require(self.is_bounded, "some variable has no finite range")
        model, given = self.model, self.model.given
        kept = with_ranges(given, step["ranges"])
        require(holds(given, kept), "the ranges are wider than before")
        if "facts" in step:
            # If the step's incumbent is not optimal, every optimum is better, and so is kept.
            x = step["incumbent"]
            better = NarrowingCheck(model, self.value_of(x)).follow(step["facts"], self.box)
            require(
                holds(kept, better) and holds(kept, Ranges(x, x)), "the ranges leave out too much"
            )
        else:
            # A point with the variable's other value has a mirror image with this one.
            ((k, value, same),) = step["ranges"]
            other = given.lower[k] + given.upper[k] - value
            require(value == same and given.upper[k] - given.lower[k] == 1, "it is not two-valued")
            change = mirrored_change(model, given, with_ranges(given, [[k, other, other]]))
            require(change <= 0, "the mirror image may be worse")
        self._begin(kept)

    def cut(self, k: int, case: Json, box: Ranges, spare: Vector, may_tie: bool) -> None:
        """Check a case of variable k, and cut its values off the box."""
        model, part = self.model, Ranges(list(box.lower), list(box.upper))
        if "at_least" in case:
            part.lower[k] = max(box.lower[k], whole(case["at_least"]))
            box.upper[k] = min(box.upper[k], case["at_least"] - 1)
        else:
            part.upper[k], may_tie = min(box.upper[k], whole(case["at_most"])), False
            box.lower[k] = max(box.lower[k], case["at_most"] + 1)
        spare = dict(spare)  # room that each row has at every point in play in `part`
        # Propagate before the inner facts, and after unless that can change nothing.
        within: list[Json] = case.get("within", [])
        for facts in (within, [])[: 2 if within or not all(model.is_packing) else 1]:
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
        moves = [feasible_move(model, k, move, part, self.cap, spare) for move in case["moves"]]
        change = greatest_change(model, k, moves, case.get("rows", []), part)
        require(change is not None and change <= 0, "the exchange may be worse")
        if change == 0 or not self.is_bounded:
            lowers_k = all(move.direction.get(k, 0) < 0 for move in moves)
            require(may_tie and lowers_k, "the exchange may go round in a circle")
            self.cap[k] = min(self.cap[k], case["at_least"] - 1)
