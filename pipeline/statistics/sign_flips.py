"""Fisher's randomisation test on paired differences.

If the two sides of every pair are interchangeable, each difference is as likely to have either
sign, however skewed, tied or few the values are. Chernoff's inequality bounds the share of the
sign patterns whose sum reaches the observed s: for any t ≥ 0, it is at most exp(−ts)·Π cosh(t·d).
"""

import numpy as np

from pipeline.statistics.samples import TIE_DECIMALS, Floats, Samples

_NEWTON_STEPS = 12


def sign_flip_p_value(differences: Samples, estimate: Floats) -> Floats:
    """An upper bound on each group's two-sided p-value. It is 1 if `estimate` has another sign."""
    group, total = differences.group, differences.total
    terms = differences.weights * differences.values.round(TIE_DECIMALS)
    terms = terms / np.sqrt(total(terms**2)).clip(min=np.finfo(float).tiny)[group]
    observed = (np.sign(np.nan_to_num(estimate)) * total(terms)).clip(min=0)
    # Every t gives a valid bound, so the search for the best one need not converge.
    t = observed
    for _ in range(_NEWTON_STEPS):
        pull = np.tanh(t[group] * terms)
        slope = total(terms**2 * (1 - pull**2)).clip(min=1e-9)
        t = (t + (observed - total(terms * pull)) / slope).clip(min=0)
    tilted = t[group] * terms
    logarithm = total(np.logaddexp(tilted, -tilted) - np.log(2)) - t * observed
    return 2 * np.exp(logarithm.clip(max=-np.log(2)))
