"""Check reductions of small random problems against enumeration, and verify their certificates."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from iqp_core import CertificateError, Problem, Reduction, reduce, verify

KINDS = (
    "ties",
    "equalities",
    "bounds",
    "mixed signs",
    "fractional",
    "badly scaled",
    "knapsack",
    "binary",
    "no rows",
)
RULES = ("strong",) * 4 + ("paper", "probing", "full", "full")
_UNITS = np.array([10, 3, 7, 8, 100, 0.3])


def draw(seed: int, index: int) -> tuple[str, Problem, np.ndarray]:
    """Problem number `index`, its kind, and points that include all the feasible ones."""
    rng, kind = np.random.default_rng([seed, index]), KINDS[index % len(KINDS)]
    luck = rng.random(12).tolist()
    n, m, size = 2 + int(5 * luck[9]), 1 + int(3 * luck[10]), 1 + int(6 * luck[11])
    is_knapsack = kind == "knapsack"
    Q, c = rng.integers(-size, size + 1, (n, n)) + 0.0, rng.integers(-2 * size, size + 1, n) + 0.0
    Q = Q * (0.0 if is_knapsack or luck[0] < 0.1 else np.eye(n) if luck[0] < 0.4 else 1.0)
    m, signed = 1 if is_knapsack else m, int(kind == "mixed signs" or luck[1] < 0.1)
    A, b = rng.integers(-2 * signed, 6, (m, n)) + 0.0, rng.integers(-signed, 16, m) + 0.0
    A[0] = rng.integers(2, 8, n)
    b[0] = rng.integers(3, 40 if n < 4 else 20 if n < 6 else 14)
    if is_knapsack:
        c = -A[0] * size + rng.integers(-2, 3, n)
    A_eq = rng.integers(-signed, 3, (int(kind == "equalities" or luck[2] < 0.1), n)) + 0.0
    b_eq = A_eq @ rng.integers(0, 2, n)
    if luck[3] < 0.3:
        A[:, 1], A_eq[:, 1] = A[:, 0], A_eq[:, 0]
        if luck[3] < 0.15:
            Q[1], c[1] = Q[0], c[0]
            Q[:, 1] = Q[:, 0]
    lower, upper = np.zeros(n), np.full(n, np.inf)
    if kind == "bounds" or luck[4] < 0.15:
        upper = np.where(rng.random(n) < 0.7, rng.integers(0, 4, n), np.inf)
    if kind in ("bounds", "mixed signs") and luck[5] < 0.4:
        lower[:2] = rng.integers(-1, 2, 2)
    if kind in ("binary", "no rows"):
        upper, b[0] = np.ones(n), b[0] if kind == "binary" else A[0].sum()
    reach = np.minimum(upper, lower + (b[0] - A[0] @ lower) // A[0])
    points = _packings(A[0], b[0] - A[0] @ lower, reach - lower) + lower
    if kind == "fractional":
        cost, rows = _UNITS[int(6 * luck[6])], _UNITS[rng.integers(0, 6, m)]
        Q, c, A, b, A_eq, b_eq = Q / cost, c / cost, (A.T / rows).T, b / rows, A_eq / 10, b_eq / 10
    if kind == "badly scaled":
        rows, cost = 10.0 ** rng.integers(-9, 13, m), 10.0 ** rng.integers(-9, 13)
        A, b = (A.T * rows).T, b * rows
        Q, c = Q * cost * (1 if luck[6] < 0.5 else 1e-9), c * cost
        # Ties that miss by a few units in the last place.
        c *= 1 + rng.integers(-2, 3, n) * 2.0**-51
        A *= 1 + rng.integers(-1, 2, (m, n)) * 2.0**-50 * (luck[7] < 0.5)
    if kind == "no rows":
        A, b, A_eq, b_eq = A[:0], b[:0], A_eq[:0], b_eq[:0]
    sign = -1 if luck[8] < 0.2 else 1
    problem = Problem(sign * Q, sign * c, A, b, A_eq, b_eq, lower, upper, maximize=sign < 0)
    return kind, problem, points


def _packings(weights: np.ndarray, room: float, most: np.ndarray) -> np.ndarray:
    """Every z in [0, most] with weights'z ≤ room."""
    partial: list[tuple[tuple[int, ...], int]] = [((), int(room))]
    for weight, top in zip(weights.astype(int).tolist(), most.astype(int).tolist(), strict=True):
        partial = [
            ((*z, t), left - t * weight)
            for z, left in partial
            for t in range(min(top, left // weight) + 1)
        ]
    return np.array([z for z, _ in partial], dtype=float).reshape(-1, len(weights))


def optimal_points(problem: Problem, points: np.ndarray, is_whole: bool) -> np.ndarray:
    """With whole data floats are exact. Otherwise they only shortlist, for the exact methods."""
    tolerance = 0.0 if is_whole else 1e-12
    for A, b, is_equality in ((problem.A_ub, problem.b_ub, 0), (problem.A_eq, problem.b_eq, 1)):
        if len(b) and len(points):
            excess = np.abs(points @ A.T - b) if is_equality else points @ A.T - b
            doubt = 0 if is_whole else tolerance * (np.abs(points) @ np.abs(A.T) + np.abs(b))
            points = points[(excess <= doubt).all(axis=1)]
    sign = -1 if problem.maximize else 1
    values = sign * ((points @ problem.Q + problem.c) * points).sum(axis=1)
    if is_whole:
        return points[values == values.min(initial=np.inf)]
    first = next((i for i in np.argsort(values) if problem.is_feasible(points[i])), None)
    if first is None:
        return points[:0]
    size = np.abs(points).max(axis=0)
    margin = tolerance * (size @ np.abs(problem.Q) + np.abs(problem.c)) @ size
    close = np.flatnonzero(values <= values[first] + margin)
    rivals = points[[i for i in close if i == first or problem.is_feasible(points[i])]]
    exact = np.array([sign * problem.objective(x) for x in rivals] if len(rivals) > 1 else [0])
    return rivals[exact == exact.min()]


def keeps_an_optimum(optima: np.ndarray, reduction: Reduction) -> bool:
    """A reduction only narrows the box, so it is right exactly when an optimum stays inside."""
    smaller, y = reduction.problem, optima[:, reduction.kept]
    values = reduction.restore(np.zeros(smaller.n, dtype=int))[reduction.removed]
    inside = ((smaller.lower <= y) & (y <= smaller.upper)).all(axis=1)
    return not len(optima) or bool((inside & (optima[:, reduction.removed] == values).all(1)).any())


def check_range(
    seed: int, first: int, last: int, verify_every: int = 1, sets: tuple[str, ...] = RULES
) -> tuple[Counter[str], list[str]]:
    """Counts of what was checked, and a line for each failure."""
    counts: Counter[str] = Counter()
    failures = []
    for index in range(first, last):
        kind, problem, points = draw(seed, index)
        rules = sets[index % len(sets)]
        reduction = reduce(problem, rules)
        counts.update(["problems", f"{kind} problems", f"rules={rules} problems"])
        counts.update({f"{rule} removals": count for rule, count in reduction.removed_by.items()})
        optima = optimal_points(problem, points, kind not in ("fractional", "badly scaled"))
        counts["feasible problems"] += len(optima) > 0
        if not keeps_an_optimum(optima, reduction):
            failures.append(f"Problem {index} ({kind}, rules={rules}): the optimum changed.")
        if index // len(KINDS) % verify_every:
            continue
        counts["certificates verified"] += 1
        try:
            verify(problem, reduction.certificate)
        except CertificateError as error:
            failures.append(f"Problem {index} ({kind}, rules={rules}): {error}")
    return counts, failures


def batches(first: int, count: int, size: int = 5_000) -> Iterator[tuple[int, int]]:
    return itertools.pairwise([*range(first, first + count, size), first + count])
