"""The step between objective values, which lets a dual bound be rounded up."""

import math
from fractions import Fraction

import numpy as np

from iqp_core.compiled.decorators import kernel
from iqp_core.exact import as_fraction
from iqp_core.forms.measures import has_half_integers
from iqp_core.problem import Floats

_FINEST = 1e-14


def granule(Q: Floats, c: Floats) -> Fraction:
    """A number of which all values of x'Qx + c'x are multiples, or 0 if it is tiny beside them.

    q·t² + c·t = (q + c)·t + 2q·t(t − 1)/2, so it is the gcd of all q_jj + c_j and 2·q_ij.
    """
    if has_half_integers(Q, c, 0.1 / _FINEST):
        return Fraction(_in_halves(Q, c), 2)
    found, finest = Fraction(0), as_fraction(_FINEST)
    own = np.unique(np.array([Q.diagonal(), c]), axis=1).T.tolist()
    sums = [as_fraction(q) + as_fraction(cost) for q, cost in own]
    for numbers in (sums, (2 * as_fraction(q) for q in np.unique(Q).tolist())):
        for number in numbers:
            top = math.gcd(
                found.numerator * number.denominator, number.numerator * found.denominator
            )
            found = Fraction(top, found.denominator * number.denominator)
            if 0 < found < abs(number) * finest:
                return Fraction(0)
    return found


@kernel
def _in_halves(Q: Floats, c: Floats) -> int:
    halves = 0
    for j in range(len(c)):
        halves = math.gcd(halves, int(2 * (Q[j, j] + c[j])))
    for i in range(len(c)):
        # 4·q_ij is even, so it cannot lower a gcd of 1 or 2.
        if halves == 1 or halves == 2:
            break
        for j in range(i + 1):
            if Q[i, j] != 0:
                halves = math.gcd(halves, int(4 * Q[i, j]))
    return halves
