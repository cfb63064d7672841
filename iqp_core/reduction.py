"""Run rule sets one after another, and keep the way back."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from iqp_core.certificate import Certificate
from iqp_core.errors import InputError
from iqp_core.notebook import first_few, short, summary
from iqp_core.postsolve import Record, constant_values, postsolve
from iqp_core.problem import Integers, Point, Problem
from iqp_core.rules import RULE_SET_VERSIONS, RULE_SETS, rules_in
from iqp_core.rules.fixings import Fixings
from iqp_core.rules.user_rules import Link, links_of, name_of


class _Link(Protocol):
    """What one rule set, or one rule of a user's, did. It names variables by its own problem."""

    problem: Problem
    kept: Integers
    removed_by: Counter[str]

    def records(self) -> list[Record]: ...
    def proof(self) -> dict[str, Any]: ...
    def explanations(self) -> list[str]: ...
    def notes(self) -> list[str]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A smaller problem with the same optimal value, or the same lack of one.

    `removed` and `kept` are indices into the original problem, in increasing order. `removed_by`
    counts the removals of each rule in the set.
    """

    problem: Problem
    removed: Integers
    kept: Integers
    removed_by: dict[str, int]
    _original: Problem
    _rules: str
    _links: list[_Link]

    def __repr__(self) -> str:
        return f"<Reduction: {len(self.removed)} of {self._original.n} variables removed>"

    def _repr_html_(self) -> str:
        n, removed, left = self._original.n, len(self.removed), self.problem
        by_rule = (f"{rule} {count:,}" for rule, count in self.removed_by.items() if count)
        facts = {
            "Removed": f"{removed:,} of {n:,} variables ({removed / max(n, 1):.1%})",
            "By rule": ", ".join(by_rule),
            "Left": f"{left.n:,} variables and {len(left.b_ub) + len(left.b_eq):,} rows",
            "Names left": first_few(map(short, left.names), left.n),
            "Notes": " ".join(self.notes[:3]),
        }
        return summary(f"Reduction: {self._rules}", facts)

    @overload
    def restore(self, y: Mapping[Any, Any]) -> dict[Any, int]: ...
    @overload
    def restore(self, y: ArrayLike) -> Integers: ...
    def restore(self, y: Point) -> dict[Any, int] | Integers:
        """The original problem's point for a point y of the reduced problem.

        A vector gives a vector, and values by label, like `Solution.values`, give the same.
        """
        labels, names = self._original._labels, self._original.names
        x = postsolve(labels.point(self.problem.names, y), self.kept, self._records)
        return labels.values(names, x.tolist()) if isinstance(y, Mapping) else x

    @property
    def fixed(self) -> dict[int, int]:
        """The variables that have a constant value, with it. Only `presolve` removes others too."""
        held = np.flatnonzero(self._is_held)
        values = zip(self.kept[held].tolist(), map(int, self.problem.lower[held]), strict=True)
        return dict(sorted((constant_values(self._records) | dict(values)).items()))

    @cached_property
    def certificate(self) -> Certificate:
        """The steps and their witnesses, for `verify`."""
        if self._rules not in RULE_SETS:
            raise InputError(
                f"rules={self._rules} has no certificate: only {', '.join(RULE_SETS)} have. "
                "Test a rule of your own with `iqp check`."
            )
        return Certificate(
            fingerprint=self._original.fingerprint,
            rules=self._rules,
            rule_set_version=RULE_SET_VERSIONS[self._rules],
            names=self._original.names,
            removed=tuple(self.removed.tolist()),
            **self._links[0].proof(),
        )

    def explanations(self) -> list[str]:
        """One sentence for each step, or for each variable that a step narrows, in order."""
        return [sentence for link in self._links for sentence in link.explanations()]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Why the rules could not remove more."""
        if self._rules not in RULE_SETS:
            return (f"rules={self._rules} has no certificate, so the optimum may have changed.",)
        notes = self._links[0].notes()
        if held := np.count_nonzero(self._is_held):
            notes.append(
                f"{held} more variables are fixed, but stay in the problem with equal bounds: "
                "floats could not hold its numbers exactly without them."
            )
        return tuple(notes)

    @property
    def _is_held(self) -> np.ndarray:
        lower, upper = self.problem.lower, self.problem.upper
        fixes_any = self._rules not in RULE_SETS[: RULE_SETS.index("full")]
        return (lower == upper) & (np.abs(lower) < 2.0**53) & fixes_any

    @cached_property
    def _records(self) -> list[Record]:
        records, origin = self._links[0].records(), self._links[0].kept
        for link in self._links[1:]:
            name = origin.tolist()
            records = records + [
                (name[j], offset, [name[k] for k in inputs], *rest)
                for j, offset, inputs, *rest in link.records()
            ]
            origin = origin[link.kept]
        return records


def reduce(problem: Problem, rules: Any = "strong", *, deadline: float = math.inf) -> Reduction:
    """Remove variables whose value in some optimum is known, and tighten bounds.

    `rules` is "none", "paper", "strong" or "probing", each of which includes the one before and
    removes variables only at 0; "full", which removes them at any value; or "presolve", the
    strongest, which also merges and eliminates them, and takes large sparse models. They
    count their work and never read a clock, so results repeat exactly, unless `deadline`, a
    `time.monotonic()` value, stops them early. The result is sound either way.

    It may also be a user's function or its import path, or several of all these to run once each
    in order, as in "strong+mylab.mine" or ["strong", mine].
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"reduce takes a Problem, not {type(problem).__name__}: build one, or call read(path) "
            "or convert(model)."
        )
    return _reduction(problem, links_of(rules), deadline)


def presolve_cheaply(problem: Problem, deadline: float) -> Reduction:
    """`presolve` without the rules of `full`."""
    return _reduction(problem, ["presolve"], deadline, is_cheap=True)


def _reduction(
    problem: Problem, rules: list[Link], deadline: float, is_cheap: bool = False
) -> Reduction:
    smaller, kept, counts, links = problem, np.arange(problem.n), Counter[str](), list[_Link]()
    for each in rules:
        if each == "presolve":
            from iqp_core.presolve.result import Presolved

            links.append(Presolved(smaller, deadline, is_cheap))
        else:
            links.append(Fixings(smaller, each, deadline))
        smaller, kept = links[-1].problem, kept[links[-1].kept]
        counts.update(dict.fromkeys(rules_in(each) if isinstance(each, str) else [each.name], 0))
        counts.update(links[-1].removed_by)
    removed = np.delete(np.arange(problem.n), kept)
    return Reduction(smaller, removed, kept, dict(counts), problem, name_of(rules), links)
