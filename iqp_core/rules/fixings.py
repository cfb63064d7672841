"""Apply what a rule set that only fixes variables, or a user's rule, has deduced."""

from collections import Counter
from itertools import starmap
from typing import Any

import numpy as np

from iqp_core.postsolve import Record, fixing
from iqp_core.problem import Problem
from iqp_core.rules.deductions import deduce
from iqp_core.rules.substitution import substitute
from iqp_core.rules.user_rules import Link, name_of


class Fixings:
    def __init__(self, problem: Problem, link: Link, deadline: float) -> None:
        self._found, self._rules = (found := deduce(problem, link, deadline)), name_of([link])
        values = {j: int(found.lower[j]) for j in sorted(found.fixed_by)}
        left = list(range(problem.n))
        if values or found.steps:
            problem, left = substitute(problem._with(lower=found.lower, upper=found.upper), values)
        self.problem, self.kept = problem, np.array(left, dtype=np.int64)
        self._gone = {j: values[j] for j in sorted(values.keys() - left)}
        self.removed_by = Counter(found.fixed_by[j] for j in self._gone)

    def records(self) -> list[Record]:
        return list(starmap(fixing, self._gone.items()))

    def proof(self) -> dict[str, Any]:
        fields, tightened = self._found.proof(), sorted(self._found.tightened.items())
        if self._rules != "full":
            return fields | {"lower": (), "upper": [[j, int(bound)] for j, bound in tightened]}
        lower, upper = (
            [p for p in fields[k] if p[0] not in self._gone] for k in ("lower", "upper")
        )
        values = tuple(self._gone.values())
        return fields | {"lower": tuple(lower), "upper": upper, "version": 2, "values": values}

    def explanations(self) -> list[str]:
        return self._found.explanations()

    def notes(self) -> list[str]:
        return self._found.notes(self._rules)
