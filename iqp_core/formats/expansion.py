"""Multiply out a quadratic after a linear change of variables."""

import numpy as np

from iqp_core.errors import InputError
from iqp_core.exact import scaled
from iqp_core.matrices import Entries
from iqp_core.validation import MAX_NON_ZEROS


def expanded(terms: Entries, change: Entries) -> Entries:
    """Σ q·x_i·x_j over `terms`, with x_i = Σ t·y_k over the (i, k, t) of `change`, as terms in y.

    Each pair comes once, in order. A variable that is always 1 makes the change affine. Decimals
    are summed as whole numbers, and so exactly while those stay below 2⁵³.
    """
    from scipy.sparse import csr_array

    old, (i, j, rows) = _renumbered(*terms[:2], change[0])
    new, (columns,) = _renumbered(change[1])
    widths = np.bincount(rows, minlength=len(old))
    # A product of two spins gives four terms, and most of those merge.
    if min(len(new) ** 2, widths[i].astype(float) @ widths[j] / 4) > MAX_NON_ZEROS:
        raise InputError(
            f"Multiplying out the squares may give more than the limit of {MAX_NON_ZEROS:,} "
            "non-zeros. Split the model into parts."
        )
    (q, q_scale), (t, t_scale) = (scaled(part[2]) or (part[2], 1) for part in (terms, change))
    T = csr_array((t, (rows, columns)), (len(old), len(new)))
    full = (T.T @ (csr_array((q, (i, j)), (len(old), len(old))) @ T)).tocoo()
    folded = csr_array((full.data, np.sort((full.row, full.col), axis=0)), full.shape)
    folded.eliminate_zeros()
    found = folded.tocoo()
    return new[found.row], new[found.col], found.data / float(q_scale * t_scale**2)


def _renumbered(*indices: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    used, places = np.unique(np.concatenate(indices), return_inverse=True)
    return used, np.split(places, np.cumsum([len(part) for part in indices])[:-1])
