"""The problem as the kernels see it, and the floating-point tests they share."""

from typing import NamedTuple

import numpy as np

from iqp_core.compiled.decorators import inner, kernel, step
from iqp_core.problem import Floats, Integers

# A sum of under 50,000 rounded products is within this share of the sum of their magnitudes.
# That also covers a row's slack, and the gap between a float and the decimal it stands for.
ROUNDING = 1e-11
# Covers underflow, given that no coefficient is below SMALLEST.
UNDERFLOW = 1e-150
SMALLEST = 1e-100
# Integers below this add, multiply and floor-divide exactly. A larger bound is read as infinite.
LARGEST = 2.0**52
# A count that stands for "no limit", and the share by which a guessed count is rounded outward.
MANY, NUDGE = 1e15, 1e-14

# A kernel returns after about this many operations, so that deadlines and Ctrl-C are noticed.
SLICE = 4_000_000

# What floating point can say of a claim. CLOSE is then decided with fractions.
FAILS, CLOSE, HOLDS = 0, 1, 2


class Canonical(NamedTuple):
    """Minimise x'Qx + c'x with Ax ≤ b. An equality row appears twice, once with each sign."""

    Q: Floats
    c: Floats
    A: Floats
    columns: Floats  # A transposed
    b: Floats
    row_rounding: Floats  # 0 for a row of integers, else ROUNDING
    lower: Floats  # lower and upper hold for the optima still in play
    upper: Floats
    no_spare: Floats  # a 0 for each row
    cap: Floats  # what an exchange may raise a variable to: ∞ where the rows see to it


def canonical(
    Q: Floats, c: Floats, A: Floats, b: Floats, inequalities: int, lower: Floats, upper: Floats
) -> Canonical:
    """The rows after the first `inequalities` are equalities."""
    A = np.ascontiguousarray(np.vstack((A, -A[inequalities:]))) + 0.0  # no −0.0
    b = np.append(b, -b[inequalities:])
    rounding = ROUNDING * ~((np.rint(A) == A).all(axis=1) & (b == np.rint(b)))
    box = lower, upper, 0 * rounding, np.full(len(c), np.inf)
    return Canonical(frozen(Q), frozen(c), A, A.T.copy(), b, rounding, *box)


def frozen(array: Floats) -> Floats:
    """A read-only view in C order, so that kernels are compiled for one array type."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@kernel
def propagate(model: Canonical, lower: Floats, upper: Floats, implied: Floats) -> bool:
    """Write the upper bounds that each row implies over the box, never too tight.

    Returns whether they leave the box non-empty.
    """
    A, n = model.A, len(upper)
    for j in range(n):
        implied[j] = upper[j]
    for i in range(len(model.b)):
        room, size = model.b[i], abs(model.b[i])
        for j in range(n):
            end = lower[j] if A[i, j] > 0 else upper[j]
            if end != 0 and A[i, j] != 0:
                room -= A[i, j] * end
                size += abs(A[i, j] * end)
        if size == np.inf:
            continue
        room += size * (model.row_rounding[i] if size < LARGEST else ROUNDING)
        for j in range(n):
            reach = np.floor(lower[j] + room / A[i, j])
            implied[j] = reach if (A[i, j] > 0) & (reach < min(implied[j], LARGEST)) else implied[j]
    is_empty = False
    for j in range(n):
        is_empty |= implied[j] < lower[j]
    return not is_empty


@kernel
def has_tiny_entry(matrix: Floats) -> bool:
    found = False
    for value in matrix.ravel():
        found |= (value != 0) & (abs(value) < SMALLEST)
    return found


@step
def judge(excess: float, error: float) -> int:
    """The verdict on excess ≤ 0."""
    if excess <= -error and error < np.inf:
        return HOLDS
    return CLOSE if excess <= error < np.inf else FAILS


@step
def count_range(columns: Floats, s: int, room: Floats) -> tuple[float, float]:
    """The fewest and most units of s, from 1 up, that fit in `room`. A guess: see `change_fits`."""
    fewest, most = 1.0, MANY
    for i in range(len(room)):
        a = columns[s, i]
        if a * most > room[i] and a > 0:
            most = np.floor(room[i] / a * (1 + NUDGE))
        elif a * fewest > room[i]:
            fewest = np.ceil(room[i] / a * (1 - NUDGE)) if a < 0 else np.inf
        if fewest > most:
            break
    return fewest, most


@inner
def change_fits(model: Canonical, members: Integers, changes: Floats, spare: Floats) -> int:
    """The verdict on A·d ≤ spare, where d is `changes` at `members`."""
    verdict = HOLDS
    for i in range(len(model.b)):
        excess, size = -spare[i], spare[i]
        for p in range(len(members)):
            use = changes[p] * model.columns[members[p], i]
            excess += use
            size += abs(use)
        rounding = model.row_rounding[i] if size < LARGEST else ROUNDING
        verdict = min(verdict, judge(excess, size * rounding))
        if verdict == FAILS:
            break
    return verdict
