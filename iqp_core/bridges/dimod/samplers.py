"""Our solver as a sampler, and `presolve` around any other."""

import math
import time
from collections.abc import Mapping
from itertools import compress
from numbers import Real
from typing import Any

import dimod
import numpy as np

from iqp_core.bridges.dimod.models import from_cqm, problem_from
from iqp_core.bridges.steering import KEYWORDS
from iqp_core.errors import InputError
from iqp_core.exact import scaled
from iqp_core.formats.definitions import column_values
from iqp_core.matrices import triangle
from iqp_core.postsolve import postsolve_bits
from iqp_core.problem import Problem
from iqp_core.reduction import presolve_cheaply, reduce
from iqp_core.solution import Solution
from iqp_core.solving import prepare, solve

# Whole biases whose sizes add up to no more than this leave presolve room to combine them exactly.
_MOST_TOTAL = 2.0**48


class ExactSampler(dimod.Sampler):
    """Gives the best point of `iqp_core.solve`, whose keywords it takes, or none if none is known.

    The sample set's `info` has the `status`, `bound`, `gap`, `nodes` and `seconds`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {keyword: [] for keyword in KEYWORDS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        _check_binary(bqm, "Call sample_cqm.")
        solution = solve(problem_from(bqm), **self.remove_unknown_kwargs(**parameters))
        points = [] if solution.values is None else [list(solution.values.values())]
        samples = _samples(points, bqm, np.int8)
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info=_info(solution))

    def sample_cqm(self, cqm: Any, **parameters: Any) -> Any:
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise InputError(f"sample_cqm takes a CQM, not {type(cqm).__name__}. Call sample.")
        problem, draft = from_cqm(cqm, is_given_back=True)
        solution = solve(problem, **self.remove_unknown_kwargs(**parameters))
        values = solution.values
        points = [] if values is None else [column_values(draft, list(values.values()))]
        samples = _samples(points, cqm, float if draft.definitions else np.int64)
        return dimod.SampleSet.from_samples_cqm(samples, cqm, info=_info(solution))


class PresolveComposite(dimod.ComposedSampler):
    """The child samples what `presolve` leaves, and its samples become the original model's.

    The quick stages run to their end. The rules of `full`, which can take minutes on a few thousand
    variables, have `bounding_seconds`. `info["presolve"]` has the number `removed`, the `seconds`
    that took, and the `rounding`: how far from optimal the child's optimum may be, if biases had
    too many digits to combine exactly.
    """

    def __init__(self, child_sampler: Any, *, bounding_seconds: float = 1.0) -> None:
        if not (isinstance(bounding_seconds, Real) and float(bounding_seconds) >= 0):
            raise InputError(f"bounding_seconds={bounding_seconds!r} is not valid: give 0 or more.")
        self._children: list[Any] = [child_sampler]
        self.bounding_seconds: float = bounding_seconds

    @property
    def children(self) -> list[Any]:
        return self._children

    @property
    def parameters(self) -> dict[str, list[str]]:
        return dict(self.child.parameters)

    @property
    def properties(self) -> dict[str, Any]:
        return {"child_properties": dict(self.child.properties)}

    def sample(self, bqm: Any, **parameters: Any) -> Any:
        _check_binary(bqm, "Use convert and reduce.")
        started, labels = time.perf_counter(), list(bqm.variables)
        whole, scale, rounding = _in_whole_numbers(bqm)
        reductions = [presolve_cheaply(problem_from(whole), math.inf)]
        if (left := reductions[0].problem).n and self.bounding_seconds:
            prepare("presolve", None, single_row=False)
            reductions.append(
                reduce(left, "presolve", deadline=time.monotonic() + self.bounding_seconds)
            )
        left, kept, smaller = reductions[-1].problem, labels, bqm
        for reduction in reductions:
            kept = [kept[j] for j in reduction.kept]
        is_free = left.lower < left.upper
        if is_reduced := np.count_nonzero(is_free) < len(labels):
            smaller = _as_bqm(left, kept, bqm.vartype)
            smaller.scale(1 / scale)
            smaller.offset += float(bqm.offset)
        facts = {
            "removed": len(labels) - smaller.num_variables,
            "seconds": time.perf_counter() - started,
            "rounding": rounding if is_reduced else 0.0,
        }
        free = list(compress(kept, is_free))
        found = self._ask_child(smaller, free, parameters)
        X = np.tile(left.lower.astype(np.int8), (len(found), 1))
        X[:, is_free] = _columns(found, free) > 0
        for reduction in reversed(reductions):
            X = postsolve_bits(X, reduction.kept, reduction._records)
        vectors = {name: v for name, v in found.data_vectors.items() if name != "energy"}
        return dimod.SampleSet.from_samples_bqm(
            (2 * X - 1 if bqm.vartype is dimod.SPIN else X, labels),
            bqm,
            info=found.info | {"presolve": facts},
            sort_labels=False,
            **vectors,
        )

    def _ask_child(self, bqm: Any, labels: list[Any], parameters: dict[str, Any]) -> Any:
        if not labels:
            reads = parameters.get("num_reads") or 1
            return dimod.SampleSet.from_samples(np.empty((reads, 0)), bqm.vartype, np.zeros(reads))
        if (states := parameters.get("initial_states")) is not None:
            parameters["initial_states"] = _columns(states, labels), labels
        if isinstance(start := parameters.get("start"), Mapping):
            parameters["start"] = {label: start[label] for label in labels if label in start}
        return self.child.sample(bqm, **parameters)


def _in_whole_numbers(bqm: Any) -> tuple[Any, float, float]:
    """A multiple of the model without its offset, the factor, and the `rounding`."""
    linear, (i, j, quadratic), _ = bqm.to_numpy_vectors(list(bqm.variables))
    biases, rounding = np.append(linear, quadratic).astype(float), 0.0
    if not np.isfinite(total := np.abs(biases).sum()):
        raise InputError("The model has a bias that is not finite. Give it a number.")
    found = scaled(biases)
    if found and total * found[1] <= _MOST_TOTAL:
        whole, scale = found[0], float(found[1])
    else:
        scale = 2.0 ** min(math.floor(math.log2(_MOST_TOTAL) - math.log2(total)), 1000)
        whole = np.rint(biases * scale)
        rounding = 2 * float(np.abs(whole / scale - biases).sum())
    n = len(linear)
    return (
        dimod.BQM.from_numpy_vectors(whole[:n], (i, j, whole[n:]), 0, bqm.vartype),
        scale,
        rounding,
    )


def _as_bqm(problem: Problem, labels: list[Any], vartype: Any) -> Any:
    """Without the variables that their bounds fix."""
    Q = problem.matrices[0]
    i, j, q = triangle(Q)
    products = i[i != j], j[i != j], q[i != j]
    bqm = dimod.BQM.from_numpy_vectors(
        problem.c + Q.diagonal(), products, problem.constant, dimod.BINARY, variable_order=labels
    )
    held = np.flatnonzero(problem.lower == problem.upper)
    bqm.fix_variables({labels[k]: problem.lower[k] for k in held})
    return bqm.change_vartype(vartype)


def _columns(samples: Any, labels: list[Any]) -> np.ndarray:
    values, their_labels = dimod.as_samples(samples)
    place = {label: k for k, label in enumerate(their_labels)}
    if not len(values):
        return np.empty((0, len(labels)))
    for label in labels:
        if label not in place:
            raise InputError(f"The samples have no value for {label!r}. Give every variable one.")
    return values[:, [place[label] for label in labels]]


def _samples(points: list[Any], model: Any, dtype: Any) -> tuple[np.ndarray, list[Any]]:
    labels = list(model.variables)
    return np.array(points, dtype).reshape(len(points), len(labels)), labels


def _info(solution: Solution) -> dict[str, Any]:
    facts = {key: getattr(solution, key) for key in ("bound", "gap", "nodes", "seconds")}
    return {"status": str(solution.status), **facts}


def _check_binary(model: object, way_out: str) -> None:
    if not isinstance(model, dimod.BinaryQuadraticModel):
        raise InputError(f"sample takes a BQM, not {type(model).__name__}. {way_out}")
