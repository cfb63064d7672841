"""Run rule sets one after another, and keep the way back."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iqp_core.certificate import Certificate
from iqp_core.errors import InputError
from iqp_core.postsolve import Fixing, postsolve
from iqp_core.problem import Integers, Problem
from iqp_core.rules import RULE_SET_VERSIONS, RULE_SETS, rules_in
from iqp_core.rules.deductions import Deductions, deduce
from iqp_core.rules.substitution import substitute
from iqp_core.rules.user_rules import links_of, name_of


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A smaller problem with the same optimal value, or the same lack of one.

    `removed` and `kept` are indices into the original problem, in increasing order. `removed_by`
    counts the removals of each rule in the set. `fixed` has the value of each variable removed.
    """

    problem: Problem
    removed: Integers
    kept: Integers
    removed_by: dict[str, int]
    fixed: dict[int, int]
    _rules: str
    _links: list[Deductions]
    _postsolve: list[Fixing]

    def __repr__(self) -> str:
        return f"<Reduction: {len(self.removed)} of {self._links[0].problem.n} variables removed>"

    def restore(self, y: ArrayLike) -> Integers:
        """The original problem's point for a point y of the reduced problem."""
        return postsolve(y, self.kept, self._postsolve)

    @cached_property
    def certificate(self) -> Certificate:
        """The steps and their witnesses, for `verify`."""
        if self._rules not in RULE_SETS:
            raise InputError(
                f"rules={self._rules} has no certificate: only {', '.join(RULE_SETS)} have. "
                "Test a rule of your own with `iqp check`."
            )
        (found,) = self._links
        original = found.problem
        certificate = Certificate(
            fingerprint=original.fingerprint,
            rules=self._rules,
            rule_set_version=RULE_SET_VERSIONS[self._rules],
            names=original.names,
            removed=tuple(self.removed.tolist()),
            upper=[[j, int(bound)] for j, bound in sorted(found.tightened.items())],
            incumbent=None if found.incumbent is None else found.incumbent.tolist(),
            steps=found.witnesses(),
        )
        if self._rules != "full":
            return certificate
        lower, upper = (
            [[j, int(new[j])] for j in self.kept[(new != old)[self.kept]].tolist()]
            for new, old in ((found.lower, original.lower), (found.upper, original.upper))
        )
        values = tuple(self.fixed[j] for j in certificate.removed)
        return replace(certificate, version=2, values=values, lower=tuple(lower), upper=upper)

    def explanations(self) -> list[str]:
        """One sentence for each step, or for each variable that a step narrows, in order."""
        return [sentence for found in self._links for sentence in found.explanations()]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Why the rules could not remove more."""
        if self._rules not in RULE_SETS:
            return (f"rules={self._rules} has no certificate, so the optimum may have changed.",)
        notes = self._links[0].notes(self._rules)
        if held := len(self.fixed.keys() & set(self.kept.tolist())):
            notes.append(
                f"{held} more variables are fixed, but stay in the problem with equal bounds: "
                "floats could not hold its numbers exactly without them."
            )
        return tuple(notes)


def reduce(problem: Problem, rules: Any = "strong", *, deadline: float = math.inf) -> Reduction:
    """Remove variables whose value in some optimum is known, and tighten bounds.

    `rules` is "none", "paper", "strong" or "probing", each of which includes the one before and
    removes variables only at 0; or "full", the strongest, which removes them at any value. They
    count their work and never read a clock, so results repeat exactly, unless `deadline`, a
    `time.monotonic()` value, stops them early. The result is sound either way.

    It may also be a user's function or its import path, or several of all these to run once each
    in order, as in "strong+mylab.mine" or ["strong", mine].
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"reduce takes a Problem, not {type(problem).__name__}: build one, or call read(path)."
        )
    links, n = links_of(rules), problem.n
    kept, fixed, counts = np.arange(n), dict[int, int](), Counter[str]()
    deductions, records = [], []
    for link in links:
        deductions.append(found := deduce(problem, link, deadline))
        values = {j: int(found.lower[j]) for j in sorted(found.fixed_by)}
        if found.fixed_by or found.steps:
            problem, left = substitute(problem._with(lower=found.lower, upper=found.upper), values)
        else:
            left = list(range(problem.n))
        gone = sorted(values.keys() - left)
        counts.update(dict.fromkeys(rules_in(link) if isinstance(link, str) else [link.name], 0))
        counts.update(found.fixed_by[j] for j in gone)
        records += [Fixing(int(kept[j]), values[j]) for j in gone]
        fixed |= {int(kept[j]): value for j, value in values.items()}
        kept = kept[left]
    removed, fixed = np.delete(np.arange(n), kept), dict(sorted(fixed.items()))
    name = name_of(links)
    return Reduction(problem, removed, kept, dict(counts), fixed, name, deductions, records)
