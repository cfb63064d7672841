"""Version 3: derive the problem that each step gives, and compare the last with the one claimed.

A step is [kind, records, *witness]. It maps every point of the new problem, by its records, to one
of the old with the same value, and it keeps the optimal value.
"""

from collections.abc import Callable
from typing import Any

from ..arithmetic import MALFORMED, Json, Rejected, require
from . import bounds, elimination, merging, rows
from .model import Builder, SparseModel

# These remove the variables of their records. The others have none.
_REMOVING: dict[str, Callable[..., None]] = {
    "fix": rows.fix,
    "substitute": rows.substitute,
    "eliminate": elimination.eliminate,
    "twins": elimination.eliminate_twins,
    "merge": merging.merge,
}
_OTHERS: dict[str, Callable[..., None]] = {
    "scale": rows.scale,
    "bound": rows.to_bounds,
    "redundant": rows.drop_redundant,
    "parallel": rows.drop_parallel,
    "forced": rows.fix_forced,
    "dual": bounds.fix_dually,
    "min_cut": bounds.fix_by_min_cut,
    "part": bounds.narrow_part,
}


def check_presolve(problem: Any, certificate: Json, build: Builder) -> None:
    model, steps, number = SparseModel(problem, build), certificate["steps"], 0
    try:
        for number, (kind, records, *witness) in enumerate(steps, start=1):  # noqa: B007
            if records:
                _REMOVING[kind](model, records, *witness)
            else:
                _OTHERS[kind](model, *witness)
        number = 0
        kept = [j for j, is_gone in enumerate(model.is_gone) if not is_gone]
        removed = [j for j, is_gone in enumerate(model.is_gone) if is_gone]
        require(removed == list(certificate["removed"]), "the steps remove other variables")
        reduced = model.problem(kept, list(model.rows), is_whole=True)
        require(
            reduced.fingerprint == certificate["reduced_fingerprint"],
            "the steps give another reduced problem",
        )
    except (Rejected, *MALFORMED) as error:
        place = f"Step {number}" if number else "The result"
        if isinstance(error, Rejected):
            raise Rejected(f"{place} does not hold: {str(error).rstrip('.')}.") from None
        raise Rejected(f"{place} is malformed ({type(error).__name__}: {error}).") from None
