"""A finished presolve, whose steps are written out only on request."""

from functools import cached_property
from typing import Any

from iqp_core.certificate import paused_collector
from iqp_core.postsolve import Record
from iqp_core.presolve.engine import presolve
from iqp_core.presolve.model import Step
from iqp_core.presolve.wording import explain
from iqp_core.problem import Problem


class Presolved:
    def __init__(self, problem: Problem, deadline: float, is_cheap: bool) -> None:
        model, self.problem = presolve(problem, deadline, is_cheap)
        self.kept, self.removed_by = model.origin, model.removed_by
        self._log, self._remarks, self._names = model.log, model.remarks, problem.names

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_steps": self._steps, "_log": []}

    def records(self) -> list[Record]:
        return [record for step in self._steps for record in step[1]]

    def proof(self) -> dict[str, Any]:
        fields = {"upper": [], "incumbent": None, "steps": self._steps, "version": 3}
        return fields | {"reduced_fingerprint": self.problem.fingerprint}

    def explanations(self) -> list[str]:
        return explain(self._steps, self._names)

    def notes(self) -> list[str]:
        return list(self._remarks)

    @cached_property
    def _steps(self) -> list[Step]:
        with paused_collector():
            return [step for logged in self._log for step in logged()]
