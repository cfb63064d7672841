"""Sentences for people: what each step did, and why the rules could do no more."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iqp_core.problem import Problem
from iqp_core.rules import MODULE_OF_RULE
from iqp_core.rules.witness import Case


def explain(step: dict[str, Any], names: Sequence[str], is_removal: bool) -> str:
    """One sentence for one step of a certificate."""
    name, cases = names[step["variable"]], step["cases"]
    if is_removal:
        outcome = f"{name} is removed"
    elif "at_least" in cases[-1]:
        outcome = f"{name} is at most {cases[-1]['at_least'] - 1}"
    else:
        outcome = f"{name} is at least {cases[-1]['at_most'] + 1}"
    if step["rule"] == "no_room":
        return f"{outcome}: its bounds and the rows leave no room for one unit."
    if MODULE_OF_RULE[step["rule"]].startswith(("probing.", "narrowing.")):
        reason = "with any other value, no point is as good as a known one"
        return f"{outcome} by {step['rule']}: {reason}."
    if "statement" in step:
        bundle = cases[0]["moves"][0]["change"][1:]
        action = f"replacing each unit by l = {_units(bundle, names)}"
        action = action if bundle else "setting it to 0 (l = 0)"
        return f"{outcome} by {step['statement']}: {action} is feasible and never worse."
    reasons = "; ".join(_case(case, names) for case in reversed(cases))
    quality = "never worse" if is_removal else "always better"
    return f"{outcome} by an exchange that is feasible and {quality}: {reasons}."


def _units(counts: list[list[int]], names: Sequence[str]) -> str:
    return " + ".join(f"{abs(count)} × {names[j]}" for j, count in counts)


def _move(move: dict[str, Any], names: Sequence[str]) -> str:
    taken = _units([pair for pair in move["change"] if pair[1] < 0], names)
    added = _units([pair for pair in move["change"] if pair[1] > 0], names)
    taken = "each unit" if move.get("per_unit") else taken
    if taken and added:
        return f"replace {taken} by {added}"
    return f"drop {taken}" if taken else f"add {added}"


def _case(case: Case, names: Sequence[str]) -> str:
    actions = " or ".join(_move(move, names) for move in case.get("moves", ()))
    limited = len({fact["variable"] for fact in case.get("within", ()) if "variable" in fact})
    if limited:
        others = "1 other variable" if limited == 1 else f"{limited} other variables"
        actions += f", once joint exchanges have limited {others}"
    return f"from {case['at_least']}, {actions or 'there is no room'}"


def obstacles(problem: Problem, kept: np.ndarray, capped: np.ndarray, bounded: bool) -> list[str]:
    """What about the model held the rules back. `capped` marks upper bounds that can bind."""
    signed = (problem.A_ub < 0).any(axis=0)
    counts_and_reasons: tuple[tuple[Any, str], ...] = (
        (problem.lower != 0, "a lower bound other than 0, and only a variable at 0 can be removed"),
        (
            capped,
            "an upper bound that the rows do not imply (as binary variables do), which can block "
            "an exchange that would raise them",
        ),
        (
            problem.A_eq.any(axis=0),
            "a part in an equality row, which an exchange must match exactly",
        ),
        (
            signed,
            "a part in meeting a ≥ row (a negative entry in a ≤ row), which dropping could break",
        ),
    )
    notes = [
        f"Of the variables left, {count} {'has' if count == 1 else 'have'} {reason}."
        for marked, reason in counts_and_reasons
        if (count := int(marked[kept].sum()))
    ]
    if not bounded:
        notes.append(
            "No finite range is known for some variable, so no bound was tightened and nothing "
            "was probed. Give finite bounds to allow both."
        )
    return notes


def explain_ranges(step: dict[str, Any], names: Sequence[str]) -> list[str]:
    reason = "with any other value, no point is better than a known one"
    if "facts" not in step:
        reason = "a point with the other value is no better than its mirror image"
    return [
        f"{names[j]} {f'is fixed at {low}' if low == high else f'is from {low} to {high}'} "
        f"by {step['rule']}: {reason}."
        for j, low, high in step["ranges"]
    ]
