"""Run rule sets one after another, and keep the way back."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from iqp_core.certificate import Certificate, paused_collector
from iqp_core.errors import InputError
from iqp_core.postsolve import Record, constant_values, fixing, postsolve
from iqp_core.problem import Integers, Problem
from iqp_core.rules import RULE_SET_VERSIONS, RULE_SETS, rules_in
from iqp_core.rules.deductions import deduce
from iqp_core.rules.substitution import substitute
from iqp_core.rules.user_rules import Link, links_of, name_of


class _Link(NamedTuple):
    """What one rule set, or one rule of a user's, did. It names variables by its own problem."""

    problem: Problem
    kept: Integers
    removed_by: Counter[str]
    # These are put together only on request.
    records: Callable[[], list[Record]]
    proof: Callable[[], dict[str, Any]]
    explanations: Callable[[], list[str]]
    notes: Callable[[], list[str]]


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

    def restore(self, y: ArrayLike) -> Integers:
        """The original problem's point for a point y of the reduced problem."""
        return postsolve(y, self.kept, self._records)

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
            f"reduce takes a Problem, not {type(problem).__name__}: build one, or call read(path)."
        )
    chosen = links_of(rules)
    steps = [partial(_apply, link, deadline) for link in chosen]
    return _reduction(problem, name_of(chosen), steps)


def presolve_cheaply(problem: Problem, deadline: float) -> Reduction:
    """`presolve` without the rules of `full`."""
    return _reduction(problem, "presolve", [partial(_presolve, deadline, True)])


def _reduction(problem: Problem, name: str, steps: list[partial[_Link]]) -> Reduction:
    smaller, kept, counts, links = problem, np.arange(problem.n), Counter[str](), []
    for step in steps:
        links.append(link := step(smaller))
        smaller, kept = link.problem, kept[link.kept]
        counts.update(link.removed_by)
    removed = np.delete(np.arange(problem.n), kept)
    return Reduction(smaller, removed, kept, dict(counts), problem, name, links)


def _apply(link: Link, deadline: float, problem: Problem) -> _Link:
    if link == "presolve":
        return _presolve(deadline, False, problem)
    found = deduce(problem, link, deadline)
    values = {j: int(found.lower[j]) for j in sorted(found.fixed_by)}
    smaller, left = problem, list(range(problem.n))
    if values or found.steps:
        smaller, left = substitute(problem._with(lower=found.lower, upper=found.upper), values)
    gone = {j: values[j] for j in sorted(values.keys() - left)}
    counts = Counter(dict.fromkeys(rules_in(link) if isinstance(link, str) else [link.name], 0))
    counts.update(found.fixed_by[j] for j in gone)

    def proof() -> dict[str, Any]:
        fields = found.proof()
        if link != "full":
            del fields["lower"]
            return fields | {"upper": [[j, int(u)] for j, u in sorted(found.tightened.items())]}
        lower, upper = (
            [p for p in fields[side] if p[0] not in gone] for side in ("lower", "upper")
        )
        fields |= {"lower": tuple(lower), "upper": upper}
        return fields | {"version": 2, "values": tuple(gone.values())}

    def records() -> list[Record]:
        return list(starmap(fixing, gone.items()))

    wording = found.explanations, partial(found.notes, str(link))
    return _Link(smaller, np.array(left, dtype=np.int64), counts, records, proof, *wording)


def _presolve(deadline: float, is_cheap: bool, problem: Problem) -> _Link:
    from iqp_core.presolve.engine import presolve
    from iqp_core.presolve.wording import explain

    model, smaller = presolve(problem, deadline, is_cheap)
    log, remarks = model.log, list(model.remarks)
    counts = Counter(dict.fromkeys(rules_in("presolve"), 0))
    counts.update(model.removed_by)

    @cache
    def steps() -> list[Any]:
        with paused_collector():
            return [step for logged in log for step in logged()]

    def proof() -> dict[str, Any]:
        fields = {"upper": [], "incumbent": None, "steps": steps(), "version": 3}
        return fields | {"reduced_fingerprint": smaller.fingerprint}

    def records() -> list[Record]:
        return [record for step in steps() for record in step[1]]

    wording = (lambda: explain(steps(), problem.names)), remarks.copy
    return _Link(smaller, model.origin, counts, records, proof, *wording)
