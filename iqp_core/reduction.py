"""Apply a rule set to a fixed point, one step at a time, and keep the way back."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from iqp_core.certificate import Certificate, expand
from iqp_core.errors import InputError
from iqp_core.problem import Floats, Integers, Problem
from iqp_core.rules import RULE_NAMES, RULE_SET_VERSIONS, RULE_SETS, stages
from iqp_core.rules.own import Link, fixings, links_of, name_of
from iqp_core.rules.substitution import substitute

# Kernels load only when a rule runs, so that rules="none" never imports Numba.
if TYPE_CHECKING:
    from iqp_core.rules.bounding.proof import Restriction
    from iqp_core.rules.witness import Step


@dataclass(frozen=True)
class _Trace:
    """What a run leaves behind for the certificate and the notes, which are built on request."""

    steps: Sequence["Step | Restriction"] = field(default_factory=list)
    tightened: dict[int, float] = field(default_factory=dict)
    incumbent: Integers | None = None
    first_upper: Floats | None = None
    capped: np.ndarray | None = None
    is_bounded: bool = True
    remarks: tuple[str, ...] = ()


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
    _original: Problem
    _rules: str
    _trace: _Trace
    _fixed: dict[int, int]

    @property
    def fixed(self) -> dict[int, int]:
        return dict(sorted(self._fixed.items()))

    def __repr__(self) -> str:
        return f"<Reduction: {len(self.removed)} of {self._original.n} variables removed>"

    def restore(self, y: ArrayLike) -> Integers:
        """The original problem's point for a point y of the reduced problem."""
        return expand(y, self.kept, self._original.n, self._values)

    @cached_property
    def _values(self) -> tuple[int, ...]:
        return tuple(self._fixed[j] for j in self.removed.tolist())

    @cached_property
    def certificate(self) -> Certificate:
        """The steps and their witnesses, for `verify`."""
        trace = self._trace
        incumbent = None if trace.incumbent is None else trace.incumbent.tolist()
        certificate = Certificate(
            fingerprint=self._original.fingerprint,
            rules=self._rules,
            rule_set_version=RULE_SET_VERSIONS[self._rules],
            names=self._original.names,
            removed=tuple(self.removed.tolist()),
            upper=[[j, int(bound)] for j, bound in sorted(trace.tightened.items())],
            incumbent=incumbent,
            steps=self._decoded_steps(),
        )
        if self._rules != "full":
            return certificate
        bounds: dict[str, Any] = {}
        for side in ("lower", "upper"):
            new, old = getattr(self.problem, side), getattr(self._original, side)[self.kept]
            bounds[side] = [[int(self.kept[k]), int(new[k])] for k in np.flatnonzero(new != old)]
        return replace(
            certificate,
            version=2,
            values=self._values,
            lower=tuple(bounds["lower"]),
            upper=bounds["upper"],
        )

    def explanations(self) -> list[str]:
        """One sentence for each step, or for each variable that a step narrows, in order."""
        if not self._trace.steps:
            return []
        from iqp_core.rules.wording import explain, explain_ranges

        names = self._original.names
        return [
            sentence
            for step in self.certificate.steps
            for sentence in (
                explain_ranges(step, names)
                if "ranges" in step
                else [explain(step, names, self._is_removal(step))]
            )
        ]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Why the rules could not remove more."""
        trace, notes = self._trace, list(self._trace.remarks)
        if trace.capped is not None:
            from iqp_core.rules.wording import obstacles

            bounded = trace.is_bounded or self._rules == "paper"
            notes = obstacles(self._original, self.kept, trace.capped, bounded) + notes
            if not len(self.removed):
                stronger = RULE_SETS[RULE_SETS.index(self._rules) + 1 :]
                hint = f" Try rules={stronger[0]}." if stronger else ""
                notes.append(f"The {self._rules} rules proved no variable unnecessary.{hint}")
        return tuple(notes)

    def _is_removal(self, step: dict[str, Any]) -> bool:
        reaches_zero = step["cases"][-1].get("at_least") == 1
        return reaches_zero and self._original.lower[step["variable"]] == 0

    def _decoded_steps(self) -> list[dict[str, Any]]:
        if not self._trace.steps:
            return []
        from iqp_core.rules.paper.citations import add_citations

        steps = [step.to_json() for step in self._trace.steps]
        if self._trace.first_upper is None:
            return steps
        removals = [step for step in steps if self._is_removal(step)]
        minimizing = self._original.as_minimization()
        add_citations(minimizing, self._trace.first_upper, removals, self.kept)
        return steps


@dataclass(frozen=True, eq=False, repr=False)
class _Chain(Reduction):
    """Rule sets and a user's rules, one after another. It has no certificate."""

    _sentences: list[Callable[[], list[str]]]

    @cached_property
    def certificate(self) -> Certificate:
        raise InputError(
            f"rules={self._rules} has no certificate: only {', '.join(RULE_SETS)} have. "
            "Test a rule of your own with `iqp check`."
        )

    def explanations(self) -> list[str]:
        return [sentence for sentences in self._sentences for sentence in sentences()]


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
    links = links_of(rules)
    if len(links) == 1 and isinstance(links[0], str):
        return _apply_set(problem, links[0], deadline)
    return _apply_chain(problem, links, deadline)


def _apply_chain(problem: Problem, links: list[Link], deadline: float) -> Reduction:
    smaller, kept, fixed = problem, np.arange(problem.n), dict[int, int]()
    counts: Counter[str] = Counter()
    sentences: list[Callable[[], list[str]]] = []
    for link in links:
        if isinstance(link, str):
            part = _apply_set(smaller, link, deadline)
            smaller, values, left = part.problem, part.fixed, part.kept.tolist()
            counts.update(part.removed_by)
            sentences.append(part.explanations)
        else:
            values = fixings(link, smaller) if smaller.n else {}
            values = {j: value for j, value in values.items() if kept[j] not in fixed}
            told = [
                f"{smaller.names[j]} is fixed at {v} by {link.name}." for j, v in values.items()
            ]
            smaller, left = substitute(smaller, values)
            counts.update({link.name: len(values)})
            sentences.append(told.copy)
        fixed |= {int(kept[j]): value for j, value in values.items()}
        kept = kept[left]
    name, removed = name_of(links), np.delete(np.arange(problem.n), kept)
    trace = _Trace(remarks=(f"rules={name} has no certificate, so the optimum may have changed.",))
    return _Chain(smaller, removed, kept, dict(counts), problem, name, trace, fixed, sentences)


def _apply_set(problem: Problem, rules: str, deadline: float) -> Reduction:
    rule_stages = stages(rules)
    if not rule_stages or not problem.n:
        remarks = ("rules=none removes nothing.",) if problem.n else ()
        removed_by = dict.fromkeys(rule_stages[-1] if rule_stages else (), 0)
        nothing, everything = np.arange(0), np.arange(problem.n)
        trace = _Trace(remarks=remarks)
        return Reduction(problem, nothing, everything, removed_by, problem, rules, trace, {})
    if rules == "full":
        return _apply_full(problem, deadline)

    from iqp_core.rules.engine import run_to_fixed_point
    from iqp_core.rules.state import State

    state = State(problem, deadline)
    first_upper, capped = state.model.upper.copy(), state.model.ceiling < np.inf
    refusal = state.refusal()
    if not refusal:
        for stage in rule_stages:
            run_to_fixed_point(state, stage)
    trace = _Trace(
        state.steps,
        state.tightened,
        state.incumbent,
        first_upper,
        None if refusal else capped,
        state.is_bounded,
        (refusal,) if refusal else tuple(state.remarks),
    )
    reduced, kept = state.reduced(problem)
    removed = np.array(sorted(state.removed_by), dtype=np.int64)
    counts = Counter(state.removed_by.values())
    removed_by = {rule: counts[rule] for rule in rule_stages[-1]}
    fixed = dict.fromkeys(removed.tolist(), 0)
    return Reduction(reduced, removed, kept, removed_by, problem, rules, trace, fixed)


def _apply_full(problem: Problem, deadline: float) -> Reduction:
    from iqp_core.rules.full import Phases

    phases = Phases(problem, deadline)
    phases.run()
    values = {j: int(phases.lower[j]) for j in sorted(phases.fixed_by)}
    reduced, left = substitute(problem._with(lower=phases.lower, upper=phases.upper), values)
    kept = np.array(left, dtype=np.int64)
    removed = np.delete(np.arange(problem.n), kept)
    counts = Counter(phases.fixed_by[j] for j in removed.tolist())
    remarks = list(phases.remarks)
    if len(removed) < len(values):
        remarks.append(
            f"{len(values) - len(removed)} more variables are fixed, but stay in the problem with "
            "equal bounds: floats could not hold its numbers exactly without them."
        )
    trace = _Trace(phases.steps, incumbent=phases.incumbent, remarks=tuple(remarks))
    removed_by = {rule: counts[rule] for rule in RULE_NAMES}
    return Reduction(reduced, removed, kept, removed_by, problem, "full", trace, values)
